//! Finds, for each axis, the [`Relation`] between a step's contexts and the nodes that it reached.

use super::forest::Forest;
use super::relation::{Relation, Shape, Span};
use super::{Operator, Set, Stepper, Stop, sorted};
use crate::model::Axis;

impl Stepper<'_> {
    /// A row for each context, with those of `targets` that the step reaches from it.
    pub fn relate<'s>(&self, step: &Operator<'_>, contexts: &[u32], targets: Set<'s>) -> Result<Relation<'s>, Stop> {
        self.budget.hold((contexts.len() + targets.len()) * size_of::<Span>())?;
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
                    (forest.holder(self, ranked, before, pre), before as u32)
                });
                Shape::Preceding { forest, rows }
            }
            Axis::Ancestor | Axis::AncestorOrSelf => {
                let forest = Forest::new(self, &targets);
                let or_self = step.axis == Axis::AncestorOrSelf;
                let innermost = each(contexts, |node| {
                    let (pre, is_ranked) = (self.id(node).pre(), node < tree.len());
                    if let Some(index) = (!is_ranked).then(|| targets.binary_search(&node).ok()).flatten() {
                        return index as u32;
                    }
                    forest.holder(self, ranked, seek(pre + u32::from(or_self || !is_ranked)).min(ranked.len()), pre)
                });
                Shape::Ancestors { forest, innermost }
            }
            Axis::Child | Axis::Attribute | Axis::Namespace | Axis::FollowingSibling | Axis::PrecedingSibling => {
                self.family_spans(step.axis, contexts, &targets)
            }
        };
        let exclusive = matches!(step.axis, Axis::Child | Axis::Attribute | Axis::Namespace | Axis::Itself)
            || (step.disjoint && matches!(step.axis, Axis::Descendant | Axis::DescendantOrSelf));
        Ok(Relation { targets, shape, exclusive })
    }

    /// The targets in each context's subtree, from `skip` ranks after the context.
    fn subtree_spans(&self, contexts: &[u32], targets: &[u32], skip: u32) -> Vec<Span> {
        let mut end = 0;
        each(contexts, |node| {
            if node >= self.tree.len() {
                return Span::EMPTY;
            }
            let start = sorted::seek(targets, end, node + skip);
            end = sorted::seek(targets, start, self.tree.end(node) + 1);
            Span::new(start, end)
        })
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
        let (mut family, mut last_parent, mut at) = (0..0, None, 0);
        let mut find = |parent: u32| {
            if last_parent.replace(parent) != Some(parent) {
                let start = sorted::seek(&parents, family.end, parent);
                family = start..sorted::seek(&parents, start, parent.saturating_add(1)).max(start);
            }
            family.clone()
        };
        let spans = each(contexts, |node| match axis {
            Axis::Child | Axis::Attribute | Axis::Namespace => {
                let members = find(node);
                Span::new(members.start, members.end)
            }
            _ if node == 0 || node >= tree.len() || tree.is_attribute(node) => Span::EMPTY,
            _ => {
                let members = find(tree.parent(node));
                let key = node + u32::from(axis == Axis::FollowingSibling);
                at = match order {
                    None => sorted::seek(&nodes, at, key).clamp(members.start, members.end),
                    Some(_) => members.start + nodes[members.clone()].partition_point(|&member| member < key),
                };
                if axis == Axis::FollowingSibling { Span::new(at, members.end) } else { Span::new(members.start, at) }
            }
        });
        Shape::Spans { order, spans }
    }
}

#[inline(always)]
fn each<T>(nodes: &[u32], find: impl FnMut(u32) -> T) -> Vec<T> {
    nodes.iter().copied().map(find).collect()
}
