//! Parsed expressions and steps, which fit any document.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use crate::error::Error;
use crate::model::Axis;
use crate::xpath::{self, ast};

/// A parsed XPath expression. Its prefixes and variables are bound when it is evaluated.
#[derive(Clone)]
pub struct XPath(Arc<(String, ast::Expr)>);

impl XPath {
    /// Parses XPath 1.0, with the few additions from later versions that docs/xpath.md lists.
    pub fn parse(text: &str) -> Result<XPath, Error> {
        Ok(XPath(Arc::new((text.to_owned(), xpath::parse(text)?))))
    }

    /// The text that was parsed.
    pub fn as_str(&self) -> &str {
        &self.0.0
    }

    pub(crate) fn ast(&self) -> &ast::Expr {
        &self.0.1
    }
}

impl FromStr for XPath {
    type Err = Error;

    fn from_str(text: &str) -> Result<XPath, Error> {
        XPath::parse(text)
    }
}

impl fmt::Debug for XPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("XPath").field(&self.as_str()).finish()
    }
}

/// A location step: an axis, a node test and predicates.
#[derive(Clone, Debug)]
pub struct Step {
    pub(super) axis: Axis,
    pub(super) text: String,
    pub(super) test: ast::NodeTest,
    pub(super) predicates: Vec<XPath>,
}

impl Step {
    /// `node_test` is in XPath syntax: `bidder`, `p:*`, `text()`. The empty string means `node()`.
    pub fn new(axis: Axis, node_test: &str) -> Result<Step, Error> {
        Ok(Step { axis, text: node_test.to_owned(), test: xpath::parse_node_test(node_test)?, predicates: Vec::new() })
    }

    /// Adds a predicate, written without its brackets.
    pub fn predicate(mut self, expression: &str) -> Result<Step, Error> {
        self.predicates.push(XPath::parse(expression)?);
        Ok(self)
    }
}
