//! Runs expressions on a loaded document, and describes the nodes that they give.

use xpaccel_index::sql::rows::kind_code;
use xpaccel_index::sql::subtree::{Declaration, Subtree};
use xpaccel_index::sql::{Dialect, Table};
use xpaccel_index::{Bindings, DefaultNamespace, NodeKind, XPath};

use crate::driver::{Transaction, integer, text};
use crate::schema::{self, DECLARATIONS, VERSION};
use crate::{Database, Error};

/// One document in a database, as it is within one transaction.
pub struct Reader<'d> {
    transaction: Transaction<'d>,
    table: Table,
}

/// What [`Node::content`] holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// The node serialized, with the namespace declarations that it needs.
    Xml,
    /// Its string value.
    Text,
}

/// A node of a result.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Node {
    /// Its `pre`, which is its id in the rest of xpaccel.
    pub id: u64,
    /// Its kind.
    pub kind: NodeKind,
    /// Its name as written.
    pub name: String,
    /// What was asked for.
    pub content: String,
}

impl Database {
    /// Starts reading the document in a table, if its schema has a known version.
    pub fn read(&mut self, name: &str) -> Result<Reader<'_>, Error> {
        let table = Table::new(name, self.0.dialect())?;
        let transaction = Transaction::begin(&mut *self.0, false)?;
        match schema::version(transaction.0, name, &table)? {
            Some(VERSION) => Ok(Reader { transaction, table }),
            Some(other) => Err(Error::Version(other)),
            None => Err(Error::NoDocument(table.quoted(""))),
        }
    }
}

impl Reader<'_> {
    /// The ids that an expression gives, in document order. The root element's prefixes are bound already.
    pub fn ids(&mut self, xpath: &XPath, bindings: &Bindings, limit: Option<u64>) -> Result<Vec<u64>, Error> {
        let bindings = self.complete(bindings.clone())?;
        let mut sql = self.table.translate(xpath, &bindings)?;
        sql.extend(limit.map(|limit| format!(" LIMIT {}", limit.min(i64::MAX as u64))));
        let mut ranks = Vec::new();
        self.transaction.0.query(&sql, &mut |row| {
            ranks.push(integer(row[0]) as u64);
            Ok(())
        })?;
        Ok(ranks)
    }

    /// The root element's namespace, or the empty string. Leaving it out is the usual cause of an empty result.
    #[doc(hidden)]
    pub fn root_namespace(&mut self) -> Result<String, Error> {
        let mut bindings = Bindings::default();
        bindings.default_namespace = DefaultNamespace::FromRoot;
        Ok(match self.complete(bindings)?.default_namespace {
            DefaultNamespace::Uri(uri) => uri,
            _ => String::new(),
        })
    }

    fn complete(&mut self, mut bindings: Bindings) -> Result<Bindings, Error> {
        let (nodes, declarations) = (self.table.quoted(""), self.table.quoted(DECLARATIONS.suffix));
        let sql = format!(
            "SELECT n.namespace, d.prefix, d.uri FROM {nodes} n LEFT JOIN {declarations} d ON d.pre = n.pre \
             WHERE n.level = 1 AND n.kind = 1"
        );
        self.transaction.0.query(&sql, &mut |row| {
            if bindings.default_namespace == DefaultNamespace::FromRoot {
                bindings.default_namespace = DefaultNamespace::Uri(text(row[0]).to_owned());
            }
            bindings.namespaces.entry(text(row[1]).to_owned()).or_insert_with(|| text(row[2]).to_owned());
            Ok(())
        })?;
        Ok(bindings)
    }

    /// Describes the nodes of these ids, in document order. All are held in memory, so ask for a few at a time.
    pub fn nodes(&mut self, ids: &[u64], content: Content) -> Result<Vec<Node>, Error> {
        let list = ids.iter().fold("-1".to_owned(), |list, rank| list + "," + &rank.to_string());
        let declarations = if content == Content::Xml { self.declarations(&list)? } else { Vec::new() };
        let nodes = self.table.quoted("");
        let window = "n.pre BETWEEN t.pre AND t.pre + t.size";
        let (join, condition) = match self.transaction.0.dialect() {
            Dialect::Sqlite => (format!("{nodes} n"), window),
            _ => (format!("LATERAL (SELECT * FROM {nodes} n WHERE {window} OFFSET 0) n"), "TRUE"),
        };
        let sql = format!(
            "SELECT t.pre, n.pre, n.size, n.kind, n.prefix, n.name, n.value, n.namespace FROM {nodes} t \
             CROSS JOIN {join} WHERE t.pre IN ({list}) AND {condition} ORDER BY t.pre, n.pre"
        );
        let (mut found, mut subtree) = (Vec::<Node>::new(), Subtree::new(&declarations));
        self.transaction.0.query(&sql, &mut |cells| {
            let [top, pre, size] = [0, 1, 2].map(|index| integer(cells[index]) as u32);
            let name = match (text(cells[4]), text(cells[5])) {
                ("", name) => name.to_owned(),
                (prefix, name) => format!("{prefix}:{name}"),
            };
            let (kind, value) = (kind(integer(cells[3])), text(cells[6]));
            if pre == top {
                found.push(Node { id: pre.into(), kind, name: name.clone(), content: String::new() });
                subtree.start(top);
            }
            let Some(node) = found.last_mut() else { return Ok(()) };
            let is_leaf = pre == top && !matches!(kind, NodeKind::Element | NodeKind::Document);
            match content {
                Content::Xml => {
                    subtree.push(kind, size, &name, !text(cells[7]).is_empty(), value);
                    node.content = subtree.xml().unwrap_or_default();
                }
                Content::Text if is_leaf || kind == NodeKind::Text => node.content += value,
                Content::Text => {}
            }
            Ok(())
        })?;
        if content == Content::Xml && found.iter().any(|node| node.content.is_empty()) {
            return Err(Error::Database(format!("rows of {nodes} are missing: load the document again")));
        }
        Ok(found)
    }

    /// The declarations above and below the listed nodes, in document order.
    fn declarations(&mut self, list: &str) -> Result<Vec<Declaration>, Error> {
        let (nodes, declarations) = (self.table.quoted(""), self.table.quoted(DECLARATIONS.suffix));
        let up = self.table.quoted("_up");
        let sql = format!(
            "WITH RECURSIVE {up}(pre) AS (SELECT pre FROM {nodes} WHERE pre IN ({list}) UNION \
             SELECT (SELECT parent FROM {nodes} p WHERE p.pre = u.pre) FROM {up} u WHERE u.pre > 0) \
             SELECT d.pre, (SELECT size FROM {nodes} n WHERE n.pre = d.pre), d.prefix, d.uri FROM (\
             SELECT pre, ordinal, prefix, uri FROM {declarations} WHERE pre IN (SELECT pre FROM {up}) UNION \
             SELECT pre, ordinal, prefix, uri FROM {declarations} \
             WHERE pre BETWEEN (SELECT min(pre) FROM {nodes} WHERE pre IN ({list})) \
             AND (SELECT max(pre + size) FROM {nodes} WHERE pre IN ({list}))) d ORDER BY d.pre, d.ordinal"
        );
        let mut found = Vec::new();
        self.transaction.0.query(&sql, &mut |row| {
            let (pre, size) = (integer(row[0]) as u32, integer(row[1]) as u32);
            found.push(Declaration {
                pre,
                end: pre.saturating_add(size),
                prefix: text(row[2]).into(),
                uri: text(row[3]).into(),
            });
            Ok(())
        })?;
        Ok(found)
    }
}

fn kind(code: i64) -> NodeKind {
    use NodeKind::*;
    let kinds = [Element, Attribute, Text, Comment, ProcessingInstruction];
    kinds.into_iter().find(|&kind| kind_code(kind) == code).unwrap_or(Document)
}
