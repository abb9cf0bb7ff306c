use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::input::Input;
use crate::options::LoadArgs;
use crate::output;
use crate::remote::OptionalServerArgs;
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
    #[command(flatten)]
    server: OptionalServerArgs,
}

impl Paths {
    pub fn run(self) -> Result<Status> {
        let mut out = output::stdout();
        // Written with the first row, so that a failure prints nothing.
        let mut header = "count\tmin\tmax\tpath\n";
        let mut row = |count: u64, min: u64, max: u64, path: String| {
            writeln!(out, "{}{count}\t{min}\t{max}\t{path}", std::mem::take(&mut header))
        };
        if let Some(remote) = self.server.connect()? {
            remote.paths(&self.input, |path| row(path.count, path.min_fanout, path.max_fanout, path.path))?;
        } else {
            let input = Input::single(&self.input)?;
            let mut load = self.load.options()?;
            load.lazy = true;
            let document = input.load(&load)?;
            input.warn(document.warnings());
            document.paths().try_for_each(|path| row(path.count, path.min_fanout, path.max_fanout, path.path))?;
        }
        out.flush()?;
        Ok(Status::Success)
    }
}
