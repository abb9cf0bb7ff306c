use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Args, CommandFactory};
use clap_complete::Shell;

use crate::Arguments;
use crate::report::Status;

/// Print a shell's completion script
#[derive(Args)]
#[command(after_help = "Example:\n  xpaccel completions bash > ~/.local/share/bash-completion/completions/xpaccel")]
pub struct Completions {
    shell: Shell,
}

impl Completions {
    pub fn run(self) -> Result<Status> {
        // The generator panics on a failed write.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Arguments::command(), env!("CARGO_BIN_NAME"), &mut script);
        io::stdout().write_all(&script)?;
        Ok(Status::Success)
    }
}

/// Print the man page, or write one for each command
#[derive(Args)]
#[command(after_help = "Examples:\n  xpaccel man | man -l -\n  xpaccel man ~/.local/share/man/man1")]
pub struct Man {
    /// Write xpaccel.1, xpaccel-query.1 and the others into this folder
    #[arg(value_name = "DIR")]
    folder: Option<PathBuf>,
}

impl Man {
    pub fn run(self) -> Result<Status> {
        let command = Arguments::command();
        match &self.folder {
            None => clap_mangen::Man::new(command.disable_help_subcommand(true)).render(&mut io::stdout())?,
            Some(folder) => fs::create_dir_all(folder)
                .and_then(|()| clap_mangen::generate_to(command, folder))
                .with_context(|| folder.display().to_string())?,
        }
        Ok(Status::Success)
    }
}
