//! Joins the tokens that chunks split, and gives faults their line and column.

use std::mem;

use memchr::memmem;

use super::ReadOptions;
use super::cursor::Cursor;
use super::diagnose::{CUT_OFF, unclosed_section};
use super::error::{Fault, Position, ReadError};
use super::input::{CHUNK_BYTES, Chunk, InputError, Sequel};
use super::parser::{Parser, Stop};
use super::sink::Sink;
use super::tokens::{end_of, tokenize};

pub(super) struct Reader<'a> {
    pub parser: Parser<'a>,
    /// Text that starts with a token whose end has not been seen.
    unfinished: Chunk,
    /// The length at which to look for that end again. It doubles, so a huge token costs linear time.
    retry_length: usize,
    /// The start of a CDATA section whose end has not been seen. Its text is passed on as it comes, not kept.
    open_section: Option<Position>,
    max_markup: usize,
}

impl<'a> Reader<'a> {
    pub fn new(options: &ReadOptions<'a>) -> Reader<'a> {
        let max_markup = options.max_markup.and_then(|max| max.try_into().ok()).unwrap_or(usize::MAX);
        Reader {
            parser: Parser::new(options),
            unfinished: Chunk::new(),
            retry_length: 0,
            open_section: None,
            max_markup,
        }
    }

    pub fn consume<S: Sink>(&mut self, chunk: &mut Chunk, sink: &mut S) -> Result<(), ReadError<S::Error>> {
        if let Some(opened) = self.open_section {
            self.continue_section(chunk, sink).map_err(ReadError::Sink)?;
            if self.open_section.is_some() && matches!(chunk.sequel, Sequel::End) {
                return Err(ReadError::Xml(unclosed_section(0).with_hint(CUT_OFF).located(opened)));
            }
        }
        if self.unfinished.text.is_empty() {
            if chunk.tokens.is_empty() {
                tokenize(&chunk.text, &mut chunk.tokens);
            }
            return self.parse(chunk, sink);
        }

        // The chunk does not start with a token, so any tokens made of it in advance are wrong.
        if self.unfinished.text.len() > self.max_markup {
            let message = format!(
                "the markup that starts here is longer than the limit of {} bytes; it may lack its end. If it does \
                 not, raise --max-markup",
                self.max_markup
            );
            return Err(ReadError::Xml(Fault::limit(0, message).located(self.unfinished.start)));
        }
        if self.unfinished.text.try_reserve(chunk.text.len()).is_err() {
            let message = "the markup that starts here does not fit in memory; it may lack its end";
            return Err(ReadError::Xml(Fault::limit(0, message.into()).located(self.unfinished.start)));
        }
        self.unfinished.text.push_str(&chunk.text);
        if self.unfinished.text.len() < self.retry_length && !chunk.is_last() {
            return sink.checkpoint().map_err(ReadError::Sink);
        }
        let mut joined = mem::replace(&mut self.unfinished, Chunk::new());
        joined.sequel = mem::take(&mut chunk.sequel);
        tokenize(&joined.text, &mut joined.tokens);
        self.parse(&mut joined, sink)
    }

    /// Takes the front of `chunk` that belongs to the open CDATA section. No chunk ends inside a `]]>`.
    fn continue_section<S: Sink>(&mut self, chunk: &mut Chunk, sink: &mut S) -> Result<(), S::Error> {
        let end = memmem::find(chunk.text.as_bytes(), b"]]>");
        self.parser.feed_section(&chunk.text[..end.unwrap_or(chunk.text.len())], sink)?;
        self.open_section.take_if(|_| end.is_some());
        let used = end.map_or(chunk.text.len(), |end| end + "]]>".len());
        chunk.start = chunk.start.after(&chunk.text[..used]);
        chunk.text.drain(..used);
        chunk.tokens.clear();
        Ok(())
    }

    /// Parses the tokens of `chunk`, and sets aside the text after them.
    fn parse<S: Sink>(&mut self, chunk: &mut Chunk, sink: &mut S) -> Result<(), ReadError<S::Error>> {
        let sequel = mem::take(&mut chunk.sequel);
        let (parser, text) = (&mut self.parser, chunk.text.as_str());
        let rest = Cursor::new(text, end_of(&chunk.tokens));
        parser.start = chunk.start;
        let parsed = parser.feed(text, &chunk.tokens, sink).and_then(|()| {
            parser.check_rest(rest)?;
            if matches!(sequel, Sequel::End) {
                parser.check_end(rest)?;
            }
            Ok(())
        });
        let fault = match (parsed, sequel) {
            (Err(Stop::Sink(error)), _) => return Err(ReadError::Sink(error)),
            (Err(Stop::Fault(fault)), _) => parser.explain(fault),
            (Ok(()), Sequel::Error(InputError::Io(error))) => return Err(ReadError::Io(error)),
            (Ok(()), Sequel::Error(InputError::Fault(fault))) => fault.moved_to(text.len()),
            (Ok(()), Sequel::More | Sequel::End) => {
                let used = rest.at;
                return self.set_aside(chunk, used, sink).map_err(ReadError::Sink);
            }
        };
        let position = chunk.start.after(&text[..fault.at()]);
        Err(ReadError::Xml(fault.located(position)))
    }

    fn set_aside<S: Sink>(&mut self, chunk: &mut Chunk, used: usize, sink: &mut S) -> Result<(), S::Error> {
        let (parsed, rest) = chunk.text.split_at(used);
        if rest.is_empty() {
            return Ok(());
        }
        let start = chunk.start.after(parsed);
        if let Some(data) = rest.strip_prefix("<![CDATA[").filter(|_| !self.parser.open.is_empty()) {
            self.open_section = Some(start);
            return self.parser.feed_section(data, sink);
        }
        self.retry_length = self.max_markup.min(2 * rest.len());
        self.unfinished.start = start;
        // A huge token is moved, to hold it only once.
        self.unfinished.text =
            if used == 0 && rest.len() > CHUNK_BYTES { mem::take(&mut chunk.text) } else { rest.into() };
        Ok(())
    }
}
