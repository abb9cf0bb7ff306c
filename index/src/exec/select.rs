//! Conditions: which nodes of a set pass one, and its truth in each row.

use super::focus::Focus;
use super::positions::Demand;
use super::{Executor, once};
use crate::model::Axis;
use crate::plan::{Call, Expr, Op, Step, Type, Via};
use crate::step::sorted::{self, Union};
use crate::step::{Set, Stop, Trace};
use crate::xpath::ast::Function;
use crate::xpath::with_stack;

/// Joining a step's list as it is beats taking the step first while it has this few nodes for each context.
const CANDIDATES_PER_CONTEXT: usize = 8;

/// What is done with a step's nodes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// They are paired with their contexts, and the rest dropped.
    Pairing,
    /// A semi-join looks for one of them.
    Witness,
    /// Further steps are taken from them, and then a semi-join.
    Passage,
}

impl Executor<'_> {
    /// The nodes that pass all of `filters`, which look at no position.
    pub(super) fn filter<'a>(&self, filters: &[Expr<'_>], nodes: Set<'a>) -> Result<Set<'a>, Stop> {
        if filters.is_empty() {
            return Ok(nodes);
        }
        let is_far = filters.iter().any(|filter| filter.uses.far);
        let cost = filters.iter().rfold(0.0, |later, filter| filter.cost + filter.likelihood() * later);
        Ok(self.in_chunks(&nodes, if is_far { 0.0 } else { cost }, &|nodes| self.select_all(filters, nodes))?.into())
    }

    fn select_all(&self, conditions: &[Expr<'_>], nodes: &[u32]) -> Result<Vec<u32>, Stop> {
        let mut nodes = Set::from(nodes);
        for condition in conditions {
            nodes = self.select(condition, &nodes)?.into();
        }
        Ok(nodes.into_owned())
    }

    fn select(&self, condition: &Expr<'_>, nodes: &[u32]) -> Result<Vec<u32>, Stop> {
        self.stepper.budget.poll()?;
        with_stack(|| match &condition.op {
            _ if nodes.is_empty() => Ok(Vec::new()),
            _ if !is_selective(condition) => Ok(sorted::masked(nodes, &self.truths(condition, &Focus::of(nodes))?)),
            Op::And(terms) => self.select_all(terms, nodes),
            Op::Or(terms) | Op::Union(terms) => {
                let (mut open, mut passed) = (Set::from(nodes), Union::default());
                for term in terms {
                    let passing = self.select(term, &open)?;
                    // Taking a few nodes out would cost more than asking the later terms about them too.
                    if self.is_fragile || 8 * passing.len() >= open.len() {
                        open = sorted::without(&open, &passing).into();
                    }
                    passed.add(passing.into());
                }
                Ok(passed.finish().into_owned())
            }
            Op::Call(Call { function: Function::Not, args, .. }) => {
                Ok(sorted::without(nodes, &self.select(&args[0], nodes)?))
            }
            Op::Call(call) => self.select(&call.args[0], nodes),
            Op::Path(_, steps) => self.reaching(steps, nodes),
            _ => Ok(nodes.to_vec()),
        })
    }

    /// The contexts from which `steps` give a node: forward through the steps, then back by semi-joins.
    fn reaching<'a>(&'a self, steps: &'a [Step<'a>], contexts: &'a [u32]) -> Result<Vec<u32>, Stop> {
        // With one context left, no caller can make a relation smaller; sets need none.
        if contexts.len() == 1 && steps.iter().any(|step| !step.positional.is_empty()) {
            let found = !self.follow(contexts.into(), steps, 1)?.is_empty();
            return Ok(if found { contexts.to_vec() } else { Vec::new() });
        }
        let (mut trail, mut nodes) = (Vec::with_capacity(steps.len()), Set::from(contexts));
        for (index, step) in steps.iter().enumerate() {
            let (next, relation) = if step.positional.is_empty() {
                let purpose = if index + 1 == steps.len() { Purpose::Witness } else { Purpose::Passage };
                let find = |trace: &mut _| self.targets(step, &nodes, purpose, trace).map(|(targets, _)| targets);
                (self.probed(step, &nodes, |targets: &Set<'_>| targets.len(), find)?, None)
            } else {
                let relation =
                    self.hop(step, &nodes, if index + 1 == steps.len() { Demand::Any } else { Demand::Rows })?;
                (relation.targets.clone(), Some(relation))
            };
            if next.is_empty() {
                return Ok(Vec::new());
            }
            trail.push((step, std::mem::replace(&mut nodes, next), relation));
        }
        for (step, contexts, relation) in trail.into_iter().rev() {
            nodes = Set::from(match relation {
                None => self.stepper.having(&step.operator, &contexts, &nodes)?,
                Some(relation) => {
                    let reaches = relation.fold(&sorted::mask(&relation.targets, &nodes), false, |a, b| a | b);
                    sorted::masked(&contexts, &reaches)
                }
            });
        }
        Ok(nodes.into_owned())
    }

    /// The nodes of a step that pass its filters, and whether there may be more among them that `contexts` do not reach.
    pub(super) fn targets<'a>(
        &'a self,
        step: &'a Step<'a>,
        contexts: &[u32],
        purpose: Purpose,
        trace: &mut Trace,
    ) -> Result<(Set<'a>, bool), Stop> {
        let is_bare = step.filters.is_empty();
        // A name's partition has nodes of other paths than the rest of the plan was made for.
        let has_strays = step.via == Via::Partition && step.paths.is_some();
        let is_safe = (is_bare && purpose != Purpose::Passage) || !(has_strays || self.is_fragile);
        let max_len = match (is_bare, purpose, step.operator.axis) {
            (true, Purpose::Witness, Axis::Descendant | Axis::Following | Axis::Preceding) => usize::MAX,
            (true, ..) => CANDIDATES_PER_CONTEXT * contexts.len(),
            (false, ..) => 2 * contexts.len(),
        };
        let candidates = is_safe.then(|| self.stepper.candidates(&step.operator, contexts)).flatten();
        let candidates = candidates.filter(|candidates| candidates.len() <= max_len);
        let nodes = match candidates {
            Some(candidates) => {
                trace.touched += (contexts.len() + candidates.len().min(max_len.min(contexts.len()))) as u64;
                candidates.into()
            }
            None => self.stepper.take(&step.operator, contexts, trace)?,
        };
        Ok((self.filter(&step.filters, nodes)?, candidates.is_some()))
    }

    /// Any expression as `boolean()` converts it.
    pub(super) fn truths(&self, expr: &Expr<'_>, focus: &Focus<'_>) -> Result<Vec<bool>, Stop> {
        let Some(slot) = expr.slot else { return with_stack(|| self.compute_truths(expr, focus)) };
        let compute = || Ok(with_stack(|| self.compute_truths(expr, &Focus::ANY))?[0]);
        Ok(vec![*once(&self.slots[slot].truth, compute)?; focus.rows()])
    }

    fn compute_truths(&self, expr: &Expr<'_>, focus: &Focus<'_>) -> Result<Vec<bool>, Stop> {
        if is_selective(expr) {
            if focus.is_set {
                return Ok(sorted::mask(focus.nodes, &self.select(expr, focus.nodes)?));
            }
            let passing = self.select(expr, &sorted::from_any(focus.nodes.to_vec()))?;
            return Ok(focus.nodes.iter().map(|node| passing.binary_search(node).is_ok()).collect());
        }
        Ok(match (&expr.op, expr.ty) {
            (_, Type::Nodes) if focus.rows() == 1 => vec![!self.compute_set(expr, focus, 1)?.is_empty()],
            (Op::Path(start, steps), _)
                if let Some(terms) = start.shared_terms()
                    && steps.iter().all(|step| step.filters.is_empty() && step.positional.is_empty()) =>
            {
                any_term(terms, focus, |term| Ok(self.lengthen(self.chain(term, focus)?, steps)?.has_nodes()))?
            }
            (_, Type::Nodes) => self.chain(expr, focus)?.has_nodes(),
            (_, Type::Number) => self.numbers(expr, focus)?.into_iter().map(is_true).collect(),
            (_, Type::String) => self.strings(expr, focus)?.iter().map(|text| !text.is_empty()).collect(),
            (Op::Or(terms), _) => self.junction(terms, true, focus)?,
            (Op::And(terms), _) => self.junction(terms, false, focus)?,
            (Op::Compare(first, rest), _) => self.compare(first, rest, focus)?,
            (Op::Call(call), _) => match call.function {
                Function::Boolean => self.truths(&call.args[0], focus)?,
                Function::Not => self.truths(&call.args[0], focus)?.into_iter().map(|truth| !truth).collect(),
                _ => self.search(call, focus)?,
            },
            _ => vec![expr.constant_truth() == Some(true); focus.rows()],
        })
    }

    /// `or` if `settling` is true, else `and`. A term sees only the rows that the ones before it left open.
    fn junction(&self, terms: &[Expr<'_>], settling: bool, focus: &Focus<'_>) -> Result<Vec<bool>, Stop> {
        let mut open: Vec<u32> = (0..focus.rows() as u32).collect();
        for term in terms {
            if open.is_empty() {
                break;
            }
            let pick =
                |column: &[u32]| open.iter().filter_map(|&row| column.get(row as usize).copied()).collect::<Vec<_>>();
            let (nodes, positions, sizes) = (pick(focus.nodes), pick(focus.positions), pick(focus.sizes));
            let truths = self.truths(term, &Focus::new(&nodes, &positions, &sizes))?;
            let mut truths = truths.into_iter();
            open = sorted::filter(&open, |_| truths.next() != Some(settling));
            self.stepper.budget.poll()?;
        }
        let mut truths = vec![settling; focus.rows()];
        open.into_iter().for_each(|row| truths[row as usize] = !settling);
        Ok(truths)
    }
}

/// Whether `test` holds for any of a union's terms, in each row.
pub(super) fn any_term<'a>(
    terms: &'a [Expr<'a>],
    focus: &Focus<'_>,
    test: impl Fn(&'a Expr<'a>) -> Result<Vec<bool>, Stop>,
) -> Result<Vec<bool>, Stop> {
    terms.iter().try_fold(vec![false; focus.rows()], |any, term| {
        Ok(any.into_iter().zip(test(term)?).map(|(a, b)| a | b).collect())
    })
}

pub(super) fn is_true(number: f64) -> bool {
    number != 0.0 && !number.is_nan()
}

/// Whether `select` has a way for it that needs no column of truths.
fn is_selective(expr: &Expr<'_>) -> bool {
    let has_a_way = match &expr.op {
        Op::And(_) | Op::Or(_) | Op::Union(_) | Op::Context => true,
        Op::Call(call) => matches!(call.function, Function::Boolean | Function::Not),
        Op::Path(start, _) => matches!(start.op, Op::Context),
        _ => false,
    };
    has_a_way && expr.uses.node && !expr.uses.is_positional()
}
