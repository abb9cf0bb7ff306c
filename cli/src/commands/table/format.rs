//! The formats, by their names on the command line, in the engine and on the wire.

use std::path::Path;

use anyhow::{Context, Result};
use clap::ValueEnum;
use xpaccel_client::proto as wire;
use xpaccel_index::TableFormat;

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    /// With a header. Null is an empty field, an empty string is "", and a list is a JSON array
    Csv,
    /// As CSV, with tabs
    Tsv,
    /// A JSON object a line
    #[value(alias = "ndjson")]
    Jsonl,
    /// Compressed with Snappy
    #[cfg(feature = "parquet")]
    Parquet,
    /// The Arrow IPC file format
    #[value(alias = "feather")]
    #[cfg(feature = "arrow")]
    Arrow,
    /// The Arrow IPC streaming format
    #[cfg(feature = "arrow")]
    Arrows,
}

impl Format {
    /// A name with no ending, such as `-` or a device's, means CSV.
    pub fn of_file(path: Option<&Path>) -> Result<Format> {
        let Some(ending) = path.and_then(Path::extension) else { return Ok(Format::Csv) };
        Format::from_str(&ending.to_string_lossy(), true).ok().with_context(|| {
            let known = Format::value_variants().iter().filter_map(Format::to_possible_value);
            let known: String = known.map(|format| format!(".{}, ", format.get_name())).collect();
            format!("{ending:?} is no format's ending; use {known}or pass --format")
        })
    }

    pub fn is_binary(self) -> bool {
        !matches!(self, Format::Csv | Format::Tsv | Format::Jsonl)
    }

    pub fn names(self) -> (TableFormat, wire::TableFormat) {
        match self {
            Format::Csv => (TableFormat::Csv, wire::TableFormat::Csv),
            Format::Tsv => (TableFormat::Tsv, wire::TableFormat::Tsv),
            Format::Jsonl => (TableFormat::JsonLines, wire::TableFormat::JsonLines),
            #[cfg(feature = "parquet")]
            Format::Parquet => (TableFormat::Parquet, wire::TableFormat::Parquet),
            #[cfg(feature = "arrow")]
            Format::Arrow => (TableFormat::ArrowFile, wire::TableFormat::ArrowFile),
            #[cfg(feature = "arrow")]
            Format::Arrows => (TableFormat::ArrowStream, wire::TableFormat::Unspecified),
        }
    }
}
