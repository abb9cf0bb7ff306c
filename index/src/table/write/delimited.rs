//! CSV and TSV, quoted as in RFC 4180. The csv crate cannot tell an empty string from null, which takes quotes on one.

use std::{io, mem};

use super::json::{write_list, write_plain};
use super::{Encoder, Field};
use crate::table::{Cell, RowBatch};

pub(super) struct Delimited {
    delimiter: u8,
    /// The bytes that a field must be quoted for.
    is_special: [bool; 256],
    is_raw: bool,
    guarded_cells: u64,
    list: Vec<u8>,
}

impl Delimited {
    /// Writes the header.
    pub fn start(delimiter: u8, is_raw: bool, fields: &[Field], out: &mut Vec<u8>) -> Delimited {
        let is_special = std::array::from_fn(|byte| [delimiter, b'"', b'\n', b'\r'].contains(&(byte as u8)));
        let mut encoder = Delimited { delimiter, is_special, is_raw, guarded_cells: 0, list: Vec::new() };
        encoder.line(fields, out, |encoder, field, out| encoder.text(field.name.as_bytes(), out));
        encoder
    }

    #[inline]
    fn line(&mut self, fields: &[Field], out: &mut Vec<u8>, write: impl Fn(&mut Self, &Field, &mut Vec<u8>)) {
        for field in fields {
            write(self, field, out);
            out.push(self.delimiter);
        }
        out.pop();
        out.push(b'\n');
    }

    #[inline]
    fn field(&mut self, field: &Field, batch: &RowBatch, row: usize, out: &mut Vec<u8>) {
        let Some(place) = field.place else { return self.text(batch.document.as_bytes(), out) };
        let mut cells = batch.cells(row, place);
        if field.column_type.is_list && cells.len() > 0 {
            let mut list = mem::take(&mut self.list);
            list.clear();
            write_list(cells, &mut list);
            self.text(&list, out);
            self.list = list;
            return;
        }
        match cells.next() {
            None => {}
            Some(Cell::Text(text)) => self.text(text.as_bytes(), out),
            Some(cell) => write_plain(cell, out),
        }
    }

    #[inline]
    fn text(&mut self, text: &[u8], out: &mut Vec<u8>) {
        let is_guarded = !self.is_raw && is_formula(text);
        let is_quoted = text.is_empty()
            || text.iter().any(|&byte| self.is_special[usize::from(byte)])
            || (!self.is_raw && has_formula_after_semicolon(text));
        if is_quoted {
            out.push(b'"');
        }
        if is_guarded {
            self.guarded_cells += 1;
            out.push(b'\'');
        }
        if !is_quoted {
            return out.extend_from_slice(text);
        }
        for piece in text.split_inclusive(|&byte| byte == b'"') {
            out.extend_from_slice(piece);
            if piece.ends_with(b"\"") {
                out.push(b'"');
            }
        }
        out.push(b'"');
    }
}

impl Encoder for Delimited {
    fn batch(&mut self, fields: &[Field], batch: &RowBatch, out: &mut Vec<u8>) -> io::Result<()> {
        for row in 0..batch.nodes.len() {
            self.line(fields, out, |encoder, field, out| encoder.field(field, batch, row, out));
        }
        Ok(())
    }

    fn guarded_cells(&self) -> u64 {
        self.guarded_cells
    }
}

/// Whether a spreadsheet may run the text. Some skip white space first.
#[inline]
fn is_formula(text: &[u8]) -> bool {
    match text.trim_ascii_start() {
        [b'=' | b'@', ..] => true,
        [b'+' | b'-', rest @ ..] => !is_unsigned_number(rest.trim_ascii_end()),
        _ => matches!(text, [b'\t' | b'\r', ..]),
    }
}

/// In some locales a spreadsheet cuts at semicolons too, unless the field is quoted.
#[inline]
fn has_formula_after_semicolon(text: &[u8]) -> bool {
    text.contains(&b';') && text.split(|&byte| byte == b';').skip(1).any(is_formula)
}

fn is_unsigned_number(text: &[u8]) -> bool {
    matches!(text, [b'0'..=b'9' | b'.', ..]) && str::from_utf8(text).is_ok_and(|text| text.parse::<f64>().is_ok())
}
