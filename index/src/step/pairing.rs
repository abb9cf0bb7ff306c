//! Finds, for each axis, the [`Relation`] between a step's contexts and the nodes that it reached.

use super::forest::Forest;
use super::relation::{Relation, Shape, Span};
use super::{Operator, Set, Stepper, Stop, sorted};
use crate::model::Axis;

impl Stepper<'_> {
    /// A row for each context, with those of `targets` that the step reaches from it.
    pub fn relate<'s>(&self, step: &Operator<'_>, contexts: &[u32], targets: Set<'s>) -> Result<Relation<'s>, Stop> {
        self.budget.hold((contexts.len() + targets.len()) * size_of::<Span>())?;
        self.admit(contexts).and_then(|()| self.admit(&targets))?;
        let tree = self.tree;
        let (ranked, _) = self.split(&targets);
        let mut at = 0;
        let mut seek = |key: u32| {
            at = sorted::seek(&targets, at, key);
            at
        };
        let in_order = |spans| Shape::Spans { order: None, spans };
        let shape = match step.axis {
            Axis::Itself | Axis::Parent => in_order(each(contexts, |node| {
                let wanted = match (step.axis, node < tree.len()) {
                    (Axis::Itself, _) => node,
                    (_, true) if node == 0 => return Span::EMPTY,
                    (_, true) => tree.parent(node),
                    (_, false) => self.id(node).pre(),
                };
                let start = seek(wanted);
                Span::new(start, start + usize::from(targets.get(start) == Some(&wanted)))
            })),
            Axis::Descendant => in_order(self.subtree_spans(contexts, ranked, 1)),
            Axis::DescendantOrSelf => self.subtrees_with_roots(contexts, &targets),
            Axis::Following => in_order(each(contexts, |node| {
                let end = if node < tree.len() { tree.end(node) } else { self.id(node).pre() };
                Span::new(seek(end + 1), targets.len())
            })),
            Axis::Preceding => {
                let forest = Forest::new(self, ranked);
                let rows = each(contexts, |node| {
                    let pre = self.id(node).pre();
                    let before = seek(pre);
                    (forest.holder(before, pre), before as u32)
                });
                Shape::Preceding { forest, rows }
            }
            Axis::Ancestor | Axis::AncestorOrSelf => {
                let forest = Forest::new(self, &targets);
                let or_self = step.axis == Axis::AncestorOrSelf;
                let key = |node| self.id(node).pre() + u32::from(or_self || node >= tree.len());
                let mut counts = sorted::ranks(ranked, &each(contexts, key)).into_iter();
                let innermost = each(contexts, |node| {
                    let count = counts.next().unwrap_or(0) as usize;
                    let itself = (node >= tree.len()).then(|| targets.binary_search(&node).ok()).flatten();
                    itself.map_or_else(|| forest.holder(count, self.id(node).pre()), |index| index as u32)
                });
                Shape::Ancestors { forest, innermost }
            }
            Axis::Child | Axis::Attribute | Axis::Namespace | Axis::FollowingSibling | Axis::PrecedingSibling => {
                self.family_spans(step.axis, contexts, &targets)
            }
        };
        let exclusive = matches!(step.axis, Axis::Child | Axis::Attribute | Axis::Namespace | Axis::Itself)
            || (step.is_disjoint() && matches!(step.axis, Axis::Descendant | Axis::DescendantOrSelf));
        Ok(Relation { targets, shape, exclusive })
    }

    /// The targets in each context's subtree, from `skip` ranks after the context.
    pub(super) fn subtree_spans(&self, contexts: &[u32], targets: &[u32], skip: u32) -> Vec<Span> {
        let (ranked, _) = self.split(contexts);
        let starts = sorted::ranks(targets, &each(ranked, |node| node + skip));
        let ends = sorted::ranks(targets, &each(ranked, |node| self.tree.end(node) + 1));
        let mut spans = Span::each(starts, ends);
        spans.resize(contexts.len(), Span::EMPTY);
        spans
    }

    /// An attribute or a namespace node among the targets belongs to its own row alone, so those move to the end.
    fn subtrees_with_roots(&self, contexts: &[u32], targets: &[u32]) -> Shape {
        let is_apart = |node: u32| node >= self.tree.len() || self.tree.is_attribute(node);
        if !targets.iter().any(|&node| is_apart(node)) {
            return Shape::Spans { order: None, spans: self.subtree_spans(contexts, targets, 0) };
        }
        let (apart, mut order): (Vec<u32>, Vec<u32>) =
            (0..targets.len() as u32).partition(|&index| is_apart(targets[index as usize]));
        let content = each(&order, |index| targets[index as usize]);
        let mut spans = self.subtree_spans(contexts, &content, 0);
        for index in apart {
            if let Ok(row) = contexts.binary_search(&targets[index as usize]) {
                spans[row] = Span::new(order.len(), order.len() + 1);
                order.push(index);
            }
        }
        Shape::Spans { order: Some(order), spans }
    }

    /// Groups the targets by their parent, which moves them only if parents nest.
    fn family_spans(&self, axis: Axis, contexts: &[u32], targets: &[u32]) -> Shape {
        let tree = self.tree;
        let mut parents = each(targets, |node| if node < tree.len() { tree.parent(node) } else { self.id(node).pre() });
        let mut nodes = Set::from(targets);
        let order = (axis == Axis::Namespace || !parents.is_sorted()).then(|| {
            let mut order: Vec<u32> = (0..targets.len() as u32).collect();
            order.sort_by_cached_key(|&index| (parents[index as usize], self.id(targets[index as usize]).ordinal()));
            parents = each(&order, |index| parents[index as usize]);
            nodes = each(&order, |index| targets[index as usize]).into();
            order
        });
        let is_sibling = matches!(axis, Axis::FollowingSibling | Axis::PrecedingSibling);
        // No node has this parent.
        let (none, has_siblings) = (tree.len(), |node: u32| node != 0 && node < tree.len() && !tree.is_attribute(node));
        let wanted = match is_sibling {
            true => Set::from(each(contexts, |node| if has_siblings(node) { tree.parent(node) } else { none })),
            false => contexts.into(),
        };
        let mut starts = sorted::ranks(&parents, &wanted);
        let mut ends = sorted::ranks(&parents, &each(&wanted, |parent| parent + 1));
        if is_sibling {
            let keys = each(contexts, |node| node + u32::from(axis == Axis::FollowingSibling));
            let overall = if order.is_none() { sorted::ranks(&nodes, &keys) } else { Vec::new() };
            for (row, (start, end)) in starts.iter_mut().zip(&mut ends).enumerate() {
                let within = || {
                    let family = nodes.get(*start as usize..*end as usize).unwrap_or_default();
                    *start + family.partition_point(|&member| member < keys[row]) as u32
                };
                let at = overall.get(row).map_or_else(within, |&at| at.max(*start).min(*end));
                *(if axis == Axis::FollowingSibling { start } else { end }) = at;
            }
        }
        let spans = Span::each(starts, ends);
        Shape::Spans { order, spans }
    }
}

#[inline(always)]
fn each<T>(nodes: &[u32], find: impl FnMut(u32) -> T) -> Vec<T> {
    nodes.iter().copied().map(find).collect()
}
