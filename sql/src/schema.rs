//! The tables and indexes. They are a stored format: docs/sql.md describes them, and a change needs a new version.

use xpaccel_index::sql::rows::SHORT_VALUE;
use xpaccel_index::sql::{Dialect, Table};

use crate::Error;
use crate::driver::{Driver, integer};

pub const VERSION: i64 = 1;

#[derive(Clone, Copy)]
pub enum Type {
    Integer,
    Real,
    Text,
}

pub struct Relation {
    /// Follows the name that the user gave.
    pub suffix: &'static str,
    pub columns: &'static [(&'static str, Type)],
    key: &'static str,
}

use Type::{Integer, Real, Text};

pub const NODES: Relation = Relation {
    suffix: "",
    columns: &[
        ("pre", Integer),
        ("size", Integer),
        ("level", Integer),
        ("kind", Integer),
        ("parent", Integer),
        ("path", Integer),
        ("number", Real),
        ("name", Text),
        ("prefix", Text),
        ("namespace", Text),
        ("value", Text),
    ],
    key: "pre",
};
pub const PATHS: Relation =
    Relation { suffix: "_paths", columns: &[("id", Integer), ("parent", Integer), ("path", Text)], key: "id" };
pub const DECLARATIONS: Relation = Relation {
    suffix: "_xmlns",
    columns: &[("pre", Integer), ("ordinal", Integer), ("prefix", Text), ("uri", Text)],
    key: "pre, ordinal",
};
pub const META: Relation = Relation { suffix: "_xpaccel", columns: &[("version", Integer)], key: "version" };
pub const ALL: [&Relation; 4] = [&NODES, &PATHS, &DECLARATIONS, &META];

impl Relation {
    pub fn column_list(&self) -> String {
        self.columns.iter().map(|column| column.0).collect::<Vec<_>>().join(", ")
    }

    /// SQLite keeps rows in the order of an `INTEGER` key. PostgreSQL gets its keys after the rows, which is quicker.
    pub fn create(&self, table: &Table, dialect: Dialect) -> String {
        let is_sqlite = dialect == Dialect::Sqlite;
        let types = if is_sqlite { ["INTEGER", "REAL", "TEXT"] } else { ["bigint", "float8", "text COLLATE \"C\""] };
        let mut parts: Vec<_> =
            self.columns.iter().map(|&(name, ty)| format!("{name} {}", types[ty as usize])).collect();
        parts.extend(is_sqlite.then(|| format!("PRIMARY KEY ({})", self.key)));
        format!("CREATE TABLE {} ({})", table.quoted(self.suffix), parts.join(", "))
    }
}

/// The version of the schema in which the table holds a document, if it holds one.
pub fn version(driver: &mut dyn Driver, name: &str, table: &Table) -> Result<Option<i64>, Error> {
    let meta = format!("{name}{}", META.suffix);
    if !driver.has_table(&meta)? || driver.has_table(&format!("{meta}{}", META.suffix))? {
        return Ok(None);
    }
    let mut version = 0;
    driver.query(&format!("SELECT version FROM {}", table.quoted(META.suffix)), &mut |row| {
        version = integer(row[0]);
        Ok(())
    })?;
    Ok(Some(version))
}

pub fn keys(table: &Table) -> [String; 4] {
    ALL.map(|it| format!("ALTER TABLE {} ADD PRIMARY KEY ({})", table.quoted(it.suffix), it.key))
}

/// The suffix of each index, that of its table, and its columns.
pub fn indexes(dialect: Dialect) -> [(&'static str, &'static str, String); 5] {
    let by_level = if dialect == Dialect::Sqlite { "(level, pre)" } else { "(level, (pre + 0))" };
    [
        ("_by_level", NODES.suffix, by_level.to_owned()),
        ("_by_name", NODES.suffix, "(kind, name, pre)".to_owned()),
        ("_by_path", NODES.suffix, "(path, pre)".to_owned()),
        ("_by_value", NODES.suffix, format!("(value, name) WHERE length(value) <= {SHORT_VALUE}")),
        ("_paths_by_text", PATHS.suffix, "(path)".to_owned()),
    ]
}
