//! A node-set for one context: each step is taken from the whole set that the last one gave.

use std::ops::ControlFlow;

use super::chunks::in_parts;
use super::focus::Focus;
use super::positions::Demand;
use super::{Executor, once};
use crate::plan::{Expr, Op, Step};
use crate::step::sorted::{self, Union};
use crate::step::{Relation, Set, Stop};
use crate::xpath::with_stack;

/// The limit that asks for all nodes.
pub(super) const ALL: usize = usize::MAX;
/// How many nodes of a step go through its filters and the later steps at a time, when the result is streamed.
const PIECE: usize = 1 << 14;

impl Executor<'_> {
    pub(super) fn set<'a>(&'a self, expr: &'a Expr<'a>, focus: &Focus<'_>, limit: usize) -> Result<Set<'a>, Stop> {
        match expr.slot {
            Some(slot) if limit == ALL => {
                let compute = || Ok(self.compute_set(expr, &Focus::ANY, ALL)?.into_owned());
                Ok(once(&self.slots[slot].nodes, compute)?[..].into())
            }
            _ => self.compute_set(expr, focus, limit),
        }
    }

    /// For the one row of `focus`. Holds the first `limit` nodes in document order, and perhaps others.
    pub(super) fn compute_set<'a>(
        &'a self,
        expr: &'a Expr<'a>,
        focus: &Focus<'_>,
        limit: usize,
    ) -> Result<Set<'a>, Stop> {
        with_stack(|| match &expr.op {
            Op::Context => Ok(focus.nodes.to_vec().into()),
            Op::Root => Ok(Set::Borrowed(&[0])),
            Op::Given(ids) => {
                Ok(sorted::from_any(ids.iter().map(|id| self.number(id)).collect::<Result<_, _>>()?).into())
            }
            Op::Path(start, steps) => self.follow(self.set(start, focus, ALL)?, steps, limit),
            Op::Union(terms) => {
                let mut union = Union::default();
                for term in terms {
                    union.add(if expr.slot.is_some() {
                        self.compute_set(term, focus, limit)?
                    } else {
                        self.set(term, focus, limit)?
                    });
                }
                Ok(union.finish())
            }
            Op::Filter(base, predicates) => {
                let nodes = self.set(base, focus, self.last_position(&predicates[0])?)?;
                let sequence = Relation::repeated(nodes, 1).in_document_order(&self.stepper);
                Ok(self.apply_positional(sequence, predicates, false, Demand::Rows)?.targets)
            }
            _ => Ok(self.elements_by_id(expr, focus)?.targets),
        })
    }

    /// Like `compute_set`, but gives `each` the nodes in document order, a piece at a time, until it breaks. Where a
    /// path starts with a list of the index and goes down from there, the whole set is never held.
    pub(super) fn set_in_pieces(
        &self,
        expr: &Expr<'_>,
        focus: &Focus<'_>,
        limit: usize,
        mut each: impl FnMut(&[u32]) -> Result<ControlFlow<()>, Stop>,
    ) -> Result<(), Stop> {
        let (Op::Path(start, steps), Some(cut)) = (&expr.op, cut(expr).filter(|_| limit > PIECE)) else {
            return each(&self.stepper.in_document_order(self.compute_set(expr, focus, limit)?)).map(drop);
        };
        let (step, contexts) = (&steps[cut], self.follow(self.set(start, focus, ALL)?, &steps[..cut], ALL)?);
        let take = |trace: &mut _| self.stepper.take(&step.operator, &contexts, trace);
        let nodes = self.probed(step, &contexts, |found: &Set<'_>| found.len(), take)?;
        // Namespace nodes come last in a set, whatever their place in the document.
        let len = if self.stepper.has_namespace_nodes(&nodes) { ALL } else { PIECE };
        for piece in nodes.chunks(len) {
            let found = self.follow(self.filter(&step.filters, piece.to_vec().into())?, &steps[cut + 1..], ALL)?;
            if each(&self.stepper.in_document_order(found))?.is_break() {
                break;
            }
        }
        Ok(())
    }

    /// Takes `steps` from a set.
    pub(super) fn follow<'a>(
        &'a self,
        mut nodes: Set<'a>,
        steps: &'a [Step<'a>],
        limit: usize,
    ) -> Result<Set<'a>, Stop> {
        let inside_from = steps.len() - steps.iter().rev().take_while(|step| step.operator.axis.stays_inside()).count();
        for (index, step) in steps.iter().enumerate() {
            let mut filters = &step.filters[..];
            if nodes.is_empty() {
                break;
            } else if step.positional.is_empty() && limit != ALL && index + 1 >= inside_from {
                let take = |trace: &mut _| self.stepper.take(&step.operator, &nodes, trace);
                nodes = self.probed(step, &nodes, |found: &Set<'_>| found.len(), take)?;
            } else {
                (nodes, filters) = (self.advance(step, &nodes)?, &[]);
            }
            let rest = &steps[index + 1..];
            if limit != ALL && index + 1 >= inside_from && nodes.len() > 64 && !self.stepper.has_namespace_nodes(&nodes)
            {
                return self.first_nodes_below(&nodes, filters, rest, limit);
            }
            nodes = self.filter(filters, nodes)?;
        }
        Ok(nodes)
    }

    /// Takes ever larger parts of `candidates` through `filters` and `steps`, which stay inside their contexts,
    /// until no later candidate can give one of the first `limit` nodes.
    fn first_nodes_below<'a>(
        &'a self,
        candidates: &[u32],
        filters: &'a [Expr<'a>],
        steps: &'a [Step<'a>],
        limit: usize,
    ) -> Result<Set<'a>, Stop> {
        let (mut found, mut rest, mut len) = (Set::default(), candidates, limit.max(16));
        while rest.first().is_some_and(|&next| sorted::seek(&found, 0, next) < limit) {
            let part;
            (part, rest) = rest.split_at(len.min(rest.len()));
            found = sorted::union(found, self.follow(self.filter(filters, part.to_vec().into())?, steps, ALL)?);
            len = len.saturating_mul(4);
        }
        Ok(found)
    }

    /// All nodes that a step with its predicates gives from any of `contexts`.
    pub fn advance<'a>(&'a self, step: &'a Step<'a>, contexts: &[u32]) -> Result<Set<'a>, Stop> {
        if step.positional.is_empty() {
            let take = |trace: &mut _| self.filter(&step.filters, self.stepper.take(&step.operator, contexts, trace)?);
            return self.probed(step, contexts, |nodes: &Set<'_>| nodes.len(), take);
        }
        let mut union = Union::default();
        in_parts(0..contexts.len(), |part| {
            self.hop(step, &contexts[part], Demand::Union).map(|relation| union.add(relation.targets))
        })?;
        Ok(union.finish())
    }
}

/// The first step of a path whose nodes are many and can be taken in pieces: the results of the pieces neither overlap
/// nor interleave, and no piece repeats another's work.
fn cut(path: &Expr<'_>) -> Option<usize> {
    let Op::Path(_, steps) = &path.op else { return None };
    let inside_from = steps.len() - steps.iter().rev().take_while(|step| step.operator.axis.stays_inside()).count();
    (inside_from.saturating_sub(1)..steps.len()).filter(|_| !path.uses.far).find(|&index| {
        let step = &steps[index];
        let is_many = step.estimate > PIECE as f64 || !step.filters.is_empty();
        step.positional.is_empty() && steps.get(index + 1).is_none_or(|next| is_many && next.operator.is_disjoint())
    })
}
