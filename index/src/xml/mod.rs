//! Bytes to checked events: a non-validating XML 1.0 and Namespaces processor.
//!
//! ```text
//! input (decompress, decode, cut into chunks) -> tokens (quick-xml) -> parser -> Sink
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
mod sink;
mod tag;
mod tokens;

use std::io::Read;
use std::mem;

pub(crate) use chars::{is_name_char, is_name_start};
use cursor::Cursor;
use declaration::Role;
pub(crate) use error::ReadError;
pub use error::XmlError;
use input::{Chunk, InputError, Sequel, Source};
use parser::{Parser, Stop};
pub(crate) use sink::{NameId, Sink, UriId, Vocabulary, XML_NAMESPACE};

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
    let mut reader = Reader { parser: Parser::new(options), unfinished: Chunk::new(), retry_length: 0 };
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

/// Joins the tokens that chunks split, and gives faults their line and column.
struct Reader<'a> {
    parser: Parser<'a>,
    /// Text that starts with a token whose end has not been seen.
    unfinished: Chunk,
    /// The length at which to look for that end again. It doubles, so a huge token costs linear time.
    retry_length: usize,
}

impl Reader<'_> {
    fn consume<S: Sink>(&mut self, chunk: &mut Chunk, sink: &mut S) -> Result<(), ReadError<S::Error>> {
        let sequel = mem::take(&mut chunk.sequel);
        let is_joined = !self.unfinished.text.is_empty();
        let piece = if is_joined {
            // The chunk did not start with a token, so any tokens made of it in advance are wrong.
            self.unfinished.text.push_str(&chunk.text);
            if self.unfinished.text.len() < self.retry_length && matches!(sequel, Sequel::More) {
                return sink.checkpoint().map_err(ReadError::Sink);
            }
            &mut self.unfinished
        } else {
            &mut *chunk
        };
        if is_joined || piece.tokens.is_empty() {
            tokens::tokenize(&piece.text, &mut piece.tokens);
        }

        let (parser, text, start) = (&mut self.parser, piece.text.as_str(), piece.start);
        let rest = Cursor::new(text, tokens::end_of(&piece.tokens));
        parser.start = start;
        let parsed = parser.feed(text, &piece.tokens, sink).and_then(|()| {
            parser.check_rest(rest)?;
            Ok(if matches!(sequel, Sequel::End) {
                parser.check_end(rest)?
            })
        });
        let fault = match (parsed, sequel) {
            (Err(Stop::Sink(error)), _) => return Err(ReadError::Sink(error)),
            (Err(Stop::Fault(fault)), _) => parser.explain(fault),
            (Ok(()), Sequel::Error(InputError::Io(error))) => return Err(ReadError::Io(error)),
            (Ok(()), Sequel::Error(InputError::Fault(fault))) => fault.moved_to(text.len()),
            (Ok(()), Sequel::More | Sequel::End) => {
                let used = rest.at;
                if used < text.len() {
                    self.unfinished.start = start.after(&text[..used]);
                }
                if is_joined {
                    self.unfinished.text.drain(..used);
                    self.unfinished.text.shrink_to(4 * input::CHUNK_BYTES + 2 * self.unfinished.text.len());
                } else {
                    self.unfinished.text.push_str(&chunk.text[used..]);
                }
                self.retry_length = 2 * self.unfinished.text.len();
                return Ok(());
            }
        };
        let position = start.after(&text[..fault.at()]);
        Err(ReadError::Xml(fault.located(position)))
    }
}
