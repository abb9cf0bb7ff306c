//! Finds out what is wrong where the parser's quick checks fail, or where the tokens stop short.

use super::chars::is_name_char;
use super::cursor::Cursor;
use super::declaration::Declaration;
use super::error::{Excerpt, Fault};
use super::parser::Parser;
use super::prolog::Stage;
use super::tag::name_end;
use super::tokens::Kind;

pub(super) const CUT_OFF: &str = "The input may be cut off";
const HTML: &str = "The input looks like HTML, which is not XML; convert it first, with `xmllint --html --xmlout` say";
/// Elements that HTML writes without an end tag.
const HTML_VOID_ELEMENTS: [&str; 5] = ["br", "hr", "img", "input", "meta"];

/// Explains a fault in the name of the tag at `at`.
#[cold]
pub(super) fn bad_tag(fault: Fault, at: usize) -> Fault {
    if fault.at() == at + 1 { fault.with_hint("If this `<` is text, write `&lt;`") } else { fault }
}

pub(super) fn unclosed_section(at: usize) -> Fault {
    Fault::new(at, "this CDATA section is never closed by `]]>`")
}

impl Parser<'_> {
    /// Adds what the document as a whole suggests about a fault.
    pub(super) fn explain(&self, fault: Fault) -> Fault {
        if self.prolog.suggests_html && !self.prolog.has_declaration { fault.with_hint(HTML) } else { fault }
    }

    /// `ETag ::= '</' QName S? '>'`, for the innermost open element above `floor`.
    #[cold]
    pub(super) fn check_end_tag(&mut self, mut cursor: Cursor<'_>, floor: usize) -> Result<(), Fault> {
        let at = cursor.at;
        cursor.at += "</".len();
        let found = cursor.name()?;
        cursor.space();
        cursor.expect(">")?;
        let Some(open) = self.open[floor..].last() else {
            return Err(Fault::new(at, format!("`</{}>` has no start tag", Excerpt(found))));
        };
        let expected = &*self.names[open.name].text;
        if found == expected {
            return Ok(());
        }
        self.prolog.suggests_html |= HTML_VOID_ELEMENTS.contains(&expected);
        let opened = match open.offset.checked_sub(self.start.offset) {
            Some(offset) if self.expansions.is_empty() => {
                format!(" (opened on line {})", self.start.after(&cursor.text[..offset as usize]).line)
            }
            _ => String::new(),
        };
        Err(Fault::new(at, format!("expected `</{}>`{opened}, found `</{}>`", Excerpt(expected), Excerpt(found))))
    }

    /// Checks that the replacement text of an entity, whose tokens end at `end`, is whole content.
    pub(super) fn check_entity_end(&mut self, text: &str, end: usize, depth: usize) -> Result<(), Fault> {
        if end < text.len() {
            return Err(self.broken_token(Cursor::new(text, end)));
        }
        match self.open[depth..].last() {
            Some(open) => Err(Fault::new(0, format!("`<{}>` is not closed", Excerpt(&self.names[open.name].text)))),
            None => Ok(()),
        }
    }

    /// Checks what is left of a piece of the document after its tokens. That may be the front of one more.
    pub(super) fn check_rest(&mut self, rest: Cursor<'_>) -> Result<(), Fault> {
        if could_go_on(rest.rest()) { Ok(()) } else { Err(self.broken_token(rest)) }
    }

    /// Checks that the document may end with `rest`, which follows its last token.
    pub(super) fn check_end(&mut self, rest: Cursor<'_>) -> Result<(), Fault> {
        if rest.peek().is_some() {
            return Err(self.broken_token(rest).with_hint(CUT_OFF));
        }
        match (self.open.last(), self.prolog.stage) {
            (Some(open), _) => {
                let name = Excerpt(&self.names[open.name].text);
                Err(Fault::new(rest.at, format!("the input ends before `</{name}>`")).with_hint(CUT_OFF))
            }
            (None, Stage::Nothing) => Err(Fault::new(rest.at, "the input is empty; XML needs a root element")),
            (None, Stage::Misc | Stage::Doctype) => {
                Err(Fault::new(rest.at, "the input ends before any root element").with_hint(CUT_OFF))
            }
            (None, Stage::Root) => Ok(()),
        }
    }

    /// Says why no token starts at the cursor.
    fn broken_token(&mut self, mut cursor: Cursor<'_>) -> Fault {
        let (at, rest) = (cursor.at, cursor.rest());
        let attempt = match rest.as_bytes() {
            [b']' | b'&', ..] if self.open.is_empty() => self.outside_root(Kind::Text, cursor).map(drop),
            [b']', ..] => Err(Fault::new(at, "`]]>` is not allowed in text; write `]]&gt;`")),
            [b'&', ..] => cursor.reference().map(drop),
            [b'<', b'?', ..] if self.prolog.stage == Stage::Nothing && Declaration::opens(rest) => {
                self.outside_root(Kind::Instruction, cursor).map(drop)
            }
            [b'<', b'?', ..] => cursor.instruction().map(drop),
            [b'<', b'/', ..] => self.check_end_tag(cursor, 0),
            _ if rest.starts_with("<!--") => cursor.comment().map(drop),
            _ if rest.starts_with("<![CDATA[") => Err(unclosed_section(at)),
            _ if rest.starts_with("<!DOCTYPE") && self.open.is_empty() => {
                self.outside_root(Kind::Doctype, cursor).map(drop)
            }
            [b'<', b'!', ..] => Err(Fault::new(at, "`<!` may only start `<!--`, `<![CDATA[` or `<!DOCTYPE`")),
            _ => {
                cursor.at = name_end(cursor.text, at + 1);
                let name = self.names.symbol(cursor.text, at + 1, cursor.at).map_err(|fault| bad_tag(fault, at));
                name.and_then(|name| self.tag.read(cursor, name, &mut self.names, &mut self.dtd))
            }
        };
        attempt.err().unwrap_or_else(|| Fault::new(at, "this markup is misplaced or never closed"))
    }
}

/// Whether more input could make a token of `rest`. Saying no early saves reading a broken document into memory.
fn could_go_on(rest: &str) -> bool {
    match rest.as_bytes() {
        [] => true,
        [b'&', ..] => rest[1..].chars().all(|c| is_name_char(c) || c == '#'),
        [b'<', b'?', b'>', ..] => false,
        [b'<', b'?', ..] => true,
        [b'<', b'!', ..] => ["<!--", "<![CDATA[", "<!DOCTYPE"]
            .iter()
            .any(|opening| rest.starts_with(opening) || opening.starts_with(rest)),
        [b'<', tag @ ..] => memchr::memchr(b'<', tag).is_none(),
        _ => false,
    }
}
