//! JSON Lines, and the text of a value, which CSV shares.

use std::io::{self, Write};

use super::{Encoder, Field};
use crate::table::{Cell, RowBatch, time};

pub(super) struct JsonLines {
    /// What comes before each field's value.
    keys: Vec<Vec<u8>>,
}

impl JsonLines {
    pub fn new(fields: &[Field]) -> JsonLines {
        let key = |(index, field): (usize, &Field)| {
            let mut key = vec![if index == 0 { b'{' } else { b',' }];
            write_value(Cell::Text(&field.name), &mut key);
            key.push(b':');
            key
        };
        JsonLines { keys: fields.iter().enumerate().map(key).collect() }
    }
}

impl Encoder for JsonLines {
    fn batch(&mut self, fields: &[Field], batch: &RowBatch, out: &mut Vec<u8>) -> io::Result<()> {
        for row in 0..batch.nodes.len() {
            for (field, key) in fields.iter().zip(&self.keys) {
                out.extend_from_slice(key);
                match field.place.map(|place| batch.cells(row, place)) {
                    None => write_value(Cell::Text(&batch.document), out),
                    Some(cells) if cells.len() == 0 => out.extend_from_slice(b"null"),
                    Some(cells) if field.column_type.is_list => write_list(cells, out),
                    Some(cells) => cells.for_each(|cell| write_value(cell, out)),
                }
            }
            out.extend_from_slice(b"}\n");
        }
        Ok(())
    }
}

pub(super) fn write_list<'a>(cells: impl Iterator<Item = Cell<'a>>, out: &mut Vec<u8>) {
    for (index, cell) in cells.enumerate() {
        out.push(if index == 0 { b'[' } else { b',' });
        write_value(cell, out);
    }
    out.push(b']');
}

/// What JSON has no literal for becomes a string: dates, times, infinities and NaN.
fn write_value(cell: Cell, out: &mut Vec<u8>) {
    match cell {
        Cell::Text(text) => drop(serde_json::to_writer(out, text)),
        Cell::Int(_) | Cell::Bool(_) => write_plain(cell, out),
        Cell::Float(value) if value.is_finite() => write_plain(cell, out),
        _ => {
            out.push(b'"');
            write_plain(cell, out);
            out.push(b'"');
        }
    }
}

/// A value with no quotes or escapes. A float has the fewest digits that read back as the same one.
pub(super) fn write_plain(cell: Cell, out: &mut Vec<u8>) {
    match cell {
        Cell::Text(text) => out.extend_from_slice(text.as_bytes()),
        Cell::Int(value) => out.extend_from_slice(itoa::Buffer::new().format(value).as_bytes()),
        Cell::Float(value) if value.is_finite() => drop(serde_json::to_writer(out, &value)),
        Cell::Float(value) => crate::xpath::number::format(value, out),
        Cell::Bool(value) => drop(write!(out, "{value}")),
        Cell::Date(days) => time::write_date(days, out),
        Cell::Timestamp(instant) => time::write_timestamp(instant, out),
    }
}
