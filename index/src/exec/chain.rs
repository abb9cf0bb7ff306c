//! A node-set for each of many contexts, as one relation for each step.

use super::Executor;
use super::focus::Focus;
use super::positions::Demand;
use super::select::Purpose;
use super::sets::ALL;
use super::shared::SharedSteps;
use crate::model::Axis;
use crate::plan::{Expr, Op, Step, Type};
use crate::step::{Lists, Relation, Stepper, Stop, Trace};
use crate::xpath::{strings, with_stack};

/// The first node of an empty set.
pub(super) const NO_NODE: u32 = u32::MAX;

/// Each relation has a row for each target of the one before it.
pub(super) struct Chain<'a> {
    first: Relation<'a>,
    rest: Vec<Relation<'a>>,
}

impl<'a> From<Relation<'a>> for Chain<'a> {
    fn from(first: Relation<'a>) -> Self {
        Chain { first, rest: Vec::new() }
    }
}

impl<'a> Chain<'a> {
    /// The nodes of all rows together.
    pub fn targets(&self) -> &[u32] {
        &self.rest.last().unwrap_or(&self.first).targets
    }

    /// Combines the values of each row's nodes. A node that is reached in several ways counts several times.
    pub fn fold<T: Copy>(&self, value: impl Fn(u32) -> T, empty: T, combine: impl Fn(T, T) -> T + Copy) -> Vec<T> {
        self.fold_values(self.targets().iter().map(|&node| value(node)).collect(), empty, combine)
    }

    /// Like `fold`, with a value for each of the targets.
    pub fn fold_values<T: Copy>(&self, values: Vec<T>, empty: T, combine: impl Fn(T, T) -> T + Copy) -> Vec<T> {
        let relations = self.rest.iter().rev().chain([&self.first]);
        relations.fold(values, |values, relation| relation.fold(&values, empty, combine))
    }

    pub fn has_nodes(&self) -> Vec<bool> {
        self.fold(|_| true, false, |a, b| a | b)
    }

    pub fn flatten(self, stepper: &Stepper<'_>) -> Result<Relation<'a>, Stop> {
        self.rest.into_iter().try_fold(self.first, |joined, next| joined.then(next, stepper))
    }

    /// Two relations: up to the first that has far more pairs than nodes, and the rest, if there is any.
    pub fn split(self, stepper: &Stepper<'_>) -> Result<(Relation<'a>, Option<Relation<'a>>), Stop> {
        let (mut head, mut rest) = (self.first, self.rest.into_iter());
        while let Some(next) = rest.next() {
            if head.is_wide() {
                return Ok((head, Some(Chain { first: next, rest: rest.collect() }.flatten(stepper)?)));
            }
            head = head.then(next, stepper)?;
        }
        Ok((head, None))
    }
}

impl Executor<'_> {
    pub(super) fn chain<'a>(&'a self, expr: &'a Expr<'a>, focus: &Focus<'_>) -> Result<Chain<'a>, Stop> {
        let stepper = &self.stepper;
        if expr.uses.is_invariant() || focus.rows() == 1 {
            return Ok(Relation::repeated(self.set(expr, focus, ALL)?, focus.rows()).in_document_order(stepper).into());
        }
        with_stack(|| match &expr.op {
            Op::Context if focus.is_set => Ok(Relation::identity(focus.nodes.to_vec().into()).into()),
            Op::Context => Ok(Relation::from_lists(Lists::singles(focus.nodes)).into()),
            Op::Path(start, steps) if focus.is_set && matches!(start.op, Op::Context) => {
                let first = self.shared_hop(&steps[0], focus.nodes, focus.shared)?;
                self.lengthen_shared(first.into(), &steps[1..], focus.shared)
            }
            Op::Path(start, steps) => self.lengthen(self.chain(start, focus)?, steps),
            Op::Union(terms) => {
                let mut union = self.chain(&terms[0], focus)?.flatten(stepper)?;
                for term in &terms[1..] {
                    union = union.union(&self.chain(term, focus)?.flatten(stepper)?, stepper)?;
                }
                Ok(union.into())
            }
            Op::Filter(base, predicates) => Ok(self
                .apply_positional(self.chain(base, focus)?.flatten(stepper)?, predicates, false, Demand::Rows)?
                .into()),
            _ => Ok(self.elements_by_id(expr, focus)?.into()),
        })
    }

    pub(super) fn lengthen<'a>(&'a self, chain: Chain<'a>, steps: &'a [Step<'a>]) -> Result<Chain<'a>, Stop> {
        self.lengthen_shared(chain, steps, None)
    }

    fn lengthen_shared<'a>(
        &'a self,
        mut chain: Chain<'a>,
        steps: &'a [Step<'a>],
        shared: Option<&SharedSteps<'_>>,
    ) -> Result<Chain<'a>, Stop> {
        let mut held = 0;
        for step in steps {
            let next = self.shared_hop(step, chain.targets(), shared)?;
            held += next.bytes();
            self.stepper.budget.hold_rows(chain.first.rows().min(chain.rest.len() + 1), held)?;
            chain.rest.push(next);
        }
        Ok(chain)
    }

    fn shared_hop<'a>(
        &'a self,
        step: &'a Step<'a>,
        contexts: &[u32],
        shared: Option<&SharedSteps<'_>>,
    ) -> Result<Relation<'a>, Stop> {
        let take = || self.hop(step, contexts, Demand::Rows);
        shared.map_or_else(take, |shared| shared.get_or(step, take))
    }

    /// A step with its predicates, as a row for each context.
    pub(super) fn hop<'a>(
        &'a self,
        step: &'a Step<'a>,
        contexts: &[u32],
        demand: Demand,
    ) -> Result<Relation<'a>, Stop> {
        let pair = |trace: &mut _| {
            let (targets, has_extras) = match self.nearest_ancestors(step, contexts, trace)? {
                Some(nearest) => (nearest.into(), false),
                None => self.targets(step, contexts, Purpose::Pairing, trace)?,
            };
            let relation = self.stepper.relate(&step.operator, contexts, targets)?;
            match &step.positional[..] {
                [] => Ok(if has_extras { relation.compact() } else { relation }),
                predicates => self.apply_positional(relation, predicates, step.operator.axis.is_reverse(), demand),
            }
        };
        self.probed(step, contexts, |relation: &Relation<'_>| relation.targets.len(), pair)
    }

    /// All that a step such as `ancestor::a[2]` can keep. Further ancestors change no position that it asks for.
    fn nearest_ancestors(
        &self,
        step: &Step<'_>,
        contexts: &[u32],
        trace: &mut Trace,
    ) -> Result<Option<Vec<u32>>, Stop> {
        let climbs = matches!(step.operator.axis, Axis::Ancestor | Axis::AncestorOrSelf);
        match step.positional.first() {
            Some(first) if climbs && step.filters.is_empty() && !self.is_fragile => {
                self.stepper.nearest(&step.operator, contexts, self.last_position(first)?, trace)
            }
            _ => Ok(None),
        }
    }

    /// Each row's first node in document order, or [`NO_NODE`].
    pub(super) fn first_nodes(&self, expr: &Expr<'_>, focus: &Focus<'_>) -> Result<Vec<u32>, Stop> {
        if matches!(expr.op, Op::Context) {
            return Ok(focus.nodes.to_vec());
        }
        if focus.rows() == 1 {
            let nodes = self.stepper.in_document_order(self.set(expr, focus, 1)?);
            return Ok(vec![nodes.first().copied().unwrap_or(NO_NODE)]);
        }
        let chain = self.chain(expr, focus)?;
        if !chain.rest.is_empty() && !self.stepper.has_namespace_nodes(chain.targets()) {
            return Ok(chain.fold(|node| node, NO_NODE, u32::min));
        }
        let relation = chain.flatten(&self.stepper)?;
        Ok((0..focus.rows()).map(|row| relation.nodes(row).next().unwrap_or(NO_NODE)).collect())
    }

    /// A call of `id()`.
    pub(super) fn elements_by_id<'a>(&'a self, call: &'a Expr<'a>, focus: &Focus<'_>) -> Result<Relation<'a>, Stop> {
        let look_up = |texts: &mut dyn Iterator<Item = &[u8]>| {
            let mut lists = Lists::default();
            for text in texts {
                lists.items.extend(strings::tokens(text).filter_map(|id| self.stepper.tree.element_by_id(id)));
                lists.end_row_as_set();
                self.stepper.budget.hold_rows(focus.rows(), lists.bytes())?;
            }
            Ok::<_, Stop>(Relation::from_lists(lists))
        };
        let arg = call.op.operands()[0];
        if arg.ty != Type::Nodes {
            return look_up(&mut self.strings(arg, focus)?.iter().map(|text| &**text));
        }
        let mut chain = self.chain(arg, focus)?;
        let elements = look_up(&mut chain.targets().iter().map(|&node| self.string_value(node)))?;
        chain.rest.push(elements);
        chain.flatten(&self.stepper)
    }
}
