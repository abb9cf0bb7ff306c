//! Writes markup and random content, and counts the bytes.

use std::fmt::Display;
use std::io::{self, Result, Write};
use std::ops::RangeInclusive;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::words;

pub struct Writer<'a> {
    out: &'a mut dyn Write,
    rng: SmallRng,
    vocabulary: Vec<String>,
    pub written: u64,
}

impl Write for Writer<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write_all(bytes)?;
        self.written += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> Result<()> {
        self.out.flush()
    }
}

impl<'a> Writer<'a> {
    pub fn new(out: &'a mut dyn Write, seed: u64) -> Self {
        Writer { out, rng: SmallRng::seed_from_u64(seed), vocabulary: words::vocabulary(), written: 0 }
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.rng.random_bool(probability)
    }

    pub fn number(&mut self, range: RangeInclusive<u64>) -> u64 {
        self.rng.random_range(range)
    }

    /// Mostly small, now and then several times the mean.
    pub fn around(&mut self, mean: f64) -> u64 {
        (-mean * (1.0 - self.rng.random::<f64>()).ln()).round() as u64
    }

    pub fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.rng.random_range(0..choices.len())]
    }

    /// Words with spaces between them. Those early in the vocabulary are the most frequent.
    pub fn words(&mut self, count: RangeInclusive<u64>) -> String {
        let mut text = String::new();
        for _ in 0..self.number(count) {
            let place = self.rng.random::<f64>().powi(2) * self.vocabulary.len() as f64;
            text.extend([if text.is_empty() { "" } else { " " }, &self.vocabulary[place as usize]]);
        }
        text
    }

    pub fn date(&mut self) -> String {
        format!("{}-{:02}-{:02}", self.number(2015..=2024), self.number(1..=12), self.number(1..=28))
    }

    pub fn time(&mut self) -> String {
        format!("{:02}:{:02}:{:02}", self.number(0..=23), self.number(0..=59), self.number(0..=59))
    }

    /// Between `-bound` and `bound`.
    pub fn degrees(&mut self, bound: f64) -> String {
        format!("{:.5}", self.rng.random_range(-bound..bound))
    }

    /// An element on lines of its own. `tag` is its name, and any attributes after that.
    pub fn element(&mut self, tag: &str, content: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        writeln!(self, "<{tag}>")?;
        content(self)?;
        writeln!(self, "</{}>", tag.split_once(' ').map_or(tag, |(name, _)| name))
    }

    /// An element that holds only text.
    pub fn leaf<T: Display>(&mut self, name: &str, text: impl FnOnce(&mut Self) -> T) -> Result<()> {
        let text = text(self);
        writeln!(self, "<{name}>{text}</{name}>")
    }

    /// A leaf that is there with this probability.
    pub fn maybe<T: Display>(&mut self, probability: f64, name: &str, text: impl FnOnce(&mut Self) -> T) -> Result<()> {
        if self.chance(probability) { self.leaf(name, text) } else { Ok(()) }
    }

    /// Writes numbered parts until the document has `bytes` bytes.
    pub fn fill(&mut self, bytes: u64, mut part: impl FnMut(&mut Self, u64) -> Result<()>) -> Result<()> {
        let mut number = 0;
        while self.written < bytes {
            part(self, number)?;
            number += 1;
        }
        Ok(())
    }
}

pub fn money(cents: u64) -> String {
    format!("{}.{:02}", cents / 100, cents % 100)
}
