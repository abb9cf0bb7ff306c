//! Columns of numbers.

use super::focus::Focus;
use super::{Executor, once};
use crate::plan::{Call, Expr, Op, Type};
use crate::step::Stop;
use crate::xpath::ast::{Arithmetic, Function};
use crate::xpath::{number, strings, with_stack};

impl Executor<'_> {
    /// Any expression as `number()` converts it.
    pub(super) fn numbers(&self, expr: &Expr<'_>, focus: &Focus<'_>) -> Result<Vec<f64>, Stop> {
        let Some(slot) = expr.slot else { return with_stack(|| self.compute_numbers(expr, focus)) };
        let compute = || Ok(with_stack(|| self.compute_numbers(expr, &Focus::ANY))?[0]);
        Ok(vec![*once(&self.slots[slot].number, compute)?; focus.rows()])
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
            (Function::Count | Function::Sum | Function::Avg | Function::Min | Function::Max, Type::Nodes) => {
                self.aggregate(call.function, arg, focus)
            }
            // `number`, or an aggregate of one scalar.
            _ => self.numbers(arg, focus),
        }
    }
}

/// `a % b`, by the much faster integer division where both are small natural numbers.
fn remainder(a: f64, b: f64) -> f64 {
    let (x, y) = (a as u32, b as u32);
    if f64::from(x).to_bits() == a.to_bits() && f64::from(y) == b && y > 0 { f64::from(x % y) } else { a % b }
}
