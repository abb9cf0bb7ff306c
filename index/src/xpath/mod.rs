//! Text to syntax tree, and what XPath's functions do to numbers and strings. Nothing here knows a document.

pub(crate) mod ast;
mod error;
mod lexer;
pub(crate) mod number;
mod parser;
pub(crate) mod regex;
mod spelling;
pub(crate) mod strings;
#[cfg(test)]
mod tests;
mod unsupported;

pub(crate) use error::Unbound;
pub use error::XPathError;
pub(crate) use parser::{parse, parse_node_test};

/// Runs one level of a recursion over an expression, on a new piece of stack if the thread's is nearly used up.
pub(crate) fn with_stack<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 2 << 20, level)
}
