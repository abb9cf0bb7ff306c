//! From the syntax tree to typed pieces of SQL, and XPath's conversions between the types.

use super::numbers::Number;
use super::rows::SHORT_VALUE;
use super::select::Select;
use super::text::nested;
use super::{Dialect, Table};
use crate::xpath::ast::{Expr, ExprKind, Qualifier};
use crate::xpath::{Unbound, XPathError, number, with_stack};
use crate::{Bindings, Value};

pub(super) type Result<T> = std::result::Result<T, XPathError>;

/// Some operations repeat their operands, so SQL can grow much faster than the expression.
const MAX_BYTES: usize = 1 << 20;

pub(super) enum Term {
    Nodes(Select),
    Text(Text),
    Number(Number),
    /// NULL stands for false.
    Boolean(String),
}

/// A string, which is never NULL.
#[derive(Clone)]
pub(super) struct Text {
    pub sql: String,
    pub constant: Option<String>,
    /// What it converts to, if that is known without having SQL read digits.
    pub number: Option<Number>,
}

impl Text {
    pub fn computed(sql: String) -> Text {
        Text { sql, constant: None, number: None }
    }
}

/// The context of an expression.
pub(super) struct Focus {
    /// The alias of the context node's row. The document node needs none.
    pub node: Option<String>,
    pub position: Number,
    pub last: Number,
}

pub(super) struct Translator<'a> {
    pub table: &'a Table,
    pub dialect: Dialect,
    pub nodes_table: String,
    pub bindings: &'a Bindings,
    /// The statement's `WITH` list.
    pub shared: Vec<String>,
    pub xpath: &'a str,
    aliases: usize,
}

impl<'a> Translator<'a> {
    pub fn new(table: &'a Table, xpath: &'a str, bindings: &'a Bindings) -> Self {
        let (dialect, nodes_table) = (table.dialect, table.quoted(""));
        Translator { table, dialect, nodes_table, bindings, shared: Vec::new(), xpath, aliases: 0 }
    }

    pub fn statement(mut self, expr: &Expr) -> Result<String> {
        let Term::Nodes(set) = self.term(expr, &self.sole_focus(None))? else {
            let message = "a result that is not a node-set is not translated to SQL: select the nodes, and count those";
            return Err(self.error(expr.at, message));
        };
        let with = if self.shared.is_empty() { String::new() } else { format!("WITH {}\n", self.shared.join(",\n")) };
        Ok(format!("{with}{}\nORDER BY {}.pre", set.ranks(), set.node))
    }

    /// The focus on a node that is alone in its sequence, or whose position nothing asks for.
    pub fn sole_focus(&self, node: Option<&str>) -> Focus {
        Focus { node: node.map(str::to_owned), position: self.constant(1.0), last: self.constant(1.0) }
    }

    /// A new name, which does not hide the table's.
    pub fn alias(&mut self, stem: &str) -> String {
        self.aliases += 1;
        let alias = format!("{stem}{}", self.aliases);
        if alias.eq_ignore_ascii_case(&self.table.name) { self.alias(stem) } else { alias }
    }

    pub fn error(&self, at: usize, message: impl Into<String>) -> XPathError {
        XPathError::new(self.xpath, at, message)
    }

    pub fn refuse(&self, at: usize, what: &str) -> XPathError {
        self.error(at, format!("{what} is not translated to SQL: write it another way, or query the document itself"))
    }

    pub fn check_size(&self, at: usize, bytes: usize) -> Result<()> {
        if bytes > MAX_BYTES { Err(self.refuse(at, "an expression that needs over 1 MiB of text")) } else { Ok(()) }
    }

    pub fn term(&mut self, expr: &Expr, focus: &Focus) -> Result<Term> {
        let term = with_stack(|| self.unchecked_term(expr, focus))?;
        let bytes = match &term {
            Term::Nodes(set) => set.len(),
            Term::Text(Text { sql, .. }) | Term::Number(Number { sql, .. }) | Term::Boolean(sql) => sql.len(),
        };
        self.check_size(expr.at, bytes).map(|()| term)
    }

    fn unchecked_term(&mut self, expr: &Expr, focus: &Focus) -> Result<Term> {
        Ok(match &expr.kind {
            ExprKind::Or(terms) | ExprKind::And(terms) => {
                let terms = terms.iter().map(|term| self.boolean(term, focus)).collect::<Result<Vec<_>>>()?;
                Term::Boolean(junction(&terms, if matches!(expr.kind, ExprKind::Or(_)) { " OR " } else { " AND " }))
            }
            ExprKind::Compare(first, rest) => {
                let mut left = self.term(first, focus)?;
                for (comparison, operand) in rest {
                    let right = self.term(operand, focus)?;
                    let sql = self.compare(left, *comparison, right, operand.at)?;
                    self.check_size(operand.at, sql.len())?;
                    left = Term::Boolean(sql);
                }
                left
            }
            ExprKind::Arithmetic(first, rest) => {
                let mut left = self.number(first, focus)?;
                for (operator, operand) in rest {
                    let right = self.number(operand, focus)?;
                    left = self.arithmetic(&left, *operator, &right, operand.at)?;
                    self.check_size(operand.at, left.sql.len())?;
                }
                Term::Number(left)
            }
            ExprKind::Negate(operand) => {
                let operand = self.number(operand, focus)?;
                Term::Number(self.negate(&operand))
            }
            ExprKind::Union(terms) => {
                let sets = terms.iter().map(|term| self.nodes(term, focus)).collect::<Result<Vec<_>>>()?;
                let union = Select { is_correlated: sets.iter().any(|set| set.is_correlated), ..Select::default() };
                let ranks = self.union(&sets.iter().map(Select::ranks).collect::<Vec<_>>());
                Term::Nodes(self.fetch(&union, &ranks))
            }
            ExprKind::Path(start, steps) => Term::Nodes(self.path(start, steps, focus)?),
            ExprKind::Filter(base, predicates) => {
                let set = self.nodes(base, focus)?;
                Term::Nodes(self.filter(set, predicates, None, false)?)
            }
            ExprKind::Literal(text) => Term::Text(self.literal(text, expr.at)?),
            ExprKind::Number(value) => Term::Number(self.constant(*value)),
            ExprKind::Variable(qualifier, name) => match self.variable(qualifier, name, expr.at)? {
                Value::String(text) => Term::Text(self.literal(text, expr.at)?),
                Value::Number(value) => Term::Number(self.constant(*value)),
                Value::Boolean(value) => Term::Boolean(truth(*value)),
                Value::Nodes(_) => return Err(self.refuse(expr.at, "a variable that holds nodes")),
            },
            ExprKind::Call(function, args) => self.call(*function, args, focus, expr.at)?,
        })
    }

    /// A long chain is split in halves, since SQLite takes 500 terms at most.
    fn union(&mut self, queries: &[String]) -> String {
        if queries.len() <= 250 {
            return queries.join("\nUNION\n");
        }
        let halves = <[_; 2]>::from(queries.split_at(queries.len() / 2));
        halves
            .map(|half| format!("SELECT pre FROM {} {}", nested(&self.union(half)), self.alias("u")))
            .join("\nUNION\n")
    }

    pub fn variable(&self, qualifier: &Qualifier, name: &str, at: usize) -> Result<&'a Value> {
        if *qualifier != Qualifier::None {
            return Err(self.refuse(at, "a variable in a namespace"));
        }
        let unbound = || Unbound::Variable(name.to_owned()).at(self.xpath, at);
        self.bindings.variables.get(name).ok_or_else(unbound)
    }

    /// No database takes NUL in text, and `normalize-space` uses others of these characters as marks.
    pub fn literal(&self, text: &str, at: usize) -> Result<Text> {
        if text.contains(|c| c < ' ' && !matches!(c, '\t' | '\n' | '\r')) {
            return Err(self.refuse(at, "a control character that XML forbids"));
        }
        let number = Some(self.constant(number::parse(text.as_bytes())));
        Ok(Text { sql: self.dialect.string(text), constant: Some(text.to_owned()), number })
    }

    pub fn nodes(&mut self, expr: &Expr, focus: &Focus) -> Result<Select> {
        match self.term(expr, focus)? {
            Term::Nodes(set) => Ok(set),
            _ => Err(self.error(expr.at, "a node-set is needed, and this is none: write a path here")),
        }
    }

    pub fn boolean(&mut self, expr: &Expr, focus: &Focus) -> Result<String> {
        Ok(to_boolean(self.term(expr, focus)?))
    }

    pub fn number(&mut self, expr: &Expr, focus: &Focus) -> Result<Number> {
        let term = self.term(expr, focus)?;
        self.as_number(term, expr.at)
    }

    pub fn as_number(&mut self, term: Term, at: usize) -> Result<Number> {
        match term {
            Term::Nodes(set) => Ok(self.first_number(&set)),
            Term::Text(text) => text.number.ok_or_else(|| self.refuse(at, "a computed string used as a number")),
            Term::Number(number) => Ok(number),
            Term::Boolean(sql) => Ok(Number::count(format!("CAST(CASE WHEN {sql} THEN 1 ELSE 0 END AS bigint)"))),
        }
    }

    pub fn as_text(&mut self, term: Term, at: usize) -> Result<Text> {
        Ok(match term {
            Term::Nodes(set) => {
                let value = self.string_value(&set.node);
                let sql = if set.is_context() { value } else { format!("coalesce({}, '')", set.first(&value)) };
                Text { sql, constant: None, number: Some(self.first_number(&set)) }
            }
            Term::Text(text) => text,
            Term::Number(Number { constant: Some(value), .. }) => {
                self.literal(&Value::Number(value).to_string(), at)?
            }
            Term::Number(Number { sql, whole_up_to: Some(_), .. }) => {
                Text::computed(format!("coalesce(CAST({sql} AS text), 'NaN')"))
            }
            Term::Number(_) => return Err(self.refuse(at, "a string made of a number that is not a count")),
            Term::Boolean(sql) => Text {
                number: Some(self.constant(f64::NAN)),
                ..Text::computed(format!("CASE WHEN {sql} THEN 'true' ELSE 'false' END"))
            },
        })
    }

    /// The stored value, or for an element of more than [`SHORT_VALUE`] bytes its text nodes joined.
    pub fn string_value(&mut self, node: &str) -> String {
        let text = self.alias("t");
        let texts = format!(
            "FROM {} {text}\nWHERE {text}.kind = 3 AND {text}.name = '' AND {text}.pre > {node}.pre AND {text}.pre <= \
             {node}.pre + {node}.size",
            self.nodes_table
        );
        let joined = match self.dialect {
            Dialect::Postgres => format!("SELECT string_agg({text}.value, '' ORDER BY {text}.pre) {texts}"),
            Dialect::Sqlite => {
                let ordered = format!("SELECT {text}.value {texts}\nORDER BY {text}.pre");
                format!("SELECT group_concat(value, '') FROM {}", nested(&ordered))
            }
        };
        format!("coalesce({node}.value, {})", nested(&joined))
    }
}

impl Text {
    /// Whether every node that has this string value has it stored.
    pub fn is_short(&self) -> bool {
        self.constant.as_ref().is_some_and(|text| text.len() <= SHORT_VALUE)
    }
}

pub(super) fn to_boolean(term: Term) -> String {
    match term {
        Term::Nodes(set) => set.any(None),
        Term::Text(text) => format!("{} <> ''", text.sql),
        Term::Number(number) => format!("{} <> 0", number.sql),
        Term::Boolean(sql) => sql,
    }
}

pub(super) fn truth(value: bool) -> String {
    if value { "TRUE" } else { "FALSE" }.to_owned()
}

pub(super) fn not(condition: &str) -> String {
    format!("({condition}) IS NOT TRUE")
}

/// A long chain is split in halves, since SQLite limits the depth of an expression.
fn junction(terms: &[String], operator: &str) -> String {
    if terms.len() <= 16 {
        return format!("({})", terms.join(operator));
    }
    let (left, right) = terms.split_at(terms.len() / 2);
    format!("({}{operator}{})", junction(left, operator), junction(right, operator))
}
