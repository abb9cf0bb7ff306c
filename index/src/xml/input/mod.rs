//! Bytes to chunks of legal text: decompressed, decoded, and with line ends normalized.

mod compression;
mod encoding;
mod read_ahead;

use std::io::{self, Read};

use memchr::memmem;

use super::chars::find_illegal;
use super::declaration::Role;
use super::error::{Fault, Position};
use super::tokens::Token;
use compression::Decompressed;
use encoding::Decoder;
pub(super) use read_ahead::for_each_chunk;

/// Bytes read for one chunk: large enough to make a hand-over between threads cheap, small enough to stay in cache.
pub(super) const CHUNK_BYTES: usize = 256 << 10;
/// The buffer starts small, since most documents are.
const FIRST_READ_BYTES: usize = 8 << 10;

pub(super) enum InputError {
    Io(io::Error),
    Fault(Fault),
}

/// What comes after a chunk.
#[derive(Default)]
pub(super) enum Sequel {
    #[default]
    More,
    End,
    /// The input cannot be read beyond this chunk's text.
    Error(InputError),
}

/// A run of the document. Where it can, it ends before a `<`: that is the start of a token unless it lies in a
/// comment, an instruction, a CDATA section or the DOCTYPE.
pub(super) struct Chunk {
    pub text: String,
    pub start: Position,
    /// The tokens of `text`, supposing that one starts at its front. Empty if they have not been made.
    pub tokens: Vec<Token>,
    pub sequel: Sequel,
}

impl Chunk {
    pub fn new() -> Chunk {
        Chunk { text: String::new(), start: Position::START, tokens: Vec::new(), sequel: Sequel::More }
    }

    pub fn is_last(&self) -> bool {
        !matches!(self.sequel, Sequel::More)
    }
}

pub(super) struct Source<'a> {
    input: Decompressed<'a>,
    role: Role,
    chosen_encoding: Option<&'a str>,
    max_bytes: u64,
    bytes_read: u64,
    /// Its first `filled` bytes wait to be decoded.
    buffer: Vec<u8>,
    filled: usize,
    decoder: Option<Decoder>,
    after_return: bool,
    /// Text that the last chunk left for the next, and its place.
    held: String,
    position: Position,
}

impl<'a> Source<'a> {
    pub fn new(
        input: &'a mut (dyn Read + Send),
        role: Role,
        encoding: Option<&'a str>,
        max_bytes: Option<u64>,
    ) -> io::Result<Source<'a>> {
        Ok(Source {
            input: Decompressed::new(input)?,
            role,
            chosen_encoding: encoding,
            max_bytes: max_bytes.unwrap_or(u64::MAX),
            bytes_read: 0,
            buffer: vec![0; FIRST_READ_BYTES],
            filled: 0,
            decoder: None,
            after_return: false,
            held: String::new(),
            position: Position::START,
        })
    }

    pub fn into_warning(self) -> Option<String> {
        self.decoder?.warning
    }

    /// Overwrites `chunk` with the next one, reusing its memory.
    pub fn next_chunk(&mut self, chunk: &mut Chunk) {
        chunk.tokens.clear();
        chunk.text.clone_from(&self.held);
        chunk.start = self.position;
        chunk.sequel = self.fill();
        if let Err(fault) = self.decode(&mut chunk.text, matches!(chunk.sequel, Sequel::End))
            // Damaged compressed data also decodes to nonsense, and is the better explanation.
            && !matches!(chunk.sequel, Sequel::Error(_))
        {
            chunk.sequel = Sequel::Error(InputError::Fault(fault));
        }
        if !chunk.is_last() {
            let cut = cut_point(&chunk.text);
            chunk.text[cut..].clone_into(&mut self.held);
            chunk.text.truncate(cut);
            self.position = self.position.after(&chunk.text);
        }
    }

    fn fill(&mut self) -> Sequel {
        while self.filled < CHUNK_BYTES {
            if self.filled == self.buffer.len() {
                self.buffer.resize(CHUNK_BYTES.min(self.filled * 4), 0);
            }
            let count = match self.input.read(&mut self.buffer[self.filled..]) {
                Ok(0) => return Sequel::End,
                Ok(count) => count,
                Err(error) => return Sequel::Error(error),
            };
            self.filled += count;
            self.bytes_read += count as u64;
            if self.bytes_read > self.max_bytes {
                self.filled -= (self.bytes_read - self.max_bytes) as usize;
                let message = format!(
                    "the document passes the size limit of {} bytes after decompression; split it, or raise the limit",
                    self.max_bytes
                );
                return Sequel::Error(InputError::Fault(
                    Fault::limit(0, message).mended_by(crate::setting::Setting::MaxBytes),
                ));
            }
        }
        Sequel::More
    }

    /// Moves the buffer's bytes to the end of `text`, up to the first fault.
    fn decode(&mut self, text: &mut String, is_last: bool) -> Result<(), Fault> {
        let head = &self.buffer[..self.filled];
        let (decoder, mark_length) = match &mut self.decoder {
            Some(decoder) => (decoder, 0),
            unset => {
                if let Some(format) = compression::foreign_format(head) {
                    let message = format!("the input is {format}; unpack it first (only gzip and zstd are read as is)");
                    return Err(Fault::new(0, message));
                }
                let (decoder, mark_length) = Decoder::detect(head, self.chosen_encoding, self.role)?;
                (unset.insert(decoder), mark_length)
            }
        };
        let decoded = decoder.decode(&head[mark_length..], is_last);
        let checked = text.len();
        push_lines(text, decoded.text, &mut self.after_return);
        if let Some((at, c)) = find_illegal(&text[checked..]) {
            text.truncate(checked + at);
            return Err(Fault::new(0, format!("XML does not allow the character U+{:04X}; remove it", u32::from(c))));
        }
        let (used, fault) = (mark_length + decoded.used, decoded.fault);
        self.buffer.copy_within(used..self.filled, 0);
        self.filled -= used;
        fault.map_or(Ok(()), Err)
    }
}

/// Appends `more` with each CR LF and each lone CR as LF. `after_return` tells that the piece before ended in CR.
fn push_lines(text: &mut String, more: &str, after_return: &mut bool) {
    if more.is_empty() {
        return;
    }
    text.reserve(more.len());
    let mut from = usize::from(*after_return && more.starts_with('\n'));
    *after_return = more.ends_with('\r');
    for at in memchr::memchr_iter(b'\r', more.as_bytes()) {
        text.push_str(&more[from..at]);
        from = at + 1;
        if more.as_bytes().get(from) != Some(&b'\n') {
            text.push('\n');
        }
    }
    text.push_str(&more[from..]);
}

fn cut_point(text: &str) -> usize {
    // Feeds and exports often keep HTML in CDATA sections. A cut in one would waste the next chunk's tokens.
    let from = text.len().saturating_sub(CHUNK_BYTES / 16);
    let tail = &text.as_bytes()[from..];
    let open_section =
        memmem::find_iter(tail, b"<![CDATA[").last().filter(|&at| memmem::find(&tail[at..], b"]]>").is_none());
    match open_section.map(|at| from + at).or_else(|| memchr::memrchr(b'<', text.as_bytes())) {
        Some(at) if at > 0 => at,
        // A long run of text goes in pieces, which must not split a `]]>`.
        _ => text.len() - text.bytes().rev().take(2).take_while(|&byte| byte == b']').count(),
    }
}
