//! Which contexts reach at least one of some nodes: an existential predicate for a whole set at once.

use super::{Access, Nesting, Operator, Stepper, Stop, families, sorted};
use crate::model::Axis;

impl Stepper<'_> {
    /// The part of the step's list that `contexts` can reach at most, on the axes where a semi-join or a
    /// relation can tell the rest apart by itself.
    pub fn candidates<'s>(&self, step: &'s Operator<'_>, contexts: &[u32]) -> Option<&'s [u32]> {
        let (Access::List(list), &[first, .., last]) = (&step.access, contexts) else { return None };
        let tree = self.tree;
        if last >= tree.len() {
            return None;
        }
        match step.axis {
            Axis::Child | Axis::Attribute | Axis::Descendant => {
                let outermost = if step.is_disjoint() { &contexts[contexts.len() - 1..] } else { contexts };
                let end = outermost.iter().fold(0, |end, &node| tree.end(node).max(end));
                Some(sorted::between(list, first.saturating_add(1), end))
            }
            Axis::FollowingSibling | Axis::PrecedingSibling => {
                let outermost = if step.nesting == Nesting::Level { &[first, last] } else { contexts };
                let parents = outermost.iter().map(|&node| tree.parent(node));
                let (first, last) =
                    parents.fold((first, 0), |(first, last), parent| (parent.min(first), tree.end(parent).max(last)));
                Some(sorted::between(list, first.saturating_add(1), last))
            }
            Axis::Following | Axis::Preceding => Some(list),
            _ => None,
        }
    }

    /// The contexts from which the step reaches one of `targets`, which pass its test.
    pub fn having(&self, step: &Operator<'_>, contexts: &[u32], targets: &[u32]) -> Result<Vec<u32>, Stop> {
        self.admit(contexts)?;
        let (Some(&last), [_, ..]) = (targets.last(), contexts) else { return Ok(Vec::new()) };
        let tree = self.tree;
        Ok(match step.axis {
            Axis::Itself => targets.to_vec(),
            _ if self.has_namespace_nodes(contexts) => self.having_by_relation(step, contexts, targets)?,
            Axis::Descendant => self.with_descendant(contexts, targets, step.is_disjoint()),
            Axis::Child | Axis::Attribute => sorted::intersection(contexts, &families::parents(tree, targets)),
            Axis::Parent => {
                let below_root = contexts.strip_prefix(&[0]).unwrap_or(contexts);
                sorted::with_key_in(below_root, &tree.parents(below_root), targets)
            }
            // On one level, a sibling on that side is the nearest target there.
            Axis::FollowingSibling | Axis::PrecedingSibling
                if step.nesting == Nesting::Level && self.is_on_one_level(contexts[0], targets) =>
            {
                let is_following = step.axis == Axis::FollowingSibling;
                let keys: Vec<u32> = contexts.iter().map(|node| node + u32::from(is_following)).collect();
                sorted::filter_by(contexts, &sorted::ranks(targets, &keys), |node, at| {
                    let nearest = targets.get((at as usize).wrapping_sub(usize::from(!is_following)));
                    nearest.is_some_and(|&target| (tree.parent(target) == tree.parent(node)) & !tree.is_attribute(node))
                })
            }
            Axis::Following => sorted::filter(contexts, |node| tree.end(node) < last),
            Axis::Preceding => sorted::between(contexts, families::least_end(tree, targets) + 1, u32::MAX).to_vec(),
            _ => self.having_by_relation(step, contexts, targets)?,
        })
    }

    fn is_on_one_level(&self, node: u32, others: &[u32]) -> bool {
        let level = self.tree.level(node);
        others.iter().fold(true, |same, &other| same & (self.tree.level(other) == level))
    }

    fn having_by_relation(&self, step: &Operator<'_>, contexts: &[u32], targets: &[u32]) -> Result<Vec<u32>, Stop> {
        let relation = self.relate(step, contexts, targets.into())?;
        let mut rows = 0..;
        Ok(sorted::filter(contexts, |_| rows.next().is_some_and(|row| relation.len(row) > 0)))
    }

    /// Those of `nodes` that have one of `targets` below them. Each looks at one target at most.
    pub(super) fn with_descendant(&self, nodes: &[u32], targets: &[u32], disjoint: bool) -> Vec<u32> {
        if disjoint && targets.len() < nodes.len() {
            // Bottom-up: only the last node before a target can hold it.
            let before = |at: u32| nodes.get((at as usize).wrapping_sub(1)).copied().unwrap_or(u32::MAX);
            let holders: Vec<u32> = sorted::ranks(nodes, targets).into_iter().map(before).collect();
            let mut previous = u32::MAX;
            return sorted::filter_by(&holders, targets, |node, target| {
                (std::mem::replace(&mut previous, node) != node) & (node < target) & (target <= self.tree.end(node))
            });
        }
        let firsts: Vec<u32> = nodes.iter().map(|node| node.saturating_add(1)).collect();
        sorted::filter_by(nodes, &sorted::ranks(targets, &firsts), |node, at| {
            targets.get(at as usize).is_some_and(|&target| target <= self.tree.end(node))
        })
    }
}
