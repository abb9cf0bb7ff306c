//! The functions that make a number of a node-set.

use super::Executor;
use super::chain::Chain;
use super::focus::Focus;
use super::sets::ALL;
use crate::plan::{Expr, Op};
use crate::step::{Relation, Stop, sorted};
use crate::xpath::ast::Function;
use crate::xpath::number;

/// Below this, every integer is a double, so that their sums do not depend on the order.
const EXACT_INTEGERS: f64 = (1u64 << 53) as f64;

/// Each row's nodes as two relations that reach none of them twice.
pub(super) struct Distinct<'a>(Relation<'a>, Option<Relation<'a>>);

impl Distinct<'_> {
    pub fn counts(&self) -> Vec<f64> {
        let lengths =
            |relation: &Relation<'_>| (0..relation.rows()).map(|row| relation.len(row) as f64).collect::<Vec<_>>();
        self.1.as_ref().map_or_else(|| lengths(&self.0), |rest| self.0.fold(&lengths(rest), 0.0, |a, b| a + b))
    }

    fn targets(&self) -> &[u32] {
        &self.1.as_ref().unwrap_or(&self.0).targets
    }

    /// Adds a value of each target, in any order.
    fn totals(&self, values: &[f64]) -> Vec<f64> {
        let inner = self.1.as_ref().map(|rest| rest.fold(values, 0.0, |a, b| a + b));
        self.0.fold(inner.as_deref().unwrap_or(values), 0.0, |a, b| a + b)
    }
}

impl Executor<'_> {
    /// `count`, `sum`, `avg`, `min` or `max`.
    pub(super) fn aggregate(&self, function: Function, nodes: &Expr<'_>, focus: &Focus<'_>) -> Result<Vec<f64>, Stop> {
        if let (Function::Count, Op::Union(terms), 2..) = (function, &nodes.op, focus.rows())
            && let [a, b] = &terms[..]
            && let Some((varying, fixed)) = [(a, b), (b, a)].into_iter().find(|(_, fixed)| fixed.uses.is_invariant())
        {
            // `count(. | $set)` is how XPath 1.0 asks for membership.
            let (fixed, varying) = (self.set(fixed, focus, ALL)?, self.distinct(self.chain(varying, focus)?)?);
            let shared = sorted::intersection(varying.targets(), &fixed);
            let is_new: Vec<f64> =
                sorted::mask(varying.targets(), &shared).into_iter().map(|found| f64::from(!found)).collect();
            return Ok(varying.totals(&is_new).into_iter().map(|new| new + fixed.len() as f64).collect());
        }
        let chain = self.chain(nodes, focus)?;
        match function {
            Function::Count => Ok(self.distinct(chain)?.counts()),
            Function::Sum => self.sums(self.distinct(chain)?),
            Function::Avg => {
                let nodes = self.distinct(chain)?;
                Ok(nodes.counts().into_iter().zip(self.sums(nodes)?).map(|(count, sum)| sum / count).collect())
            }
            _ => {
                let pick = if function == Function::Min { f64::min } else { f64::max };
                let combine = |a: Option<f64>, b: Option<f64>| match a.zip(b) {
                    Some((a, b)) => Some(if a.is_nan() || b.is_nan() { f64::NAN } else { pick(a, b) }),
                    None => a.or(b),
                };
                let values = self.map_values(chain.targets(), |value| Some(number::parse(value)));
                Ok(chain
                    .fold_values(values, None, combine)
                    .into_iter()
                    .map(|value| value.unwrap_or(f64::NAN))
                    .collect())
            }
        }
    }

    pub(super) fn distinct<'a>(&self, chain: Chain<'a>) -> Result<Distinct<'a>, Stop> {
        Ok(match chain.split(&self.stepper)? {
            (head, Some(rest)) if !rest.exclusive => Distinct(head.then(rest, &self.stepper)?, None),
            (head, rest) => Distinct(head, rest),
        })
    }

    /// Rounds as adding in document order does.
    fn sums(&self, nodes: Distinct<'_>) -> Result<Vec<f64>, Stop> {
        let values = self.map_values(nodes.targets(), number::parse);
        let numbers = || values.iter().filter(|value| !value.is_nan());
        if nodes.0.is_wide()
            && numbers().all(|value| value.fract() == 0.0)
            && numbers().map(|value| value.abs()).sum::<f64>() < EXACT_INTEGERS
        {
            return Ok(nodes.totals(&values));
        }
        let relation = if let Some(rest) = nodes.1 { nodes.0.then(rest, &self.stepper)? } else { nodes.0 };
        // A row that continues the one before it, as siblings' rows do, continues its sum.
        let (mut sums, mut sum) = (Vec::with_capacity(relation.rows()), 0.0);
        for row in 0..relation.rows() {
            let known = relation.shared_start(row);
            sum = (known..relation.len(row))
                .fold(if known > 0 { sum } else { 0.0 }, |sum, place| sum + values[relation.get(row, place)]);
            sums.push(sum);
            self.stepper.budget.poll()?;
        }
        Ok(sums)
    }
}
