//! The benchmarks that are written in Rust. `run.py` drives them, and docs/performance.md gives the method.

pub mod ablation;
pub mod generate;
pub mod load;

use xpaccel_index::Axis;

fn axis_named(name: &str) -> anyhow::Result<Axis> {
    let found = Axis::ALL.into_iter().find(|axis| axis.name() == name);
    found.ok_or_else(|| anyhow::anyhow!("{name:?} is not an axis; write one such as child or following-sibling"))
}
