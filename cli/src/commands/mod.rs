//! The commands, a file for each.

mod index;
mod paths;
mod query;
mod verify;

use anyhow::Result;
use clap::Subcommand;

use crate::report::Status;

#[derive(Subcommand)]
pub enum Command {
    Index(index::Index),
    Query(query::Query),
    Paths(paths::Paths),
    Verify(verify::Verify),
}

impl Command {
    pub fn run(self) -> Result<Status> {
        match self {
            Command::Index(command) => command.run(),
            Command::Query(command) => command.run(),
            Command::Paths(command) => command.run(),
            Command::Verify(command) => command.run(),
        }
    }
}
