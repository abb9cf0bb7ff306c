//! Describes one node.

use std::borrow::Cow;
use std::fmt;
use std::io::{self, Write};

use super::Document;
use crate::document::{Label, Tree, write_declaration, write_xml};
use crate::error::Error;
use crate::model::{NodeId, NodeKind};

/// A node of a [`Document`].
#[derive(Clone, Copy)]
pub struct Node<'a> {
    tree: &'a Tree,
    id: NodeId,
    label: Label,
}

impl Document {
    /// The node that has this id.
    #[inline]
    pub fn node(&self, id: NodeId) -> Result<Node<'_>, Error> {
        let tree = &self.0.tree;
        let label = tree.find(id).ok_or_else(|| Error::NoSuchNode { id, node_count: self.node_count() })?;
        Ok(Node { tree, id, label })
    }
}

/// Borrows, unless a damaged file holds what is not UTF-8.
pub(super) fn text(bytes: &[u8]) -> Cow<'_, str> {
    simdutf8::basic::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Cow::Borrowed)
}

impl<'a> Node<'a> {
    fn is_namespace(&self) -> bool {
        self.id.ordinal() > 0
    }

    /// Its id.
    pub fn id(&self) -> NodeId {
        self.id
    }

    /// Its rank in postorder: its id plus its size less its level. A namespace node has its element's.
    pub fn post(&self) -> u64 {
        self.tree.post(self.id.pre()).into()
    }

    /// Its parent. The document node has none.
    pub fn parent(&self) -> Option<NodeId> {
        let pre = self.id.pre();
        let parent = if self.is_namespace() { Some(pre) } else { (pre > 0).then(|| self.tree.parent(pre)) };
        parent.map(|pre| NodeId::new(pre.into()))
    }

    /// Its kind.
    pub fn kind(&self) -> NodeKind {
        self.label.kind()
    }

    /// Its name as written, with its prefix. A namespace node's is its prefix, and an instruction's its target.
    pub fn name(&self) -> Cow<'a, str> {
        text(self.tree.names.qualified(self.label.name()))
    }

    /// The namespace of its name, or the empty string.
    pub fn namespace_uri(&self) -> Cow<'a, str> {
        text(if self.is_namespace() { &[] } else { self.tree.names.uri(self.label.name()) })
    }

    /// The number of its ancestors.
    pub fn level(&self) -> u32 {
        self.tree.level(self.id.pre()).saturating_add(self.is_namespace().into())
    }

    /// The number of nodes below it, with attributes and without namespace nodes.
    pub fn size(&self) -> u64 {
        if self.is_namespace() { 0 } else { (self.tree.end(self.id.pre()) - self.id.pre()).into() }
    }

    /// Its string value. Even an element's is borrowed from the index.
    pub fn string_value(&self) -> Cow<'a, str> {
        text(self.tree.string_value_of(self.id))
    }

    /// Writes it as XML in UTF-8, in many small writes. An element declares the namespaces that it needs.
    pub fn write_xml(&self, out: &mut impl Write) -> io::Result<()> {
        if self.is_namespace() {
            let (names, binding) = (&self.tree.names, self.label.name());
            return write_declaration((names.qualified(binding), names.uri(binding)), out);
        }
        write_xml(self.tree, self.id.pre(), out)
    }
}

impl fmt::Debug for Node<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Node").field("id", &self.id).field("kind", &self.kind()).field("name", &self.name()).finish()
    }
}
