//! Writes a document's tables.

use xpaccel_index::Document;
use xpaccel_index::sql::rows::{Cell, Rows};
use xpaccel_index::sql::{Dialect, Table};

use crate::driver::{Driver, Transaction};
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
        let is_new = make_empty(driver, name, &table, if_exists)?;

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
        if is_new && dialect == Dialect::Postgres {
            schema::keys(&table).iter().try_for_each(|statement| driver.execute(statement))?;
        }
        for (index, on, columns) in schema::indexes(dialect) {
            driver.execute(&format!("CREATE INDEX {} ON {} {columns}", table.quoted(index), table.quoted(on)))?;
        }
        for relation in [NODES, PATHS, DECLARATIONS] {
            driver.execute(&format!("ANALYZE {}", table.quoted(relation.suffix)))?;
        }
        transaction.commit()
    }
}

/// Leaves empty tables without indexes, and says whether they are new.
fn make_empty(driver: &mut dyn Driver, name: &str, table: &Table, if_exists: IfExists) -> Result<bool, Error> {
    let (dialect, version) = (driver.dialect(), schema::version(driver, name, table)?);
    let taken = |why: String| Err(Error::Database(format!("{why}: choose another name for the table")));
    for suffix in [PATHS, DECLARATIONS, META].map(|relation| relation.suffix) {
        let folded = if dialect == Dialect::Sqlite { name.to_ascii_lowercase() } else { name.to_owned() };
        if let Some(owner) = folded.strip_suffix(suffix)
            && version.is_none()
            && driver.has_table(&format!("{owner}{}", META.suffix))?
        {
            return taken(format!("{} is part of the document in {owner:?}", table.quoted("")));
        }
        if version.is_none() && driver.has_table(&format!("{name}{suffix}"))? {
            return taken(format!("{} holds other data", table.quoted(suffix)));
        }
    }
    match (if_exists, version) {
        (IfExists::Fail, Some(_)) => return Err(Error::TableExists(table.quoted(""))),
        (IfExists::Fail, None) if driver.has_table(name)? => return Err(Error::OtherData(table.quoted(""))),
        _ => {}
    }
    // In PostgreSQL, views and grants hang on the table itself.
    if version == Some(VERSION) && dialect == Dialect::Postgres && has_all(driver, name)? {
        driver.execute(&format!("TRUNCATE {}", schema::ALL.map(|it| table.quoted(it.suffix)).join(", ")))?;
        let indexes = schema::indexes(dialect).map(|index| table.quoted(index.0));
        driver.execute(&format!("DROP INDEX IF EXISTS {}", indexes.join(", ")))?;
        return Ok(false);
    }
    for relation in schema::ALL {
        driver.execute(&format!("DROP TABLE IF EXISTS {}", table.quoted(relation.suffix)))?;
        driver.execute(&relation.create(table, dialect))?;
    }
    Ok(true)
}

fn has_all(driver: &mut dyn Driver, name: &str) -> Result<bool, Error> {
    schema::ALL.iter().try_fold(true, |all, it| Ok(all && driver.has_table(&format!("{name}{}", it.suffix))?))
}
