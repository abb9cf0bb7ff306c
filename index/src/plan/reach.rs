//! Takes steps on the path summary, to learn where their nodes can be and how many there are.

use std::sync::Arc;

use foldhash::HashMap;

use super::{Planner, Rewrite};
use crate::document::Test;
use crate::model::{Axis, NodeKind};
use crate::partitions::{PathId, Summary};
use crate::step::{Nesting, sorted};
use crate::xpath::ast::{self, ExprKind, Start};

/// What is known of a set of nodes before it is evaluated.
#[derive(Clone)]
pub(super) struct Place {
    /// Ascending. Each node has one of these paths.
    pub paths: Option<Arc<[PathId]>>,
    /// The set is all nodes of those paths.
    pub is_whole: bool,
    /// No node lies inside another.
    pub is_disjoint: bool,
    /// The estimated number of nodes.
    pub count: f64,
}

impl Place {
    pub fn anywhere(count: f64) -> Place {
        Place { paths: None, is_whole: false, is_disjoint: false, count }
    }

    pub fn nesting(&self) -> Nesting {
        match self.paths.as_deref() {
            Some([_]) => Nesting::Level,
            _ if self.is_disjoint => Nesting::Disjoint,
            _ => Nesting::Any,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.paths.as_ref().is_some_and(|paths| paths.is_empty())
    }
}

impl<'d> Planner<'d> {
    pub(super) fn root(&self) -> Place {
        if self.summary.is_some() { self.place(vec![0], true) } else { Place::anywhere(1.0) }
    }

    pub(super) fn place(&self, paths: Vec<PathId>, is_whole: bool) -> Place {
        let is_disjoint =
            self.summary.is_some_and(|summary| paths.windows(2).all(|two| summary.path(two[0]).end < two[1]));
        Place { count: self.population(&paths) as f64, paths: Some(paths.into()), is_whole, is_disjoint }
    }

    pub(super) fn population(&self, paths: &[PathId]) -> usize {
        self.summary.map_or(0, |summary| paths.iter().map(|&path| summary.path(path).count as usize).sum())
    }

    /// Where a step without predicates leads.
    pub(super) fn reach(&mut self, from: &Place, axis: Axis, test: &Test) -> Place {
        let known = self.summary.zip(from.paths.as_deref()).filter(|_| axis != Axis::Namespace);
        let reached = known.and_then(|(summary, paths)| Some((paths, self.walk(summary, paths, axis, test)?)));
        let Some((sources, (paths, is_total))) = reached else {
            return Place::anywhere(self.guess(from.count, axis, test));
        };
        let mut place = self.place(paths, from.is_whole && is_total);
        let share = (from.count / (self.population(sources) as f64).max(1.0)).min(1.0);
        place.count = match axis {
            Axis::Following | Axis::Preceding => place.count,
            Axis::Parent if !place.is_whole => place.count.min(from.count),
            _ => place.count * share,
        };
        place
    }

    /// How many nodes a step may give when the summary cannot tell.
    fn guess(&self, contexts: f64, axis: Axis, test: &Test) -> f64 {
        let partition = self.store.by_name.get().zip(test.label()).and_then(|(by_name, label)| by_name.get(label));
        let all = partition.map_or(self.store.tree.len() as usize, <[u32]>::len) as f64;
        all.min(match axis {
            Axis::Itself | Axis::Parent | Axis::Attribute => contexts,
            Axis::Descendant | Axis::DescendantOrSelf | Axis::Following | Axis::Preceding => all,
            _ => 4.0 * contexts,
        })
    }

    /// The paths that a step can reach, and whether all nodes of `from` reach all nodes of those. `None` once the
    /// summary has taken more effort than it is likely to save.
    fn walk(&mut self, summary: &Summary, from: &[PathId], axis: Axis, test: &Test) -> Option<(Vec<PathId>, bool)> {
        let names = &self.store.tree.names;
        let effort = &mut self.effort;
        *effort = effort.checked_sub(from.len())?;
        let (mut found, mut total) = (Vec::new(), Vec::new());
        let mut visit = |id: PathId, is_total: bool, is_self: bool| {
            *effort = effort.checked_sub(1)?;
            let label = summary.path(id).label;
            let is_barred = axis.includes_self() && !is_self && label.is(NodeKind::Attribute);
            if !is_barred && test.passes(label, names) {
                found.push(id);
                total.extend(is_total.then_some(id));
            }
            Some(())
        };
        if axis.includes_self() {
            from.iter().try_for_each(|&id| visit(id, true, true))?;
        }
        // For each path that a climb has passed, whether it was total there.
        let (mut covered, mut climbed) = (0, HashMap::default());
        for &id in from {
            let mut path = summary.path(id);
            match axis {
                Axis::Child | Axis::Attribute => {
                    summary.members(id).try_for_each(|member| visit(member, true, false))?
                }
                Axis::Descendant | Axis::DescendantOrSelf => {
                    (id.max(covered)..path.end).try_for_each(|before| visit(before + 1, true, false))?;
                    covered = covered.max(path.end);
                }
                Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf => {
                    let (mut id, mut is_total) = (id, true);
                    while id != 0 {
                        (id, is_total) = (path.parent, is_total && path.min_fanout > 0);
                        if climbed.get(&id).is_some_and(|&was_total| was_total || !is_total) {
                            break;
                        }
                        climbed.insert(id, is_total);
                        visit(id, is_total, false)?;
                        path = summary.path(id);
                        if axis == Axis::Parent {
                            break;
                        }
                    }
                }
                Axis::FollowingSibling | Axis::PrecedingSibling if id != 0 => {
                    summary.members(path.parent).try_for_each(|member| visit(member, false, false))?;
                }
                Axis::Following | Axis::Preceding if id == from[0] => {
                    (1..summary.len()).try_for_each(|other| visit(other, false, false))?;
                }
                _ => {}
            }
        }
        let found = sorted::from_any(found);
        let is_total = sorted::from_any(total).len() == found.len();
        Some((found, is_total))
    }

    /// Whether a relative path gives a node from every node at `place`.
    pub(super) fn is_certain(&mut self, expr: &'d ast::Expr, place: &Place) -> bool {
        let (ExprKind::Path(Start::Context, steps), Some(summary)) = (&expr.kind, self.summary) else { return false };
        let Some(paths) = place.paths.as_deref().filter(|_| steps.iter().all(|step| step.predicates.is_empty())) else {
            return false;
        };
        let tests = steps.iter().map(|step| Some((step.axis, self.resolver.test(step.axis, &step.test).ok()?)));
        let Some(tests) = tests.collect::<Option<Vec<_>>>() else { return false };
        let is_certain = paths.iter().all(|&path| {
            let mut certain = vec![path];
            for (axis, test) in &tests {
                let is_upward = matches!(axis, Axis::Itself | Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf);
                if !is_upward && !matches!(axis, Axis::Child | Axis::Attribute) {
                    return false;
                }
                certain = self.walk(summary, &certain, *axis, test).map_or_else(Vec::new, |(paths, _)| paths);
                certain.retain(|&path| is_upward || summary.path(path).min_fanout > 0);
            }
            !certain.is_empty()
        });
        if is_certain {
            self.note(Rewrite::Certain);
        }
        is_certain
    }
}
