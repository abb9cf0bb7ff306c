//! What evaluations take and give.

use std::ops::Range;
use std::{fmt, iter};

use crate::model::NodeId;
use crate::xpath::number;

/// The value of an expression or of a variable.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A node-set.
    Nodes(NodeSet),
    /// A string.
    String(String),
    /// A number.
    Number(f64),
    /// A boolean.
    Boolean(bool),
}

/// A scalar as XPath's `string()` gives it; a node-set as its ids, with spaces between them.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Nodes(nodes) => nodes
                .iter()
                .enumerate()
                .try_for_each(|(index, id)| write!(f, "{}{id}", if index > 0 { " " } else { "" })),
            Value::String(text) => text.fmt(f),
            Value::Number(value) => {
                let mut text = Vec::new();
                number::format(*value, &mut text);
                String::from_utf8_lossy(&text).fmt(f)
            }
            Value::Boolean(value) => value.fmt(f),
        }
    }
}

/// Nodes of one document, in document order and free of duplicates.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct NodeSet {
    ranks: Vec<u32>,
    /// The upper half of each id. Empty unless there are namespace nodes.
    ordinals: Vec<u32>,
}

impl NodeSet {
    pub(crate) fn from_ranks(ranks: Vec<u32>) -> NodeSet {
        NodeSet { ranks, ordinals: Vec::new() }
    }

    /// The number of nodes.
    pub fn len(&self) -> usize {
        self.ranks.len()
    }

    /// Whether there are no nodes.
    pub fn is_empty(&self) -> bool {
        self.ranks.is_empty()
    }

    /// The node at a place counted from 0.
    pub fn get(&self, index: usize) -> Option<NodeId> {
        (index < self.len()).then(|| self.id(index))
    }

    /// The nodes in document order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = NodeId> + DoubleEndedIterator + Clone + '_ {
        (0..self.len()).map(|index| self.id(index))
    }

    #[inline]
    fn id(&self, index: usize) -> NodeId {
        NodeId::new(u64::from(self.ordinals.get(index).copied().unwrap_or(0)) << 32 | u64::from(self.ranks[index]))
    }
}

/// Takes ids in any order, with duplicates.
impl FromIterator<NodeId> for NodeSet {
    fn from_iter<I: IntoIterator<Item = NodeId>>(ids: I) -> NodeSet {
        let mut ids: Vec<NodeId> = ids.into_iter().collect();
        ids.sort_by_key(|id| id.order_key());
        ids.dedup();
        let ordinals = ids.iter().map(|id| id.ordinal());
        NodeSet {
            ranks: ids.iter().map(|id| id.pre()).collect(),
            ordinals: if ordinals.clone().any(|ordinal| ordinal > 0) { ordinals.collect() } else { Vec::new() },
        }
    }
}

/// Sequences of nodes: the contexts of a step, or its results.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Batch {
    nodes: Vec<NodeId>,
    ends: Vec<usize>,
}

impl Batch {
    /// A batch of no sequences.
    pub fn new() -> Batch {
        Batch::default()
    }

    pub(crate) fn with_capacity(sequences: usize, nodes: usize) -> Batch {
        Batch { nodes: Vec::with_capacity(nodes), ends: Vec::with_capacity(sequences) }
    }

    /// Adds a sequence. As a context, its nodes may come in any order, and repeat.
    pub fn push(&mut self, sequence: impl IntoIterator<Item = NodeId>) {
        self.nodes.extend(sequence);
        self.ends.push(self.nodes.len());
    }

    /// The number of sequences.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether there are no sequences.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// The sequence at a place counted from 0.
    pub fn get(&self, index: usize) -> Option<&[NodeId]> {
        (index < self.len()).then(|| self.sequence(index))
    }

    /// The sequences in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[NodeId]> + DoubleEndedIterator + Clone {
        (0..self.len()).map(|index| self.sequence(index))
    }

    pub(crate) fn node_count(&self) -> usize {
        self.nodes.len()
    }

    pub(crate) fn from_flat(nodes: Vec<NodeId>, ends: Vec<usize>) -> Batch {
        Batch { nodes, ends }
    }

    /// The nodes of some sequences together, with where each starts among them and the last one ends.
    pub(crate) fn flat(&self, sequences: Range<usize>) -> (&[NodeId], Vec<usize>) {
        let first = sequences.start.checked_sub(1).map_or(0, |before| self.ends[before]);
        let starts: Vec<_> = iter::once(0).chain(self.ends[sequences].iter().map(|end| end - first)).collect();
        (&self.nodes[first..][..starts[starts.len() - 1]], starts)
    }

    #[inline]
    pub(crate) fn sequence(&self, index: usize) -> &[NodeId] {
        &self.nodes[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
    }
}

impl<S: IntoIterator<Item = NodeId>> FromIterator<S> for Batch {
    fn from_iter<I: IntoIterator<Item = S>>(sequences: I) -> Batch {
        let mut batch = Batch::new();
        sequences.into_iter().for_each(|sequence| batch.push(sequence));
        batch
    }
}

/// Consecutive rows of a table.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rows {
    /// Each row's own node.
    pub nodes: Vec<NodeId>,
    /// The values of each column's expression.
    pub columns: Vec<Cells>,
}

/// The values of one expression, one for each row.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cells {
    /// Node-sets, each in document order.
    Nodes(Batch),
    /// Strings.
    Strings(Vec<String>),
    /// Numbers.
    Numbers(Vec<f64>),
    /// Booleans.
    Booleans(Vec<bool>),
}
