//! Comparisons. Those of node-sets are hash joins or folds to a least and a greatest value, not nested loops.

use super::chain::Chain;
use super::focus::Focus;
use super::select::{any_term, is_true};
use super::sets::ALL;
use super::{Executor, once};
use crate::plan::{Expr, Op, Type};
use crate::step::Stop;
use crate::xpath::ast::Comparison;
use crate::xpath::{number, with_stack};

/// How many different values a row has.
#[derive(Clone, Copy)]
enum Distinct<T> {
    None,
    One(T),
    Several,
}

impl<T: PartialEq> Distinct<T> {
    fn with(self, other: Self) -> Self {
        match (self, other) {
            (Distinct::None, only) | (only, Distinct::None) => only,
            (Distinct::One(a), Distinct::One(b)) if a == b => Distinct::One(a),
            _ => Distinct::Several,
        }
    }

    fn differs_from(self, other: Self) -> bool {
        !matches!((&self, &other), (Distinct::None, _) | (_, Distinct::None))
            && matches!(self.with(other), Distinct::Several)
    }
}

/// One side of a comparison: some values in each row. Without a chain, each row has its own one.
pub(super) struct Side<'a, T> {
    pub chain: Option<Chain<'a>>,
    pub values: Vec<T>,
}

impl<T: Copy> Side<'_, T> {
    fn fold<U: Copy>(&self, lift: impl Fn(T) -> U, empty: U, combine: impl Fn(U, U) -> U + Copy) -> Vec<U> {
        let values = self.values.iter().map(|&value| lift(value)).collect();
        match &self.chain {
            Some(chain) => chain.fold_values(values, empty, combine),
            None => values,
        }
    }
}

fn zip_with<A, B>(left: Vec<A>, right: Vec<B>, test: impl Fn(A, B) -> bool) -> Vec<bool> {
    left.into_iter().zip(right).map(|(a, b)| test(a, b)).collect()
}

fn differ<T: Copy + PartialEq>(left: &Side<'_, T>, right: &Side<'_, T>) -> Vec<bool> {
    let distinct = |side: &Side<'_, T>| side.fold(Distinct::One, Distinct::None, Distinct::with);
    zip_with(distinct(left), distinct(right), Distinct::differs_from)
}

fn compare_numbers(comparison: Comparison, left: Vec<f64>, right: Vec<f64>) -> Vec<bool> {
    match comparison {
        Comparison::Equal => zip_with(left, right, |a, b| a == b),
        Comparison::NotEqual => zip_with(left, right, |a, b| a != b),
        Comparison::Less => zip_with(left, right, |a, b| a < b),
        Comparison::LessOrEqual => zip_with(left, right, |a, b| a <= b),
        Comparison::Greater => zip_with(left, right, |a, b| a > b),
        Comparison::GreaterOrEqual => zip_with(left, right, |a, b| a >= b),
    }
}

impl<'d> Executor<'d> {
    pub(super) fn compare(
        &self,
        first: &Expr<'_>,
        rest: &[(Comparison, Expr<'_>)],
        focus: &Focus<'_>,
    ) -> Result<Vec<bool>, Stop> {
        let mut truths = self.compare_two(first, rest[0].0, &rest[0].1, focus)?;
        for (comparison, right) in &rest[1..] {
            let left = truths.into_iter().map(f64::from).collect();
            truths = compare_numbers(*comparison, left, self.beside_boolean(right, *comparison, focus)?);
        }
        Ok(truths)
    }

    /// An operand whose other side is a boolean, as a number.
    fn beside_boolean(&self, expr: &Expr<'_>, comparison: Comparison, focus: &Focus<'_>) -> Result<Vec<f64>, Stop> {
        match (expr.ty, comparison) {
            (Type::Number, Comparison::Equal | Comparison::NotEqual) => {
                Ok(self.numbers(expr, focus)?.into_iter().map(|value| is_true(value).into()).collect())
            }
            (Type::Nodes, _) | (_, Comparison::Equal | Comparison::NotEqual) => {
                Ok(self.truths(expr, focus)?.into_iter().map(f64::from).collect())
            }
            _ => self.numbers(expr, focus),
        }
    }

    fn compare_two(
        &self,
        left: &Expr<'_>,
        comparison: Comparison,
        right: &Expr<'_>,
        focus: &Focus<'_>,
    ) -> Result<Vec<bool>, Stop> {
        let has = |ty: Type| left.ty == ty || right.ty == ty;
        let is_equality = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
        if has(Type::Boolean) {
            let side = |expr| self.beside_boolean(expr, comparison, focus);
            return Ok(compare_numbers(comparison, side(left)?, side(right)?));
        }
        for (union, comparison, other) in [(left, comparison, right), (right, comparison.mirrored(), left)] {
            if let Some(terms) = union.shared_terms().filter(|_| other.is_plain()) {
                return any_term(terms, focus, |term| {
                    with_stack(|| self.compare_two(other, comparison.mirrored(), term, focus))
                });
            }
        }
        if is_equality && !has(Type::Number) {
            return self.compare_strings(left, comparison == Comparison::Equal, right, focus);
        }
        let numbers = |expr| match is_set(expr) {
            true => self.side(expr, focus, number::parse),
            false => Ok(Side { chain: None, values: self.numbers(expr, focus)? }),
        };
        let (left, right) = (numbers(left)?, numbers(right)?);
        // `min` and `max` pass over NaN, which no comparison of order is true of.
        let least = |side: &Side<'_, f64>| side.fold(|value| value, f64::NAN, f64::min);
        let greatest = |side: &Side<'_, f64>| side.fold(|value| value, f64::NAN, f64::max);
        Ok(match comparison {
            _ if left.chain.is_none() && right.chain.is_none() => {
                compare_numbers(comparison, left.values, right.values)
            }
            Comparison::Less | Comparison::LessOrEqual => compare_numbers(comparison, least(&left), greatest(&right)),
            Comparison::Greater | Comparison::GreaterOrEqual => {
                compare_numbers(comparison, greatest(&left), least(&right))
            }
            Comparison::NotEqual => differ(&left, &right),
            Comparison::Equal => {
                // Adding zero makes -0 and 0 one key. The two sides' NaNs get keys that no number and no other has.
                let keyed = |Side { chain, values }, nan: u64| {
                    let key = |value: f64| if value.is_nan() { nan } else { (value + 0.0).to_bits() };
                    Side { chain, values: Vec::into_iter(values).map(key).collect() }
                };
                self.join(keyed(left, u64::MAX), keyed(right, u64::MAX - 1), focus.rows())?
            }
        })
    }

    fn side<'a, T>(
        &'a self,
        expr: &'a Expr<'a>,
        focus: &Focus<'_>,
        map: impl Fn(&'d [u8]) -> T,
    ) -> Result<Side<'a, T>, Stop> {
        let chain = self.chain(expr, focus)?;
        self.stepper.budget.hold(chain.targets().len() * size_of::<T>())?;
        Ok(Side { values: self.map_values(chain.targets(), map), chain: Some(chain) })
    }

    fn compare_strings(
        &self,
        left: &Expr<'_>,
        equal: bool,
        right: &Expr<'_>,
        focus: &Focus<'_>,
    ) -> Result<Vec<bool>, Stop> {
        if let (Op::Context, Op::String(text)) = (&left.op, &right.op) {
            return Ok(self.map_values(focus.nodes, |value| (value == *text) == equal));
        }
        let scalars = |expr| if is_set(expr) { Ok(Vec::new()) } else { self.strings(expr, focus) };
        let texts = [scalars(left)?, scalars(right)?];
        let side = |expr, index: usize| match is_set(expr) {
            true => self.side(expr, focus, |value| value),
            false => Ok(Side { chain: None, values: texts[index].iter().map(|text| &**text).collect() }),
        };
        let left = side(left, 0)?;
        if let (true, Type::Nodes, Some(slot)) = (equal, right.ty, right.slot) {
            let values = once(&self.slots[slot].values, || {
                let nodes = self.set(right, focus, ALL)?;
                self.stepper.budget.hold(2 * nodes.len() * size_of::<&[u8]>())?;
                Ok(self.map_values(&nodes, |value| value).into_iter().collect())
            })?;
            return Ok(left.fold(|value| values.contains(value), false, |a, b| a | b));
        }
        let right = side(right, 1)?;
        if equal { self.join(left, right, focus.rows()) } else { Ok(differ(&left, &right)) }
    }
}

/// Whether a row can have other than one value.
fn is_set(expr: &Expr<'_>) -> bool {
    expr.ty == Type::Nodes && !matches!(expr.op, Op::Context)
}
