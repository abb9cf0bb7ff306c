//! A plan as an indented outline, a line for each operator.

use std::fmt::Write;
use std::time::Duration;

use foldhash::HashMap;

use crate::exec::Probe;
use crate::model::{Axis, NodeKind};
use crate::partitions::PathId;
use crate::plan::{Expr, Group, Op, Planner, Predicate, Share, Step, Via};
use crate::store::Store;
use crate::value::Value;
use crate::xpath::with_stack;

/// How many of a step's paths are spelled out, and how many steps of each.
const SHOWN_PATHS: usize = 2;
const SHOWN_STEPS: usize = 12;

pub(crate) struct Outline<'a> {
    store: &'a Store,
    /// Empty unless the plan was run.
    probes: &'a [Probe],
    shares: HashMap<usize, Share>,
    pub text: String,
}

impl<'a> Outline<'a> {
    pub fn new(store: &'a Store, probes: &'a [Probe]) -> Self {
        Outline { store, probes, shares: HashMap::default(), text: String::new() }
    }

    pub fn line(&mut self, depth: usize, line: impl std::fmt::Display) {
        let _ = writeln!(self.text, "{:1$}{line}", "", 2 * depth);
    }

    pub fn expr(&mut self, expr: &Expr<'_>, depth: usize) {
        if let Some(line) = inline(expr) {
            return self.line(depth, line);
        }
        let once = if expr.slot.is_some() && depth > 0 { ", computed once" } else { "" };
        let title = match &expr.op {
            Op::Or(_) => "or".to_owned(),
            Op::And(_) => "and".to_owned(),
            Op::Union(_) => "union".to_owned(),
            Op::Negate(_) => "negate".to_owned(),
            Op::Filter(..) => "filter".to_owned(),
            Op::Call(call) => format!("{}()", call.function.name()),
            Op::Compare(_, rest) => rest.iter().fold("compare".to_owned(), |title, (op, _)| title + " " + op.symbol()),
            Op::Arithmetic(_, rest) => {
                rest.iter().fold("compute".to_owned(), |title, (op, _)| title + " " + op.symbol())
            }
            Op::Path(start, _) => inline(start).map_or("path".to_owned(), |start| format!("path from {start}")),
            _ => String::new(),
        };
        self.line(depth, title + once);
        with_stack(|| {
            if !matches!(&expr.op, Op::Path(start, _) if inline(start).is_some()) {
                expr.op.operands().into_iter().for_each(|operand| self.expr(operand, depth + 1));
            }
            match &expr.op {
                Op::Path(_, steps) => steps.iter().for_each(|step| self.step(step, depth + 1)),
                Op::Filter(_, predicates) => {
                    predicates.iter().for_each(|predicate| self.predicate(predicate, depth + 1))
                }
                _ => {}
            }
        });
    }

    pub fn rewrites(&mut self, planner: &Planner<'_>) {
        planner.rewrites.iter().for_each(|rewrite| self.line(0, format_args!("rewrite: {}", rewrite.describe())));
    }

    /// A shared step is spelled out under the first column that takes it.
    pub fn group(&mut self, group: &Group<'_>, texts: &[&str]) {
        self.titled("rows", &group.rows, 0);
        self.shares = group.shares.clone();
        for (column, text) in group.columns.iter().zip(texts) {
            self.titled(&format!("column {}:", text.escape_debug()), column, 0);
        }
    }

    fn step(&mut self, step: &Step<'_>, depth: usize) {
        if let Some(&Share { paths, .. }) = self.shares.get(&step.id).filter(|share| share.first != step.id) {
            return self.line(depth, format_args!("{} as above, shared by {paths} paths", step_name(step)));
        }
        let paths = || self.paths(step.paths.as_deref().unwrap_or_default());
        let via = match step.via {
            Via::RTree => "the R-tree".to_owned(),
            Via::Columns => "the staircase join on columns".to_owned(),
            Via::Partition => "the staircase join on its name's partition".to_owned(),
            Via::Sequences => format!("the path sequences of {}", paths()),
            Via::Values => format!("the value index of {}", paths()),
        };
        let mut line = format!("{} by {via}  (estimated {:.0}", step_name(step), step.estimate);
        if let Some(counts) = self.probes.get(step.id).map(|probe| probe.lock()) {
            let (nodes, contexts, touched) = (counts.nodes, counts.contexts, counts.touched);
            let _ =
                write!(line, "; actual {nodes} from {contexts} contexts, {touched} touched, {}", duration(counts.time));
        }
        self.line(depth, line + ")");
        step.filters.iter().for_each(|filter| self.titled("where", filter, depth + 1));
        step.positional.iter().for_each(|predicate| self.predicate(predicate, depth + 1));
    }

    fn predicate(&mut self, predicate: &Predicate<'_>, depth: usize) {
        match predicate {
            Predicate::Test(test) => self.titled("where", test, depth),
            Predicate::General(condition) => self.titled("at each position where", condition, depth),
            Predicate::Ranges(condition) => self.titled("in the ranges where", condition, depth),
        }
    }

    fn titled(&mut self, title: &str, expr: &Expr<'_>, depth: usize) {
        match inline(expr) {
            Some(line) => self.line(depth, format_args!("{title} {line}")),
            None => {
                self.line(depth, title);
                self.expr(expr, depth + 1);
            }
        }
    }

    fn paths(&self, paths: &[PathId]) -> String {
        let summary = self.store.summary();
        let spell = |&id: &PathId| {
            let upward = std::iter::successors(Some(id), |&id| Some(summary.path(id).parent)).take_while(|&id| id != 0);
            let steps: Vec<PathId> = upward.take(SHOWN_STEPS + 1).collect();
            let shown =
                steps.iter().take(SHOWN_STEPS).rev().map(|&id| self.store.tree.names.step(summary.path(id).label));
            shown.fold(if steps.len() > SHOWN_STEPS { "..." } else { "" }.to_owned(), |path, step| path + "/" + &step)
        };
        let shown = paths.iter().take(SHOWN_PATHS).map(spell).collect::<Vec<_>>().join(", ");
        if paths.len() > SHOWN_PATHS { format!("{shown} and {} more", paths.len() - SHOWN_PATHS) } else { shown }
    }
}

pub(super) fn step_name(step: &Step<'_>) -> String {
    let is_attribute = step.operator.axis == Axis::Descendant && step.operator.test.kinds.has(NodeKind::Attribute);
    format!("{}::{}{}", step.operator.axis.name(), if is_attribute { "@" } else { "" }, step.written)
}

pub(crate) fn duration(time: Duration) -> String {
    format!("{:.3} ms", time.as_secs_f64() * 1e3)
}

/// An expression without steps, if it is short enough for a line.
fn inline(expr: &Expr<'_>) -> Option<String> {
    fn spell(expr: &Expr<'_>, depth: u32) -> Option<String> {
        let part = |expr| spell(expr, depth.checked_sub(1)?);
        let bracketed = |expr: &Expr<'_>| {
            let text = spell(expr, depth.checked_sub(1)?)?;
            Some(if matches!(expr.op, Op::Compare(..) | Op::Arithmetic(..)) { format!("({text})") } else { text })
        };
        Some(match &expr.op {
            Op::Boolean(value) => format!("{value}()"),
            Op::Number(value) => Value::Number(*value).to_string(),
            Op::String(text) => format!("{:?}", String::from_utf8_lossy(text)),
            Op::Context => ".".to_owned(),
            Op::Root => "/".to_owned(),
            Op::Given(nodes) if nodes.is_empty() => "no nodes".to_owned(),
            Op::Given(nodes) => format!("{} given nodes", nodes.len()),
            Op::And(terms) if terms.len() == 1 => part(&terms[0])?,
            Op::Negate(operand) => format!("-{}", bracketed(operand)?),
            Op::Call(call) if call.args.len() <= 4 => {
                format!(
                    "{}({})",
                    call.function.name(),
                    call.args.iter().map(part).collect::<Option<Vec<_>>>()?.join(", ")
                )
            }
            Op::Compare(left, rest) if rest.len() == 1 => {
                format!("{} {} {}", bracketed(left)?, rest[0].0.symbol(), bracketed(&rest[0].1)?)
            }
            Op::Arithmetic(left, rest) if rest.len() == 1 => {
                format!("{} {} {}", bracketed(left)?, rest[0].0.symbol(), bracketed(&rest[0].1)?)
            }
            _ => return None,
        })
    }
    spell(expr, 4)
}
