//! Predicates, and the positions that they ask for.

use super::numbers::Number;
use super::select::Select;
use super::text::nested;
use super::translator::{Focus, Result, Term, Translator, to_boolean};
use crate::Value;
use crate::xpath::ast::{Expr, ExprKind, Function};

impl Translator<'_> {
    /// Whether a predicate depends on the position or on the size of the context.
    pub fn is_positional(&self, predicate: &Expr) -> bool {
        use Function::*;
        let is_number = match &predicate.kind {
            ExprKind::Number(_) | ExprKind::Arithmetic(..) | ExprKind::Negate(_) => true,
            ExprKind::Variable(qualifier, name) => matches!(self.variable(qualifier, name, 0), Ok(Value::Number(_))),
            ExprKind::Call(function, _) => {
                matches!(
                    function,
                    Count | StringLength | Number | Sum | Floor | Ceiling | Round | Abs | Min | Max | Avg
                )
            }
            _ => false,
        };
        let mut parts = vec![predicate];
        while let Some(part) = parts.pop() {
            if matches!(part.kind, ExprKind::Call(Position | Last, _)) {
                return true;
            }
            parts.extend(part.operands());
        }
        is_number
    }

    fn condition(&mut self, predicate: &Expr, focus: &Focus) -> Result<String> {
        Ok(match self.term(predicate, focus)? {
            Term::Number(number) => format!("{} = {}", focus.position.sql, number.sql),
            term => to_boolean(term),
        })
    }

    /// Applies predicates to each node as if it were alone.
    pub fn keep(&mut self, mut set: Select, predicates: &[Expr]) -> Result<Select> {
        for predicate in predicates {
            let condition = self.condition(predicate, &self.sole_focus(Some(&set.node)))?;
            set.conditions.push(condition);
        }
        Ok(set)
    }

    /// Applies predicates, with positions counted among the rows that have the same `group`. A node may be in
    /// several groups.
    pub fn filter(
        &mut self,
        mut set: Select,
        predicates: &[Expr],
        mut group: Option<String>,
        is_reverse: bool,
    ) -> Result<Select> {
        for predicate in predicates {
            if set.is_single || !self.is_positional(predicate) {
                set = self.keep(set, std::slice::from_ref(predicate))?;
                continue;
            }
            let (node, order) = (&set.node, if is_reverse { " DESC" } else { "" });
            let (context, partition) = match &group {
                Some(group) => (format!(", {group} AS context"), format!("PARTITION BY {group}")),
                None => Default::default(),
            };
            let columns = format!(
                "{node}.pre{context},\n  row_number() OVER ({partition} ORDER BY {node}.pre{order}) AS place, \
                 count(*) OVER ({partition}) AS places"
            );
            set = self.restart(&set, &set.query(&columns));
            let [position, last] = ["place", "places"].map(|column| Number::count(format!("{}.{column}", set.node)));
            group = group.map(|_| format!("{}.context", set.node));
            self.join_rank(&mut set, "pre");
            let condition = self.condition(predicate, &Focus { node: Some(set.node.clone()), position, last })?;
            set.conditions.push(condition);
            self.check_size(predicate.at, set.len())?;
        }
        Ok(set)
    }

    /// If the last predicate is a fixed position or `last()`, the rank of the node that it picks from those that meet
    /// the conditions and the other predicates. The scan ends there.
    pub fn pick(
        &mut self,
        node: &str,
        conditions: &[String],
        predicates: &[Expr],
        is_reverse: bool,
    ) -> Result<Option<String>> {
        let Some((last, others)) = predicates.split_last() else { return Ok(None) };
        let (skipped, is_backwards) = match last.kind {
            ExprKind::Number(place) if place.fract() == 0.0 && (1.0..=f64::from(u32::MAX)).contains(&place) => {
                (place - 1.0, is_reverse)
            }
            ExprKind::Call(Function::Last, _) => (0.0, !is_reverse),
            _ => return Ok(None),
        };
        let from = vec![format!("{} {node}", self.nodes_table)];
        let key = self.sort_key(node, conditions);
        let conditions = match conditions {
            // A test that PostgreSQL cannot see into leaves it on the level's index, in order.
            [window, test @ ..] if !test.is_empty() && self.is_on_level(node, conditions) => {
                vec![window.clone(), format!("coalesce({}, FALSE)", test.join(" AND "))]
            }
            _ => conditions.to_vec(),
        };
        let scan = self.keep(Select { from, conditions, ..Select::context(node) }, others)?;
        let order = if is_backwards { " DESC" } else { "" };
        Ok(Some(nested(&format!("{}\nORDER BY {key}{order} LIMIT 1 OFFSET {skipped}", scan.ranks()))))
    }
}
