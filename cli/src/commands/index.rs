use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::Args;
use xpaccel_index::{Document, Error};

use crate::destination::{clean_up_on_interrupt, holds_other_data};
use crate::input::{Input, default_index};
use crate::options::LoadArgs;
use crate::progress;
use crate::report::{self, Status};

/// Write a document's index file, which later queries open at once
#[derive(Args)]
#[command(after_help = "Examples:\n  xpaccel index books.xml\n  xpaccel index dblp.xml.gz --dtd dblp.dtd -o dblp.xpa")]
pub struct Index {
    /// XML (plain, gzip or zstd); `-` or nothing reads standard input
    #[arg(default_value = "-", hide_default_value = true)]
    input: PathBuf,
    /// The file to write, whole or not at all [default: beside the input, ending in .xpa]
    #[arg(short, long, value_name = "FILE.xpa")]
    output: Option<PathBuf>,
    #[command(flatten)]
    load: LoadArgs,
}

impl Index {
    pub fn run(self) -> Result<Status> {
        let input = Input::single(&self.input)?;
        let output = match (self.output, &input) {
            (Some(output), _) => output,
            (None, Input::File(path, _)) => default_index(path),
            (None, Input::Stdin) => bail!("standard input has no name to give the index; pass -o FILE.xpa"),
        };
        clean_up_on_interrupt();
        progress::start("indexing", || input.bytes());
        let reader = input.open()?;
        check_output(&input, &output)?;
        let document = Document::index(reader, &output, &self.load.options()?).map_err(|error| match error {
            Error::Io(_) => report::about(format_args!("cannot index {input} into {}", output.display()), error),
            _ => report::about(&input, error),
        })?;
        input.warn(document.warnings());
        Ok(Status::Success)
    }
}

fn check_output(input: &Input, output: &Path) -> Result<()> {
    // The index takes its place by a rename, which would replace a device or a pipe.
    if output == Path::new("-") || (output.exists() && !output.is_file()) {
        bail!("{}: an index must be a regular file; pass -o FILE.xpa", output.display());
    }
    if input.is_at(output) {
        bail!("{input}: the index would replace its own input; pass another name with -o");
    }
    if holds_other_data(output, "xpa") && Document::open(output).is_err() {
        bail!("{}: this is no index, and would be lost; pass -o FILE.xpa, or remove it first", output.display());
    }
    Ok(())
}
