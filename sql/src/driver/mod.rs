//! What differs between the databases' clients.

mod postgres;
mod sqlite;

use std::time::Duration;

use xpaccel_index::sql::Dialect;
use xpaccel_index::sql::rows::{Cell, Sink};

use crate::Error;
use crate::schema::Relation;

/// How long another connection's lock is waited for.
const LOCK_WAIT: Duration = Duration::from_secs(5);

const LOCKED: &str = "; another connection holds a lock, so try again when it is done";
const FULL: &str = "; make room for the tables, about ten times the size of the XML, and try again";

/// Gives rows to a sink.
pub type Source<'s> = &'s mut dyn FnMut(Sink<'_, Error>) -> Result<(), Error>;

pub trait Driver: Send {
    fn dialect(&self) -> Dialect;
    fn begin(&mut self, writes: bool) -> Result<(), Error>;
    fn execute(&mut self, sql: &str) -> Result<(), Error>;
    /// Streams rows of integers and text.
    fn query(&mut self, sql: &str, sink: Sink<'_, Error>) -> Result<(), Error>;
    fn has_table(&mut self, name: &str) -> Result<bool, Error>;
    /// Fills a table that this transaction has made or emptied.
    fn copy(&mut self, quoted: &str, relation: &Relation, source: Source<'_>) -> Result<(), Error>;
}

pub fn connect(address: &str, creates: bool) -> Result<Box<dyn Driver>, Error> {
    match address.split_once(':') {
        Some(("sqlite", file)) if !file.is_empty() => Ok(Box::new(sqlite::open(file, creates)?)),
        Some(("postgres" | "postgresql", rest)) if rest.starts_with("//") => Ok(Box::new(postgres::connect(address)?)),
        _ => Err(Error::Database("write the database as sqlite:FILE or postgres://USER@HOST:PORT/NAME".to_owned())),
    }
}

/// Ends without a trace unless it is committed.
pub struct Transaction<'d>(pub &'d mut dyn Driver);

impl<'d> Transaction<'d> {
    pub fn begin(driver: &'d mut dyn Driver, writes: bool) -> Result<Self, Error> {
        let transaction = Transaction(driver);
        transaction.0.begin(writes)?;
        Ok(transaction)
    }

    pub fn commit(self) -> Result<(), Error> {
        self.0.execute("COMMIT")
    }
}

impl Drop for Transaction<'_> {
    fn drop(&mut self) {
        // This fails only where there is nothing left to undo.
        let _ = self.0.execute("ROLLBACK");
    }
}

pub fn integer(cell: Cell<'_>) -> i64 {
    if let Cell::Integer(Some(value)) = cell { value } else { 0 }
}

pub fn text(cell: Cell<'_>) -> &str {
    if let Cell::Text(Some(text)) = cell { text } else { "" }
}
