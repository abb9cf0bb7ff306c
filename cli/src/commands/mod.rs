//! The commands, a file for each.

mod delete;
mod explain;
mod gc;
mod index;
mod list;
mod manual;
mod paths;
mod put;
mod query;
mod serve;
#[cfg(feature = "sql")]
mod sql;
mod table;
mod verify;

use anyhow::Result;
use clap::Subcommand;

use crate::report::Status;

#[derive(Subcommand)]
pub enum Command {
    Index(index::Index),
    Query(query::Query),
    Table(table::Table),
    Explain(explain::Explain),
    Paths(paths::Paths),
    Verify(verify::Verify),
    Serve(serve::Serve),
    Put(put::Put),
    List(list::List),
    Delete(delete::Delete),
    Gc(gc::Gc),
    Completions(manual::Completions),
    Man(manual::Man),
    #[cfg(feature = "sql")]
    #[command(subcommand)]
    Sql(sql::Sql),
}

impl Command {
    pub fn run(self) -> Result<Status> {
        match self {
            Command::Index(command) => command.run(),
            Command::Query(command) => command.run(),
            Command::Table(command) => command.run(),
            Command::Explain(command) => command.run(),
            Command::Paths(command) => command.run(),
            Command::Verify(command) => command.run(),
            Command::Serve(command) => command.run(),
            Command::Put(command) => command.run(),
            Command::List(command) => command.run(),
            Command::Delete(command) => command.run(),
            Command::Gc(command) => command.run(),
            Command::Completions(command) => command.run(),
            Command::Man(command) => command.run(),
            #[cfg(feature = "sql")]
            Command::Sql(command) => command.run(),
        }
    }
}
