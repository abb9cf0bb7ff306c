//! Property tests of the whole engine against a plain tree and a plain evaluator, which share no code with it but
//! the parser and the string functions.

mod examples;
mod expressions;
mod files;
mod generate;
mod reference;
mod rtree;
mod steps;
mod tables;
mod walk;

use crate::{Document, LoadOptions, QueryOptions, Strategy};

const STRATEGIES: [Strategy; 3] = [Strategy::RTree, Strategy::Staircase, Strategy::Auto];

fn load(xml: &str) -> Document {
    Document::read(xml.as_bytes(), &LoadOptions::default()).unwrap()
}

fn using(strategy: Strategy) -> QueryOptions {
    QueryOptions { strategy, ..QueryOptions::default() }
}

/// `XPACCEL_ROUNDS=100` makes the random tests that many times as long.
fn rounds(usual: u64) -> std::ops::Range<u64> {
    0..usual * std::env::var("XPACCEL_ROUNDS").map_or(1, |factor| factor.parse().unwrap())
}
