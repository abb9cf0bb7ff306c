//! The `xpaccel` command: thin commands over the engine, the service and its client.

mod commands;
mod input;
mod options;
mod output;
mod parallel;
mod remote;
mod report;

use std::process::ExitCode;

use clap::Parser;

use crate::commands::Command;
use crate::report::Status;

/// Index XML once, then answer XPath from the index.
#[derive(Parser)]
#[command(version, max_term_width = 120)]
#[command(after_help = "Exit status: 0 for a result, 1 for an empty node-set, 2 for an error.")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

fn main() -> ExitCode {
    let status = match Arguments::parse().command.run() {
        Ok(status) => status,
        Err(error) if report::is_closed_pipe(&error) => Status::Success,
        Err(error) => {
            report::error(&error);
            Status::Failure
        }
    };
    ExitCode::from(status as u8)
}
