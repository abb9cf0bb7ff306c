//! Turns the reader's events into columns, in one pass with a stack.

use std::io::{self, Write};

use super::heap::HeapBuilder;
use super::label::Label;
use super::memory::Buffer;
use super::names::Names;
use super::narrow::NarrowBuilder;
use super::scopes::ScopesBuilder;
use super::tree::{Tree, id_key};
use crate::model::NodeKind;
use crate::xml::{NameId, Sink, Vocabulary};

const MAX_NODES: u32 = u32::MAX - 1;

pub(crate) enum BuildError {
    Io(io::Error),
    TooManyNodes(u32),
}

pub(crate) struct Builder<'a> {
    labels: NarrowBuilder<u16>,
    sizes: NarrowBuilder<u8>,
    distances: NarrowBuilder<u8>,
    levels: NarrowBuilder<u8>,
    text: HeapBuilder,
    values: HeapBuilder,
    scopes: ScopesBuilder,
    ids: Buffer<u64>,
    /// The ancestors of `parent`.
    open: Vec<u32>,
    parent: u32,
    /// The next rank. It stops at `u32::MAX`, where the next checkpoint fails.
    next: u32,
    height: u32,
    /// Whether the last event was text, which more text continues.
    in_text: bool,
    text_output: Option<&'a mut dyn Write>,
}

impl<'a> Builder<'a> {
    /// With `text_output`, the content of text nodes goes there and not into the tree.
    pub fn new(text_output: Option<&'a mut dyn Write>) -> Self {
        let mut builder = Builder {
            labels: NarrowBuilder::default(),
            sizes: NarrowBuilder::default(),
            distances: NarrowBuilder::default(),
            levels: NarrowBuilder::default(),
            text: HeapBuilder::new(),
            values: HeapBuilder::new(),
            scopes: ScopesBuilder::default(),
            ids: Buffer::default(),
            open: Vec::new(),
            parent: 0,
            next: 0,
            height: 0,
            in_text: false,
            text_output,
        };
        builder.add(NodeKind::Document, NameId::NONE);
        builder.open.push(0);
        builder
    }

    #[inline(always)]
    fn add(&mut self, kind: NodeKind, name: NameId) -> u32 {
        let (pre, level) = (self.next, self.open.len() as u32);
        self.labels.push(Label::new(kind, name).0);
        self.sizes.push(0);
        self.distances.push(pre - self.parent);
        self.levels.push(level);
        self.height = self.height.max(level);
        self.next = pre.saturating_add(1);
        self.in_text = kind == NodeKind::Text;
        pre
    }

    #[inline(always)]
    fn add_with_value(&mut self, kind: NodeKind, name: NameId, value: &str) -> u32 {
        let pre = self.add(kind, name);
        self.values.start(pre);
        self.values.append(value);
        pre
    }

    pub fn finish(mut self, vocabulary: &Vocabulary) -> Tree {
        self.sizes.set(0, self.next - 1);
        self.ids.sort_unstable();
        Tree {
            labels: self.labels.finish(),
            sizes: self.sizes.finish(),
            distances: self.distances.finish(),
            levels: self.levels.finish(),
            names: Names::new(vocabulary),
            text: self.text.finish(),
            values: self.values.finish(),
            scopes: self.scopes.finish(),
            ids: self.ids.into(),
            height: vec![self.height].into(),
        }
    }
}

impl Sink for Builder<'_> {
    type Error = BuildError;

    #[inline(always)]
    fn start_element(&mut self, name: NameId) {
        let pre = self.add(NodeKind::Element, name);
        self.open.push(self.parent);
        self.parent = pre;
    }

    fn namespace(&mut self, binding: NameId) {
        self.scopes.declare(self.parent, binding);
    }

    #[inline]
    fn attribute(&mut self, name: NameId, value: &str, is_id: bool) {
        let pre = self.add_with_value(NodeKind::Attribute, name, value);
        if is_id {
            self.ids.push(id_key(value.as_bytes(), pre));
        }
    }

    #[inline(always)]
    fn end_element(&mut self) {
        self.sizes.set(self.parent, (self.next - 1).saturating_sub(self.parent));
        self.scopes.close(self.parent, self.next);
        self.parent = self.open.pop().unwrap_or(0);
        self.in_text = false;
    }

    #[inline(always)]
    fn text(&mut self, text: &str) {
        if !self.in_text {
            let pre = self.add(NodeKind::Text, NameId::NONE);
            self.text.start(pre);
        }
        self.text.append(text);
    }

    fn comment(&mut self, text: &str) {
        self.add_with_value(NodeKind::Comment, NameId::NONE, text);
    }

    fn instruction(&mut self, target: NameId, data: &str) {
        self.add_with_value(NodeKind::ProcessingInstruction, target, data);
    }

    fn checkpoint(&mut self) -> Result<(), BuildError> {
        if self.next > MAX_NODES {
            return Err(BuildError::TooManyNodes(MAX_NODES));
        }
        if let Some(output) = &mut self.text_output {
            output.write_all(&self.text.bytes).map_err(BuildError::Io)?;
            self.text.bytes.clear();
        }
        Ok(())
    }
}
