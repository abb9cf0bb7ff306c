//! Counts outcomes, and shows them as tables.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use anyhow::Result;
use hdrhistogram::Histogram;
use serde::Serialize;

use super::connection::Outcome;
use super::workload::Kind;

const HOUR_IN_NANOSECONDS: u64 = 3_600_000_000_000;

/// The calls of one kind so far.
pub(super) struct Tally {
    /// Of right answers alone: quick refusals would flatter it.
    nanoseconds: Histogram<u64>,
    errors: BTreeMap<String, u64>,
    pub wrong: u64,
}

impl Tally {
    pub fn new() -> Result<Tally> {
        Ok(Tally { nanoseconds: Histogram::new_with_max(HOUR_IN_NANOSECONDS, 3)?, errors: BTreeMap::new(), wrong: 0 })
    }

    pub fn add(&mut self, outcome: Outcome, latency: Duration) {
        match outcome {
            Outcome::Right => self.nanoseconds.saturating_record(latency.as_nanos() as u64),
            Outcome::Wrong => self.wrong += 1,
            Outcome::Failed(reason) => *self.errors.entry(reason).or_default() += 1,
        }
    }

    pub fn right(&self) -> u64 {
        self.nanoseconds.len()
    }

    pub fn failed(&self) -> u64 {
        self.errors.values().sum()
    }

    pub fn row(&self, kind: Kind, batch: usize, elapsed: Duration) -> Row {
        let micros = |quantile| (self.right() > 0).then(|| self.nanoseconds.value_at_quantile(quantile) as f64 / 1e3);
        let per_second = self.right() as f64 / elapsed.as_secs_f64();
        Row {
            call: format!("{kind:?}"),
            right: self.right(),
            wrong: self.wrong,
            errors: self.errors.clone(),
            per_second,
            contexts_per_second: (kind == Kind::Step).then_some(per_second * batch as f64),
            p50_us: micros(0.5),
            p99_us: micros(0.99),
            p999_us: micros(0.999),
        }
    }
}

#[derive(Clone, Serialize)]
pub(super) struct Row {
    pub call: String,
    pub right: u64,
    pub wrong: u64,
    pub errors: BTreeMap<String, u64>,
    pub per_second: f64,
    pub contexts_per_second: Option<f64>,
    pub p50_us: Option<f64>,
    pub p99_us: Option<f64>,
    pub p999_us: Option<f64>,
}

#[derive(Clone, Serialize)]
pub(super) struct Memory {
    pub seconds: f64,
    /// Resident, without mapped files.
    pub heap_bytes: u64,
    pub resident_bytes: u64,
}

#[derive(Clone, Serialize)]
pub(super) struct Run {
    pub name: String,
    pub seconds: f64,
    pub rows: Vec<Row>,
    pub memory: Vec<Memory>,
}

/// What a scenario concludes from its runs. There is no value if a run had no right answer.
#[derive(Serialize)]
pub(super) struct Figure {
    pub what: String,
    pub value: Option<f64>,
    pub target: &'static str,
}

/// All that was measured. It displays as Markdown.
#[derive(Default, Serialize)]
pub struct Report {
    pub(super) runs: Vec<Run>,
    pub(super) figures: Vec<Figure>,
    pub(super) healthy_at_end: bool,
}

impl Report {
    /// Every run had right answers and no wrong one, and the server still answers.
    pub fn passed(&self) -> bool {
        let rows = || self.runs.iter().flat_map(|run| &run.rows);
        let has_answers =
            |run: &Run| run.rows.iter().any(|row| row.right > 0 || row.call == format!("{:?}", Kind::Slow));
        self.healthy_at_end && rows().all(|row| row.wrong == 0) && self.runs.iter().all(has_answers)
    }
}

fn number(value: Option<f64>) -> String {
    value.map_or("-".to_owned(), |value| format!("{value:.*}", if value < 10.0 { 2 } else { 0 }))
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.figures.is_empty() {
            writeln!(f, "| Figure | Measured | Target |\n|---|--:|---|")?;
            for Figure { what, value, target } in &self.figures {
                writeln!(f, "| {what} | {} | {target} |", number(*value))?;
            }
            writeln!(f)?;
        }
        writeln!(f, "| Run | Seconds | Call | Right | A second | p50 µs | p99 µs | p99.9 µs | Wrong | Errors |")?;
        writeln!(f, "|---|--:|---|--:|--:|--:|--:|--:|--:|---|")?;
        for (run, row) in self.runs.iter().flat_map(|run| run.rows.iter().map(move |row| (run, row))) {
            let speeds = [Some(row.per_second), row.p50_us, row.p99_us, row.p999_us].map(number).join(" | ");
            let errors: Vec<_> = row.errors.iter().map(|(reason, count)| format!("{count} {reason}")).collect();
            let (seconds, errors) = (number(Some(run.seconds)), errors.join(", "));
            let Row { call, right, wrong, .. } = row;
            writeln!(f, "| {} | {seconds} | {call} | {right} | {speeds} | {wrong} | {errors} |", run.name)?;
        }
        if let Some(run) =
            self.runs.iter().rev().max_by_key(|run| run.memory.len()).filter(|run| run.memory.len() >= 10)
        {
            writeln!(
                f,
                "\n| {}: until second | Server's peak heap, MB | With mapped files |\n|--:|--:|--:|",
                run.name
            )?;
            for period in run.memory.chunks(run.memory.len().div_ceil(10)) {
                let peak = |of: fn(&Memory) -> u64| period.iter().map(of).max().unwrap_or(0) / 1_000_000;
                let until = period.last().map_or(0.0, |last| last.seconds);
                writeln!(f, "| {until:.0} | {} | {} |", peak(|at| at.heap_bytes), peak(|at| at.resident_bytes))?;
            }
        }
        if self.healthy_at_end { Ok(()) } else { writeln!(f, "\nThe server failed its health check at the end.") }
    }
}
