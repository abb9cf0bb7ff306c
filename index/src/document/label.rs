//! A node's kind and name in one word, and the node tests that look at it.

use bytemuck::{Pod, Zeroable};

use super::names::Names;
use crate::model::NodeKind;
use crate::xml::NameId;

/// By the code that a label stores.
const KINDS: [NodeKind; 8] = [
    NodeKind::Document,
    NodeKind::Element,
    NodeKind::Attribute,
    NodeKind::Text,
    NodeKind::Comment,
    NodeKind::ProcessingInstruction,
    NodeKind::Namespace,
    // Only a damaged file has this code.
    NodeKind::Comment,
];

/// A name's id above three bits for the kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Label(pub u32);

impl Label {
    pub const KIND_MASK: u32 = 7;

    #[inline(always)]
    pub const fn new(kind: NodeKind, name: NameId) -> Label {
        Label(name.0 << 3 | kind as u32)
    }

    #[inline(always)]
    pub const fn kind(self) -> NodeKind {
        KINDS[(self.0 & Label::KIND_MASK) as usize]
    }

    #[inline(always)]
    pub const fn name(self) -> NameId {
        NameId(self.0 >> 3)
    }

    #[inline(always)]
    pub const fn is(self, kind: NodeKind) -> bool {
        self.0 & Label::KIND_MASK == kind as u32
    }

    /// Whether it is an element's or an attribute's.
    #[inline(always)]
    pub const fn is_named(self) -> bool {
        self.is(NodeKind::Element) | self.is(NodeKind::Attribute)
    }

    #[inline(always)]
    pub const fn kinds(self) -> Kinds {
        Kinds(1 << (self.0 & Label::KIND_MASK))
    }
}

/// A set of node kinds, a bit for each code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Kinds(pub u8);

impl Kinds {
    pub const NONE: Kinds = Kinds(0);
    pub const ALL: Kinds = Kinds(0x7f);
    /// The kinds that can be a child or a descendant.
    pub const CONTENT: Kinds = Kinds::ALL.without(NodeKind::Attribute).without(NodeKind::Namespace);

    pub const fn only(kind: NodeKind) -> Kinds {
        Kinds(1 << kind as u8)
    }

    pub const fn without(self, kind: NodeKind) -> Kinds {
        Kinds(self.0 & !Kinds::only(kind).0)
    }

    pub const fn and(self, other: Kinds) -> Kinds {
        Kinds(self.0 & other.0)
    }

    pub const fn has(self, kind: NodeKind) -> bool {
        self.0 & Kinds::only(kind).0 != 0
    }

    /// The kind, if there is exactly one.
    pub fn single(self) -> Option<NodeKind> {
        self.0.is_power_of_two().then(|| KINDS[self.0.trailing_zeros() as usize])
    }
}

/// A node test, resolved against one document's names.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Test {
    pub kinds: Kinds,
    pub name: NameTest,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum NameTest {
    Any,
    /// Ascending ids. One name has several when it is written with several prefixes.
    Among(Vec<NameId>),
    /// The id of a namespace.
    Within(u32),
}

impl Test {
    pub const fn of(kinds: Kinds) -> Test {
        Test { kinds, name: NameTest::Any }
    }

    pub fn restricted(&self, kinds: Kinds) -> Test {
        Test { kinds: self.kinds.and(kinds), name: self.name.clone() }
    }

    pub fn is_never(&self) -> bool {
        self.kinds == Kinds::NONE || matches!(&self.name, NameTest::Among(names) if names.is_empty())
    }

    /// The label, if only one passes.
    pub fn label(&self) -> Option<Label> {
        let kind = self.kinds.single()?;
        match &self.name {
            NameTest::Among(names) if names.len() == 1 => Some(Label::new(kind, names[0])),
            NameTest::Any if matches!(kind, NodeKind::Text | NodeKind::Comment) => Some(Label::new(kind, NameId::NONE)),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn passes(&self, label: Label, names: &Names) -> bool {
        self.kinds.and(label.kinds()) != Kinds::NONE
            && match &self.name {
                NameTest::Any => true,
                NameTest::Among(ids) if ids.len() == 1 => ids[0] == label.name(),
                NameTest::Among(ids) => ids.binary_search(&label.name()).is_ok(),
                NameTest::Within(uri) => names.uri_id(label.name()) == *uri,
            }
    }
}
