//! Derives what is known of an expression from its parts: type, dependencies, cost and selectivity.
//!
//! Costs are rough nanoseconds. They only have to rank conditions, and to tell when threads may pay.

use super::{Expr, Op, Planner, Predicate, Rewrite, Step, Type, Uses};
use crate::model::Axis;
use crate::xpath::ast::{Comparison, Function};
use crate::xpath::with_stack;

const LARGE_FAMILY: u32 = 1000;
const JOIN: f64 = 3.0;
const VALUE: f64 = 15.0;
/// Of a function that reads a whole string, whose length is not known.
const TEXT: f64 = 200.0;

pub(super) fn result_type(function: Function) -> Type {
    use Function::*;
    match function {
        Id => Type::Nodes,
        Last | Position | Count | StringLength | Number | Sum | Floor | Ceiling | Round | Abs | Min | Max | Avg => {
            Type::Number
        }
        StartsWith | EndsWith | Contains | Matches | Boolean | Not | True | False | Lang | Exists | Empty => {
            Type::Boolean
        }
        LocalName | NamespaceUri | Name | String | Concat | SubstringBefore | SubstringAfter | Substring
        | NormalizeSpace | Translate | LowerCase | UpperCase | Replace | StringJoin => Type::String,
    }
}

impl Expr<'_> {
    pub fn likelihood(&self) -> f64 {
        // Several nodes on average still leave some contexts with none.
        if self.estimate > 1.0 { 1.0 - (-self.estimate).exp() / 2.0 } else { self.estimate }
    }

    /// Whether evaluating it again costs no more than its steps: nothing in it is evaluated for each of their nodes.
    pub fn is_plain(&self) -> bool {
        let has_predicates = match &self.op {
            Op::Path(_, steps) => steps.iter().any(|step| step.predicates().next().is_some()),
            Op::Filter(..) | Op::Union(_) => true,
            _ => false,
        };
        self.uses.is_invariant()
            || (!has_predicates && self.op.operands().iter().all(|operand| with_stack(|| operand.is_plain())))
    }

    /// The terms of a union that is better taken apart than written out for each context, since contexts share
    /// most of its nodes.
    pub fn shared_terms(&self) -> Option<&[Self]> {
        let Op::Union(terms) = &self.op else { return None };
        let is_shared = terms.iter().any(|term| term.uses.far || term.uses.is_invariant());
        (is_shared && !self.uses.is_invariant()).then_some(terms)
    }

    pub fn is_empty_set(&self) -> bool {
        match &self.op {
            Op::Given(nodes) => nodes.is_empty(),
            Op::Union(terms) => terms.iter().all(|term| with_stack(|| term.is_empty_set())),
            Op::Filter(base, _) => with_stack(|| base.is_empty_set()),
            _ => false,
        }
    }

    pub fn constant_truth(&self) -> Option<bool> {
        match &self.op {
            Op::Boolean(value) => Some(*value),
            Op::Given(nodes) => Some(!nodes.is_empty()),
            Op::Context | Op::Root => Some(true),
            _ => None,
        }
    }
}

impl<'d> Predicate<'d> {
    fn condition(&self) -> &Expr<'d> {
        let (Predicate::Test(condition) | Predicate::Ranges(condition) | Predicate::General(condition)) = self;
        condition
    }
}

impl<'d> Step<'d> {
    fn predicates(&self) -> impl Iterator<Item = &Expr<'d>> {
        self.filters.iter().chain(self.positional.iter().map(Predicate::condition))
    }

    /// Nanoseconds for all of its contexts together.
    pub(super) fn cost(&self, contexts: f64) -> f64 {
        let passing: f64 = self.filters.iter().map(Expr::likelihood).product();
        let each = JOIN + self.predicates().map(|predicate| predicate.cost).sum::<f64>();
        JOIN * contexts + each * self.estimate / passing.max(0.01)
    }
}

impl<'d> Op<'d> {
    /// The parts that are evaluated in this expression's own context.
    pub fn operands(&self) -> Vec<&Expr<'d>> {
        match self {
            Op::Or(terms) | Op::And(terms) | Op::Union(terms) => terms.iter().collect(),
            Op::Compare(first, rest) => std::iter::once(&**first).chain(rest.iter().map(|(_, expr)| expr)).collect(),
            Op::Arithmetic(first, rest) => std::iter::once(&**first).chain(rest.iter().map(|(_, expr)| expr)).collect(),
            Op::Negate(expr) | Op::Path(expr, _) | Op::Filter(expr, _) => vec![expr],
            Op::Call(call) => call.args.iter().collect(),
            Op::Boolean(_) | Op::Number(_) | Op::String(_) | Op::Context | Op::Root | Op::Given(_) => Vec::new(),
        }
    }
}

impl<'d> Planner<'d> {
    /// `rows` is how many contexts the expression is expected to have.
    pub(super) fn expr(&mut self, op: Op<'d>, rows: f64) -> Expr<'d> {
        let operands = op.operands();
        let (mut uses, mut cost) = (Uses::default(), 1.0);
        for operand in &operands {
            uses.node |= operand.uses.node;
            uses.position |= operand.uses.position;
            uses.size |= operand.uses.size;
            if !operand.uses.is_invariant() {
                uses.far |= operand.uses.far;
                cost += operand.cost;
            }
        }
        let varying_nodes = operands.iter().filter(|operand| operand.ty == Type::Nodes && operand.uses.node);
        let values = VALUE * varying_nodes.map(|operand| operand.estimate).sum::<f64>();
        let likelihoods = operands.iter().map(|operand| operand.likelihood());
        let (ty, estimate) = match &op {
            Op::Boolean(value) => (Type::Boolean, f64::from(*value)),
            Op::Number(_) | Op::Negate(_) | Op::Arithmetic(..) => {
                cost += values;
                (Type::Number, 0.5)
            }
            Op::String(_) => (Type::String, 0.5),
            Op::And(_) => (Type::Boolean, likelihoods.product()),
            Op::Or(_) => (Type::Boolean, 1.0 - likelihoods.map(|likelihood| 1.0 - likelihood).product::<f64>()),
            Op::Compare(_, rest) => {
                cost += values;
                let likelihood = match rest.last() {
                    Some((Comparison::Equal, _)) => 0.1,
                    Some((Comparison::NotEqual, _)) => 0.9,
                    _ => 0.4,
                };
                (Type::Boolean, likelihood)
            }
            Op::Call(call) => {
                uses.position |= call.function == Function::Position;
                uses.size |= call.function == Function::Last;
                let likelihood = match call.function {
                    Function::Boolean => likelihoods.sum(),
                    Function::Not => 1.0 - likelihoods.sum::<f64>(),
                    Function::Contains | Function::StartsWith | Function::EndsWith | Function::Matches => 0.1,
                    _ => 0.5,
                };
                cost += call_cost(call.function, values);
                (result_type(call.function), likelihood)
            }
            Op::Context | Op::Root => {
                uses.node = matches!(op, Op::Context);
                (Type::Nodes, 1.0)
            }
            Op::Given(nodes) => (Type::Nodes, nodes.len() as f64),
            Op::Union(_) => (Type::Nodes, operands.iter().map(|operand| operand.estimate).sum()),
            Op::Filter(..) => (Type::Nodes, likelihoods.sum()),
            Op::Path(_, steps) => {
                let rows = if uses.is_invariant() { 1.0 } else { rows.max(1.0) };
                // Contexts that look up or sideways share whole families, which may be large.
                let leaves_subtree = steps.iter().any(|step| !step.operator.axis.stays_inside());
                let spreads = steps.windows(2).any(|two| two[1].estimate > f64::from(LARGE_FAMILY) * two[0].estimate);
                uses.far |= leaves_subtree && (spreads || steps.iter().any(|step| self.has_large_families(step)));
                for step in steps {
                    let is_wide = matches!(step.operator.axis, Axis::Following | Axis::Preceding);
                    uses.far |= is_wide || step.predicates().any(|predicate| predicate.uses.far);
                    cost += step.cost(0.0) / rows;
                }
                (Type::Nodes, steps.last().map_or(0.0, |step| step.estimate) / rows)
            }
        };
        let is_literal = operands.is_empty() && !matches!(op, Op::Given(_));
        let slot = (uses.is_invariant() && !is_literal).then(|| {
            self.slots += 1;
            self.slots - 1
        });
        Expr { op, ty, uses, cost, estimate, slot }
    }

    fn has_large_families(&self, step: &Step<'_>) -> bool {
        let known = self.summary.zip(step.paths.as_deref());
        !matches!(step.operator.axis, Axis::Itself | Axis::Parent)
            && known
                .is_none_or(|(summary, paths)| paths.iter().any(|&path| summary.path(path).max_fanout > LARGE_FAMILY))
    }

    /// Puts first the conditions that settle the most contexts for their cost. `settling` is the answer that does.
    pub(super) fn order(&mut self, conditions: &mut [Expr<'d>], settling: bool) {
        let rank = |condition: &Expr<'_>| {
            let settled = if settling { condition.likelihood() } else { 1.0 - condition.likelihood() };
            if condition.uses.is_invariant() { 0.0 } else { condition.cost / settled.max(0.01) }
        };
        // A pattern from the document may be wrong for the nodes that an earlier condition is there to exclude.
        let is_free = self.may_rewrite() && !self.has_open_patterns;
        if is_free && !conditions.is_sorted_by(|a, b| rank(a) <= rank(b)) {
            conditions.sort_by(|a, b| rank(a).total_cmp(&rank(b)));
            self.note(Rewrite::Order);
        }
    }
}

fn call_cost(function: Function, values: f64) -> f64 {
    use Function::*;
    match function {
        Last | Position | Count | Boolean | Not | LocalName | NamespaceUri | Name => 0.0,
        Contains | SubstringBefore | SubstringAfter | StringLength | NormalizeSpace | Translate | LowerCase
        | UpperCase | Matches | Replace => TEXT,
        _ => VALUE + values,
    }
}
