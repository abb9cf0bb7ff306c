//! Batches of rows to bytes, a file for each family of formats.

#[cfg(feature = "arrow")]
mod arrow;
mod delimited;
mod json;
#[cfg(feature = "parquet")]
mod parquet;

use std::io::{self, Write};

use super::{ColumnType, RowBatch, Table};

/// How a table is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TableFormat {
    /// A header, then a line a row. Null is an empty field, an empty string is `""`, and a list is a JSON array.
    Csv,
    /// As CSV, with tabs between the fields.
    Tsv,
    /// A JSON object a line.
    JsonLines,
    /// The Arrow IPC file format, also known as Feather.
    #[cfg(feature = "arrow")]
    ArrowFile,
    /// The Arrow IPC streaming format.
    #[cfg(feature = "arrow")]
    ArrowStream,
    /// Parquet, compressed with Snappy.
    #[cfg(feature = "parquet")]
    Parquet,
}

/// A column as it is written.
struct Field {
    name: String,
    column_type: ColumnType,
    /// Its place in a batch. The column that names documents has none.
    place: Option<usize>,
}

/// Appends the bytes of a format to a buffer, so that only [`TableWriter`] meets a failed write.
trait Encoder: Send {
    fn batch(&mut self, fields: &[Field], batch: &RowBatch, out: &mut Vec<u8>) -> io::Result<()>;

    fn finish(&mut self, _: &mut Vec<u8>) -> io::Result<()> {
        Ok(())
    }

    fn guarded_cells(&self) -> u64 {
        0
    }
}

/// Writes the batches of one [`Table`], from any number of documents, in bounded memory.
///
/// It writes nothing before the first batch or the finish, and then once for each.
pub struct TableWriter<W> {
    out: W,
    format: TableFormat,
    is_raw: bool,
    fields: Vec<Field>,
    encoder: Option<Box<dyn Encoder>>,
    buffer: Vec<u8>,
}

impl<W: Write> TableWriter<W> {
    /// In CSV and TSV, text that a spreadsheet would run as a formula gets a leading `'`.
    pub fn new(out: W, table: &Table, format: TableFormat) -> TableWriter<W> {
        let document = table.document_column.clone();
        let document = document.map(|name| Field { name, column_type: ColumnType::default(), place: None });
        let columns = table.columns.iter().enumerate().map(|(place, column)| Field {
            name: column.name().to_owned(),
            column_type: column.column_type(),
            place: Some(place),
        });
        let fields = document.into_iter().chain(columns).collect();
        TableWriter { out, format, is_raw: false, fields, encoder: None, buffer: Vec::new() }
    }

    /// With `true`, text is written as it is, even if it looks like a formula.
    #[must_use]
    pub fn raw(self, is_raw: bool) -> TableWriter<W> {
        TableWriter { is_raw, ..self }
    }

    /// Writes a batch that was read with this writer's table.
    pub fn write(&mut self, batch: &RowBatch) -> io::Result<()> {
        if batch.columns.len() != self.fields.iter().filter(|field| field.place.is_some()).count() {
            return Err(io::Error::new(io::ErrorKind::InvalidInput, "the batch was read with another table"));
        }
        self.encode(|encoder, fields, out| encoder.batch(fields, batch, out))
    }

    /// Ends the table and flushes it. Returns the number of cells that got a leading `'`.
    pub fn finish(mut self) -> io::Result<u64> {
        self.encode(|encoder, _, out| encoder.finish(out))?;
        self.out.flush()?;
        Ok(self.encoder.map_or(0, |encoder| encoder.guarded_cells()))
    }

    fn encode(
        &mut self,
        part: impl FnOnce(&mut dyn Encoder, &[Field], &mut Vec<u8>) -> io::Result<()>,
    ) -> io::Result<()> {
        self.buffer.clear();
        let encoder = match self.encoder.take() {
            Some(encoder) => encoder,
            None => self.start()?,
        };
        part(self.encoder.insert(encoder).as_mut(), &self.fields, &mut self.buffer)?;
        self.out.write_all(&self.buffer)
    }

    fn start(&mut self) -> io::Result<Box<dyn Encoder>> {
        let (fields, out) = (&self.fields, &mut self.buffer);
        Ok(match self.format {
            TableFormat::Csv => Box::new(delimited::Delimited::start(b',', self.is_raw, fields, out)),
            TableFormat::Tsv => Box::new(delimited::Delimited::start(b'\t', self.is_raw, fields, out)),
            TableFormat::JsonLines => Box::new(json::JsonLines::new(fields)),
            #[cfg(feature = "arrow")]
            TableFormat::ArrowFile => Box::new(arrow::file(fields)?),
            #[cfg(feature = "arrow")]
            TableFormat::ArrowStream => Box::new(arrow::stream(fields)?),
            #[cfg(feature = "parquet")]
            TableFormat::Parquet => Box::new(parquet::file(fields)?),
        })
    }
}
