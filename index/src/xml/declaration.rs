//! The XML declaration of a document, and the text declaration of an external subset.

use super::chars::is_space;
use super::cursor::Cursor;
use super::error::{Excerpt, Fault};

/// Which of the two declarations a text may open with.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Document,
    ExternalSubset,
}

pub(super) struct Declaration<'a> {
    pub encoding: Option<&'a str>,
    pub standalone: bool,
}

impl<'a> Declaration<'a> {
    pub fn opens(text: &str) -> bool {
        text.strip_prefix("<?xml").and_then(|rest| rest.bytes().next()).is_some_and(|b| is_space(b) || b == b'?')
    }

    /// `XMLDecl ::= '<?xml' VersionInfo EncodingDecl? SDDecl? S? '?>'`
    ///
    /// `TextDecl ::= '<?xml' VersionInfo? EncodingDecl S? '?>'`
    pub fn parse(cursor: &mut Cursor<'a>, role: Role) -> Result<Declaration<'a>, Fault> {
        cursor.expect("<?xml")?;
        let version = field(cursor, "version", "1.0", |value| {
            value.strip_prefix("1.").is_some_and(|minor| !minor.is_empty() && minor.bytes().all(|b| b.is_ascii_digit()))
        })?;
        if version.is_none() && role == Role::Document {
            cursor.space();
            return Err(cursor.expected("`version=\"1.0\"`"));
        }
        let encoding = field(cursor, "encoding", "UTF-8", |value| {
            value.starts_with(|c: char| c.is_ascii_alphabetic())
                && value.bytes().all(|b| b.is_ascii_alphanumeric() || b"._-".contains(&b))
        })?;
        let standalone = match role {
            Role::Document => field(cursor, "standalone", "yes", |value| matches!(value, "yes" | "no"))?,
            Role::ExternalSubset if encoding.is_none() => return Err(cursor.expected("` encoding=\"...\"`")),
            Role::ExternalSubset => None,
        };
        cursor.space();
        if !cursor.eat("?>") {
            return Err(cursor.expected("`?>` (the order is version, encoding, standalone, with spaces between)"));
        }
        Ok(Declaration { encoding, standalone: standalone == Some("yes") })
    }
}

/// `S name Eq value`, if that comes next.
fn field<'a>(
    cursor: &mut Cursor<'a>,
    name: &str,
    example: &str,
    is_valid: fn(&str) -> bool,
) -> Result<Option<&'a str>, Fault> {
    let mut ahead = *cursor;
    if !(ahead.space() && ahead.eat(name)) {
        return Ok(None);
    }
    ahead.equals()?;
    let value = ahead.quoted()?;
    if !is_valid(value.rest()) {
        let message = format!("`{}` is not a valid value for `{name}`, as `{example}` would be", Excerpt(value.rest()));
        return Err(Fault::new(value.at, message));
    }
    *cursor = ahead;
    Ok(Some(value.rest()))
}
