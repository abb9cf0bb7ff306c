//! Predicates that look at a node's position in its context's own sequence.

use super::Executor;
use super::chunks::in_parts;
use super::focus::Focus;
use crate::plan::{Expr, Predicate};
use crate::step::{Lists, Relation, Stop, sorted};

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
                Predicate::Ranges(condition) => self.keep_ranges(relation, condition, is_reverse, demand)?,
                Predicate::General(condition) => self.keep_each(relation, condition, is_reverse)?,
            };
        }
        Ok(relation)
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
                let focus = Focus::new(nodes, positions, sizes);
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
