//! A fault in an expression, shown in its place.

use std::fmt;

use crate::setting::Setting;

/// How many characters of the expression are shown on each side of the fault.
const REACH: usize = 48;

/// An expression that cannot be parsed or evaluated. It displays as the cause, then the expression with a caret
/// under the place.
#[derive(Clone, Debug)]
pub struct XPathError {
    message: String,
    /// The text on each side of the fault, cut to fit a line.
    before: String,
    after: String,
    offset: usize,
    is_limit: bool,
    pub(crate) setting: Option<Setting>,
}

/// A name that the bindings lack, as it is written.
#[derive(Debug, PartialEq)]
pub(crate) enum Unbound {
    Prefix(String),
    Variable(String),
}

impl Unbound {
    pub fn at(self, text: &str, at: usize) -> XPathError {
        let (setting, message) = match self {
            Unbound::Prefix(prefix) => (
                Setting::Namespaces,
                format!(
                    "the prefix `{prefix}` is not bound: bind it to its namespace, or write `*:name` or `Q{{uri}}name`"
                ),
            ),
            Unbound::Variable(name) => {
                (Setting::Variables, format!("the variable `${name}` is not bound: give it a value"))
            }
        };
        XPathError { setting: Some(setting), ..XPathError::new(text, at, message) }
    }
}

impl XPathError {
    pub(crate) fn new(text: &str, at: usize, message: impl Into<String>) -> XPathError {
        let offset = text.floor_char_boundary(at);
        let (before, after) = text.split_at(offset);
        let before = match before.char_indices().nth_back(REACH) {
            Some((cut, first)) => format!("...{}", on_one_line(&before[cut + first.len_utf8()..])),
            None => on_one_line(before),
        };
        let after = match after.char_indices().nth(REACH) {
            Some((cut, _)) => format!("{}...", on_one_line(&after[..cut])),
            None => on_one_line(after),
        };
        XPathError { message: message.into(), before, after, offset, is_limit: false, setting: None }
    }

    pub(super) fn limit(text: &str, at: usize, message: impl Into<String>) -> XPathError {
        XPathError { is_limit: true, ..XPathError::new(text, at, message) }
    }

    /// The byte offset of the fault in the expression.
    pub fn offset(&self) -> usize {
        self.offset
    }

    /// Whether the expression is refused for its length or nesting, and not for a mistake.
    pub fn is_limit(&self) -> bool {
        self.is_limit
    }
}

fn on_one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}

impl fmt::Display for XPathError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let XPathError { message, before, after, .. } = self;
        let indent = unicode_width::UnicodeWidthStr::width(before.as_str());
        write!(f, "{message}\n  {before}{after}\n  {:indent$}^", "")
    }
}

impl std::error::Error for XPathError {}

/// A piece of the user's text in backquotes, short enough for a message.
pub(super) fn quoted(text: &str) -> String {
    match text.char_indices().nth(REACH) {
        Some((cut, _)) => format!("`{}...`", on_one_line(&text[..cut])),
        None => format!("`{}`", on_one_line(text)),
    }
}
