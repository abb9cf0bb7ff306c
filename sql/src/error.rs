//! Why a call failed.

use xpaccel_index::sql::TableNameError;

/// Why a call failed. No message holds a password.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The address is wrong, or the database cannot be reached or has refused a statement.
    #[error("{0}")]
    Database(String),
    /// The expression is wrong, or is not translated to SQL.
    #[error(transparent)]
    XPath(#[from] xpaccel_index::Error),
    /// No table can have this name.
    #[error(transparent)]
    TableName(#[from] TableNameError),
    /// A load would take the place of this table.
    #[error("the table {0} exists already")]
    TableExists(String),
    /// A load would take the place of this table, which no load has made.
    #[error("the table {0} holds other data")]
    OtherData(String),
    /// No document was loaded into this table.
    #[error("the database has no document in the table {0}: load one, or name another table")]
    NoDocument(String),
    /// The tables have this version of the schema, which this release does not know.
    #[error("the tables have version {0} of the schema: use a newer xpaccel, or load the document again")]
    Version(i64),
}
