//! What stops an evaluation: cancellation and memory.

use crate::cancel::Cancel;
use crate::error::{Error, Limit};

/// What one intermediate result for several contexts may take before they are evaluated in smaller chunks.
const CHUNK_BYTES: usize = 64 << 20;
/// An evaluation holds a few intermediate results at once, so one may take this part of the limit.
const SHARES: u64 = 4;

#[derive(Debug)]
pub(crate) enum Stop {
    /// Evaluate fewer contexts at a time. The error stands if that cannot be done.
    Split(Limit),
    Failed(Box<Error>),
}

impl<E: Into<Error>> From<E> for Stop {
    fn from(error: E) -> Stop {
        Stop::Failed(Box::new(error.into()))
    }
}

impl Stop {
    pub fn into_error(self) -> Error {
        match self {
            Stop::Split(limit) => limit.into(),
            Stop::Failed(error) => *error,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Budget<'a> {
    pub cancel: &'a Cancel,
    pub max_memory: Option<u64>,
}

impl Budget<'_> {
    #[inline]
    pub fn poll(&self) -> Result<(), Stop> {
        if self.cancel.is_cancelled() { Err(Error::Cancelled.into()) } else { Ok(()) }
    }

    /// Asks to hold a result that grows no faster than the document.
    #[inline]
    pub fn hold(&self, bytes: usize) -> Result<(), Stop> {
        match self.max_memory {
            Some(limit) if bytes as u64 > limit / SHARES => Err(Stop::Split(Limit::Memory(limit))),
            _ => self.poll(),
        }
    }

    /// Asks to hold a result that may grow with the product of `rows` and the document.
    #[inline]
    pub fn hold_rows(&self, rows: usize, bytes: usize) -> Result<(), Stop> {
        self.hold(bytes)?;
        if rows > 1 && bytes > CHUNK_BYTES { Err(Stop::Split(Limit::Results)) } else { Ok(()) }
    }
}
