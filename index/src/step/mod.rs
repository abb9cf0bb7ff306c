//! Axes over batches of nodes.
//!
//! A set of nodes is an ascending slice of `u32`. [`Stepper::take`] finds all that a step reaches from a whole
//! set, through the R-tree or by the staircase join. A [`Relation`] then says which context reaches which of
//! those nodes, without listing the pairs.

mod budget;
pub(crate) mod families;
mod forest;
mod namespace;
mod pairing;
mod relation;
mod semijoin;
pub(crate) mod sorted;
mod staircase;
pub(crate) mod windows;

use std::borrow::Cow;

pub(crate) use budget::{Budget, Stop};
use namespace::NamespaceNodes;
pub(crate) use relation::{Lists, Relation};

use crate::document::{FormatError, Kinds, Test, Tree, Vectors};
use crate::model::{Axis, NodeId, NodeKind};
use crate::store::Store;

/// Ascending and free of duplicates. Namespace nodes, whose numbers follow the last rank, come last.
pub(crate) type Set<'a> = Cow<'a, [u32]>;

/// An axis, a node test, and the way to the nodes.
#[derive(Clone, Debug)]
pub(crate) struct Operator<'d> {
    pub axis: Axis,
    /// Admits no kind that the axis cannot reach. The one exception is meant: attributes on the descendant axis
    /// are `//@name`.
    pub test: Test,
    pub access: Access<'d>,
    pub nesting: Nesting,
}

impl Operator<'_> {
    pub fn is_disjoint(&self) -> bool {
        self.nesting >= Nesting::Disjoint
    }
}

/// What is known of a step's contexts. Each case implies the ones before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Nesting {
    Any,
    /// None lies inside another.
    Disjoint,
    /// All have one level.
    Level,
}

#[derive(Clone, Debug)]
pub(crate) enum Access<'d> {
    RTree,
    /// The staircase join over the columns.
    Columns,
    /// The staircase join over nodes that pass the test. On the descendant axis, the list is the test. On the
    /// others it must hold every node that matters, and the join may prefer the columns.
    List(Set<'d>),
}

/// What a step did.
#[derive(Default)]
pub(crate) struct Trace {
    pub touched: u64,
}

/// Takes steps in one document for one evaluation.
pub(crate) struct Stepper<'a> {
    pub store: &'a Store,
    pub tree: &'a Tree,
    pub budget: Budget<'a>,
    pub vectors: Vectors,
    namespaces: NamespaceNodes,
}

impl<'a> Stepper<'a> {
    pub fn new(store: &'a Store, budget: Budget<'a>) -> Self {
        let namespaces = NamespaceNodes::after(store.tree.len());
        Stepper { store, tree: &store.tree, budget, vectors: Vectors::best(), namespaces }
    }

    /// The number that a node has in sets.
    pub fn number(&self, id: NodeId) -> Result<u32, Stop> {
        if id.ordinal() == 0 { Ok(id.pre()) } else { self.namespaces.number(id) }
    }

    #[inline(always)]
    pub fn id(&self, node: u32) -> NodeId {
        if node < self.tree.len() { NodeId::new(node.into()) } else { self.namespaces.id(node) }
    }

    /// The ranked nodes of a set, and its namespace nodes.
    pub fn split<'s>(&self, nodes: &'s [u32]) -> (&'s [u32], &'s [u32]) {
        match nodes.last() {
            Some(&last) if last >= self.tree.len() => nodes.split_at(sorted::seek(nodes, 0, self.tree.len())),
            _ => (nodes, &[]),
        }
    }

    pub fn has_namespace_nodes(&self, nodes: &[u32]) -> bool {
        !self.split(nodes).1.is_empty()
    }

    /// Lists come from the file unchecked. The joins end, and stay in bounds, for any contexts that ascend.
    fn admit(&self, nodes: &[u32]) -> Result<(), Stop> {
        if sorted::is_set(nodes) && nodes.last() != Some(&u32::MAX) {
            return self.budget.poll();
        }
        Err(FormatError::damaged("a list of nodes is out of order").into())
    }

    /// Every node that the step reaches from any of `contexts`.
    pub fn take<'s>(&self, step: &'s Operator<'_>, contexts: &[u32], trace: &mut Trace) -> Result<Set<'s>, Stop> {
        self.admit(contexts)?;
        let (ranked, namespace_nodes) = self.split(contexts);
        if step.axis == Axis::Namespace {
            return Ok(sorted::from_any(self.namespace_axis(&step.test, ranked)?.items).into());
        }
        let mut result = self.take_ranked(step.axis, step, ranked, trace);
        if !namespace_nodes.is_empty() {
            result = sorted::union(result, self.take_from_namespace_nodes(step, namespace_nodes, trace));
        }
        self.budget.hold(size_of_val(&*result))?;
        Ok(result)
    }

    fn take_ranked<'s>(&self, axis: Axis, step: &'s Operator<'_>, contexts: &[u32], trace: &mut Trace) -> Set<'s> {
        if contexts.is_empty() || step.test.is_never() {
            return Set::default();
        }
        // Only the self part of these axes may give an attribute, and no window or range holds that part.
        let is_split =
            matches!(axis, Axis::DescendantOrSelf | Axis::AncestorOrSelf) && step.test.kinds.has(NodeKind::Attribute);
        let test = if is_split { Cow::Owned(step.test.restricted(Kinds::CONTENT)) } else { Cow::Borrowed(&step.test) };
        let reached = match &step.access {
            Access::RTree => {
                let (windows, mut nodes) = (windows::of(self.tree, axis, contexts), Vec::new());
                trace.touched += self.store.rtree().sweep(self.tree, &windows, &test, self.vectors, &mut nodes);
                nodes.into()
            }
            Access::Columns => self.join_columns(axis, &test, contexts, trace).into(),
            Access::List(list) => self.join_list(axis, step, list, contexts, trace),
        };
        if !is_split {
            return reached;
        }
        let attributes =
            sorted::filter(contexts, |pre| self.tree.is_attribute(pre) && self.tree.passes(pre, &step.test));
        sorted::union(reached, attributes.into())
    }

    /// A namespace node stands just after its element's start, and has nothing inside it.
    fn take_from_namespace_nodes<'s>(&self, step: &'s Operator<'_>, nodes: &[u32], trace: &mut Trace) -> Set<'s> {
        let elements = sorted::from_any(nodes.iter().map(|&node| self.id(node).pre()).collect());
        let mut from_elements = |axis| self.take_ranked(axis, step, &elements, trace);
        let others = match step.axis {
            Axis::Parent => from_elements(Axis::Itself),
            Axis::Ancestor | Axis::AncestorOrSelf => from_elements(Axis::AncestorOrSelf),
            Axis::Following => sorted::union(from_elements(Axis::Descendant), from_elements(Axis::Following)),
            Axis::Preceding => from_elements(Axis::Preceding),
            _ => Set::default(),
        };
        if step.axis.includes_self() && step.test.kinds.has(NodeKind::Namespace) {
            return sorted::union(others, nodes.to_vec().into());
        }
        others
    }
}
