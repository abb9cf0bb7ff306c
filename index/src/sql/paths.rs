//! Location paths: where they enter the table, and the joins from there.

use super::Dialect;
use super::axes::Test;
use super::rows::{SHORT_PATH, SHORT_VALUE};
use super::select::Select;
use super::translator::{Focus, Result, Term, Translator};
use crate::xpath::ast::{Comparison, Expr, ExprKind, NodeTest, Start, Step};
use crate::{Axis, NodeKind};

/// SQLite joins at most 64 tables.
const MAX_JOINS: usize = 24;

/// A step, or a `//` and the child or attribute step after it.
struct Move<'e> {
    step: &'e Step,
    test: Test,
    /// Whether there is a `//`. Such a move takes the window of the descendants, and counts positions by parent.
    is_deep: bool,
}

impl Move<'_> {
    fn window(&self) -> Axis {
        if self.is_deep { Axis::Descendant } else { self.step.axis }
    }
}

fn is_any_node(step: &Step, axis: Axis) -> bool {
    step.axis == axis && step.test == NodeTest::Node && step.predicates.is_empty()
}

fn is_downward(step: &Step) -> bool {
    matches!(step.axis, Axis::Child | Axis::Attribute)
}

impl Translator<'_> {
    pub fn path(&mut self, start: &Start, steps: &[Step], focus: &Focus) -> Result<Select> {
        let mut moves = Vec::new();
        let mut steps = steps.iter().filter(|step| !is_any_node(step, Axis::Itself)).peekable();
        while let Some(step) = steps.next() {
            let after = steps.next_if(|next| is_any_node(step, Axis::DescendantOrSelf) && is_downward(next));
            let step = after.unwrap_or(step);
            moves.push(Move { step, test: self.test(step)?, is_deep: after.is_some() });
        }
        let (mut set, taken) = match (start, &focus.node) {
            (Start::Expr(expr), _) => (self.nodes(expr, focus)?, 0),
            (Start::Context, Some(node)) => (Select::context(node), 0),
            _ => self.enter(&moves)?,
        };
        for next in &moves[taken..] {
            if set.from.len() > MAX_JOINS {
                set = self.distinct(&set);
            }
            set = self.advance(set, next)?;
            self.check_size(next.step.at, set.len())?;
        }
        Ok(set)
    }

    /// Takes the first moves from the document node with one scan, if it can, and says how many.
    fn enter(&mut self, moves: &[Move<'_>]) -> Result<(Select, usize)> {
        let (mut path, mut run) = (String::new(), 0);
        for next in moves {
            let is_reachable = (next.step.axis == Axis::Attribute) == (next.test.kind == Some(NodeKind::Attribute));
            let text = next.test.path_step().filter(|_| is_downward(next.step) && is_reachable && !next.is_deep);
            let Some(text) = text.filter(|text| path.len() + text.len() <= SHORT_PATH) else { break };
            (path, run) = (path + &text, run + 1);
            if !next.step.predicates.is_empty() {
                break;
            }
        }
        let node = self.alias("n");
        let mut set = Select { is_flat: run > 0, ..Select::default() };
        let (last, mut conditions) = match moves.first() {
            Some(_) if run > 0 => (&moves[run - 1], Vec::new()),
            Some(first) if first.window() == Axis::Descendant => {
                let mut conditions = self.passes(&node, first.step.axis, &first.test);
                conditions.extend(first.test.kind.is_none().then(|| format!("{node}.pre > 0")));
                (first, conditions)
            }
            _ => {
                self.join(&mut set, node.clone(), vec![format!("{node}.pre = 0")]);
                return Ok((Select { is_single: true, is_flat: true, ..set }, 0));
            }
        };
        let mut predicates = &last.step.predicates[..];
        if let Some(found) = predicates.first().map(|first| self.bottom_up(first)).transpose()?.flatten() {
            set = Select { is_flat: set.is_flat, ..found };
            conditions.push(format!("{node}.pre = {}.pre", set.node));
            predicates = &predicates[1..];
        }
        if run > 0 {
            conditions.push(self.on_path(&mut set, &node, &path));
        }
        self.join(&mut set, node.clone(), conditions);
        let group = is_downward(last.step).then(|| format!("{node}.parent"));
        Ok((self.filter(set, predicates, group, false)?, run.max(1)))
    }

    /// The condition for `node` to have a path. Where that is how the table is entered, PostgreSQL gets it as a range:
    /// for an equality it would read the whole primary key, which has the order wanted, if paths are few.
    fn on_path(&mut self, set: &mut Select, node: &str, path: &str) -> String {
        let (paths, path) = (self.table.quoted("_paths"), self.dialect.string(path));
        if self.dialect == Dialect::Sqlite || !set.from.is_empty() {
            return format!("{node}.path = (SELECT id FROM {paths} WHERE path = {path})");
        }
        let row = self.alias("p");
        set.from.push(format!("{paths} {row}"));
        set.conditions.push(format!("{row}.path = {path}"));
        format!("{node}.path BETWEEN {row}.id AND {row}.id")
    }

    /// For `[a/@b = 'short']`, the ranks of all nodes that it holds for, from the value index and upwards.
    /// Wrong for a number, which many strings equal.
    fn bottom_up(&mut self, predicate: &Expr) -> Result<Option<Select>> {
        let ExprKind::Compare(left, rest) = &predicate.kind else { return Ok(None) };
        let [(Comparison::Equal, right)] = &rest[..] else { return Ok(None) };
        let is_constant = |expr: &Expr| matches!(expr.kind, ExprKind::Literal(_) | ExprKind::Variable(..));
        let (path, value) = if is_constant(left) { (right, &**left) } else { (&**left, right) };
        let ExprKind::Path(Start::Context, steps) = &path.kind else { return Ok(None) };
        let steps: Vec<_> = steps.iter().filter(|step| !is_any_node(step, Axis::Itself)).collect();
        let is_plain = steps.iter().all(|step| is_downward(step) && step.predicates.is_empty());
        if !is_constant(value) || !is_plain || steps.len() > MAX_JOINS {
            return Ok(None);
        }
        let text = match self.term(value, &self.sole_focus(None))? {
            Term::Text(text) if text.is_short() => text.sql,
            _ => return Ok(None),
        };
        let (mut set, mut node) = (Select::default(), self.alias("n"));
        let mut conditions = vec![format!("{node}.value = {text} AND length({node}.value) <= {SHORT_VALUE}")];
        for step in steps.iter().rev() {
            conditions.extend(self.passes(&node, step.axis, &self.test(step)?));
            self.join(&mut set, node, conditions);
            node = self.alias("n");
            conditions = vec![format!("{node}.pre = {}.parent", set.node)];
        }
        if steps.is_empty() {
            self.join(&mut set, node, conditions);
        }
        let column = if steps.is_empty() { "pre" } else { "parent" };
        Ok(Some(self.restart(&set, &set.query(&format!("DISTINCT {}.{column} AS pre", set.node)))))
    }

    fn advance(&mut self, mut set: Select, next: &Move<'_>) -> Result<Select> {
        let (axis, test, predicates) = (next.window(), &next.test, &next.step.predicates[..]);
        if axis == Axis::Itself {
            set.conditions.extend(self.passes(&set.node, axis, test));
            return self.keep(set, predicates);
        }
        let is_sideways = matches!(axis, Axis::FollowingSibling | Axis::PrecedingSibling | Axis::Parent);
        let is_flat = set.is_flat && (is_sideways || matches!(axis, Axis::Child | Axis::Attribute));
        let is_disjoint = set.is_single || matches!(axis, Axis::Child | Axis::Attribute);
        let is_single = set.is_single && axis == Axis::Parent;
        let plain = predicates.iter().position(|predicate| self.is_positional(predicate)).unwrap_or(predicates.len());

        if plain < predicates.len() && !next.is_deep {
            let (context, node) = (set.node.clone(), self.alias("n"));
            let mut conditions = vec![self.window(&context, axis, test, &node)];
            conditions.extend(self.passes(&node, axis, test));
            let set = match self.pick(&node, &conditions, &predicates[..=plain], axis.is_reverse())? {
                Some(rank) => {
                    let node = self.alias("n");
                    self.join(&mut set, node.clone(), vec![format!("{node}.pre = {rank}")]);
                    self.keep(Select { is_flat, ..set }, &predicates[plain + 1..])?
                }
                None => {
                    self.join(&mut set, node, conditions);
                    let group = (!set.is_single).then(|| format!("{context}.pre"));
                    self.filter(Select { is_flat, is_single, ..set }, predicates, group, axis.is_reverse())?
                }
            };
            return Ok(if is_disjoint { set } else { self.distinct(&set) });
        }

        let (prunes, node) = (!is_disjoint && self.table.prunes, self.alias("n"));
        let mut conditions = if prunes && matches!(axis, Axis::Ancestor | Axis::AncestorOrSelf) {
            let ranks = self.climb(&set, axis);
            set = self.restart(&set, &ranks);
            vec![format!("{node}.pre = {}.pre", set.node)]
        } else {
            if prunes {
                set = self.prune(set, axis);
            }
            vec![self.window(&set.node, axis, test, &node)]
        };
        conditions.extend(self.passes(&node, next.step.axis, test));
        self.join(&mut set, node, conditions);
        if !is_disjoint && !prunes {
            set = self.distinct(&set);
        }
        let group = Some(format!("{}.parent", set.node));
        self.filter(Select { is_flat, is_single, ..set }, predicates, group, false)
    }
}
