//! The tables and indexes. They are a stored format: docs/sql.md describes them, and a change needs a new version.

use xpaccel_index::sql::rows::SHORT_VALUE;
use xpaccel_index::sql::{Dialect, Table};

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

/// What follows the rows: indexes, then statistics.
pub fn finishing(table: &Table, dialect: Dialect) -> Vec<String> {
    let key = |it: &Relation| format!("ALTER TABLE {} ADD PRIMARY KEY ({})", table.quoted(it.suffix), it.key);
    let index = |name, on, columns| format!("CREATE INDEX {} ON {} {columns}", table.quoted(name), table.quoted(on));
    let by_value = format!("(value, name) WHERE length(value) <= {SHORT_VALUE}");
    let mut statements = if dialect == Dialect::Sqlite { Vec::new() } else { ALL.map(key).into() };
    statements.extend([
        index(
            "_by_level",
            NODES.suffix,
            if dialect == Dialect::Sqlite { "(level, pre)" } else { "(level, (pre + 0))" },
        ),
        index("_by_name", NODES.suffix, "(kind, name, pre)"),
        index("_by_path", NODES.suffix, "(path, pre)"),
        index("_by_value", NODES.suffix, &by_value),
        index("_paths_by_text", PATHS.suffix, "(path)"),
    ]);
    statements.extend([NODES, PATHS, DECLARATIONS].map(|it| format!("ANALYZE {}", table.quoted(it.suffix))));
    statements
}
