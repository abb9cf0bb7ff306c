//! The staircase join: the pruned contexts partition the document, one pass takes each part's nodes in document
//! order, and whatever cannot hold a result is skipped. It runs over the columns, or over a list of nodes into
//! which the name test was pushed.

use std::iter::successors;

use super::families::{self, Family};
use super::{Access, Operator, Set, Stepper, Stop, Trace, sorted};
use crate::document::{Scanner, Test};
use crate::model::Axis;

/// Looking at this many nodes of a list costs about what one jump through the columns does.
const LIST_NODES_PER_JUMP: usize = 4;
/// As many as leave their labels in the cache.
const PREFETCHED_FAMILIES: usize = 4096;
/// Longer climbs are better shared between the contexts.
const CLIMBS_PER_CONTEXT: usize = 8;

impl Stepper<'_> {
    pub(super) fn join_columns(&self, axis: Axis, test: &Test, contexts: &[u32], trace: &mut Trace) -> Vec<u32> {
        let tree = self.tree;
        let mut passing = |nodes: &[u32]| {
            trace.touched += nodes.len() as u64;
            sorted::filter(nodes, |pre| tree.passes(pre, test))
        };
        match axis {
            Axis::Itself => passing(contexts),
            Axis::Parent => passing(&families::parents(tree, contexts)),
            Axis::Ancestor | Axis::AncestorOrSelf => passing(&self.ancestors(contexts, axis == Axis::AncestorOrSelf)),
            Axis::Child | Axis::Attribute | Axis::FollowingSibling | Axis::PrecedingSibling => {
                self.members(&families::of(tree, axis, contexts), test, usize::MAX, trace).unwrap_or_default()
            }
            _ => {
                let (mut scanner, mut nodes) = (Scanner::new(tree, test, self.vectors), Vec::new());
                self.for_each_range(axis, contexts, |first, last| {
                    trace.touched += 1 + u64::from((last + 1).saturating_sub(first));
                    scanner.scan(first, last, &mut nodes, |_| true);
                });
                nodes
            }
        }
    }

    pub(super) fn join_list<'s>(
        &self,
        axis: Axis,
        step: &Operator<'_>,
        list: &'s [u32],
        contexts: &[u32],
        trace: &mut Trace,
    ) -> Set<'s> {
        let is_dense = |near: &&[u32]| near.len() <= 2 * LIST_NODES_PER_JUMP * contexts.len();
        match axis {
            Axis::Descendant if step.is_disjoint() && contexts.len() > 1 => {
                let spans = self.subtree_spans(contexts, list, 1);
                let mut nodes =
                    Vec::with_capacity(spans.iter().map(|span| span.len()).sum::<usize>().min(list.len()) + 8);
                spans.iter().for_each(|span| span.copy(list, &mut nodes));
                trace.touched += (contexts.len() + nodes.len()) as u64;
                nodes.into()
            }
            Axis::Child if let Some(near) = self.candidates(step, contexts).filter(is_dense) => {
                trace.touched += near.len() as u64;
                sorted::with_key_in(near, &self.tree.parents(near), contexts).into()
            }
            Axis::Descendant | Axis::DescendantOrSelf | Axis::Following | Axis::Preceding => {
                self.ranges_of_list(axis, list, contexts, trace)
            }
            Axis::Child | Axis::FollowingSibling | Axis::PrecedingSibling => {
                self.members_of_list(&families::of(self.tree, axis, contexts), &step.test, list, trace).into()
            }
            // By symmetry, the ancestors are those of the list that have a context among their descendants.
            Axis::Ancestor if list.len() <= LIST_NODES_PER_JUMP * contexts.len() => {
                trace.touched += list.len() as u64;
                self.with_descendant(list, contexts, false).into()
            }
            _ => self.join_columns(axis, &step.test, contexts, trace).into(),
        }
    }

    /// The ascending ranges of pre ranks that make up a descendant, following or preceding step.
    #[inline(always)]
    fn for_each_range(&self, axis: Axis, contexts: &[u32], mut visit: impl FnMut(u32, u32)) {
        match axis {
            Axis::Following => visit(families::least_end(self.tree, contexts) + 1, self.tree.len() - 1),
            Axis::Preceding => {
                let chain = self.ancestors(&contexts[contexts.len().saturating_sub(1)..], true);
                chain.windows(2).for_each(|pair| visit(pair[0] + 1, pair[1] - 1));
            }
            _ => families::subtrees(self.tree, contexts, axis == Axis::DescendantOrSelf)
                .for_each(|(first, last)| visit(first, last)),
        }
    }

    /// Ranges that follow each other in the list are copied as one, and a single one is not copied at all.
    fn ranges_of_list<'s>(&self, axis: Axis, list: &'s [u32], contexts: &[u32], trace: &mut Trace) -> Set<'s> {
        let mut nodes = Vec::new();
        let (mut start, mut end) = (0, 0);
        self.for_each_range(axis, contexts, |first, last| {
            trace.touched += 1;
            let from = sorted::seek(list, end, first).max(end);
            if from > end {
                nodes.extend_from_slice(&list[start..end]);
                start = from;
            }
            end = sorted::seek(list, from, last + 1).max(from);
        });
        trace.touched += (nodes.len() + end - start) as u64;
        if nodes.is_empty() {
            return list[start..end].into();
        }
        nodes.extend_from_slice(&list[start..end]);
        nodes.into()
    }

    /// Each context climbs only until it meets what the one before it found.
    fn ancestors(&self, contexts: &[u32], or_self: bool) -> Vec<u32> {
        let mut nodes = Vec::new();
        let mut first = 0;
        for &context in contexts {
            let known = nodes.len();
            let mut node = context;
            if or_self {
                nodes.push(node);
            }
            while node > first && self.tree.parent(node) >= first {
                node = self.tree.parent(node);
                nodes.push(node);
            }
            nodes[known..].reverse();
            first = context + u32::from(or_self);
        }
        nodes
    }

    /// The `count` innermost nodes that an ancestor step reaches from each context, if that is less work than the step.
    pub fn nearest(
        &self,
        step: &Operator<'_>,
        contexts: &[u32],
        count: usize,
        trace: &mut Trace,
    ) -> Result<Option<Vec<u32>>, Stop> {
        let would_climb = match &step.access {
            Access::RTree => false,
            Access::Columns => true,
            Access::List(list) => list.len() > LIST_NODES_PER_JUMP * contexts.len(),
        };
        if !would_climb || count > CLIMBS_PER_CONTEXT || self.has_namespace_nodes(contexts) {
            return Ok(None);
        }
        self.admit(contexts)?;
        let (mut nodes, mut climbs) = (Vec::new(), 0);
        for &context in contexts {
            let chain = successors(Some(context), |&node| (node > 0).then(|| self.tree.parent(node)));
            let chain = chain.skip(usize::from(step.axis == Axis::Ancestor)).inspect(|_| climbs += 1);
            nodes.extend(chain.filter(|&node| self.tree.passes(node, &step.test)).take(count));
            if climbs > CLIMBS_PER_CONTEXT * contexts.len() {
                return Ok(None);
            }
        }
        trace.touched += climbs as u64;
        Ok(Some(sorted::from_any(nodes)))
    }

    /// Jumps from member to member over their subtrees. Gives up after `max_jumps`.
    fn members(&self, families: &[Family], test: &Test, max_jumps: usize, trace: &mut Trace) -> Option<Vec<u32>> {
        // Families far apart each miss the cache. Here those misses overlap; between the branches below they cannot.
        if families.len() <= PREFETCHED_FAMILIES {
            std::hint::black_box(families.iter().fold(0, |bits, family| bits | self.tree.label(family.first).0));
        }
        let (mut nodes, mut jumps) = (Vec::new(), 0);
        // The families that have members left, each with `first` at the next one.
        let mut open: Vec<Family> = Vec::new();
        let end = Family { parent: 0, first: u32::MAX, last: 0 };
        for next in families.iter().chain([&end]) {
            while let Some(family) = open.last_mut() {
                let (mut member, last) = (family.first, family.last.min(next.first - 1));
                while member <= last {
                    if self.tree.passes(member, test) {
                        nodes.push(member);
                    }
                    member = self.tree.end(member) + 1;
                    jumps += 1;
                    if jumps > max_jumps {
                        return None;
                    }
                }
                family.first = member;
                if member <= family.last {
                    break;
                }
                open.pop();
            }
            open.push(*next);
        }
        trace.touched += jumps as u64;
        Some(nodes)
    }

    fn members_of_list(&self, families: &[Family], test: &Test, list: &[u32], trace: &mut Trace) -> Vec<u32> {
        // Under a few parents, most of the list may lie deeper than their members.
        if let [first, ..] = families
            && families.len() <= 16
        {
            let last = families.iter().fold(0, |last, family| family.last.max(last));
            let candidates = sorted::between(list, first.first, last).len();
            if let Some(nodes) = self.members(families, test, candidates / LIST_NODES_PER_JUMP, trace) {
                return nodes;
            }
        }
        let (mut nodes, mut at) = (Vec::new(), 0);
        families::for_each_piece(families, |piece| {
            at = sorted::seek(list, at, piece.first);
            while let Some(&node) = list.get(at).filter(|&&node| node <= piece.last) {
                if self.tree.parent(node) == piece.parent {
                    nodes.push(node);
                }
                at += 1;
                trace.touched += 1;
            }
        });
        nodes
    }
}
