//! Why a call failed.

use std::io;

use crate::document::{BuildError, FormatError};
use crate::model::{NodeId, Setting};
use crate::table::TableError;
use crate::xml::{ReadError, XmlError};
use crate::xpath::XPathError;

/// Why a call failed. Each message names the cause and the way out, but no file: the caller knows which it was.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Reading the input or writing the index failed.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The input is not well-formed XML, or is past a limit of the reader.
    #[error(transparent)]
    Xml(#[from] XmlError),
    /// The file is not an index, or is a damaged or newer one.
    #[error(transparent)]
    Format(#[from] FormatError),
    /// The expression is wrong, or uses a prefix or a variable that is not bound.
    #[error(transparent)]
    XPath(#[from] XPathError),
    /// An id names no node of this document.
    #[error(
        "there is no node {id} in this document, whose ranks run from 0 to {}: use ids that came from this revision of it",
        node_count - 1
    )]
    NoSuchNode {
        /// The id that was given.
        id: NodeId,
        /// The number of ranked nodes in the document.
        node_count: u64,
    },
    /// A column of a table is badly specified, or a cell does not fit its column.
    #[error(transparent)]
    Table(#[from] TableError),
    /// The document or the evaluation is too large.
    #[error(transparent)]
    Limit(#[from] LimitError),
    /// The evaluation was stopped through its [`Cancel`](crate::Cancel).
    #[error("the evaluation was cancelled")]
    Cancelled,
}

impl Error {
    /// The option that gets past the error, if its message does not name one.
    pub fn setting(&self) -> Option<Setting> {
        match self {
            Error::XPath(error) => error.setting,
            Error::Xml(error) => error.setting,
            Error::Limit(LimitError(Limit::Bytes(_))) => Some(Setting::MaxBytes),
            Error::Limit(LimitError(Limit::Memory(_))) => Some(Setting::MaxMemory),
            _ => None,
        }
    }
}

/// The limit that a document or an evaluation has passed.
#[derive(Clone, Debug, thiserror::Error)]
#[error(transparent)]
pub struct LimitError(Limit);

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum Limit {
    #[error("the document has more than the limit of {0} nodes: split it into several")]
    Nodes(u32),
    #[error("the index is longer than the limit of {0} bytes: raise that limit")]
    Bytes(u64),
    #[error("the query needs more than the limit of {0} bytes of working memory: narrow it, or raise that limit")]
    Memory(u64),
    #[error("the query holds more than the limit of 2^32 nodes at once: narrow it")]
    Results,
    #[error("the paths below the rows pass the limit of {0} bytes together: name the columns that you want")]
    Leaves(usize),
}

impl From<Limit> for Error {
    fn from(limit: Limit) -> Error {
        Error::Limit(LimitError(limit))
    }
}

impl From<ReadError<BuildError>> for Error {
    fn from(error: ReadError<BuildError>) -> Error {
        match error {
            ReadError::Io(error) | ReadError::Sink(BuildError::Io(error)) => Error::Io(error),
            ReadError::Xml(error) => Error::Xml(error),
            ReadError::Sink(BuildError::TooManyNodes(limit)) => Limit::Nodes(limit).into(),
        }
    }
}
