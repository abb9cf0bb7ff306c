use anyhow::Result;
use clap::Args;

use crate::remote::{Remote, ServerArgs, report_or_stop};
use crate::report::Status;

/// Remove documents from a server
#[derive(Args)]
pub struct Delete {
    /// The documents' names
    #[arg(value_name = "NAME", required = true)]
    names: Vec<String>,
    #[command(flatten)]
    server: ServerArgs,
}

impl Delete {
    pub fn run(self) -> Result<Status> {
        let Remote { runtime, client } = self.server.connect()?;
        let mut status = Status::Success;
        for name in &self.names {
            if let Err(error) = runtime.block_on(client.delete(name.as_str())) {
                status = report_or_stop(error.into())?;
            }
        }
        Ok(status)
    }
}
