//! SQLite, which is built in.

use rusqlite::types::ValueRef;
use rusqlite::{Connection, ErrorCode, OpenFlags};
use xpaccel_index::sql::Dialect;
use xpaccel_index::sql::rows::{Cell, Sink};

use super::{Driver, FULL, LOCK_WAIT, LOCKED, Source};
use crate::Error;
use crate::schema::Relation;

pub struct Sqlite(Connection);

fn fault(error: rusqlite::Error) -> Error {
    let advice = match error.sqlite_error_code() {
        Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => LOCKED,
        Some(ErrorCode::DiskFull) => FULL,
        Some(ErrorCode::SystemIoFailure) => "; check that the disk has room, and any limit on a file's size",
        Some(ErrorCode::CannotOpen | ErrorCode::NotADatabase) => "; check the file's name and permissions",
        _ => "",
    };
    Error::Database(match error {
        rusqlite::Error::SqlInputError { msg, .. } => format!("SQLite: {msg}"),
        _ => format!("SQLite: {error}{advice}"),
    })
}

/// A reader opens the file for writing too, since it may have to undo a load that was killed.
pub fn open(file: &str, creates: bool) -> Result<Sqlite, Error> {
    let mut flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    flags.set(OpenFlags::SQLITE_OPEN_CREATE, creates);
    let connection = Connection::open_with_flags(file, flags).map_err(fault)?;
    connection.busy_timeout(LOCK_WAIT).map_err(fault)?;
    connection.execute_batch("PRAGMA cache_size = -65536").map_err(fault)?;
    Ok(Sqlite(connection))
}

impl Driver for Sqlite {
    fn dialect(&self) -> Dialect {
        Dialect::Sqlite
    }

    fn begin(&mut self, writes: bool) -> Result<(), Error> {
        self.execute(if writes { "BEGIN IMMEDIATE" } else { "BEGIN" })
    }

    fn execute(&mut self, sql: &str) -> Result<(), Error> {
        self.0.execute_batch(sql).map_err(fault)
    }

    fn query(&mut self, sql: &str, sink: Sink<'_, Error>) -> Result<(), Error> {
        let mut statement = self.0.prepare(sql).map_err(fault)?;
        let columns = statement.column_count();
        let mut rows = statement.raw_query();
        while let Some(row) = rows.next().map_err(fault)? {
            let cell = |index| match row.get_ref(index) {
                Ok(ValueRef::Integer(value)) => Cell::Integer(Some(value)),
                Ok(ValueRef::Text(bytes)) => Cell::Text(str::from_utf8(bytes).ok()),
                _ => Cell::Text(None),
            };
            sink(&(0..columns).map(cell).collect::<Vec<_>>())?;
        }
        Ok(())
    }

    fn has_table(&mut self, name: &str) -> Result<bool, Error> {
        let sql = "SELECT count(*) > 0 FROM sqlite_schema WHERE name = ? COLLATE NOCASE AND type IN ('table', 'view')";
        self.0.query_row(sql, [name], |row| row.get(0)).map_err(fault)
    }

    fn copy(&mut self, quoted: &str, relation: &Relation, source: Source<'_>) -> Result<(), Error> {
        let marks = vec!["?"; relation.columns.len()].join(", ");
        let mut insert = self.0.prepare(&format!("INSERT INTO {quoted} VALUES ({marks})")).map_err(fault)?;
        source(&mut |row| {
            for (index, cell) in (1usize..).zip(row) {
                let bound = match cell {
                    Cell::Integer(value) => insert.raw_bind_parameter(index, value),
                    Cell::Real(value) => insert.raw_bind_parameter(index, value),
                    Cell::Text(value) => insert.raw_bind_parameter(index, value),
                };
                bound.map_err(fault)?;
            }
            insert.raw_execute().map(drop).map_err(fault)
        })
    }
}
