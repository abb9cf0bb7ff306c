//! Bytes to checked events: a non-validating XML 1.0 and Namespaces processor.
//!
//! ```text
//! input (decompress, decode, cut into chunks) -> tokens (quick-xml) -> reader (join chunks) -> parser -> Sink
//! ```
//!
//! The first two stages know nothing of what came before, so for a large document they run ahead on a second
//! thread. The parser holds all context: open elements, `names`, and the `dtd` with its `entities`.

mod chars;
mod cursor;
mod declaration;
mod diagnose;
mod dtd;
mod entities;
mod error;
mod input;
mod names;
mod parser;
mod prolog;
mod reader;
mod sink;
mod tag;
#[cfg(test)]
mod tests;
mod tokens;

use std::io::Read;

pub(crate) use chars::{is_name_char, is_name_start};
use declaration::Role;
pub(crate) use error::ReadError;
pub use error::XmlError;
use input::Source;
use reader::Reader;
pub use sink::XML_NAMESPACE;
pub(crate) use sink::{NameId, Sink, Vocabulary};

pub(crate) struct ReadOptions<'a> {
    /// The external subset. It applies with or without a DOCTYPE.
    pub dtd: Option<&'a [u8]>,
    /// Overrides what the document says.
    pub encoding: Option<&'a str>,
    pub max_depth: u32,
    /// The fixed part of the limit on entities and defaults. Twenty times the input read so far is added.
    pub max_expansion: u64,
    /// After decompression.
    pub max_bytes: Option<u64>,
    /// Of one tag, comment, instruction or DOCTYPE, which is held whole.
    pub max_markup: Option<u64>,
}

pub(crate) struct Outcome {
    pub vocabulary: Vocabulary,
    pub warnings: Vec<String>,
}

/// Reads one document, plain or compressed, in any encoding. The sink is called on this thread.
pub(crate) fn read<S: Sink>(
    mut input: impl Read + Send,
    options: &ReadOptions<'_>,
    sink: &mut S,
) -> Result<Outcome, ReadError<S::Error>> {
    read_from(&mut input, options, sink)
}

fn read_from<S: Sink>(
    input: &mut (dyn Read + Send),
    options: &ReadOptions<'_>,
    sink: &mut S,
) -> Result<Outcome, ReadError<S::Error>> {
    let mut source = Source::new(input, Role::Document, options.encoding, options.max_bytes).map_err(ReadError::Io)?;
    let mut reader = Reader::new(options);
    let mut result = Ok(());
    input::for_each_chunk(&mut source, &mut |chunk| {
        result = reader.consume(chunk, sink);
        result.is_ok()
    })
    .map_err(ReadError::Io)?;
    result?;
    sink.checkpoint().map_err(ReadError::Sink)?;
    Ok(reader.parser.into_outcome(source.into_warning()))
}
