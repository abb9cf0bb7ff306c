//! Columns for a user who names none.

use std::collections::{HashMap, HashSet};

use super::{Column, ColumnType, Table};
use crate::{Error, Leaf, XPath};

/// Gathers the [`Document::leaves`](crate::Document::leaves) of any number of documents into one [`Table`]: a column
/// of text for each, in the order first seen, and a list if it repeats anywhere.
#[derive(Clone, Debug, Default)]
pub struct Inference {
    leaves: Vec<Leaf>,
    by_xpath: HashMap<String, usize>,
}

impl Inference {
    /// Adds the leaves of a document.
    pub fn add(&mut self, leaves: Vec<Leaf>) {
        for leaf in leaves {
            match self.by_xpath.get(&leaf.xpath) {
                Some(&place) => self.leaves[place].repeats |= leaf.repeats,
                None => {
                    self.by_xpath.insert(leaf.xpath.clone(), self.leaves.len());
                    self.leaves.push(leaf);
                }
            }
        }
    }

    /// The table, as [`Table::new`] makes it. A column is named by its path without `@`, which would start a formula
    /// in a spreadsheet; a name that is taken gets `_2`, `_3` and so on.
    pub fn table(&self, rows: XPath, document_column: Option<String>) -> Result<Table, Error> {
        let names: Vec<String> = self.leaves.iter().map(|leaf| leaf.name.replace('@', "")).collect();
        let natural: HashSet<&String> = names.iter().chain(&document_column).collect();
        let mut uses: HashMap<&String, usize> = document_column.iter().map(|name| (name, 1)).collect();
        let mut columns = Vec::new();
        for (leaf, name) in self.leaves.iter().zip(&names) {
            let count = uses.entry(name).or_default();
            let unique = loop {
                *count += 1;
                let candidate = if *count == 1 { name.clone() } else { format!("{name}_{count}") };
                if *count == 1 || !natural.contains(&candidate) {
                    break candidate;
                }
            };
            let column_type = ColumnType { is_list: leaf.repeats, ..ColumnType::default() };
            columns.push(Column::new(&unique, column_type, leaf.xpath.parse()?)?);
        }
        if columns.is_empty() {
            columns.push(Column::new("value", ColumnType::default(), ".".parse()?)?);
        }
        Table::new(rows, columns, document_column)
    }
}
