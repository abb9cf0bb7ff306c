use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Result, anyhow};
use clap::Args;
use xpaccel_index::Document;

use crate::input::Input;
use crate::progress;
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
        let bytes = |file: &PathBuf| file.metadata().map_or(0, |metadata| metadata.len());
        progress::start("verifying", || Some(self.files.iter().map(bytes).sum()));
        let mut done = 0;
        for file in self.files {
            let verify = |document: Document| document.verify_with_progress(progress::advance).map(|()| document);
            let verified = Document::open(&file).and_then(verify);
            // A damaged file is not read to its end.
            done += bytes(&file);
            progress::reach(done);
            let advice = if file.is_dir() { "; name the .xpa files in it" } else { "" };
            let name = Input::file(file);
            match verified {
                // The exit status is the verdict, so every file is checked even if nobody reads this.
                Ok(document) => {
                    progress::aside(|| drop(writeln!(io::stdout(), "{name}: ok, {} nodes", document.node_count())))
                }
                Err(error) => {
                    report::error(&anyhow!("{}{advice}", report::about(name, error)));
                    status = Status::Failure;
                }
            }
        }
        Ok(status)
    }
}
