//! Predicates that look at a node's position in its context's own sequence.

use std::ops::Range;

use super::Executor;
use super::chunks::in_parts;
use super::focus::Focus;
use super::sets::ALL;
use crate::plan::{Expr, Predicate};
use crate::step::{Lists, Relation, Stop, sorted};
use crate::xpath::ast::Comparison;

/// How many pairs of a node and a position a predicate sees at once, unless one sequence has more.
const PAIRS_AT_ONCE: usize = 1 << 18;

/// What the caller will ask of a step's relation. Asking less spares listing long ranges of positions.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Demand {
    Rows,
    /// Only its targets.
    Union,
    /// Only which rows are empty.
    Any,
}

impl Executor<'_> {
    /// The first of `predicates` is positional. In the result, every target is in some row.
    pub(super) fn apply_positional<'a>(
        &self,
        mut relation: Relation<'a>,
        predicates: &[Predicate<'_>],
        is_reverse: bool,
        demand: Demand,
    ) -> Result<Relation<'a>, Stop> {
        for (index, predicate) in predicates.iter().enumerate() {
            if relation.targets.is_empty() {
                break;
            }
            let rest = &predicates[index + 1..];
            let demand = match demand {
                Demand::Union if rest.iter().all(|later| matches!(later, Predicate::Test(_))) => demand,
                Demand::Any if rest.is_empty() => demand,
                _ => Demand::Rows,
            };
            relation = match predicate {
                Predicate::Test(test) => {
                    let passing = self.filter(std::slice::from_ref(test), (*relation.targets).into())?;
                    let keep = sorted::mask(&relation.targets, &passing);
                    relation.retain(&keep)
                }
                Predicate::Range(bounds) => self.keep_range(relation, bounds, is_reverse, demand)?,
                Predicate::General(condition) => self.keep_each(relation, condition, is_reverse)?,
            };
        }
        Ok(relation)
    }

    /// How many first nodes of a sequence a predicate needs.
    pub(super) fn last_position(&self, predicate: &Predicate<'_>) -> Result<usize, Stop> {
        match predicate {
            Predicate::Range(bounds) if bounds.iter().all(|(_, bound)| bound.uses.is_invariant()) => {
                Ok(Some(self.places(bounds, &[u32::MAX])?[0].end)
                    .filter(|&end| end < u32::MAX)
                    .map_or(ALL, |end| end as usize))
            }
            _ => Ok(ALL),
        }
    }

    /// For sequences of these sizes, the places from 0 whose positions are within `bounds`.
    fn places(&self, bounds: &[(Comparison, Expr<'_>)], sizes: &[u32]) -> Result<Vec<Range<u32>>, Stop> {
        let mut ranges: Vec<Range<u32>> = sizes.iter().map(|&size| 0..size).collect();
        let focus = Focus { nodes: &vec![0; sizes.len()], positions: &[], sizes, is_set: false };
        for (comparison, bound) in bounds {
            for (range, bound) in ranges.iter_mut().zip(self.numbers(bound, &focus)?) {
                // The casts saturate, and give 0 for NaN.
                let (below, up_to) = ((bound.ceil() - 1.0) as u32, bound.floor() as u32);
                let allowed = match comparison {
                    _ if bound.is_nan() => 0..0,
                    Comparison::Less => 0..below,
                    Comparison::LessOrEqual => 0..up_to,
                    Comparison::Greater => up_to..u32::MAX,
                    Comparison::GreaterOrEqual => below..u32::MAX,
                    Comparison::Equal | Comparison::NotEqual => below..up_to,
                };
                range.end = range.end.min(allowed.end);
                range.start = range.start.max(allowed.start).min(range.end);
            }
        }
        Ok(ranges)
    }

    fn keep_range<'a>(
        &self,
        relation: Relation<'a>,
        bounds: &[(Comparison, Expr<'_>)],
        is_reverse: bool,
        demand: Demand,
    ) -> Result<Relation<'a>, Stop> {
        // The range depends on the sequence's size alone, and most often there are fewer sizes than rows.
        let sizes = (0..relation.rows()).map(|row| relation.len(row) as u32);
        let longest = sizes.clone().max().unwrap_or(0);
        let by_size = (longest as usize) < relation.rows();
        let ranges = self.places(bounds, &if by_size { (0..=longest).collect() } else { sizes.collect::<Vec<_>>() })?;
        let part = |row: usize, len: usize| {
            let range = &ranges[if by_size { len } else { row }];
            let start = range.start as usize;
            let end = if demand == Demand::Any { start + range.len().min(1) } else { range.end as usize };
            if is_reverse { len - end..len - start } else { start..end }
        };
        if demand == Demand::Union && ranges.iter().any(|range| range.len() > 1) {
            return Ok(Relation::repeated(relation.cover(part).into(), 1));
        }
        relation.narrow(&self.stepper.budget, part)
    }

    fn keep_each<'a>(
        &self,
        relation: Relation<'a>,
        condition: &Expr<'_>,
        is_reverse: bool,
    ) -> Result<Relation<'a>, Stop> {
        let (mut lists, mut next) = (Lists::default(), 0);
        while next < relation.rows() {
            let (first, [mut nodes, mut positions, mut sizes]) = (next, <[Vec<u32>; 3]>::default());
            while next < relation.rows() && nodes.len() < PAIRS_AT_ONCE {
                let len = relation.len(next) as u32;
                nodes.extend(relation.nodes(next));
                positions.extend((0..len).map(|place| if is_reverse { len - place } else { place + 1 }));
                sizes.resize(nodes.len(), len);
                next += 1;
            }
            let mut truths = Vec::with_capacity(nodes.len());
            in_parts(0..nodes.len(), |part| {
                let (nodes, positions, sizes) = (&nodes[part.clone()], &positions[part.clone()], &sizes[part]);
                let focus = Focus { nodes, positions, sizes, is_set: sorted::is_set(nodes) };
                self.truths(condition, &focus).map(|part| truths.extend(part))
            })?;
            let mut truths = truths.into_iter();
            for row in first..next {
                lists.items.extend(relation.row(row).filter(|_| truths.next() == Some(true)).map(|index| index as u32));
                lists.end_row();
            }
            self.stepper.budget.hold_rows(relation.rows(), lists.bytes())?;
        }
        Ok(Relation::from_indexes(relation.targets, lists).compact())
    }
}
