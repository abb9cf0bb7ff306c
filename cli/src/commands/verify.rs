use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use xpaccel_index::Document;

use crate::input::Input;
use crate::report::{self, Status};

/// Check every byte of index files
#[derive(Args)]
pub struct Verify {
    /// Files that `xpaccel index` wrote
    #[arg(value_name = "FILE.xpa", required = true)]
    files: Vec<PathBuf>,
}

impl Verify {
    pub fn run(self) -> Result<Status> {
        let mut status = Status::Success;
        for file in self.files {
            let verified = Document::open(&file).and_then(|document| document.verify().map(|()| document));
            let name = Input::File(file);
            match verified {
                // The exit status is the verdict, so every file is checked even if nobody reads this.
                Ok(document) => drop(writeln!(io::stdout(), "{name}: ok, {} nodes", document.node_count())),
                Err(error) => {
                    report::error(&report::about(name, error));
                    status = Status::Failure;
                }
            }
        }
        Ok(status)
    }
}
