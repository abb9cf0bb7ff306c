//! Plans every expression but paths.

use std::borrow::Cow;

use std::sync::LazyLock;

use super::reach::Place;
use super::{Call, Expr, Op, Planner, Type};
use crate::value::Value;
use crate::xpath::ast::{self, Comparison, ExprKind, Function};
use crate::xpath::regex::Pattern;
use crate::xpath::{self, XPathError, with_stack};

/// Where `lang()` looks.
static LANGUAGE: LazyLock<Result<ast::Expr, XPathError>> =
    LazyLock::new(|| xpath::parse("ancestor-or-self::*[@xml:lang][1]/@xml:lang"));

impl<'d> Planner<'d> {
    pub(super) fn compile(&mut self, expr: &'d ast::Expr, context: &Place) -> Result<Expr<'d>, XPathError> {
        self.effort = self.effort.saturating_sub(usize::from(self.is_probing));
        with_stack(|| self.compile_kind(expr, context))
    }

    fn compile_kind(&mut self, expr: &'d ast::Expr, context: &Place) -> Result<Expr<'d>, XPathError> {
        let rows = context.count;
        let op = match &expr.kind {
            ExprKind::Or(terms) | ExprKind::And(terms) => {
                let terms = terms.iter().map(|term| self.condition(term, context)).collect::<Result<_, _>>()?;
                return Ok(self.junction(terms, matches!(expr.kind, ExprKind::Or(_)), rows));
            }
            ExprKind::Compare(first, rest) => {
                let (first, mut rest) = (self.compile(first, context)?, self.compile_chain(rest, context)?);
                match rest.len() {
                    1 => return Ok(self.comparison(first, rest.remove(0), rows)),
                    _ => Op::Compare(Box::new(first), rest),
                }
            }
            ExprKind::Arithmetic(first, rest) => {
                Op::Arithmetic(Box::new(self.compile(first, context)?), self.compile_chain(rest, context)?)
            }
            ExprKind::Negate(operand) => Op::Negate(Box::new(self.compile(operand, context)?)),
            ExprKind::Union(terms) => {
                let terms = terms.iter().map(|term| self.nodes(term, context, "`|` joins node-sets"));
                Op::Union(terms.collect::<Result<_, _>>()?)
            }
            ExprKind::Path(start, steps) => return Ok(self.path(start, steps, context)?.0),
            ExprKind::Filter(base, predicates) => return Ok(self.filter(base, predicates, context)?.0),
            ExprKind::Literal(text) => Op::String(text.as_bytes()),
            ExprKind::Number(value) => Op::Number(*value),
            ExprKind::Variable(qualifier, name) => {
                match self.resolver.variable(qualifier, name).map_err(|name| name.at(self.text, expr.at))? {
                    Value::Nodes(nodes) => Op::Given(Cow::Borrowed(nodes)),
                    Value::String(text) => Op::String(text.as_bytes()),
                    Value::Number(value) => Op::Number(*value),
                    Value::Boolean(value) => Op::Boolean(*value),
                }
            }
            ExprKind::Call(function, args) => return self.call(*function, args, expr.at, context),
        };
        Ok(self.expr(op, rows))
    }

    fn compile_chain<O: Copy>(
        &mut self,
        chain: &'d [(O, ast::Expr)],
        context: &Place,
    ) -> Result<Vec<(O, Expr<'d>)>, XPathError> {
        chain.iter().map(|(operator, operand)| Ok((*operator, self.compile(operand, context)?))).collect()
    }

    /// An expression that must be a node-set, for the reason given.
    pub(super) fn nodes(&mut self, expr: &'d ast::Expr, context: &Place, reason: &str) -> Result<Expr<'d>, XPathError> {
        let planned = self.compile(expr, context)?;
        let found = match planned.ty {
            Type::Nodes => return Ok(planned),
            Type::Boolean => "a boolean",
            Type::Number => "a number",
            Type::String => "a string",
        };
        Err(self.error(expr.at, format!("{reason}, but this is {found}: write a path here")))
    }

    /// An expression of which only the truth matters.
    pub(super) fn condition(&mut self, expr: &'d ast::Expr, context: &Place) -> Result<Expr<'d>, XPathError> {
        let planned = self.compile(expr, context)?;
        if let Some(truth) = planned.constant_truth().or_else(|| self.is_certain(expr, context).then_some(true)) {
            return Ok(self.expr(Op::Boolean(truth), context.count));
        }
        Ok(match planned.op {
            Op::Union(terms) => self.junction(terms, true, context.count),
            _ if planned.ty == Type::Number => self.apply(Function::Boolean, planned, context.count),
            _ => planned,
        })
    }

    /// `or` if `settling` is true, else `and`.
    fn junction(&mut self, mut terms: Vec<Expr<'d>>, settling: bool, rows: f64) -> Expr<'d> {
        if terms.iter().any(|term| term.constant_truth() == Some(settling)) {
            return self.expr(Op::Boolean(settling), rows);
        }
        terms.retain(|term| term.constant_truth().is_none());
        self.order(&mut terms, settling);
        let op = match settling {
            _ if terms.is_empty() => Op::Boolean(!settling),
            true => Op::Or(terms),
            false => Op::And(terms),
        };
        self.expr(op, rows)
    }

    /// `path < invariant` becomes `boolean(path[. < invariant])`, a semi-join. That would be wrong for a boolean,
    /// which is compared with the truth of the whole set.
    fn comparison(
        &mut self,
        mut left: Expr<'d>,
        (mut comparison, mut right): (Comparison, Expr<'d>),
        rows: f64,
    ) -> Expr<'d> {
        let is_position = |expr: &Expr<'_>| matches!(&expr.op, Op::Call(call) if call.function == Function::Position);
        if left.uses.is_invariant() || is_position(&right) {
            (left, comparison, right) = (right, comparison.mirrored(), left);
        }
        if right.uses.is_invariant()
            && right.ty != Type::Boolean
            && let Op::Path(_, steps) = &mut left.op
            && let Some(last) = steps.last_mut()
        {
            let value = self.expr(Op::Context, last.estimate);
            let test = self.expr(Op::Compare(Box::new(value), vec![(comparison, right)]), last.estimate);
            self.add_test(last, test);
            let path = self.expr(left.op, rows);
            return self.apply(Function::Boolean, path, rows);
        }
        self.expr(Op::Compare(Box::new(left), vec![(comparison, right)]), rows)
    }

    fn apply(&mut self, function: Function, arg: Expr<'d>, rows: f64) -> Expr<'d> {
        let op = match arg.constant_truth() {
            Some(truth) => Op::Boolean(truth == (function == Function::Boolean)),
            None => Op::Call(Call { function, args: vec![arg], pattern: None, source: (self.text, 0) }),
        };
        self.expr(op, rows)
    }

    fn call(
        &mut self,
        function: Function,
        written: &'d [ast::Expr],
        at: usize,
        context: &Place,
    ) -> Result<Expr<'d>, XPathError> {
        use Function::*;
        let rows = context.count;
        let mut args = Vec::new();
        match (function, written) {
            (True | False, _) => return Ok(self.expr(Op::Boolean(function == True), rows)),
            (Boolean | Not, [arg]) => {
                let arg = self.condition(arg, context)?;
                return Ok(self.apply(function, arg, rows));
            }
            (Exists | Empty, [arg]) => {
                // A scalar is a sequence of one item.
                let arg = self.compile(arg, context)?;
                let arg = if arg.ty == Type::Nodes { arg } else { self.expr(Op::Boolean(true), rows) };
                return Ok(self.apply(if function == Exists { Boolean } else { Not }, arg, rows));
            }
            (Count | Sum | LocalName | NamespaceUri | Name, [arg]) => {
                args.push(self.nodes(arg, context, &format!("`{}()` takes a node-set", function.name()))?);
            }
            (LocalName | NamespaceUri | Name | String | StringLength | NormalizeSpace | Number, []) => {
                args.push(self.expr(Op::Context, rows));
            }
            _ => args = written.iter().map(|arg| self.compile(arg, context)).collect::<Result<_, _>>()?,
        }
        if function == Lang {
            args.push(self.compile(LANGUAGE.as_ref().map_err(Clone::clone)?, context)?);
        }
        let pattern = match function {
            Matches | Replace => self.pattern(function, &args, written[1].at)?,
            _ => None,
        };
        let call = Call { function, args, pattern, source: (self.text, at) };
        Ok(self.expr(Op::Call(call), rows))
    }

    /// The regular expression that is the second argument, if it and its flags are constants.
    fn pattern(
        &mut self,
        function: Function,
        args: &[Expr<'d>],
        at: usize,
    ) -> Result<Option<Box<Pattern>>, XPathError> {
        let flags = 2 + usize::from(function == Function::Replace);
        let constant = |index: usize| match args.get(index).map(|arg| &arg.op) {
            None => Some(&b""[..]),
            Some(Op::String(text)) => Some(*text),
            Some(_) => None,
        };
        self.has_open_patterns |= (1..args.len()).any(|index| constant(index).is_none());
        let compile = |(pattern, flags_text)| {
            let pattern = Pattern::new(pattern, flags_text)?;
            // What is wrong for every input is an error even if no node comes to it.
            if function == Function::Replace {
                pattern.replace(b"", constant(2).unwrap_or_default(), &mut Vec::new(), &|_| true)?;
            }
            Ok(Box::new(pattern))
        };
        constant(1).zip(constant(flags)).map(compile).transpose().map_err(|message: String| self.error(at, message))
    }
}
