//! How XML is read.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};
use bytesize::ByteSize;
use clap::Args;
use xpaccel_index::LoadOptions;

use super::size;

#[derive(Args)]
#[command(next_help_heading = "Reading XML")]
pub struct LoadArgs {
    /// Use this file as the external DTD subset. Nothing else outside the input is ever read
    #[arg(long, value_name = "FILE")]
    pub dtd: Option<PathBuf>,
    /// Read the input in this encoding, whatever it declares
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,
    /// Refuse elements nested deeper than this
    #[arg(long, value_name = "N", default_value_t = LoadOptions::default().max_depth)]
    max_depth: u32,
    /// Refuse more text from entities and attribute defaults than this plus 20 times the input
    #[arg(long, value_name = "SIZE", value_parser = size, default_value_t = ByteSize(LoadOptions::default().max_expansion))]
    max_expansion: ByteSize,
    /// Refuse an input that is longer than this after decompression
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_bytes: Option<ByteSize>,
}

impl LoadArgs {
    pub fn options(&self) -> Result<LoadOptions> {
        let read_dtd = |path: &PathBuf| fs::read(path).with_context(|| format!("--dtd {}", path.display()));
        let mut options = LoadOptions::default();
        options.dtd = self.dtd.as_ref().map(read_dtd).transpose()?;
        options.encoding = self.encoding.clone();
        options.max_depth = self.max_depth;
        options.max_expansion = self.max_expansion.0;
        options.max_bytes = self.max_bytes.map(|size| size.0);
        Ok(options)
    }
}
