//! Parquet, from the Arrow arrays.

use std::io;

use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;

use super::arrow::{record_batch, schema};
use super::{Encoder, Field};
use crate::table::RowBatch;

/// A row group stays in memory until it is whole.
const ROW_GROUP_BYTES: usize = 32 << 20;

pub(super) fn file(fields: &[Field]) -> io::Result<impl Encoder + use<>> {
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    Ok(ArrowWriter::try_new(Vec::new(), schema(fields), Some(properties))?)
}

// The writer counts its own bytes, so those that it has written can be taken away.
impl Encoder for ArrowWriter<Vec<u8>> {
    fn batch(&mut self, fields: &[Field], batch: &RowBatch, out: &mut Vec<u8>) -> io::Result<()> {
        self.write(&record_batch(fields, batch)?)?;
        if self.in_progress_size() >= ROW_GROUP_BYTES {
            self.flush()?;
        }
        out.append(self.inner_mut());
        Ok(())
    }

    fn finish(&mut self, out: &mut Vec<u8>) -> io::Result<()> {
        ArrowWriter::finish(self)?;
        self.sync()?;
        out.append(self.inner_mut());
        Ok(())
    }
}
