//! Which contexts reach at least one of some nodes: an existential predicate for a whole set at once.

use super::{Access, Operator, Stepper, Stop, families, sorted};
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
                let outermost = if step.disjoint { &contexts[contexts.len() - 1..] } else { contexts };
                let end = outermost.iter().fold(0, |end, &node| tree.end(node).max(end));
                Some(sorted::between(list, first.saturating_add(1), end))
            }
            Axis::FollowingSibling | Axis::PrecedingSibling => {
                let parents = contexts.iter().map(|&node| tree.parent(node));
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
        self.budget.poll()?;
        let Some(&last) = targets.last() else { return Ok(Vec::new()) };
        let tree = self.tree;
        Ok(match step.axis {
            Axis::Itself => targets.to_vec(),
            _ if self.has_namespace_nodes(contexts) => self.having_by_relation(step, contexts, targets)?,
            Axis::Descendant => self.with_descendant(contexts, targets, step.disjoint),
            Axis::Child | Axis::Attribute => sorted::intersection(contexts, &families::parents(tree, targets)),
            Axis::Following => sorted::filter(contexts, |node| tree.end(node) < last),
            Axis::Preceding => sorted::between(contexts, families::least_end(tree, targets) + 1, u32::MAX).to_vec(),
            _ => self.having_by_relation(step, contexts, targets)?,
        })
    }

    fn having_by_relation(&self, step: &Operator<'_>, contexts: &[u32], targets: &[u32]) -> Result<Vec<u32>, Stop> {
        let relation = self.relate(step, contexts, targets.into())?;
        let mut rows = 0..;
        Ok(sorted::filter(contexts, |_| rows.next().is_some_and(|row| relation.len(row) > 0)))
    }

    /// Those of `nodes` that have one of `targets` below them. Each looks at one target at most.
    pub(super) fn with_descendant(&self, nodes: &[u32], targets: &[u32], disjoint: bool) -> Vec<u32> {
        let mut at = 0;
        if disjoint && targets.len() < nodes.len() {
            // Bottom-up: only the last node before a target can hold it.
            let (mut holders, mut len, mut previous) = (vec![0; targets.len()], 0, None);
            for &target in targets {
                at = sorted::seek(nodes, at, target);
                let Some(&node) = nodes.get(at.wrapping_sub(1)) else { continue };
                let holds = target <= self.tree.end(node);
                holders[len] = node;
                len += usize::from(holds & (previous != Some(node)));
                previous = Some(node);
            }
            holders.truncate(len);
            return holders;
        }
        sorted::filter(nodes, |node| {
            at = sorted::seek(targets, at, node.saturating_add(1));
            targets.get(at).is_some_and(|&target| target <= self.tree.end(node))
        })
    }
}
