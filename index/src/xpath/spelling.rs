//! How the parts of the syntax tree are written.

use std::fmt;
use std::ops::RangeInclusive;

use super::ast::{Arithmetic, Comparison, Function, NodeTest, Qualifier};

/// Each function with its name and its least and greatest number of arguments, in the order of the enum.
const FUNCTIONS: [(Function, &str, usize, usize); 39] = [
    (Function::Last, "last", 0, 0),
    (Function::Position, "position", 0, 0),
    (Function::Count, "count", 1, 1),
    (Function::Id, "id", 1, 1),
    (Function::LocalName, "local-name", 0, 1),
    (Function::NamespaceUri, "namespace-uri", 0, 1),
    (Function::Name, "name", 0, 1),
    (Function::String, "string", 0, 1),
    (Function::Concat, "concat", 2, usize::MAX),
    (Function::StartsWith, "starts-with", 2, 2),
    (Function::Contains, "contains", 2, 2),
    (Function::SubstringBefore, "substring-before", 2, 2),
    (Function::SubstringAfter, "substring-after", 2, 2),
    (Function::Substring, "substring", 2, 3),
    (Function::StringLength, "string-length", 0, 1),
    (Function::NormalizeSpace, "normalize-space", 0, 1),
    (Function::Translate, "translate", 3, 3),
    (Function::Boolean, "boolean", 1, 1),
    (Function::Not, "not", 1, 1),
    (Function::True, "true", 0, 0),
    (Function::False, "false", 0, 0),
    (Function::Lang, "lang", 1, 1),
    (Function::Number, "number", 0, 1),
    (Function::Sum, "sum", 1, 1),
    (Function::Floor, "floor", 1, 1),
    (Function::Ceiling, "ceiling", 1, 1),
    (Function::Round, "round", 1, 1),
    (Function::EndsWith, "ends-with", 2, 2),
    (Function::LowerCase, "lower-case", 1, 1),
    (Function::UpperCase, "upper-case", 1, 1),
    (Function::Matches, "matches", 2, 3),
    (Function::Replace, "replace", 3, 4),
    (Function::StringJoin, "string-join", 1, 2),
    (Function::Abs, "abs", 1, 1),
    (Function::Min, "min", 1, 1),
    (Function::Max, "max", 1, 1),
    (Function::Avg, "avg", 1, 1),
    (Function::Exists, "exists", 1, 1),
    (Function::Empty, "empty", 1, 1),
];

const _: () = {
    let mut row = 0;
    while row < FUNCTIONS.len() {
        assert!(FUNCTIONS[row].0 as usize == row);
        row += 1;
    }
};

impl Function {
    pub(super) fn named(name: &str) -> Option<Function> {
        FUNCTIONS.iter().find(|row| row.1 == name).map(|row| row.0)
    }

    pub(crate) fn name(self) -> &'static str {
        FUNCTIONS[self as usize].1
    }

    pub(super) fn arity(self) -> RangeInclusive<usize> {
        let (_, _, least, most) = FUNCTIONS[self as usize];
        least..=most
    }
}

impl Comparison {
    pub(crate) fn symbol(self) -> &'static str {
        match self {
            Comparison::Equal => "=",
            Comparison::NotEqual => "!=",
            Comparison::Less => "<",
            Comparison::LessOrEqual => "<=",
            Comparison::Greater => ">",
            Comparison::GreaterOrEqual => ">=",
        }
    }
}

impl Arithmetic {
    pub(crate) fn symbol(self) -> &'static str {
        match self {
            Arithmetic::Add => "+",
            Arithmetic::Subtract => "-",
            Arithmetic::Multiply => "*",
            Arithmetic::Divide => "div",
            Arithmetic::Modulo => "mod",
        }
    }
}

impl fmt::Display for Qualifier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Qualifier::None => Ok(()),
            Qualifier::Any => f.write_str("*:"),
            Qualifier::Prefix(prefix) => write!(f, "{prefix}:"),
            Qualifier::Uri(uri) => write!(f, "Q{{{uri}}}"),
        }
    }
}

impl fmt::Display for NodeTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            NodeTest::Node => f.write_str("node()"),
            NodeTest::Text => f.write_str("text()"),
            NodeTest::Comment => f.write_str("comment()"),
            NodeTest::Instruction(None) => f.write_str("processing-instruction()"),
            NodeTest::Instruction(Some(target)) => {
                let quote = if target.contains('\'') { '"' } else { '\'' };
                write!(f, "processing-instruction({quote}{target}{quote})")
            }
            NodeTest::Name(Qualifier::Any, None) => f.write_str("*"),
            NodeTest::Name(qualifier, local) => write!(f, "{qualifier}{}", local.as_deref().unwrap_or("*")),
        }
    }
}
