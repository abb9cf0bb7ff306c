//! Writes a document's tables.

use xpaccel_index::Document;
use xpaccel_index::sql::Table;
use xpaccel_index::sql::rows::{Cell, Rows};

use crate::driver::Transaction;
use crate::schema::{self, DECLARATIONS, META, NODES, PATHS, VERSION};
use crate::{Database, Error};

const ROWS_BETWEEN_REPORTS: u64 = 10_000;

/// What a load does if the table exists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum IfExists {
    /// Keeps it, and fails.
    Fail,
    /// Takes its place.
    Replace,
}

/// How far a load has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// This many nodes are written.
    Nodes(u64),
    /// All are, and the indexes and statistics come next.
    Indexing,
}

impl Database {
    /// Writes the document in one transaction: a load that fails or is killed leaves the database as it was.
    pub fn load(
        &mut self,
        name: &str,
        document: &Document,
        if_exists: IfExists,
        mut progress: impl FnMut(Progress),
    ) -> Result<(), Error> {
        let dialect = self.0.dialect();
        let table = Table::new(name, dialect)?;
        let transaction = Transaction::begin(&mut *self.0, true)?;
        let driver = &mut *transaction.0;
        let is_document = driver.has_table(&format!("{name}{}", META.suffix))?;
        for relation in schema::ALL {
            let quoted = table.quoted(relation.suffix);
            if driver.has_table(&format!("{name}{}", relation.suffix))? {
                if if_exists == IfExists::Fail {
                    return Err(Error::TableExists(quoted));
                }
                if !is_document && !relation.suffix.is_empty() {
                    return Err(Error::Database(format!(
                        "{quoted} holds other data: choose another name for the table"
                    )));
                }
                driver.execute(&format!("DROP TABLE {quoted}"))?;
            }
            driver.execute(&relation.create(&table, dialect))?;
        }

        let (mut rows, mut written) = (Rows::new(document), 0);
        driver.copy(&table.quoted(NODES.suffix), &NODES, &mut |sink| {
            rows.nodes(&mut |row| {
                sink(row)?;
                written += 1;
                if written % ROWS_BETWEEN_REPORTS == 0 {
                    progress(Progress::Nodes(written));
                }
                Ok(())
            })
        })?;
        driver.copy(&table.quoted(PATHS.suffix), &PATHS, &mut |sink| rows.paths(sink))?;
        driver.copy(&table.quoted(DECLARATIONS.suffix), &DECLARATIONS, &mut |sink| rows.declarations(sink))?;
        driver.copy(&table.quoted(META.suffix), &META, &mut |sink| sink(&[Cell::Integer(Some(VERSION))]))?;
        progress(Progress::Indexing);
        schema::finishing(&table, dialect).iter().try_for_each(|statement| driver.execute(statement))?;
        transaction.commit()
    }
}
