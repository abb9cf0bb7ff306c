//! Plans location paths.

use std::borrow::Cow;

use super::predicates::Source;
use super::reach::Place;
use super::{Expr, Op, Planner, Predicate, Rewrite, Step, Via};
use crate::document::{Kinds, Test};
use crate::model::Axis;
use crate::step::{Access, Operator};
use crate::xpath::XPathError;
use crate::xpath::ast::{self, Comparison, ExprKind, Function, NodeTest, Qualifier, Start};

/// Merging sequences may move this many nodes for each one that a step is expected to give.
const MOVES_PER_NODE: f64 = 4.0;

/// A step before it is planned.
pub(crate) struct Written<'d> {
    axis: Axis,
    test: Test,
    node_test: &'d NodeTest,
    predicates: Vec<Source<'d>>,
}

impl Written<'_> {
    fn any(axis: Axis) -> Self {
        Written { axis, test: Test::of(Kinds::ALL), node_test: &NodeTest::Node, predicates: Vec::new() }
    }

    fn is_bare(&self, axis: Axis) -> bool {
        self.axis == axis && *self.node_test == NodeTest::Node && self.predicates.is_empty()
    }
}

/// The first steps of a path as one descendant step into a list.
struct Run {
    steps: usize,
    /// How many predicates of its last step the summary has decided.
    decided: usize,
    place: Place,
}

impl<'d> Planner<'d> {
    /// Resolves a step whose test stands at `at` in `text`.
    pub fn written(
        &self,
        axis: Axis,
        (text, at, node_test): (&str, usize, &'d NodeTest),
        predicates: Vec<Source<'d>>,
    ) -> Result<Written<'d>, XPathError> {
        let test = self.resolver.test(axis, node_test).map_err(|prefix| prefix.at(text, at))?;
        Ok(Written { axis, test, node_test, predicates })
    }

    /// Plans steps for about `contexts` nodes that may be anywhere.
    pub fn steps(&mut self, written: Vec<Written<'d>>, contexts: usize) -> Result<Vec<Step<'d>>, XPathError> {
        let (mut steps, written) = (Vec::new(), self.simplify(written));
        let mut place = Place::anywhere(contexts as f64);
        for step in &written {
            place = self.step(step, &place, &mut steps)?;
        }
        Ok(steps)
    }

    pub(super) fn path(
        &mut self,
        start: &'d Start,
        steps: &'d [ast::Step],
        context: &Place,
    ) -> Result<(Expr<'d>, Place), XPathError> {
        let (start, place) = match start {
            Start::Root => (self.expr(Op::Root, 1.0), self.root()),
            Start::Context => (self.expr(Op::Context, context.count), context.clone()),
            Start::Expr(expr) => self.located(expr, context, "a path goes on from a node-set")?,
        };
        let text = self.text;
        let resolve = |step: &'d ast::Step| {
            let predicates = step.predicates.iter().map(|predicate| (text, predicate)).collect();
            self.written(step.axis, (text, step.at, &step.test), predicates)
        };
        let written = steps.iter().map(resolve).collect::<Result<_, _>>()?;
        self.extend(start, place, written, context.count)
    }

    /// A node-set, with what is known of its nodes.
    pub(super) fn located(
        &mut self,
        expr: &'d ast::Expr,
        context: &Place,
        reason: &str,
    ) -> Result<(Expr<'d>, Place), XPathError> {
        crate::xpath::with_stack(|| match &expr.kind {
            ExprKind::Path(start, steps) => self.path(start, steps, context),
            ExprKind::Filter(base, predicates) => self.filter(base, predicates, context),
            _ => {
                let nodes = self.nodes(expr, context, reason)?;
                let rows = if nodes.uses.is_invariant() { 1.0 } else { context.count };
                let place = Place::anywhere(nodes.estimate * rows);
                Ok((nodes, place))
            }
        })
    }

    pub(super) fn filter(
        &mut self,
        base: &'d ast::Expr,
        predicates: &'d [ast::Expr],
        context: &Place,
    ) -> Result<(Expr<'d>, Place), XPathError> {
        let (mut nodes, mut place) = self.located(base, context, "a predicate filters a node-set")?;
        let mut tests = self.new_step(&Written::any(Axis::Itself), (Access::Columns, Via::Columns), &place, &place);
        let sources: Vec<Source<'d>> = predicates.iter().map(|predicate| (self.text, predicate)).collect();
        self.add_predicates(&mut tests, &sources, context.count, &place)?;
        (place.is_whole, place.count) = (false, tests.estimate);
        let positional: Vec<Predicate<'d>> = std::mem::take(&mut tests.positional);
        if !tests.filters.is_empty() {
            nodes = self.append(nodes, vec![tests], context.count);
        }
        if !positional.is_empty() {
            nodes = self.expr(Op::Filter(Box::new(nodes), positional), context.count);
        }
        Ok((nodes, place))
    }

    fn append(&mut self, start: Expr<'d>, steps: Vec<Step<'d>>, rows: f64) -> Expr<'d> {
        match start.op {
            _ if steps.is_empty() => start,
            Op::Path(start, mut first) => {
                first.extend(steps);
                self.expr(Op::Path(start, first), rows)
            }
            _ => self.expr(Op::Path(Box::new(start), steps), rows),
        }
    }

    fn extend(
        &mut self,
        mut start: Expr<'d>,
        mut place: Place,
        written: Vec<Written<'d>>,
        rows: f64,
    ) -> Result<(Expr<'d>, Place), XPathError> {
        let (written, mut steps) = (self.simplify(written), Vec::new());
        let mut rest = &written[..];
        while let [first, ..] = rest {
            let runs = self.runs(rest, &place);
            let max_moves = |run: &Run| (MOVES_PER_NODE * run.place.count) as usize;
            let with_list = |run: Run| Some((self.sequences(run.place.paths.as_deref()?, max_moves(&run))?, run));
            let Some((list, run)) = runs.into_iter().rev().take(2).find_map(with_list) else {
                place = self.step(first, &place, &mut steps)?;
                rest = &rest[1..];
                continue;
            };
            let last = &rest[run.steps - 1];
            let is_positional = self.has_positional(last);
            self.note(if place.is_whole && !is_positional { Rewrite::Sequences } else { Rewrite::Run });
            if place.is_whole && !is_positional {
                (start, place) = (self.expr(Op::Root, 1.0), self.root());
                steps.clear();
            }
            let mut step = self.new_step(last, (Access::List(list), Via::Sequences), &place, &run.place);
            step.operator.axis = Axis::Descendant;
            place = self.finish_step(step, &last.predicates[run.decided..], &place, run.place, &mut steps)?;
            rest = &rest[run.steps..];
        }
        if place.is_empty() {
            self.note(Rewrite::Empty);
            return Ok((self.expr(Op::Given(Cow::default()), rows), place));
        }
        Ok((self.append(start, steps, rows), place))
    }

    fn has_positional(&self, step: &Written<'d>) -> bool {
        step.predicates.iter().any(|(_, predicate)| self.is_positional(predicate))
    }

    fn simplify(&mut self, written: Vec<Written<'d>>) -> Vec<Written<'d>> {
        let mut steps: Vec<Written<'d>> = Vec::with_capacity(written.len());
        for mut step in written.into_iter().filter(|step| !step.is_bare(Axis::Itself)) {
            if self.may_rewrite() {
                self.push_name_down(&mut step);
            }
            if self.may_rewrite() && steps.last().is_some_and(|last| last.is_bare(Axis::DescendantOrSelf)) {
                match (step.axis, self.has_positional(&step)) {
                    (Axis::Child | Axis::Attribute | Axis::Descendant, false) => {
                        self.note(Rewrite::Descendants);
                        steps.pop();
                        step.axis = Axis::Descendant;
                    }
                    (Axis::Child, true) if step.test.label().is_some() => {
                        self.note(Rewrite::Parents);
                        steps.pop();
                        steps.push(Written {
                            axis: Axis::Descendant,
                            test: step.test.clone(),
                            predicates: Vec::new(),
                            ..step
                        });
                        steps.push(Written::any(Axis::Parent));
                    }
                    _ => {}
                }
            }
            steps.push(step);
        }
        steps
    }

    /// `*[local-name() = 'x']` is how XPath 1.0 says `*:x`.
    fn push_name_down(&mut self, step: &mut Written<'d>) {
        let (NodeTest::Name(Qualifier::Any, None), Some((_, first))) = (step.node_test, step.predicates.first()) else {
            return;
        };
        let terms = if let ExprKind::And(terms) = &first.kind { &terms[..] } else { std::slice::from_ref(*first) };
        if let Some(local) = terms.iter().find_map(wanted_local_name)
            && !self.is_positional(first)
            && let Ok(test) = self.resolver.name(step.axis.principal_kind(), &Qualifier::Any, Some(local))
        {
            self.note(Rewrite::Named);
            step.test = test;
            step.predicates.drain(..usize::from(terms.len() == 1));
        }
    }

    /// The runs that `steps` start with, shortest first.
    fn runs(&mut self, steps: &[Written<'d>], from: &Place) -> Vec<Run> {
        let (mut runs, mut place, mut is_below) = (Vec::new(), from.clone(), false);
        if !from.is_whole && !from.is_disjoint {
            return runs;
        }
        for (index, step) in steps.iter().enumerate() {
            let goes_down = matches!(step.axis, Axis::Child | Axis::Attribute | Axis::Descendant);
            // Positions count in each context's own sequence, which one step from disjoint contexts keeps.
            if self.has_positional(step) && !(index == 0 && goes_down && from.is_disjoint) {
                break;
            }
            place = self.reach(&place, step.axis, &step.test);
            is_below |= goes_down;
            if place.paths.is_none() || if from.is_whole { !place.is_whole } else { !step.axis.stays_inside() } {
                break;
            }
            let mut decided = 0;
            while let Some(&predicate) = step.predicates.get(decided).filter(|_| from.is_whole)
                && let Some(passing) = self.decide(predicate, &place)
            {
                (place, decided) = (passing, decided + 1);
            }
            if from.is_whole || is_below {
                runs.push(Run { steps: index + 1, decided, place: place.clone() });
            }
            if decided < step.predicates.len() {
                break;
            }
        }
        runs
    }

    /// Plans one step as it is written.
    fn step(&mut self, written: &Written<'d>, from: &Place, steps: &mut Vec<Step<'d>>) -> Result<Place, XPathError> {
        let target = self.reach(from, written.axis, &written.test);
        let way = self.access(written.axis, &written.test, &target);
        let step = self.new_step(written, way, from, &target);
        self.finish_step(step, &written.predicates, from, target, steps)
    }

    fn new_step(
        &mut self,
        written: &Written<'d>,
        (access, via): (Access<'d>, Via),
        from: &Place,
        to: &Place,
    ) -> Step<'d> {
        self.steps += 1;
        Step {
            id: self.steps - 1,
            operator: Operator { axis: written.axis, test: written.test.clone(), access, nesting: from.nesting() },
            filters: Vec::new(),
            positional: Vec::new(),
            written: written.node_test,
            conditions: Vec::new(),
            via,
            paths: to.paths.clone(),
            estimate: to.count,
        }
    }

    fn finish_step(
        &mut self,
        mut step: Step<'d>,
        predicates: &[Source<'d>],
        from: &Place,
        mut target: Place,
        steps: &mut Vec<Step<'d>>,
    ) -> Result<Place, XPathError> {
        self.add_predicates(&mut step, predicates, from.count, &target)?;
        if self.summary.is_some() && step.filters.iter().any(|filter| filter.constant_truth() == Some(false)) {
            target = self.place(Vec::new(), false);
        }
        target.is_whole &= step.filters.is_empty() && step.positional.is_empty();
        target.count = step.estimate;
        steps.push(step);
        Ok(target)
    }
}

/// The literal of `local-name() = 'x'`.
fn wanted_local_name(condition: &ast::Expr) -> Option<&str> {
    let ExprKind::Compare(left, rest) = &condition.kind else { return None };
    match (&left.kind, &rest[..]) {
        (
            ExprKind::Call(Function::LocalName, args),
            [(Comparison::Equal, ast::Expr { kind: ExprKind::Literal(local), .. })],
        ) => args.is_empty().then_some(local),
        _ => None,
    }
}
