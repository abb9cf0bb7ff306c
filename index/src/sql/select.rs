//! A node-set as a `SELECT` that is still open to more joins and conditions.

use super::Dialect;
use super::text::{all, nested};
use super::translator::Translator;

/// No document has so many nodes. PostgreSQL takes a limit that it cannot read to want few rows, so it walks an index in
/// order, where it would scan the table or build a bitmap for each context, and does not compile the query.
const EVERY_ROW: &str = "LIMIT (SELECT 1e10)";

#[derive(Clone, Default)]
pub(super) struct Select {
    /// Joined in this order. Without any, the set is the context node of an enclosing query.
    pub from: Vec<String>,
    pub conditions: Vec<String>,
    /// The alias of the row that has the node. No node comes twice, unless a method says so.
    pub node: String,
    /// Whether it refers to an enclosing query.
    pub is_correlated: bool,
    /// Whether it has one node at most.
    pub is_single: bool,
    /// Whether all its nodes are on one level, so that none lies below another.
    pub is_flat: bool,
}

impl Select {
    pub fn context(node: &str) -> Select {
        Select { node: node.to_owned(), is_correlated: true, is_single: true, is_flat: true, ..Select::default() }
    }

    pub fn is_context(&self) -> bool {
        self.from.is_empty() && self.conditions.is_empty()
    }

    pub fn query(&self, columns: &str) -> String {
        let mut sql = format!("SELECT {columns}");
        if !self.from.is_empty() {
            sql += &format!("\nFROM {}", self.from.join("\nCROSS JOIN "));
        }
        if !self.conditions.is_empty() {
            sql += &format!("\nWHERE {}", all(&self.conditions).replace('\n', "\n  "));
        }
        sql
    }

    pub fn ranks(&self) -> String {
        self.query(&format!("{}.pre", self.node))
    }

    /// Whether some node meets the condition.
    pub fn any(mut self, condition: Option<String>) -> String {
        self.conditions.extend(condition);
        match (self.from.len(), self.conditions.len()) {
            (0, 0) => "TRUE".to_owned(),
            (0, 1) => self.conditions.remove(0),
            (0, _) => format!("({})", all(&self.conditions)),
            _ => format!("EXISTS {}", nested(&self.query("1"))),
        }
    }

    /// A value of the first node, or NULL.
    pub fn first(&self, value: &str) -> String {
        match self.is_single {
            _ if self.is_context() => value.to_owned(),
            true => nested(&self.query(value)),
            false => nested(&format!("{}\nORDER BY {}.pre LIMIT 1", self.query(value), self.node)),
        }
    }

    pub fn len(&self) -> usize {
        self.from.iter().chain(&self.conditions).map(String::len).sum()
    }
}

impl Translator<'_> {
    /// Joins the nodes that meet the conditions on `node`, which become the set's.
    ///
    /// Neither planner can estimate a range join, so the order is fixed: by `CROSS JOIN` in SQLite, and in
    /// PostgreSQL by a subquery that [`EVERY_ROW`] keeps whole.
    pub fn join(&self, set: &mut Select, node: String, mut conditions: Vec<String>) {
        let table = format!("{} {node}", self.nodes_table);
        match self.dialect {
            Dialect::Sqlite => {
                set.from.push(table);
                set.conditions.extend(conditions);
            }
            Dialect::Postgres => {
                let key = self.sort_key(&node, &conditions);
                if self.is_on_level(&node, &conditions) {
                    // Outside the subquery, the node test cannot draw in the index of a whole name for each context.
                    set.conditions.extend(conditions.drain(1..));
                }
                let scan = Select { from: vec![table], conditions, ..Select::default() }.query("*");
                set.from.push(format!("LATERAL {} {node}", nested(&format!("{scan}\nORDER BY {key} {EVERY_ROW}"))));
            }
        }
        set.node = node;
    }

    /// Starts anew from the rows of a query over `set`. The result's `node` has only that query's columns.
    pub fn restart(&mut self, set: &Select, query: &str) -> Select {
        let node = self.alias("s");
        let from = if set.is_correlated {
            format!("{} {node}", nested(query))
        } else {
            self.shared.push(format!("{node} AS MATERIALIZED {}", nested(query)));
            node.clone()
        };
        Select { from: vec![from], conditions: Vec::new(), node, ..*set }
    }

    /// The nodes whose ranks a query over `set` gives, in its column `pre`.
    pub fn fetch(&mut self, set: &Select, query: &str) -> Select {
        let mut set = self.restart(set, query);
        self.join_rank(&mut set, "pre");
        set
    }

    /// Moves to the node whose rank is in a column of the present one.
    pub fn join_rank(&mut self, set: &mut Select, column: &str) {
        let node = self.alias("n");
        let condition = format!("{node}.pre = {}.{column}", set.node);
        self.join(set, node, vec![condition]);
    }

    pub fn distinct(&mut self, set: &Select) -> Select {
        self.fetch(set, &set.query(&format!("DISTINCT {}.pre", set.node)))
    }
}
