//! Seeded documents of any size, written as a stream. `queries/` holds queries for each shape.

mod auction;
mod shapes;
mod words;
mod writer;

use std::io::{self, Write};

use writer::Writer;

/// What a document is like.
#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum Shape {
    /// An auction site in the schema of XMark
    Auction,
    /// One long list of flat records
    Records,
    /// Sections nested up to 200 deep
    Deep,
    /// A feed in five namespaces
    Namespaces,
    /// A map whose data is all in attributes
    Attributes,
}

/// Writes a document of about `bytes` bytes.
pub fn generate(shape: Shape, bytes: u64, seed: u64, out: &mut dyn Write) -> io::Result<()> {
    let write = match shape {
        Shape::Auction => auction::site,
        Shape::Records => shapes::records,
        Shape::Deep => shapes::deep,
        Shape::Namespaces => shapes::namespaces,
        Shape::Attributes => shapes::attributes,
    };
    let mut writer = Writer::new(out, seed);
    writeln!(writer, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    write(&mut writer, bytes)
}
