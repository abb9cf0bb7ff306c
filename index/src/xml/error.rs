//! Faults in the input, and where they are.

use std::{fmt, io};

use crate::setting::Setting;

/// Why a document was refused: it is not well-formed, cannot be decoded, or passes a limit.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{position}: {message}")]
pub struct XmlError {
    position: Position,
    message: String,
    is_limit: bool,
    pub(crate) setting: Option<Setting>,
}

impl XmlError {
    /// The line of the fault, from 1. For a fault inside an entity, this is the line of the reference.
    pub fn line(&self) -> u64 {
        self.position.line
    }

    /// The column of the fault, in characters from 1.
    pub fn column(&self) -> u64 {
        self.position.column
    }

    /// Whether the document passed a limit, and so may be well-formed.
    pub fn is_limit(&self) -> bool {
        self.is_limit
    }
}

/// Why reading stopped.
#[derive(Debug)]
pub(crate) enum ReadError<E> {
    Io(io::Error),
    Xml(XmlError),
    Sink(E),
}

/// A place in the decoded document.
#[derive(Clone, Copy, Debug)]
pub(super) struct Position {
    pub line: u64,
    pub column: u64,
    /// In bytes of UTF-8.
    pub offset: u64,
}

impl Position {
    pub const START: Position = Position { line: 1, column: 1, offset: 0 };

    /// The place after `text`, which starts here.
    pub fn after(self, text: &str) -> Position {
        let offset = self.offset + text.len() as u64;
        match memchr::memrchr(b'\n', text.as_bytes()) {
            None => Position { line: self.line, column: self.column + text.chars().count() as u64, offset },
            Some(last) => Position {
                line: self.line + memchr::memchr_iter(b'\n', text.as_bytes()).count() as u64,
                column: text[last..].chars().count() as u64,
                offset,
            },
        }
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}, column {}", self.line, self.column)
    }
}

/// An error at a byte offset of the text at hand. Lines and columns are counted only once it is reported.
#[derive(Debug)]
pub(super) struct Fault(Box<Details>);

#[derive(Debug)]
struct Details {
    at: usize,
    message: String,
    is_limit: bool,
    setting: Option<Setting>,
}

impl Fault {
    #[cold]
    pub fn new(at: usize, message: impl Into<String>) -> Fault {
        Fault(Box::new(Details { at, message: message.into(), is_limit: false, setting: None }))
    }

    #[cold]
    pub fn limit(at: usize, message: String) -> Fault {
        Fault(Box::new(Details { at, message, is_limit: true, setting: None }))
    }

    pub fn mended_by(mut self, setting: Setting) -> Fault {
        self.0.setting = Some(setting);
        self
    }

    pub fn at(&self) -> usize {
        self.0.at
    }

    pub fn moved_to(mut self, at: usize) -> Fault {
        self.0.at = at;
        self
    }

    /// Says what the fault lies in, when its offset only points to that.
    pub fn within(mut self, place: impl fmt::Display) -> Fault {
        self.0.message = format!("in {place}: {}", self.0.message);
        self
    }

    /// Adds a likely cause, unless a limit is the cause.
    pub fn with_hint(mut self, hint: &str) -> Fault {
        if !self.0.is_limit {
            self.0.message = format!("{}. {hint}", self.0.message);
        }
        self
    }

    pub fn located(self, position: Position) -> XmlError {
        XmlError { position, message: self.0.message, is_limit: self.0.is_limit, setting: self.0.setting }
    }
}

/// A piece of the input for a message: cut short, and with nothing in it that a terminal would act on.
pub(super) struct Excerpt<'a>(pub &'a str);

impl fmt::Display for Excerpt<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut chars = self.0.chars();
        for c in chars.by_ref().take(80) {
            if c.is_control() { write!(f, "{}", c.escape_default()) } else { write!(f, "{c}") }?;
        }
        if chars.next().is_some() { f.write_str("...") } else { Ok(()) }
    }
}
