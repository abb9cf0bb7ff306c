//! Times a path with each of the R-tree's techniques taken away.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, bail, ensure};
use serde::Serialize;
use xpaccel_index::ablation::{Ablation, Without};
use xpaccel_index::{Axis, Document, QueryOptions, Strategy, Value, XPath};

const VARIANTS: [(&str, Without); 6] = [
    ("nothing", Without::Nothing),
    ("vectors", Without::Vectors),
    ("batching", Without::Batching),
    ("pruning", Without::Pruning),
    ("shrinking", Without::Shrinking),
    ("packing", Without::Packing),
];

/// The times of one path.
#[derive(Serialize)]
pub struct Row {
    /// The path.
    pub xpath: String,
    /// The size of its result.
    pub nodes: usize,
    /// The best time in seconds, by what was taken away.
    pub without: BTreeMap<&'static str, f64>,
}

/// Runs each variant of each path for `budget`. One that misses the staircase join's answer is an error.
pub fn measure(document: &Document, paths: &[String], budget: Duration) -> Result<Vec<Row>> {
    let ablation = Ablation::new(document);
    let mut options = QueryOptions::default();
    options.strategy = Strategy::Staircase;
    let row = |xpath: &String| {
        let steps = steps(xpath)?;
        let Value::Nodes(expected) = document.query(&XPath::parse(xpath)?, &options)? else {
            bail!("{xpath} gives no nodes");
        };
        let mut row = Row { xpath: xpath.clone(), nodes: expected.len(), without: BTreeMap::new() };
        for (name, without) in VARIANTS {
            let nodes = ablation.path(&steps, without).map_err(|why| anyhow!(why))?;
            let is_right = nodes.into_iter().map(u64::from).eq(expected.iter().map(|id| id.get()));
            ensure!(is_right, "{xpath} gives other nodes without {name}");
            row.without.insert(name, best_time(budget, || ablation.path(&steps, without)).as_secs_f64());
        }
        Ok(row)
    };
    paths.iter().map(row).collect()
}

fn best_time<T>(budget: Duration, run: impl Fn() -> T) -> Duration {
    let (begun, mut best) = (Instant::now(), Duration::MAX);
    loop {
        let start = Instant::now();
        std::hint::black_box(run());
        best = best.min(start.elapsed());
        if begun.elapsed() >= budget {
            return best;
        }
    }
}

fn steps(xpath: &str) -> Result<Vec<(Axis, &str)>> {
    let unfit = || anyhow!("{xpath} is not an absolute path of plain element names, such as //a/ancestor::b");
    let (mut steps, mut implied) = (Vec::new(), Axis::Child);
    for step in xpath.strip_prefix('/').ok_or_else(unfit)?.split('/') {
        let (axis, name) = match step.split_once("::") {
            None if step.is_empty() => {
                implied = Axis::Descendant;
                continue;
            }
            None => (std::mem::replace(&mut implied, Axis::Child), step),
            Some((axis, name)) if implied == Axis::Child => (crate::axis_named(axis)?, name),
            Some(_) => return Err(unfit()),
        };
        ensure!(name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c)), unfit());
        steps.push((axis, name));
    }
    Ok(steps)
}
