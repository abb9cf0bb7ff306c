//! Times the columns of a table as one grouped plan, and as a plan for each.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::Result;
use clap::Parser;
use xpaccel_index::{Document, ExtractOptions, XPath};

const ROUNDS: usize = 30;

/// Print the best seconds for finding all cells, grouped and then ungrouped
#[derive(Parser)]
struct Args {
    /// An index file
    index: PathBuf,
    /// Selects the rows
    rows: XPath,
    /// Evaluated from each row
    #[arg(required = true)]
    columns: Vec<XPath>,
}

fn main() -> Result<()> {
    let Args { index, rows, columns } = Args::parse();
    let document = Document::open(index)?;
    let mut best = [Duration::MAX; 2];
    for _ in 0..ROUNDS {
        for (best, at_once) in best.iter_mut().zip([columns.len(), 1]) {
            let start = Instant::now();
            for group in columns.chunks(at_once) {
                document.extract(&rows, group, &ExtractOptions::default(), |cells| {
                    std::hint::black_box(cells);
                    ControlFlow::Continue(())
                })?;
            }
            *best = start.elapsed().min(*best);
        }
    }
    println!("{} {}", best[0].as_secs_f64(), best[1].as_secs_f64());
    Ok(())
}
