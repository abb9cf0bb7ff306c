//! Why a call failed.

use std::io;

use crate::document::{BuildError, FormatError};
use crate::model::NodeId;
use crate::setting::Setting;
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
    #[non_exhaustive]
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

/// A column is badly specified, or a cell does not fit its column.
#[derive(Clone, Debug, thiserror::Error)]
#[error(transparent)]
pub struct TableError(TableFault);

impl TableError {
    /// The row of the cell that does not fit, counted from 1 in its document. A fault of the table itself has none.
    pub fn row(&self) -> Option<u64> {
        if let TableFault::Cell { row, .. } = self.0 { Some(row) } else { None }
    }
}

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum TableFault {
    #[error("a column is written NAME=XPATH or NAME:TYPE=XPATH, as in age:int=profile/age")]
    NotAColumn,
    #[error("a column has no name: give it one")]
    NoName,
    #[error(
        "{0:?} is not a type: use string, int, float, bool, date, timestamp or xml, with [] after it for a list. \
         A name that holds a colon needs its type, as in dc:title:string"
    )]
    UnknownType(String),
    #[error("a table needs at least one column")]
    NoColumns,
    #[error("two columns are named {0:?}: rename one")]
    SameName(String),
    #[error("{0:?} is the name of the column that holds each row's document: rename one of the two")]
    DocumentColumn(String),
    #[error("row {row}, column {column:?}: {problem}")]
    Cell { row: u64, column: String, problem: String },
}

impl From<TableFault> for Error {
    fn from(fault: TableFault) -> Error {
        Error::Table(TableError(fault))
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
