//! Words what is wrong with a cell, and the way out.

use super::Column;
use super::column::Kind;
use crate::error::{Error, TableFault};

/// How many characters of a value a message shows.
const SHOWN: usize = 60;

/// What is wrong with a cell.
pub(super) enum Misfit {
    /// So many nodes, and the values of the first two.
    Several(usize, [String; 2]),
    /// A value that is not of the column's type.
    Value(String),
    /// The number that XPath computes from a missing or non-numeric operand.
    NaN,
    /// A computed number that is not whole.
    Fraction(String),
    /// An XPath number so large that it may have been rounded.
    Inexact(String),
    /// A computed value in a column of XML.
    NotANode(String),
}

impl Misfit {
    #[cold]
    pub fn at(self, row: u64, column: &Column) -> Error {
        let kind = column.column_type().kind;
        let (xpath, type_name) = (column.xpath().as_str(), kind.name());
        let problem = match self {
            Misfit::Several(count, [first, second]) => format!(
                "{count} nodes match ({}, {}{}), and the column holds one: make its type {type_name}[], or take the \
                 first with ({xpath})[1]",
                show(&first),
                show(&second),
                if count > 2 { ", ..." } else { "" }
            ),
            Misfit::Value(value) if value.trim_ascii().is_empty() => format!(
                "{} is blank, which does not fit the type {type_name}: make the type string, or read blanks as null \
                 with ({xpath})[normalize-space()]",
                show(&value)
            ),
            Misfit::Value(value) => format!(
                "{} does not fit the type {type_name}, which takes {}: make the type string, or leave such values \
                 out with a predicate",
                show(&value),
                expectation(kind)
            ),
            Misfit::NaN => format!(
                "the result is NaN, as it is when an operand is missing or no number, and does not fit the type \
                 {type_name}: make the type float, or read it as null with substring-before(concat({xpath}, 'NaN'), 'NaN')"
            ),
            Misfit::Fraction(value) => {
                format!("{} is not a whole number: make the type float, or write round({xpath})", show(&value))
            }
            Misfit::Inexact(value) => format!(
                "{} is past 2^53, where XPath's numbers lose digits: select the node itself, or make the type float",
                show(&value)
            ),
            Misfit::NotANode(value) => {
                format!("{} is computed, and the type xml needs nodes: make the type string", show(&value))
            }
        };
        TableFault::Cell { row, column: column.name().to_owned(), problem }.into()
    }
}

fn expectation(kind: Kind) -> &'static str {
    match kind {
        Kind::Int => "a whole number of 64 bits with its sign",
        Kind::Float => "a number such as -1.5 or 2e10",
        Kind::Bool => "true, false, 1 or 0",
        Kind::Date => "a day such as 2024-02-29, with no zone but UTC",
        Kind::Timestamp => "a time such as 2024-02-29T13:30:00+01:00, no finer than a microsecond",
        Kind::String | Kind::Xml => "any text",
    }
}

fn show(value: &str) -> String {
    match value.char_indices().nth(SHOWN) {
        Some((end, _)) => format!("{:?}...", &value[..end]),
        None => format!("{value:?}"),
    }
}
