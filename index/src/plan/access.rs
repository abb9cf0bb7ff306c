//! Chooses a step's way to its nodes: the R-tree, the columns, a name's partition, path sequences or values.

use super::reach::Place;
use super::{Expr, Op, Planner, Rewrite, Step, Via};
use crate::document::Test;
use crate::model::Axis;
use crate::options::Strategy;
use crate::partitions::PathId;
use crate::rtree::LEAF;
use crate::step::{Access, Set, sorted};
use crate::xpath::ast::Comparison;

impl<'d> Planner<'d> {
    /// The way for a step as it is written, which reaches `target`.
    pub(super) fn access(&mut self, axis: Axis, test: &Test, target: &Place) -> (Access<'d>, Via) {
        let by_name = match self.strategy {
            Strategy::RTree => return (Access::RTree, Via::RTree),
            Strategy::Staircase => test.label().map(|_| self.store.by_name()),
            Strategy::Auto => self.store.by_name.get(),
        };
        if matches!(axis, Axis::Itself | Axis::Parent | Axis::AncestorOrSelf | Axis::Namespace) {
            return (Access::Columns, Via::Columns);
        }
        if let Some(paths) = &target.paths
            && let Some(list) = self.sequences(paths, 0)
        {
            return (Access::List(list), Via::Sequences);
        }
        if let Some(partition) = by_name.zip(test.label()).and_then(|(by_name, label)| by_name.get(label)) {
            return (Access::List(partition.into()), Via::Partition);
        }
        // The R-tree skips the leaves whose signature rules the test out, which pays when that is most of them.
        let is_scan = matches!(axis, Axis::Descendant | Axis::DescendantOrSelf | Axis::Following | Axis::Preceding);
        let is_rare = |paths: &[PathId]| self.population(paths) * LEAF * 4 < self.store.tree.len() as usize;
        if is_scan && self.store.rtree.get().is_some() && target.paths.as_deref().is_some_and(is_rare) {
            return (Access::RTree, Via::RTree);
        }
        (Access::Columns, Via::Columns)
    }

    /// All nodes of `paths` as one list, unless making it would move more than `max_moves` nodes.
    pub(super) fn sequences(&mut self, paths: &[PathId], max_moves: usize) -> Option<Set<'d>> {
        let summary = self.summary?;
        let mut lists = Vec::with_capacity(paths.len());
        for &path in paths {
            let sequence = summary.sequence(path);
            lists.push((*sequence.first()?, *sequence.last()?, sequence, summary.path(path).label));
        }
        lists.sort_unstable_by_key(|&(first, ..)| first);
        // Nodes of one name that no other path interrupts are a slice of that name's partition.
        let as_slice = |lists: &[(u32, u32, &'d [u32], _)]| {
            let &(first, _, only, label) = lists.first()?;
            if lists.len() == 1 {
                return Some(only);
            }
            let last = lists.iter().fold(0, |last, list| list.1.max(last));
            let slice = sorted::between(self.store.by_name.get()?.get(label)?, first, last);
            let is_exact = slice.len() == lists.iter().map(|list| list.2.len()).sum::<usize>();
            (is_exact && lists.iter().all(|list| list.3 == label)).then_some(slice)
        };
        if let Some(slice) = as_slice(&lists) {
            return Some(slice.into());
        }
        let count = self.population(paths);
        if count > max_moves.min(self.list_space) {
            return None;
        }
        // Only the sequences that overlap have to be merged.
        let (mut zones, mut moves, mut rest) = (Vec::new(), count, &lists[..]);
        while let Some(&(_, mut last, ..)) = rest.first() {
            let overlaps = |list: &&(u32, u32, _, _)| {
                list.0 <= last && {
                    last = last.max(list.1);
                    true
                }
            };
            let zone;
            (zone, rest) = rest.split_at(rest.iter().take_while(overlaps).count().max(1));
            let parts = as_slice(zone).map_or_else(|| zone.iter().map(|list| list.2).collect(), |slice| vec![slice]);
            moves +=
                parts.iter().map(|part| part.len()).sum::<usize>() * parts.len().next_power_of_two().ilog2() as usize;
            zones.push(parts);
        }
        if moves > max_moves {
            return None;
        }
        self.list_space -= count;
        let mut nodes = Vec::with_capacity(count);
        for parts in zones {
            nodes.extend_from_slice(&sorted::union_all(parts.into_iter().map(Set::from).collect()));
        }
        Some(nodes.into())
    }

    /// If `test` is `. = 'text'`, narrows the step's list by the value index, and returns its new length.
    pub(super) fn look_up(&mut self, step: &mut Step<'d>, test: &Expr<'d>) -> Option<f64> {
        let Op::Compare(left, rest) = &test.op else { return None };
        let (Op::Context, [(Comparison::Equal, Expr { op: Op::String(value), .. })]) = (&left.op, &rest[..]) else {
            return None;
        };
        let (summary, by_value, paths) = (self.summary?, self.store.by_value.get()?, step.paths.as_deref()?);
        if !matches!(
            step.operator.axis,
            Axis::Child | Axis::Attribute | Axis::Descendant | Axis::Following | Axis::Preceding
        ) {
            return None;
        }
        let candidates = |&path: &PathId| {
            let all = Some(summary.sequence(path)).filter(|sequence| !sequence.is_empty());
            by_value.candidates(path, value).or(all).map(Set::from)
        };
        let lists: Vec<Set<'d>> = paths.iter().map(candidates).collect::<Option<_>>()?;
        let count: usize = lists.iter().map(|list| list.len()).sum();
        // Merging must cost less than reading the values that it saves.
        let moves = if lists.len() > 1 { count } else { 0 };
        if count >= self.population(paths) || moves as f64 > step.estimate || moves > self.list_space {
            return None;
        }
        self.list_space -= moves;
        self.note(Rewrite::Lookup);
        (step.via, step.operator.access) = (Via::Values, Access::List(sorted::union_all(lists)));
        Some(count as f64)
    }
}
