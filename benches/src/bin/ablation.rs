//! Prints, as JSON, what each of the R-tree's techniques is worth.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::Parser;
use xpaccel_index::{Document, LoadOptions};

/// Time paths with packing, shrinking, pruning, batching and vectors taken away in turn
#[derive(Parser)]
struct Args {
    /// XML or an index
    document: PathBuf,
    /// Absolute paths of element names, without predicates
    #[arg(required = true)]
    paths: Vec<String>,
    /// How long each variant of each path is repeated
    #[arg(long, default_value = "200ms", value_parser = humantime::parse_duration)]
    budget: Duration,
}

fn main() -> Result<()> {
    let Args { document, paths, budget } = Args::parse();
    let loaded = Document::load(&document, &LoadOptions::default());
    let document = loaded.with_context(|| format!("cannot load {}", document.display()))?;
    println!("{}", serde_json::to_string_pretty(&xpaccel_benches::ablation::measure(&document, &paths, budget)?)?);
    Ok(())
}
