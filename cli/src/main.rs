//! The `xpaccel` command: thin commands over the engine, the service and its client.

mod commands;
mod destination;
mod input;
mod options;
mod output;
mod parallel;
mod pretty;
mod progress;
mod remote;
mod report;
mod style;

use std::process::ExitCode;

use clap::Parser;
use clap::error::{ContextKind, ContextValue};

use crate::commands::Command;
use crate::report::Status;

const EXAMPLES: &str = "Examples:
  xpaccel query '//book[price < 20]/title' books.xml
  xpaccel index books.xml
  xpaccel table //book books.xpa -o books.csv

Exit status: 0 for a result, 1 for an empty node-set, 2 for an error.";

/// Index XML once, then answer XPath from the index.
#[derive(Parser)]
#[command(version, max_term_width = 120, after_help = EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// When to use colour; `auto` means on a terminal, unless NO_COLOR is set
    #[arg(long, global = true, value_name = "WHEN", default_value_t, help_heading = "Options", display_order = 900)]
    #[arg(env = "XPACCEL_COLOR")]
    color: clap::ColorChoice,
}

/// A batched call allocates for each context on one thread and frees on another. The system's allocator is slow at that.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// clap repeats a word that it did not expect, which may be a database's address.
fn without_passwords(mut error: clap::Error) -> clap::Error {
    for kind in [ContextKind::InvalidArg, ContextKind::InvalidValue, ContextKind::InvalidSubcommand] {
        if let Some(ContextValue::String(word)) = error.get(kind)
            && let Some((scheme, rest)) = word.split_once("://")
            && (rest.contains('@') || rest.contains("password="))
        {
            error.insert(kind, ContextValue::String(format!("{scheme}://...")));
            error.remove(ContextKind::Suggested);
        }
    }
    error
}

fn main() -> ExitCode {
    let Arguments { command, color } = Arguments::try_parse().unwrap_or_else(|error| without_passwords(error).exit());
    style::choose(color);
    let outcome = command.run();
    progress::finish();
    let status = match outcome {
        Ok(status) => status,
        Err(error) if report::is_closed_pipe(&error) => Status::Success,
        Err(error) => {
            report::error(&error);
            Status::Failure
        }
    };
    ExitCode::from(status as u8)
}
