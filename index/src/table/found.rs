//! What a column has found for some rows, with its size known before any of it is copied.

use std::ops::Range;

use super::ColumnType;
use super::column::Kind;
use super::convert::{BATCH_BYTES, SLOT_BYTES};
use crate::document::vectorized;
use crate::{Cells, Document};

/// Rows are counted from the first that it was made for.
pub(super) enum Found<'a> {
    Values(StringValues<'a>),
    /// Computed values or nodes to serialize, and the place of the first row among them.
    Cells(&'a Cells, usize),
}

pub(super) struct StringValues<'a> {
    values: Vec<&'a [u8]>,
    /// Where each row's values start, and the last one's end.
    starts: Vec<usize>,
}

impl<'a> Found<'a> {
    pub fn new(document: &'a Document, cells: &'a Cells, column_type: ColumnType, rows: Range<usize>) -> Found<'a> {
        let (Cells::Nodes(batch), false) = (cells, column_type.kind == Kind::Xml) else {
            return Found::Cells(cells, rows.start);
        };
        let (tree, (nodes, starts)) = (&document.store().tree, batch.flat(rows));
        let mut values = vec![&[][..]; nodes.len()];
        vectorized(
            #[inline(always)]
            || {
                for (value, &id) in values.iter_mut().zip(nodes) {
                    *value = tree.string_value_of(id);
                }
            },
        );
        Found::Values(StringValues { values, starts })
    }

    /// Adds what each row takes in this column.
    pub fn measure(&self, sizes: &mut [usize]) {
        for (row, size) in sizes.iter_mut().enumerate() {
            *size += match self {
                Found::Values(found) => found.of(row..row + 1).iter().map(|value| SLOT_BYTES + value.len()).sum(),
                Found::Cells(Cells::Strings(texts), first) => SLOT_BYTES + texts[first + row].len(),
                // Only writing XML tells its size, so its row must end a run.
                Found::Cells(Cells::Nodes(_), _) => BATCH_BYTES,
                Found::Cells(..) => SLOT_BYTES,
            };
        }
    }
}

impl<'a> StringValues<'a> {
    #[inline]
    pub fn start(&self, row: usize) -> usize {
        self.starts[row]
    }

    #[inline]
    pub fn of(&self, rows: Range<usize>) -> &[&'a [u8]] {
        &self.values[self.starts[rows.start]..self.starts[rows.end]]
    }

    pub fn row_of(&self, value: usize) -> usize {
        self.starts.partition_point(|&start| start <= value) - 1
    }
}

/// The values end to end, and where each ends. One check of UTF-8 for all costs far less than one for each.
pub(super) fn join<'s>(values: &[&[u8]], scratch: &'s mut Vec<u8>) -> (&'s str, Vec<usize>) {
    fn append<V: AsRef<[u8]>>(values: impl Iterator<Item = V>, out: &mut Vec<u8>) -> Vec<usize> {
        out.clear();
        let add = |value: V| {
            out.extend_from_slice(value.as_ref());
            out.len()
        };
        values.map(add).collect()
    }

    let mut ends = append(values.iter(), scratch);
    // Only a damaged file holds what is not UTF-8.
    if !simdutf8::basic::from_utf8(scratch).is_ok_and(|text| ends.iter().all(|&end| text.is_char_boundary(end))) {
        ends = append(values.iter().map(|value| String::from_utf8_lossy(value).into_owned()), scratch);
    }
    (simdutf8::basic::from_utf8(scratch).unwrap_or_default(), ends)
}
