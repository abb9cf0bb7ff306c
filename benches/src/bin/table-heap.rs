//! Counts the heap that a table takes on its way from an index to CSV.

use std::io;
use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::Result;
use clap::Parser;
use peak_alloc::PeakAlloc;
use xpaccel_index::{Column, Document, ExtractOptions, Table, TableFormat, TableWriter, XPath};

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

/// Print the most bytes that are allocated at once
#[derive(Parser)]
struct Args {
    /// An index file
    index: PathBuf,
    /// Selects the rows
    rows: XPath,
    /// Each as NAME=XPATH
    #[arg(required = true)]
    columns: Vec<Column>,
}

fn main() -> Result<()> {
    let Args { index, rows, columns } = Args::parse();
    let table = Table::new(rows, columns, None)?;
    let (mut writer, mut written) = (TableWriter::new(io::sink(), &table, TableFormat::Csv), Ok(()));
    table.read(&Document::open(index)?, "", &ExtractOptions::default(), |batch| {
        written = writer.write(&batch);
        if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    written?;
    writer.finish()?;
    println!("{}", HEAP.peak_usage());
    Ok(())
}
