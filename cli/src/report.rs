//! What the command says on standard error, and how it exits.

use std::fmt::Display;
use std::io::{self, Write};

use anyhow::anyhow;
use xpaccel_index::{Error, Setting};

use crate::progress;
use crate::style::{self, Palette};

/// The exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Success = 0,
    /// The result is an empty node-set.
    Empty = 1,
    Failure = 2,
}

impl Status {
    pub fn of_node_count(count: u64) -> Status {
        if count == 0 { Status::Empty } else { Status::Success }
    }

    /// The status of two inputs together: a failure of either shows, and then a result of either.
    pub fn and(self, other: Status) -> Status {
        match (self, other) {
            (Status::Failure, _) | (_, Status::Empty) => self,
            _ => other,
        }
    }
}

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if nobody reads it.
pub fn line(text: impl Display) {
    progress::aside(|| drop(io::stderr().write_all(format!("{text}\n").as_bytes())));
}

pub fn error(error: &anyhow::Error) {
    line(format_args!("{} {error:#}", Palette::of_stderr().paint(style::ERROR, "error:")));
}

pub fn warning(text: impl Display) {
    line(format_args!("{} {text}", Palette::of_stderr().paint(style::WARNING, "warning:")));
}

pub fn hint(text: impl Display) {
    line(format_args!("{} {text}", Palette::of_stderr().paint(style::HINT, "hint:")));
}

pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

/// An error of the engine about the document `name`, with the option that gets past it.
pub fn about(name: impl Display, error: Error) -> anyhow::Error {
    anyhow!("{name}: {}", advised(&error))
}

/// The engine's message, with the option that gets past it.
pub fn advised(error: &Error) -> String {
    let advice = match error.setting() {
        Some(Setting::Namespaces) => " (-N PREFIX=URI binds one)",
        Some(Setting::Variables) => " (--var NAME=TEXT binds one)",
        Some(Setting::MaxBytes) => " with --max-bytes",
        Some(Setting::MaxMemory) => " with --max-memory",
        _ => "",
    };
    // The lines after the first show the place.
    let mut message = error.to_string();
    message.insert_str(message.find('\n').unwrap_or(message.len()), advice);
    message
}
