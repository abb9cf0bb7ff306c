//! Columns of numbers.

use super::chain::Chain;
use super::focus::Focus;
use super::{Executor, once};
use crate::plan::{Call, Expr, Op, Type};
use crate::step::Stop;
use crate::xpath::ast::{Arithmetic, Function};
use crate::xpath::{number, strings, with_stack};

/// Below this, every integer is a double, so that their sums do not depend on the order.
const EXACT_INTEGERS: f64 = (1u64 << 53) as f64;

impl Executor<'_> {
    /// Any expression as `number()` converts it.
    pub(super) fn numbers(&self, expr: &Expr<'_>, focus: &Focus<'_>) -> Result<Vec<f64>, Stop> {
        let Some(slot) = expr.slot else { return with_stack(|| self.compute_numbers(expr, focus)) };
        let compute = || Ok(with_stack(|| self.compute_numbers(expr, &Focus::ANY))?[0]);
        Ok(vec![*once(&self.slots[slot].number, compute)?; focus.rows()])
    }

    pub(super) fn number_value(&self, node: u32) -> f64 {
        number::parse(self.string_value(node))
    }

    fn compute_numbers(&self, expr: &Expr<'_>, focus: &Focus<'_>) -> Result<Vec<f64>, Stop> {
        self.stepper.budget.hold(focus.rows() * size_of::<f64>())?;
        Ok(match (&expr.op, expr.ty) {
            (Op::Number(value), _) => vec![*value; focus.rows()],
            (_, Type::Nodes) => self.map_values(&self.first_nodes(expr, focus)?, number::parse),
            (_, Type::Boolean) => self.truths(expr, focus)?.into_iter().map(f64::from).collect(),
            (Op::Negate(operand), _) => self.numbers(operand, focus)?.into_iter().map(|value| -value).collect(),
            (Op::Arithmetic(first, rest), _) => {
                let mut values = self.numbers(first, focus)?;
                for (operator, operand) in rest {
                    let pairs = values.iter_mut().zip(self.numbers(operand, focus)?);
                    match operator {
                        Arithmetic::Add => pairs.for_each(|(a, b)| *a += b),
                        Arithmetic::Subtract => pairs.for_each(|(a, b)| *a -= b),
                        Arithmetic::Multiply => pairs.for_each(|(a, b)| *a *= b),
                        Arithmetic::Divide => pairs.for_each(|(a, b)| *a /= b),
                        Arithmetic::Modulo => pairs.for_each(|(a, b)| *a = remainder(*a, b)),
                    }
                }
                values
            }
            (Op::Call(call), Type::Number) => self.call_for_numbers(call, focus)?,
            _ => self.strings(expr, focus)?.iter().map(|text| number::parse(text)).collect(),
        })
    }

    fn call_for_numbers(&self, call: &Call<'_>, focus: &Focus<'_>) -> Result<Vec<f64>, Stop> {
        let Some(arg) = call.args.first() else {
            let column = if call.function == Function::Position { focus.positions } else { focus.sizes };
            return Ok(column.iter().map(|&value| value.into()).collect());
        };
        let each = |function: fn(f64) -> f64| Ok(self.numbers(arg, focus)?.into_iter().map(function).collect());
        match (call.function, arg.ty) {
            (Function::Floor, _) => each(f64::floor),
            (Function::Ceiling, _) => each(f64::ceil),
            (Function::Round, _) => each(number::round),
            (Function::Abs, _) => each(f64::abs),
            (Function::StringLength, _) => self.map_strings(arg, focus, |text| strings::length(text) as f64),
            (Function::Count, _) => self.counts(self.chain(arg, focus)?),
            (Function::Sum, _) => self.sums(self.chain(arg, focus)?),
            (Function::Avg, Type::Nodes) => {
                let (sums, counts) = (self.sums(self.chain(arg, focus)?)?, self.counts(self.chain(arg, focus)?)?);
                Ok(sums.into_iter().zip(counts).map(|(sum, count)| sum / count).collect())
            }
            (Function::Min | Function::Max, Type::Nodes) => {
                let pick = if call.function == Function::Min { f64::min } else { f64::max };
                let combine = |a: Option<f64>, b: Option<f64>| match a.zip(b) {
                    Some((a, b)) => Some(if a.is_nan() || b.is_nan() { f64::NAN } else { pick(a, b) }),
                    None => a.or(b),
                };
                let extremes = self.chain(arg, focus)?.fold(|node| Some(self.number_value(node)), None, combine);
                Ok(extremes.into_iter().map(|extreme| extreme.unwrap_or(f64::NAN)).collect())
            }
            // `number`, or an aggregate of one scalar.
            _ => self.numbers(arg, focus),
        }
    }

    pub(super) fn counts(&self, chain: Chain<'_>) -> Result<Vec<f64>, Stop> {
        let relation = match chain.split(&self.stepper)? {
            (head, Some(rest)) if rest.exclusive => {
                let counts: Vec<f64> = (0..rest.rows()).map(|row| rest.len(row) as f64).collect();
                return Ok(head.fold(&counts, 0.0, |a, b| a + b));
            }
            (head, Some(rest)) => head.then(rest, &self.stepper)?,
            (head, None) => head,
        };
        Ok((0..relation.rows()).map(|row| relation.len(row) as f64).collect())
    }

    /// Rounds as adding in document order does.
    fn sums(&self, chain: Chain<'_>) -> Result<Vec<f64>, Stop> {
        let values = self.map_values(chain.targets(), number::parse);
        let (head, rest) = chain.split(&self.stepper)?;
        let add = |a, b| a + b;
        if head.is_wide() && rest.as_ref().is_none_or(|rest| rest.exclusive) {
            let numbers = values.iter().filter(|value| !value.is_nan());
            if numbers.clone().all(|value| value.fract() == 0.0)
                && numbers.map(|value| value.abs()).sum::<f64>() < EXACT_INTEGERS
            {
                let inner = rest.map(|rest| rest.fold(&values, 0.0, add));
                return Ok(head.fold(inner.as_ref().unwrap_or(&values), 0.0, add));
            }
        }
        let relation = if let Some(rest) = rest { head.then(rest, &self.stepper)? } else { head };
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

/// `a % b`, by the much faster integer division where both are small natural numbers.
fn remainder(a: f64, b: f64) -> f64 {
    let (x, y) = (a as u32, b as u32);
    if f64::from(x).to_bits() == a.to_bits() && f64::from(y) == b && y > 0 { f64::from(x % y) } else { a % b }
}
