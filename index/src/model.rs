//! The words of the XPath data model, which every stage shares.

use std::fmt;

/// A node of one document: its rank in document order, counted from the document node's 0.
///
/// Namespace nodes have no rank. Their id holds their element's rank in the low 32 bits and an ordinal from 1
/// above them, so ids do not sort in document order and this type is not `Ord`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct NodeId(u64);

impl NodeId {
    /// The document node.
    pub const DOCUMENT: NodeId = NodeId(0);

    /// Takes an id as the wire API and `--format pre` spell it. A document checks it when it is used.
    pub const fn new(id: u64) -> NodeId {
        NodeId(id)
    }

    /// The id as the wire API and `--format pre` spell it.
    pub const fn get(self) -> u64 {
        self.0
    }

    /// The node's rank, or its element's for a namespace node.
    pub(crate) const fn pre(self) -> u32 {
        self.0 as u32
    }

    /// Which of its element's namespace nodes this is, from 1; 0 for any other node.
    pub(crate) const fn ordinal(self) -> u32 {
        (self.0 >> 32) as u32
    }

    /// Sorts in document order.
    pub(crate) const fn order_key(self) -> u64 {
        self.0.rotate_left(32)
    }
}

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The seven kinds of node.
// Their order is stored in index files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NodeKind {
    /// The root of the tree, above the root element.
    Document,
    /// An element.
    Element,
    /// An attribute. Namespace declarations are not attributes.
    Attribute,
    /// A run of character data, CDATA sections and entity text.
    Text,
    /// A comment.
    Comment,
    /// A processing instruction.
    ProcessingInstruction,
    /// A namespace binding in scope on an element.
    Namespace,
}

impl NodeKind {
    /// The kind's name in XPath, such as `element` or `processing-instruction`.
    pub const fn name(self) -> &'static str {
        match self {
            NodeKind::Document => "document",
            NodeKind::Element => "element",
            NodeKind::Attribute => "attribute",
            NodeKind::Text => "text",
            NodeKind::Comment => "comment",
            NodeKind::ProcessingInstruction => "processing-instruction",
            NodeKind::Namespace => "namespace",
        }
    }
}

/// The thirteen axes of XPath.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Axis {
    /// `child::`
    Child,
    /// `descendant::`
    Descendant,
    /// `descendant-or-self::`
    DescendantOrSelf,
    /// `parent::`
    Parent,
    /// `ancestor::`
    Ancestor,
    /// `ancestor-or-self::`
    AncestorOrSelf,
    /// `following::`
    Following,
    /// `preceding::`
    Preceding,
    /// `following-sibling::`
    FollowingSibling,
    /// `preceding-sibling::`
    PrecedingSibling,
    /// `attribute::`
    Attribute,
    /// `self::`
    Itself,
    /// `namespace::`
    Namespace,
}

impl Axis {
    /// Every axis.
    pub const ALL: [Axis; 13] = [
        Axis::Child,
        Axis::Descendant,
        Axis::DescendantOrSelf,
        Axis::Parent,
        Axis::Ancestor,
        Axis::AncestorOrSelf,
        Axis::Following,
        Axis::Preceding,
        Axis::FollowingSibling,
        Axis::PrecedingSibling,
        Axis::Attribute,
        Axis::Itself,
        Axis::Namespace,
    ];

    /// The axis as XPath spells it, such as `following-sibling`.
    pub const fn name(self) -> &'static str {
        match self {
            Axis::Child => "child",
            Axis::Descendant => "descendant",
            Axis::DescendantOrSelf => "descendant-or-self",
            Axis::Parent => "parent",
            Axis::Ancestor => "ancestor",
            Axis::AncestorOrSelf => "ancestor-or-self",
            Axis::Following => "following",
            Axis::Preceding => "preceding",
            Axis::FollowingSibling => "following-sibling",
            Axis::PrecedingSibling => "preceding-sibling",
            Axis::Attribute => "attribute",
            Axis::Itself => "self",
            Axis::Namespace => "namespace",
        }
    }

    /// Whether positions count backwards through the document.
    pub(crate) const fn is_reverse(self) -> bool {
        matches!(self, Axis::Ancestor | Axis::AncestorOrSelf | Axis::Preceding | Axis::PrecedingSibling)
    }

    /// Whether it reaches nothing outside its context's subtree. Namespace nodes, having no rank, are outside.
    pub(crate) const fn stays_inside(self) -> bool {
        matches!(self, Axis::Child | Axis::Attribute | Axis::Descendant | Axis::DescendantOrSelf | Axis::Itself)
    }

    pub(crate) const fn includes_self(self) -> bool {
        matches!(self, Axis::Itself | Axis::AncestorOrSelf | Axis::DescendantOrSelf)
    }

    /// The kind of node that a name test or `*` selects.
    pub(crate) const fn principal_kind(self) -> NodeKind {
        match self {
            Axis::Attribute => NodeKind::Attribute,
            Axis::Namespace => NodeKind::Namespace,
            _ => NodeKind::Element,
        }
    }
}
