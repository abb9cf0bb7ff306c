//! Sorts predicates by what they need: the node, a range of positions, or both.

use super::cost::result_type;
use super::reach::Place;
use super::{Call, Expr, Op, Planner, Predicate, Rewrite, Step, Type};
use crate::value::Value;
use crate::xpath::ast::{self, Comparison, ExprKind, Function};
use crate::xpath::{XPathError, with_stack};

/// A predicate is tried on each path of its step only if there are this few.
const MAX_PROBED_PATHS: usize = 16;
/// A predicate that keeps more ranges than this is evaluated at each position.
const MAX_RANGES: usize = 64;

/// A predicate with the text that it is part of.
pub(crate) type Source<'d> = (&'d str, &'d ast::Expr);

impl<'d> Planner<'d> {
    fn is_number(&self, expr: &ast::Expr) -> bool {
        match &expr.kind {
            ExprKind::Number(_) | ExprKind::Negate(_) | ExprKind::Arithmetic(..) => true,
            ExprKind::Call(function, _) => result_type(*function) == Type::Number,
            ExprKind::Variable(qualifier, name) => {
                matches!(self.resolver.variable(qualifier, name), Ok(Value::Number(_)))
            }
            _ => false,
        }
    }

    /// Whether a predicate's answer depends on the node's position or on the size of its sequence.
    pub(super) fn is_positional(&self, predicate: &ast::Expr) -> bool {
        let mut parts = vec![predicate];
        while let Some(part) = parts.pop() {
            if matches!(part.kind, ExprKind::Call(Function::Position | Function::Last, _)) {
                return true;
            }
            parts.extend(part.operands());
        }
        self.is_number(predicate)
    }

    /// Plans predicates on nodes at `place`, and adds them to the step.
    pub(super) fn add_predicates(
        &mut self,
        step: &mut Step<'d>,
        predicates: &[Source<'d>],
        contexts: f64,
        place: &Place,
    ) -> Result<(), XPathError> {
        for &(text, predicate) in predicates {
            self.text = text;
            step.conditions.push(predicate);
            let candidates = Place { is_whole: false, count: step.estimate, ..place.clone() };
            for predicate in self.predicate(predicate, &candidates)? {
                match predicate {
                    Predicate::Test(test) => self.add_test(step, test),
                    _ => {
                        step.estimate = (step.estimate / 2.0).min(contexts);
                        step.positional.push(predicate);
                    }
                }
            }
        }
        self.order(&mut step.filters, false);
        Ok(())
    }

    pub(super) fn add_test(&mut self, step: &mut Step<'d>, test: Expr<'d>) {
        if test.constant_truth() == Some(true) {
            return;
        }
        let estimate = step.estimate * test.likelihood();
        if step.positional.is_empty() {
            step.estimate = self.look_up(step, &test).map_or(estimate, |found| found.min(step.estimate));
            step.filters.push(test);
        } else {
            step.estimate = estimate;
            step.positional.push(Predicate::Test(test));
        }
    }

    /// One predicate as a sequence of simpler ones.
    pub(super) fn predicate(
        &mut self,
        written: &'d ast::Expr,
        place: &Place,
    ) -> Result<Vec<Predicate<'d>>, XPathError> {
        let mut condition;
        if self.is_number(written) {
            let call = Call { function: Function::Position, args: Vec::new(), pattern: None, source: (self.text, 0) };
            let (position, number) = (self.expr(Op::Call(call), place.count), self.compile(written, place)?);
            condition = self.expr(Op::Compare(Box::new(position), vec![(Comparison::Equal, number)]), place.count);
        } else {
            condition = self.condition(written, place)?;
        }
        let terms = match &mut condition.op {
            Op::And(terms) => std::mem::take(terms),
            _ => vec![condition],
        };
        // Only the first positional predicate sees the sequence as it was, so all that need it must be that one.
        let mut counts = terms.iter().filter(|term| term.uses.is_positional()).map(range_count);
        if counts.try_fold(1, |product, count| Some(product * count?).filter(|&count| count <= MAX_RANGES)).is_none() {
            return Ok(vec![Predicate::General(self.expr(Op::And(terms), place.count))]);
        }
        let (bounds, tests): (Vec<_>, Vec<_>) = terms.into_iter().partition(|term| term.uses.is_positional());
        let ranges = (!bounds.is_empty()).then(|| Predicate::Ranges(self.expr(Op::And(bounds), place.count)));
        Ok(ranges.into_iter().chain(tests.into_iter().map(Predicate::Test)).collect())
    }

    /// The nodes at `place` that pass a predicate, if the summary decides it for each of their paths.
    pub(super) fn decide(&mut self, (text, predicate): Source<'d>, place: &Place) -> Option<Place> {
        let paths = place.paths.as_deref().filter(|paths| paths.len() <= MAX_PROBED_PATHS)?;
        if self.is_probing || self.is_positional(predicate) || self.effort == 0 {
            return None;
        }
        (self.text, self.is_probing) = (text, true);
        let mut kept = Vec::new();
        let decided = paths.iter().try_for_each(|&path| {
            let one = self.place(vec![path], false);
            kept.extend(self.condition(predicate, &one).ok()?.constant_truth()?.then_some(path));
            Some(())
        });
        self.is_probing = false;
        // With no path to try it on, a predicate has not been checked for errors.
        decided.filter(|()| !paths.is_empty())?;
        self.note(Rewrite::Decided);
        Some(self.place(kept, place.is_whole))
    }
}

/// How many ranges a condition keeps, if it only compares `position()` with numbers that are the same for a whole
/// sequence.
fn range_count(condition: &Expr<'_>) -> Option<usize> {
    let count = |term| with_stack(|| range_count(term));
    match &condition.op {
        Op::Or(terms) => terms.iter().try_fold(0, |sum: usize, term| Some(sum.saturating_add(count(term)?))),
        Op::And(terms) => terms.iter().try_fold(1, |product: usize, term| Some(product.saturating_mul(count(term)?))),
        Op::Compare(left, rest) => {
            let (Op::Call(call), [(comparison, bound)]) = (&left.op, &rest[..]) else { return None };
            let is_bound = matches!(bound.ty, Type::Number | Type::String) && !bound.uses.node && !bound.uses.position;
            (call.function == Function::Position && is_bound)
                .then_some(1 + usize::from(*comparison == Comparison::NotEqual))
        }
        _ => None,
    }
    .filter(|&count| count <= MAX_RANGES)
}
