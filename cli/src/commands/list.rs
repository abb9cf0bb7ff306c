use std::io::Write;

use anyhow::{Result, anyhow};
use clap::Args;

use crate::output;
use crate::remote::{COLUMNS, Remote, Row, ServerArgs};
use crate::report::{self, Status};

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
        let listing = runtime.block_on(client.list(&self.prefix.unwrap_or_default()))?;
        let mut out = output::stdout();
        for document in &listing.documents {
            writeln!(out, "{}", Row(document))?;
        }
        out.flush()?;
        listing.failures.iter().for_each(|failure| report::error(&anyhow!("{}", failure.message)));
        Ok(if listing.failures.is_empty() { Status::Success } else { Status::Failure })
    }
}
