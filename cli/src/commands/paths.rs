use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::input::Input;
use crate::options::LoadArgs;
use crate::output;
use crate::report::Status;

/// List every distinct path of a document, with counts
#[derive(Args)]
#[command(after_help = "Columns: the nodes on the path; the least and the most of them under one parent; the path.")]
pub struct Paths {
    /// XML (plain, gzip or zstd) or an index; `-` or nothing reads standard input
    #[arg(default_value = "-", hide_default_value = true)]
    input: PathBuf,
    #[command(flatten)]
    load: LoadArgs,
}

impl Paths {
    pub fn run(self) -> Result<Status> {
        let input = Input::single(&self.input)?;
        let mut load = self.load.options()?;
        load.lazy = true;
        let document = input.load(&load)?;
        input.warn(&document);
        let mut out = output::stdout();
        writeln!(out, "count\tmin\tmax\tpath")?;
        for path in document.paths() {
            writeln!(out, "{}\t{}\t{}\t{}", path.count, path.min_fanout, path.max_fanout, path.path)?;
        }
        out.flush()?;
        Ok(Status::Success)
    }
}
