//! Predicates that keep ranges of positions, such as `[last()]` or `[position() < 3 or position() > 9]`.

use std::ops::Range;

use super::Executor;
use super::focus::Focus;
use super::positions::Demand;
use super::sets::ALL;
use crate::plan::{Expr, Op, Predicate};
use crate::step::{Lists, Relation, Set, Stop, sorted};
use crate::xpath::ast::Comparison;
use crate::xpath::with_stack;

/// One range of places, counted from 0, for each of some sequences.
type Layer = Vec<Range<u32>>;

fn common(a: &Range<u32>, b: &Range<u32>) -> Range<u32> {
    let end = a.end.min(b.end);
    a.start.max(b.start).min(end)..end
}

impl Executor<'_> {
    /// How many first nodes of a sequence a predicate needs.
    pub(super) fn last_position(&self, predicate: &Predicate<'_>) -> Result<usize, Stop> {
        let Predicate::Ranges(condition) = predicate else { return Ok(ALL) };
        if condition.uses.size {
            return Ok(ALL);
        }
        let end = self.layers(condition, &[u32::MAX])?.iter().fold(0, |end, layer| layer[0].end.max(end));
        Ok(if end < u32::MAX { end as usize } else { ALL })
    }

    /// In sequences of these sizes, the condition holds at the places that any of the layers has.
    fn layers(&self, condition: &Expr<'_>, sizes: &[u32]) -> Result<Vec<Layer>, Stop> {
        let (comparison, bound) = match &condition.op {
            Op::Compare(_, rest) => &rest[0],
            junction => {
                let mut terms = junction.operands().into_iter().map(|term| with_stack(|| self.layers(term, sizes)));
                if matches!(junction, Op::Or(_)) {
                    return Ok(terms.collect::<Result<Vec<_>, _>>()?.concat());
                }
                let both = |a: &Layer, b: &Layer| a.iter().zip(b).map(|(a, b)| common(a, b)).collect();
                return terms.try_fold(vec![sizes.iter().map(|&size| 0..size).collect()], |layers, term| {
                    let term = term?;
                    Ok(layers.iter().flat_map(|a| term.iter().map(move |b| both(a, b))).collect())
                });
            }
        };
        let bounds = self.numbers(bound, &Focus::new(&vec![0; sizes.len()], &[], sizes))?;
        let layer = |comparison: Comparison, for_nan: Range<u32>| {
            let range = |(&bound, &size): (&f64, &u32)| {
                // The casts saturate.
                let (below, up_to) = ((bound.ceil() - 1.0) as u32, bound.floor() as u32);
                let allowed = match comparison {
                    _ if bound.is_nan() => for_nan.clone(),
                    Comparison::Less => 0..below,
                    Comparison::LessOrEqual => 0..up_to,
                    Comparison::Greater => up_to..u32::MAX,
                    Comparison::GreaterOrEqual => below..u32::MAX,
                    Comparison::Equal | Comparison::NotEqual => below..up_to,
                };
                common(&allowed, &(0..size))
            };
            bounds.iter().zip(sizes).map(range).collect()
        };
        Ok(match comparison {
            Comparison::NotEqual => vec![layer(Comparison::Less, 0..0), layer(Comparison::Greater, 0..u32::MAX)],
            _ => vec![layer(*comparison, 0..0)],
        })
    }

    pub(super) fn keep_ranges<'a>(
        &self,
        relation: Relation<'a>,
        condition: &Expr<'_>,
        is_reverse: bool,
        demand: Demand,
    ) -> Result<Relation<'a>, Stop> {
        // The ranges depend on the sequence's size alone, and most often there are fewer sizes than rows.
        let sizes = (0..relation.rows()).map(|row| relation.len(row) as u32);
        let longest = sizes.clone().max().unwrap_or(0);
        let by_size = (longest as usize) < relation.rows();
        let mut layers =
            self.layers(condition, &if by_size { (0..=longest).collect() } else { sizes.collect::<Vec<_>>() })?;
        layers.retain(|layer| layer.iter().any(|range| !range.is_empty()));
        let part = |layer: &Layer, row: usize, len: usize| {
            let range = &layer[if by_size { len } else { row }];
            let start = range.start as usize;
            let end = if demand == Demand::Any { start + range.len().min(1) } else { range.end as usize };
            if is_reverse { len - end..len - start } else { start..end }
        };
        if demand == Demand::Union && layers.iter().flatten().any(|range| range.len() > 1) {
            let covers = layers.iter().map(|layer| Set::from(relation.cover(|row, len| part(layer, row, len))));
            return Ok(Relation::repeated(sorted::union_all(covers.collect()), 1));
        }
        if let [layer] = &layers[..] {
            return relation.narrow(&self.stepper.budget, |row, len| part(layer, row, len));
        }
        let (mut lists, mut parts) = (Lists::default(), Vec::new());
        for row in 0..relation.rows() {
            parts.extend(layers.iter().map(|layer| part(layer, row, relation.len(row))));
            parts.sort_unstable_by_key(|part| part.start);
            parts.drain(..).fold(0, |done, part| {
                lists.items.extend((part.start.max(done)..part.end).map(|place| relation.get(row, place) as u32));
                done.max(part.end)
            });
            lists.end_row();
            self.stepper.budget.hold_rows(relation.rows(), lists.bytes())?;
        }
        Ok(Relation::from_indexes(relation.targets, lists).compact())
    }
}
