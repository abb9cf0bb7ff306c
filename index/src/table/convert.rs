//! From nodes and XPath's scalars to typed values.

use std::mem;
use std::ops::{ControlFlow, Range};

use super::batch::{RowBatch, Values, Vector, like, span};
use super::column::Kind;
use super::found::{Found, StringValues, join};
use super::misfit::Misfit;
use super::{Column, time};
use crate::error::Limit;
use crate::xpath::number;
use crate::{Cells, Document, Error, ExtractOptions, NodeId, QueryOptions, Rows};

/// A batch ends with the row that takes it past this size.
pub(super) const BATCH_BYTES: usize = 256 << 10;
/// What a row takes in each column, and a value beside its text.
pub(super) const SLOT_BYTES: usize = size_of::<usize>();
/// From here on, a double stands for more than one integer.
const INEXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
/// Few enough that their values are still in the cache when they are copied.
const ROWS_AT_ONCE: usize = 256;

type Each<'a> = &'a mut dyn FnMut(RowBatch) -> ControlFlow<()>;

/// Fills batches of bounded size, a run of rows at a time and each run by column. The error is that of the first bad row.
pub(super) struct Converter<'a> {
    document: &'a Document,
    columns: &'a [Column],
    options: &'a QueryOptions,
    batch: RowBatch,
    bytes: usize,
    /// The number of the last row, from 1.
    row: u64,
    scratch: Vec<u8>,
}

impl<'a> Converter<'a> {
    pub fn new(document: &'a Document, name: &str, columns: &'a [Column], options: &'a ExtractOptions) -> Self {
        let (batch, row) = (empty_batch(name, columns), options.offset);
        Converter { document, columns, options: &options.query, batch, bytes: 0, row, scratch: Vec::new() }
    }

    pub fn add(&mut self, rows: &Rows, each: Each) -> Result<ControlFlow<()>, Error> {
        for first in (0..rows.nodes.len()).step_by(ROWS_AT_ONCE) {
            let part = first..rows.nodes.len().min(first + ROWS_AT_ONCE);
            let find =
                |(cells, column): (_, &Column)| Found::new(self.document, cells, column.column_type(), part.clone());
            let found: Vec<_> = rows.columns.iter().zip(self.columns).map(find).collect();
            let mut sizes = vec![self.batch.document.len() + SLOT_BYTES * found.len(); part.len()];
            found.iter().for_each(|found| found.measure(&mut sizes));
            let mut start = 0;
            while start < part.len() {
                let (mut end, mut bytes) = (start, self.bytes);
                while end < part.len() && bytes < BATCH_BYTES {
                    (end, bytes) = (end + 1, bytes.saturating_add(sizes[end]));
                }
                self.batch.nodes.extend(&rows.nodes[first + start..first + end]);
                self.add_run(&found, start..end)?;
                if self.bytes >= BATCH_BYTES && each(self.next_batch()).is_break() {
                    return Ok(ControlFlow::Break(()));
                }
                start = end;
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    fn add_run(&mut self, found: &[Found<'_>], mut run: Range<usize>) -> Result<(), Error> {
        let (before, mut outcome) = (self.row, Ok(()));
        self.bytes += (self.batch.document.len() + SLOT_BYTES * found.len()) * run.len();
        for (place, found) in found.iter().enumerate() {
            let added = match found {
                Found::Values(values) => self.add_values(place, values, run.clone(), before),
                Found::Cells(cells, first) => run.clone().try_for_each(|index| {
                    self.row = before + (index - run.start) as u64 + 1;
                    self.add_cell(place, cells, first + index).map(|count| self.batch.columns[place].end_row(count))
                }),
            };
            // A later column's error counts only in an earlier row.
            if let Err(error) = added {
                let Some(row) = (if let Error::Table(error) = &error { error.row() } else { None }) else {
                    return Err(error);
                };
                (run.end, outcome) = (run.start + (row - before - 1) as usize, Err(error));
            }
        }
        self.row = before + run.len() as u64;
        outcome
    }

    /// `before` is the number of the row before the run.
    fn add_values(
        &mut self,
        place: usize,
        found: &StringValues<'_>,
        run: Range<usize>,
        before: u64,
    ) -> Result<(), Error> {
        let column = &self.columns[place];
        let number = |index: usize| before + (index - run.start) as u64 + 1;
        let several = run.clone().find(|&index| !column.column_type().is_list && found.of(index..index + 1).len() > 1);
        let good = run.start..several.unwrap_or(run.end);
        let values = found.of(good.clone());
        self.bytes += values.iter().map(|value| SLOT_BYTES + value.len()).sum::<usize>();
        self.check_budget()?;

        let vector = &mut self.batch.columns[place];
        let (text, ends) = join(values, &mut self.scratch);
        if let Values::Text { text: all, ends: all_ends } = &mut vector.values {
            all_ends.extend(ends.iter().map(|end| all.len() + end));
            all.push_str(text);
        } else {
            for index in 0..ends.len() {
                let row = || number(found.row_of(found.start(good.start) + index));
                push(&mut vector.values, &text[span(&ends, index)]).map_err(|misfit| misfit.at(row(), column))?;
            }
        }
        let held = vector.ends.last().copied().unwrap_or(0);
        vector.ends.extend(good.clone().map(|index| held + found.start(index + 1) - found.start(good.start)));
        let Some(index) = several else { return Ok(()) };
        let values = found.of(index..index + 1);
        let shown = [0, 1].map(|nth| String::from_utf8_lossy(values[nth]).into_owned());
        Err(Misfit::Several(values.len(), shown).at(number(index), column))
    }

    /// The rows that did not fill a batch.
    pub fn finish(self) -> Option<RowBatch> {
        Some(self.batch).filter(|batch| !batch.nodes.is_empty())
    }

    fn next_batch(&mut self) -> RowBatch {
        self.bytes = 0;
        let RowBatch { document, nodes, columns } = &self.batch;
        let columns = columns.iter().map(Vector::successor).collect();
        let next = RowBatch { document: document.clone(), nodes: like(nodes), columns };
        mem::replace(&mut self.batch, next)
    }

    /// Returns the number of values that it added.
    #[inline]
    fn add_cell(&mut self, place: usize, cells: &Cells, index: usize) -> Result<usize, Error> {
        let column = &self.columns[place];
        let kind = column.column_type().kind;
        let text = match cells {
            Cells::Nodes(batch) => return self.add_xml(place, batch.sequence(index)),
            Cells::Strings(strings) => &strings[index],
            Cells::Booleans(truths) => ["false", "true"][usize::from(truths[index])],
            Cells::Numbers(numbers) => {
                let value = numbers[index];
                if let Values::Float(floats) = &mut self.batch.columns[place].values {
                    floats.push(value);
                    return Ok(1);
                }
                self.scratch.clear();
                number::format(value, &mut self.scratch);
                let text = str::from_utf8(&self.scratch).unwrap_or_default();
                match kind {
                    Kind::String | Kind::Xml => text,
                    _ if value.is_nan() => return Err(Misfit::NaN.at(self.row, column)),
                    Kind::Int if value.is_infinite() => text,
                    Kind::Int if value.fract() != 0.0 => {
                        return Err(Misfit::Fraction(text.to_owned()).at(self.row, column));
                    }
                    Kind::Int if value.abs() >= INEXACT => {
                        return Err(Misfit::Inexact(text.to_owned()).at(self.row, column));
                    }
                    _ => text,
                }
            }
        };
        match kind {
            Kind::Xml => return Err(Misfit::NotANode(text.to_owned()).at(self.row, column)),
            Kind::String => {}
            // The empty string is all that a function such as substring() has to say "no match".
            _ if text.is_empty() => return Ok(0),
            _ => {}
        }
        self.bytes += SLOT_BYTES + text.len();
        push(&mut self.batch.columns[place].values, text).map_err(|misfit| misfit.at(self.row, column))?;
        Ok(1)
    }

    fn add_xml(&mut self, place: usize, nodes: &[NodeId]) -> Result<usize, Error> {
        let column = &self.columns[place];
        if let (false, &[first, second, ..]) = (column.column_type().is_list, nodes) {
            let value = |id| self.document.node(id).map(|node| node.string_value().into_owned());
            return Err(Misfit::Several(nodes.len(), [value(first)?, value(second)?]).at(self.row, column));
        }
        for &id in nodes {
            self.scratch.clear();
            self.document.node(id)?.write_xml(&mut self.scratch)?;
            let text = String::from_utf8_lossy(&self.scratch);
            self.bytes += SLOT_BYTES + text.len();
            self.check_budget()?;
            push(&mut self.batch.columns[place].values, &text).map_err(|misfit| misfit.at(self.row, column))?;
        }
        Ok(nodes.len())
    }

    /// One row can be of any size, and a list of nested nodes even larger than its document.
    fn check_budget(&self) -> Result<(), Error> {
        match self.options.max_memory {
            _ if self.bytes < BATCH_BYTES => Ok(()),
            _ if self.options.cancel.is_cancelled() => Err(Error::Cancelled),
            Some(limit) if self.bytes as u64 > limit => Err(Limit::Memory(limit).into()),
            _ => Ok(()),
        }
    }
}

fn empty_batch(document: &str, columns: &[Column]) -> RowBatch {
    let columns = columns.iter().map(|column| Vector::new(column.column_type().kind)).collect();
    RowBatch { document: document.to_owned(), nodes: Vec::new(), columns }
}

/// Text is kept as it is. The other types allow white space around a value, as XML Schema does.
#[inline(always)]
fn push(values: &mut Values, value: &str) -> Result<(), Misfit> {
    let pushed = match values {
        Values::Text { text, ends } => {
            text.push_str(value);
            ends.push(text.len());
            Some(())
        }
        Values::Int(values) => value.trim_ascii().parse().ok().map(|value| values.push(value)),
        Values::Float(values) => float(value.trim_ascii()).map(|value| values.push(value)),
        Values::Bool(values) => boolean(value.trim_ascii()).map(|value| values.push(value)),
        Values::Date(values) => time::parse_date(value.trim_ascii()).map(|value| values.push(value)),
        Values::Timestamp(values) => time::parse_timestamp(value.trim_ascii()).map(|value| values.push(value)),
    };
    pushed.ok_or_else(|| Misfit::Value(value.to_owned()))
}

/// Infinity and NaN must be spelt as XML Schema or XPath does: neither `1e999` nor the name `Nan` is one.
fn float(text: &str) -> Option<f64> {
    let is_special = || matches!(text, "NaN" | "INF" | "+INF" | "-INF" | "Infinity" | "-Infinity");
    text.parse().ok().filter(|value: &f64| value.is_finite() || is_special())
}

fn boolean(text: &str) -> Option<bool> {
    match text {
        "1" => Some(true),
        "0" => Some(false),
        _ if text.eq_ignore_ascii_case("true") => Some(true),
        _ => text.eq_ignore_ascii_case("false").then_some(false),
    }
}
