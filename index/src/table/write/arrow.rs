//! Batches as Arrow arrays, and the two IPC formats.

use std::io;
use std::iter;
use std::sync::Arc;

use arrow_array::{
    ArrayRef, BooleanArray, Date32Array, Float64Array, Int64Array, ListArray, RecordBatch, StringArray,
    TimestampMicrosecondArray,
};
use arrow_buffer::{BooleanBuffer, Buffer, NullBuffer, OffsetBuffer};
use arrow_ipc::writer::{FileWriter, StreamWriter};
use arrow_schema::{DataType, FieldRef, Schema, SchemaRef, TimeUnit};

use super::{Encoder, Field};
use crate::table::RowBatch;
use crate::table::batch::{Values, Vector, span};
use crate::table::column::Kind;

const UTC: &str = "UTC";

pub(super) fn file(fields: &[Field]) -> io::Result<impl Encoder + use<>> {
    FileWriter::try_new(Vec::new(), &schema(fields)).map_err(io::Error::other)
}

pub(super) fn stream(fields: &[Field]) -> io::Result<impl Encoder + use<>> {
    StreamWriter::try_new(Vec::new(), &schema(fields)).map_err(io::Error::other)
}

/// The two writers have the same methods, but no trait for them.
macro_rules! encoder {
    ($writer:ident) => {
        impl Encoder for $writer<Vec<u8>> {
            fn batch(&mut self, fields: &[Field], batch: &RowBatch, out: &mut Vec<u8>) -> io::Result<()> {
                self.write(&record_batch(fields, batch)?).map_err(io::Error::other)?;
                out.append(self.get_mut());
                Ok(())
            }

            fn finish(&mut self, out: &mut Vec<u8>) -> io::Result<()> {
                $writer::finish(self).map_err(io::Error::other)?;
                out.append(self.get_mut());
                Ok(())
            }
        }
    };
}

encoder!(FileWriter);
encoder!(StreamWriter);

pub(super) fn schema(fields: &[Field]) -> SchemaRef {
    let convert = |Field { name, column_type, .. }: &Field| {
        let single = data_type(column_type.kind);
        arrow_schema::Field::new(name, if column_type.is_list { DataType::List(item(single)) } else { single }, true)
    };
    Arc::new(Schema::new(fields.iter().map(convert).collect::<Vec<_>>()))
}

fn item(data_type: DataType) -> FieldRef {
    Arc::new(arrow_schema::Field::new_list_field(data_type, true))
}

fn data_type(kind: Kind) -> DataType {
    match kind {
        Kind::String | Kind::Xml => DataType::Utf8,
        Kind::Int => DataType::Int64,
        Kind::Float => DataType::Float64,
        Kind::Bool => DataType::Boolean,
        Kind::Date => DataType::Date32,
        Kind::Timestamp => DataType::Timestamp(TimeUnit::Microsecond, Some(UTC.into())),
    }
}

pub(super) fn record_batch(fields: &[Field], batch: &RowBatch) -> io::Result<RecordBatch> {
    let column = |field: &Field| -> io::Result<ArrayRef> {
        let Some(place) = field.place else {
            return Ok(Arc::new(StringArray::from_iter_values(iter::repeat_n(&batch.document, batch.nodes.len()))));
        };
        let Vector { values, ends } = &batch.columns[place];
        if !field.column_type.is_list && ends.last() == Some(&ends.len()) {
            return array(field, values, 1..ends.len() + 1, None);
        }
        let nulls = NullBuffer::new(BooleanBuffer::collect_bool(ends.len(), |row| !span(ends, row).is_empty()));
        if !field.column_type.is_list {
            return array(field, values, ends.iter().copied(), Some(nulls));
        }
        let items = array(field, values, (0..ends.last().copied().unwrap_or(0)).map(|index| index + 1), None)?;
        let offsets = offsets(field, ends.iter().copied())?;
        let list = ListArray::try_new(item(items.data_type().clone()), offsets, items, Some(nulls));
        Ok(Arc::new(list.map_err(io::Error::other)?))
    };
    let columns = fields.iter().map(column).collect::<io::Result<_>>()?;
    RecordBatch::try_new(schema(fields), columns).map_err(io::Error::other)
}

/// An array with a slot for each of `counts`, which says how many values lie in that slot and before it.
fn array(
    field: &Field,
    values: &Values,
    counts: impl Iterator<Item = usize>,
    nulls: Option<NullBuffer>,
) -> io::Result<ArrayRef> {
    /// A null slot repeats the value before it.
    fn spread<T: Copy + Default>(values: &[T], counts: impl Iterator<Item = usize>) -> impl Iterator<Item = T> {
        counts.map(|count| values[..count].last().copied().unwrap_or_default())
    }

    Ok(match values {
        Values::Text { text, ends } => {
            let offsets = offsets(field, spread(ends, counts))?;
            Arc::new(StringArray::try_new(offsets, Buffer::from(text.as_bytes()), nulls).map_err(io::Error::other)?)
        }
        Values::Int(values) => Arc::new(Int64Array::new(spread(values, counts).collect(), nulls)),
        Values::Float(values) => Arc::new(Float64Array::new(spread(values, counts).collect(), nulls)),
        Values::Bool(values) => Arc::new(BooleanArray::new(spread(values, counts).collect(), nulls)),
        Values::Date(values) => Arc::new(Date32Array::new(spread(values, counts).collect(), nulls)),
        Values::Timestamp(values) => {
            Arc::new(TimestampMicrosecondArray::new(spread(values, counts).collect(), nulls).with_timezone(UTC))
        }
    })
}

fn offsets(field: &Field, ends: impl Iterator<Item = usize>) -> io::Result<OffsetBuffer<i32>> {
    let mut greatest = 0;
    let offsets: Vec<i32> = iter::once(0).chain(ends).inspect(|&end| greatest = end).map(|end| end as i32).collect();
    if i32::try_from(greatest).is_err() {
        let name = &field.name;
        let why = format!("column {name:?} has a cell of 2 GiB, which Arrow cannot hold: use CSV or JSON Lines");
        return Err(io::Error::other(why));
    }
    Ok(OffsetBuffer::new(offsets.into()))
}
