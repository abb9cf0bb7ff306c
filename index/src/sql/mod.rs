//! XPath as SQL text, and a document as rows, for a relational database. docs/sql.md has the schema.
//!
//! No driver is involved: the crate `xpaccel-sql` loads the rows and runs the text.
//!
//! ```
//! use xpaccel_index::sql::{Dialect, Table};
//!
//! let table = Table::new("books", Dialect::Sqlite)?;
//! let select = table.translate(&"//book[price < 20]/title".parse()?, &Default::default())?;
//! assert!(select.contains(r#"FROM "books""#));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod axes;
mod compare;
mod functions;
mod numbers;
mod paths;
mod positions;
#[doc(hidden)]
pub mod rows;
mod select;
#[doc(hidden)]
pub mod subtree;
mod text;
mod translator;

use crate::{Bindings, Error, XPath};

/// The database that SQL is written for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// SQLite 3.35 or later.
    Sqlite,
    /// PostgreSQL 12 or later.
    Postgres,
}

/// PostgreSQL cuts names at 63 bytes, and the other tables and the indexes add to this one's.
const MAX_TABLE_NAME: usize = 48;

/// The table that holds one document.
#[derive(Clone, Debug)]
pub struct Table {
    name: String,
    dialect: Dialect,
    prunes: bool,
}

/// A name that no table can have.
#[derive(Clone, Debug, thiserror::Error)]
#[error("a table's name has 1 to {MAX_TABLE_NAME} bytes, no control character, and no `pg_` or `sqlite_` in front")]
#[non_exhaustive]
pub struct TableNameError;

impl Table {
    /// The name is taken as it is, with its case, quotes and dots.
    pub fn new(name: &str, dialect: Dialect) -> Result<Table, TableNameError> {
        let is_reserved = name.to_ascii_lowercase().starts_with(dialect.either("sqlite_", "pg_"));
        if is_reserved || name.is_empty() || name.len() > MAX_TABLE_NAME || name.contains(char::is_control) {
            return Err(TableNameError);
        }
        Ok(Table { name: name.to_owned(), dialect, prunes: true })
    }

    /// One `SELECT` of the `pre` of each node that the expression gives from the document node, in document order.
    ///
    /// What SQL cannot answer exactly is an [`Error::XPath`] that names it. There is no document to take prefixes
    /// from, so `bindings` must have all but `xml`.
    pub fn translate(&self, xpath: &XPath, bindings: &Bindings) -> Result<String, Error> {
        Ok(translator::Translator::new(self, xpath.as_str(), bindings).statement(xpath.ast())?)
    }

    /// The quoted name of this table with a suffix, for the loader.
    #[doc(hidden)]
    pub fn quoted(&self, suffix: &str) -> String {
        format!("\"{}{suffix}\"", self.name.replace('"', "\"\""))
    }

    /// Translates without context pruning, for the benchmark that measures what it is worth.
    #[doc(hidden)]
    #[cfg(feature = "ablation")]
    pub fn without_pruning(self) -> Table {
        Table { prunes: false, ..self }
    }
}
