//! Comparisons. A node-set compares as "some node does".

use super::select::Select;
use super::text::nested;
use super::translator::{Result, Term, Translator, not, to_boolean};
use crate::xpath::ast::Comparison;

fn operator(comparison: Comparison) -> &'static str {
    match comparison {
        Comparison::Equal => "=",
        Comparison::NotEqual => "<>",
        Comparison::Less => "<",
        Comparison::LessOrEqual => "<=",
        Comparison::Greater => ">",
        Comparison::GreaterOrEqual => ">=",
    }
}

/// NaN is NULL, and differs from everything.
pub(super) fn numbers(left: &str, comparison: Comparison, right: &str) -> String {
    match comparison {
        Comparison::NotEqual => not(&format!("{left} = {right}")),
        _ => format!("{left} {} {right}", operator(comparison)),
    }
}

impl Translator<'_> {
    pub fn compare(&mut self, left: Term, comparison: Comparison, right: Term, at: usize) -> Result<String> {
        let is_equality = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
        let operator = operator(comparison);
        Ok(match (left, right) {
            (Term::Nodes(left), Term::Nodes(right)) => self.compare_sets(left, comparison, right),
            (left, right @ Term::Nodes(_)) => self.compare(right, comparison.mirrored(), left, at)?,
            (Term::Nodes(set), right @ Term::Boolean(_)) => {
                self.compare(Term::Boolean(set.any(None)), comparison, right, at)?
            }
            (Term::Nodes(set), Term::Text(text)) if is_equality => {
                let condition = match comparison {
                    Comparison::Equal if text.is_short() => format!("{}.value = {}", set.node, text.sql),
                    _ if text.is_short() => not(&format!("{}.value = {}", set.node, text.sql)),
                    _ => format!("{} {operator} {}", self.string_value(&set.node), text.sql),
                };
                set.any(Some(condition))
            }
            (Term::Nodes(set), right) => {
                let condition = numbers(&format!("{}.number", set.node), comparison, &self.as_number(right, at)?.sql);
                set.any(Some(condition))
            }
            (left @ Term::Boolean(_), right) | (left, right @ Term::Boolean(_)) if is_equality => {
                format!("(({}) IS TRUE) {operator} (({}) IS TRUE)", to_boolean(left), to_boolean(right))
            }
            (Term::Text(left), Term::Text(right)) if is_equality => format!("{} {operator} {}", left.sql, right.sql),
            (left, right) => numbers(&self.as_number(left, at)?.sql, comparison, &self.as_number(right, at)?.sql),
        })
    }

    fn compare_sets(&mut self, left: Select, comparison: Comparison, right: Select) -> String {
        // A database hashes the right side of IN once, if it does not depend on the context.
        if right.is_correlated && !left.is_correlated {
            return self.compare_sets(right, comparison.mirrored(), left);
        }
        let extreme = |set: &Select, function: &str| {
            let number = format!("{}.number", set.node);
            if set.is_single { set.first(&number) } else { nested(&set.query(&format!("{function}({number})"))) }
        };
        match comparison {
            Comparison::Equal => {
                let values = right.query(&self.string_value(&right.node));
                let condition = format!("{} IN {}", self.string_value(&left.node), nested(&values));
                left.any(Some(condition))
            }
            Comparison::NotEqual => {
                let differ = format!("{} <> {}", self.string_value(&left.node), self.string_value(&right.node));
                left.any(Some(right.any(Some(differ))))
            }
            Comparison::Less | Comparison::LessOrEqual => {
                numbers(&extreme(&left, "min"), comparison, &extreme(&right, "max"))
            }
            _ => numbers(&extreme(&left, "max"), comparison, &extreme(&right, "min")),
        }
    }
}
