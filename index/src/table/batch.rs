//! Typed rows, stored by column.

use std::ops::Range;

use super::column::Kind;
use crate::NodeId;

/// One value of a column.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cell<'a> {
    /// A `string` or an `xml`.
    Text(&'a str),
    /// An `int`.
    Int(i64),
    /// A `float`.
    Float(f64),
    /// A `bool`.
    Bool(bool),
    /// A `date`, in days since 1970-01-01.
    Date(i32),
    /// A `timestamp`, in microseconds since the start of 1970 in UTC.
    Timestamp(i64),
}

/// Consecutive rows of one document. It borrows nothing, so another thread can write it.
#[derive(Clone, Debug)]
pub struct RowBatch {
    pub(super) document: String,
    pub(super) nodes: Vec<NodeId>,
    pub(super) columns: Vec<Vector>,
}

impl RowBatch {
    /// The node of each row.
    pub fn nodes(&self) -> &[NodeId] {
        &self.nodes
    }

    /// The values in a row of one of [`Table::columns`](super::Table::columns), both counted from 0. Null has none,
    /// and only a list has more than one.
    ///
    /// # Panics
    ///
    /// If there is no such row or column.
    #[inline]
    pub fn cells(&self, row: usize, column: usize) -> impl ExactSizeIterator<Item = Cell<'_>> {
        let Vector { values, ends } = &self.columns[column];
        span(ends, row).map(|index| values.get(index))
    }
}

/// The values of one column. A list is never empty, so a row with no values is null whatever the type.
#[derive(Clone, Debug)]
pub(super) struct Vector {
    pub values: Values,
    /// Where each row's values end.
    pub ends: Vec<usize>,
}

#[derive(Clone, Debug)]
pub(super) enum Values {
    Text { text: String, ends: Vec<usize> },
    Int(Vec<i64>),
    Float(Vec<f64>),
    Bool(Vec<bool>),
    Date(Vec<i32>),
    Timestamp(Vec<i64>),
}

impl Vector {
    pub fn new(kind: Kind) -> Vector {
        let values = match kind {
            Kind::String | Kind::Xml => Values::Text { text: String::new(), ends: Vec::new() },
            Kind::Int => Values::Int(Vec::new()),
            Kind::Float => Values::Float(Vec::new()),
            Kind::Bool => Values::Bool(Vec::new()),
            Kind::Date => Values::Date(Vec::new()),
            Kind::Timestamp => Values::Timestamp(Vec::new()),
        };
        Vector { values, ends: Vec::new() }
    }

    /// An empty vector for the next batch, which is likely to be of about this size.
    pub fn successor(&self) -> Vector {
        let values = match &self.values {
            Values::Text { text, ends } => {
                Values::Text { text: String::with_capacity(room(text.len())), ends: like(ends) }
            }
            Values::Int(values) => Values::Int(like(values)),
            Values::Float(values) => Values::Float(like(values)),
            Values::Bool(values) => Values::Bool(like(values)),
            Values::Date(values) => Values::Date(like(values)),
            Values::Timestamp(values) => Values::Timestamp(like(values)),
        };
        Vector { values, ends: like(&self.ends) }
    }

    /// Ends a row that has `count` values.
    #[inline]
    pub fn end_row(&mut self, count: usize) {
        self.ends.push(self.ends.last().unwrap_or(&0) + count);
    }
}

impl Values {
    #[inline]
    fn get(&self, index: usize) -> Cell<'_> {
        match self {
            Values::Text { text, ends } => Cell::Text(&text[span(ends, index)]),
            Values::Int(values) => Cell::Int(values[index]),
            Values::Float(values) => Cell::Float(values[index]),
            Values::Bool(values) => Cell::Bool(values[index]),
            Values::Date(values) => Cell::Date(values[index]),
            Values::Timestamp(values) => Cell::Timestamp(values[index]),
        }
    }
}

#[inline]
pub(super) fn span(ends: &[usize], index: usize) -> Range<usize> {
    index.checked_sub(1).map_or(0, |before| ends[before])..ends[index]
}

/// Growing by doubling would leave blocks of every size with the allocator, since another thread frees them.
pub(super) fn like<T>(items: &[T]) -> Vec<T> {
    Vec::with_capacity(room(items.len()))
}

fn room(last_len: usize) -> usize {
    (last_len + last_len / 8).min(1 << 19).next_power_of_two()
}
