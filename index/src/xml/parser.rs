//! Checks tokens in document order and hands their nodes to the sink.

use std::rc::Rc;

use super::cursor::Cursor;
use super::diagnose::bad_tag;
use super::dtd::Dtd;
use super::entities::{Entity, Replacement};
use super::error::{Fault, Position};
use super::names::{Names, Symbol};
use super::prolog::Prolog;
use super::sink::{Sink, UriId};
use super::tag::{Tag, name_end};
use super::tokens::{Kind, Token, end_of};
use super::{Outcome, ReadOptions};

/// Bytes of content between two calls of [`Sink::checkpoint`].
const CHECKPOINT_BYTES: usize = 1 << 20;

pub(super) enum Stop<E> {
    Fault(Fault),
    Sink(E),
}

impl<E> From<Fault> for Stop<E> {
    fn from(fault: Fault) -> Stop<E> {
        Stop::Fault(fault)
    }
}

/// An element whose end tag is still to come.
pub(super) struct Open {
    pub name: Symbol,
    /// The namespace scope around it.
    scope: usize,
    /// The offset of its start tag in the document, unless that is in an entity.
    pub offset: u64,
}

/// An entity whose replacement text is being parsed as content.
pub(super) struct Expansion {
    entity: Rc<Entity>,
    next_token: usize,
    /// The number of open elements at the reference. The text must leave them as they are.
    depth: usize,
}

pub(super) struct Parser<'a> {
    pub names: Names,
    pub dtd: Dtd,
    pub prolog: Prolog<'a>,
    pub open: Vec<Open>,
    pub expansions: Vec<Expansion>,
    /// Where the piece of the document at hand starts.
    pub start: Position,
    pub tag: Tag,
    max_depth: usize,
    next_checkpoint: u64,
}

impl<'a> Parser<'a> {
    pub fn new(options: &ReadOptions<'a>) -> Parser<'a> {
        Parser {
            names: Names::new(),
            dtd: Dtd::new(options.max_expansion),
            prolog: Prolog::new(options.dtd),
            open: Vec::new(),
            expansions: Vec::new(),
            start: Position::START,
            tag: Tag::default(),
            max_depth: options.max_depth as usize,
            next_checkpoint: CHECKPOINT_BYTES as u64,
        }
    }

    pub fn into_outcome(self, encoding_warning: Option<String>) -> Outcome {
        let warnings = [self.prolog.warning, encoding_warning, self.dtd.warning].into_iter().flatten().collect();
        Outcome { vocabulary: self.names.into_vocabulary(), warnings }
    }

    /// Parses the next tokens of the document.
    pub fn feed<S: Sink>(&mut self, text: &str, tokens: &[Token], sink: &mut S) -> Result<(), Stop<S::Error>> {
        let mut next = 0;
        while next < tokens.len() {
            let start = end_of(&tokens[..next]);
            let batch =
                &tokens[..tokens.partition_point(|token| token.end() <= start + CHECKPOINT_BYTES).max(next + 1)];
            self.dtd.entities.budget.grant(end_of(batch) - start);
            while let Some(entity) = self.run(text, batch, &mut next, 0, sink)? {
                let at = end_of(&batch[..next - 1]);
                self.expand(entity, sink).map_err(|stop| match (stop, self.expansions.last()) {
                    (Stop::Fault(fault), Some(expansion)) => Stop::Fault(expansion.entity.blame(fault, at)),
                    (Stop::Fault(fault), None) => Stop::Fault(fault.moved_to(at)),
                    (stop, _) => stop,
                })?;
            }
            next = batch.len();
            self.checkpoint(sink).map_err(Stop::Sink)?;
        }
        Ok(())
    }

    /// Takes a piece of a CDATA section that is too long to be a token.
    pub fn feed_section<S: Sink>(&mut self, data: &str, sink: &mut S) -> Result<(), S::Error> {
        self.dtd.entities.budget.grant(data.len());
        long_text(data, sink)?;
        self.checkpoint(sink)
    }

    /// Parses an entity and all that it refers to.
    fn expand<S: Sink>(&mut self, entity: Rc<Entity>, sink: &mut S) -> Result<(), Stop<S::Error>> {
        self.enter(entity)?;
        while let Some(level) = self.expansions.len().checked_sub(1) {
            let Expansion { ref entity, mut next_token, depth } = self.expansions[level];
            let entity = entity.clone();
            if let Some(inner) = self.run(&entity.text, entity.tokens(), &mut next_token, depth, sink)? {
                self.expansions[level].next_token = next_token;
                self.enter(inner)?;
            } else {
                self.check_entity_end(&entity.text, end_of(entity.tokens()), depth)?;
                entity.close();
                self.expansions.pop();
            }
            self.checkpoint(sink).map_err(Stop::Sink)?;
        }
        Ok(())
    }

    fn enter(&mut self, entity: Rc<Entity>) -> Result<(), Fault> {
        self.dtd.entities.budget.open(&entity, 0)?;
        self.expansions.push(Expansion { entity, next_token: 0, depth: self.open.len() });
        Ok(())
    }

    fn checkpoint<S: Sink>(&mut self, sink: &mut S) -> Result<(), S::Error> {
        let total = self.dtd.entities.budget.total();
        if total >= self.next_checkpoint {
            self.next_checkpoint = total + CHECKPOINT_BYTES as u64;
            sink.checkpoint()?;
        }
        Ok(())
    }

    /// Parses tokens from `next` on, closing none of the first `floor` open elements. Stops early after a reference
    /// to an entity that holds markup, and gives that, so that nested entities need no recursion.
    #[inline(never)]
    fn run<S: Sink>(
        &mut self,
        text: &str,
        tokens: &[Token],
        next: &mut usize,
        floor: usize,
        sink: &mut S,
    ) -> Result<Option<Rc<Entity>>, Stop<S::Error>> {
        let mut end = end_of(&tokens[..*next]);
        for (index, &token) in tokens.iter().enumerate().skip(*next) {
            let start = std::mem::replace(&mut end, token.end());
            if self.open.is_empty() && !self.outside_root(token.kind, Cursor::new(&text[..end], start))? {
                continue;
            }
            match token.kind {
                Kind::Text => sink.text(&text[start..end]),
                Kind::Start => self.start_tag(text, start, token, sink)?,
                Kind::End => {
                    let name = &text.as_bytes()[start + "</".len()..end - ">".len()];
                    let is_plain_match = self.open.len() > floor
                        && self.open.last().is_some_and(|open| self.names[open.name].text.as_bytes() == name);
                    if !is_plain_match {
                        self.check_end_tag(Cursor::new(text, start), floor)?;
                    }
                    self.close(sink);
                }
                _ => {
                    if let Some(entity) = self.rare_token(token.kind, Cursor::new(&text[..end], start), sink)? {
                        *next = index + 1;
                        return Ok(Some(entity));
                    }
                }
            }
        }
        Ok(None)
    }

    #[inline(always)]
    fn start_tag<S: Sink>(&mut self, text: &str, at: usize, token: Token, sink: &mut S) -> Result<(), Stop<S::Error>> {
        let after_name = match token.name_length {
            Token::LONG_NAME => name_end(text, at + 1),
            length => at + 1 + usize::from(length),
        };
        let name = self.names.symbol(text, at + 1, after_name).map_err(|fault| bad_tag(fault, at))?;
        if self.open.len() >= self.max_depth {
            return Err(too_deep(at, self.max_depth).into());
        }
        self.open.push(Open { name, scope: self.names.scope(), offset: self.start.offset + at as u64 });

        if after_name + 1 == token.end() && self.names[name].attribute_list.is_none() {
            let uri = self.names.namespace_of(name, at)?;
            sink.start_element(self.names.id(name, uri));
            return Ok(());
        }
        self.tag.read(Cursor::new(text, after_name), name, &mut self.names, &mut self.dtd)?;
        let uri = self.names.namespace_of(name, at)?;
        sink.start_element(self.names.id(name, uri));
        for &binding in &self.tag.bindings {
            sink.namespace(binding);
        }
        for (name, value, is_id) in self.tag.attributes(text) {
            sink.attribute(name, value, is_id);
        }
        if self.tag.is_empty {
            self.close(sink);
        }
        // Defaults and entities can make a tag far larger than it is written.
        self.checkpoint(sink).map_err(Stop::Sink)
    }

    #[inline(always)]
    fn close<S: Sink>(&mut self, sink: &mut S) {
        if let Some(open) = self.open.pop() {
            self.names.leave_to(open.scope);
            sink.end_element();
        }
    }

    /// `cursor` spans the token.
    #[inline(never)]
    fn rare_token<S: Sink>(
        &mut self,
        kind: Kind,
        mut cursor: Cursor<'_>,
        sink: &mut S,
    ) -> Result<Option<Rc<Entity>>, Stop<S::Error>> {
        let at = cursor.at;
        match kind {
            Kind::Reference => match self.dtd.entities.resolve(&mut cursor)? {
                Replacement::Char(c) => sink.text(c.encode_utf8(&mut [0; 4])),
                Replacement::Entity(entity) if entity.is_plain => {
                    self.dtd.entities.budget.spend(entity.text.len(), at)?;
                    long_text(&entity.text, sink).map_err(Stop::Sink)?;
                    self.checkpoint(sink).map_err(Stop::Sink)?;
                }
                Replacement::Entity(entity) => return Ok(Some(entity)),
            },
            Kind::CData => long_text(&cursor.text[at + "<![CDATA[".len()..cursor.text.len() - "]]>".len()], sink)
                .map_err(Stop::Sink)?,
            Kind::Comment => sink.comment(cursor.comment()?),
            Kind::Instruction => {
                let (target, data) = cursor.instruction()?;
                let target = self.names.intern(target);
                self.names.check_count(at, 1)?;
                sink.instruction(self.names.id(target, UriId::NONE), data);
            }
            _ => return Err(Fault::new(at, "a DOCTYPE may only stand before the root element").into()),
        }
        Ok(None)
    }
}

/// Passes on text of any length, with checkpoints in between.
fn long_text<S: Sink>(mut text: &str, sink: &mut S) -> Result<(), S::Error> {
    while !text.is_empty() {
        let (piece, rest) = text.split_at(text.floor_char_boundary(CHECKPOINT_BYTES));
        sink.text(piece);
        if !rest.is_empty() {
            sink.checkpoint()?;
        }
        text = rest;
    }
    Ok(())
}

#[cold]
fn too_deep(at: usize, max_depth: usize) -> Fault {
    Fault::limit(at, format!("elements nest past the depth limit of {max_depth}; raise it with --max-depth"))
}
