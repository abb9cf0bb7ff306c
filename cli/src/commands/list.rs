use std::io::Write;

use anyhow::Result;
use clap::Args;

use crate::output;
use crate::remote::{COLUMNS, Remote, Row, ServerArgs};
use crate::report::Status;

/// List the documents on a server
#[derive(Args)]
#[command(after_help = COLUMNS)]
pub struct List {
    /// Only those whose names start with this
    prefix: Option<String>,
    #[command(flatten)]
    server: ServerArgs,
}

impl List {
    pub fn run(self) -> Result<Status> {
        let Remote { runtime, client } = self.server.connect()?;
        let mut out = output::stdout();
        for document in runtime.block_on(client.list(&self.prefix.unwrap_or_default()))? {
            writeln!(out, "{}", Row(&document))?;
        }
        out.flush()?;
        Ok(Status::Success)
    }
}
