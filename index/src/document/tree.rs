//! Reads the columns.

use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64;

use super::heap::Heap;
use super::label::{Label, Test};
use super::memory::Section;
use super::names::Names;
use super::narrow::Narrow;
use super::scopes::Scopes;
use super::stored::stored;
use crate::model::{NodeId, NodeKind};
use crate::xml::NameId;

stored! {
    /// The nodes of a document by pre rank. All else in an index can be derived from this.
    pub(crate) struct Tree {
        pub labels: Narrow<u16>,
        pub sizes: Narrow<u8>,
        /// How far before a node its parent is.
        pub distances: Narrow<u8>,
        pub levels: Narrow<u8>,
        pub names: Names,
        /// The content of text nodes.
        pub(super) text: Heap,
        /// The content of attributes, comments and instructions.
        pub(super) values: Heap,
        pub(super) scopes: Scopes,
        /// The sorted [`id_key`] of each ID attribute.
        pub(super) ids: Section<u64>,
        /// One item: the greatest level.
        pub(super) height: Section<u32>,
    }
}

pub(super) fn id_key(value: &[u8], attribute: u32) -> u64 {
    xxh3_64(value) << 32 | u64::from(attribute)
}

impl Tree {
    /// The name of the section that holds the content of text nodes.
    pub const TEXT_SECTION: &str = "tree.text.bytes";

    /// The number of ranked nodes.
    #[inline(always)]
    pub fn len(&self) -> u32 {
        self.labels.len() as u32
    }

    pub fn height(&self) -> u32 {
        self.height.first().copied().unwrap_or(0)
    }

    #[inline(always)]
    pub fn label(&self, pre: u32) -> Label {
        Label(self.labels.get(pre))
    }

    #[inline(always)]
    pub fn is_attribute(&self, pre: u32) -> bool {
        self.label(pre).is(NodeKind::Attribute)
    }

    #[inline(always)]
    pub fn passes(&self, pre: u32, test: &Test) -> bool {
        test.passes(self.label(pre), &self.names)
    }

    /// The last node of the subtree: `pre + size`. One more than it is always a `u32`.
    #[inline(always)]
    pub fn end(&self, pre: u32) -> u32 {
        pre.saturating_add(self.sizes.get(pre)).min(self.len().saturating_sub(1))
    }

    /// The document node is its own parent here; any other node's comes before it.
    #[inline(always)]
    pub fn parent(&self, pre: u32) -> u32 {
        pre.saturating_sub(self.distances.get(pre).max(1))
    }

    pub fn parents(&self, nodes: &[u32]) -> Vec<u32> {
        nodes.iter().map(|&node| self.parent(node)).collect()
    }

    #[inline(always)]
    pub fn level(&self, pre: u32) -> u32 {
        self.levels.get(pre)
    }

    #[inline(always)]
    pub fn post(&self, pre: u32) -> u32 {
        self.end(pre).saturating_sub(self.level(pre))
    }

    /// Attributes and children, in document order.
    pub fn members(&self, pre: u32) -> impl Iterator<Item = u32> {
        let end = self.end(pre);
        let first = (pre < end).then(|| pre + 1);
        std::iter::successors(first, move |&member| Some(self.end(member) + 1).filter(|&next| next <= end))
    }

    pub fn root_element(&self) -> Option<u32> {
        self.members(0).find(|&pre| self.label(pre).is(NodeKind::Element))
    }

    #[inline(always)]
    pub fn string_value(&self, pre: u32) -> &[u8] {
        match self.label(pre).kind() {
            NodeKind::Document | NodeKind::Element | NodeKind::Text => self.text.of(pre, self.end(pre)),
            _ => self.values.of(pre, pre),
        }
    }

    /// Likewise for any node, whose id may be a namespace node's.
    #[inline(always)]
    pub fn string_value_of(&self, id: NodeId) -> &[u8] {
        match id.ordinal() {
            0 => self.string_value(id.pre()),
            _ => self.find(id).map_or(&[], |label| self.names.uri(label.name())),
        }
    }

    /// The bindings behind a node's namespace nodes, by ordinal. Only elements have any.
    pub fn namespaces(&self, pre: u32) -> Arc<[NameId]> {
        if self.label(pre).is(NodeKind::Element) { self.scopes.in_scope(pre, &self.names) } else { Arc::default() }
    }

    /// The label of any node, if there is one with this id. A namespace node's name is its binding.
    pub fn find(&self, id: NodeId) -> Option<Label> {
        match id.ordinal() {
            _ if id.pre() >= self.len() => None,
            0 => Some(self.label(id.pre())),
            ordinal => Some(Label::new(NodeKind::Namespace, *self.namespaces(id.pre()).get(ordinal as usize - 1)?)),
        }
    }

    /// The first element that has this ID.
    pub fn element_by_id(&self, id: &[u8]) -> Option<u32> {
        let least = id_key(id, 0);
        let same_hash = self.ids[self.ids.partition_point(|&key| key < least)..].iter();
        let mut attributes = same_hash.take_while(|&key| key >> 32 == least >> 32).map(|&key| key as u32);
        attributes.find(|&pre| pre < self.len() && self.string_value(pre) == id).map(|pre| self.parent(pre))
    }

    /// Supplies the text that was written out while the tree was built.
    pub fn attach_text(&mut self, bytes: Section<u8>) {
        self.text.replace_bytes(bytes);
    }
}
