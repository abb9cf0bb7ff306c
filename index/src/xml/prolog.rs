//! What stands before and after the root element.

use super::cursor::Cursor;
use super::declaration::{Declaration, Role};
use super::error::Fault;
use super::parser::Parser;
use super::tag::name_end;
use super::tokens::Kind;

/// The last thing seen of `document ::= XMLDecl? Misc* (doctypedecl Misc*)? element Misc*`.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Stage {
    /// Whitespace at most.
    Nothing,
    Misc,
    Doctype,
    Root,
}

pub(super) struct Prolog<'a> {
    pub stage: Stage,
    pub has_declaration: bool,
    /// Whether the DOCTYPE or the root element has the name `html`, or an element such as `br` lacks its end tag.
    pub suggests_html: bool,
    pub warning: Option<String>,
    external_subset: Option<&'a [u8]>,
}

impl<'a> Prolog<'a> {
    pub fn new(external_subset: Option<&'a [u8]>) -> Prolog<'a> {
        Prolog { stage: Stage::Nothing, has_declaration: false, suggests_html: false, warning: None, external_subset }
    }
}

impl Parser<'_> {
    /// Checks a token that no element encloses, and tells whether it is a node still to be parsed.
    #[cold]
    pub(super) fn outside_root(&mut self, kind: Kind, mut token: Cursor<'_>) -> Result<bool, Fault> {
        let (at, stage) = (token.at, self.prolog.stage);
        match kind {
            Kind::Text | Kind::Reference | Kind::CData => {
                token.space();
                if token.peek().is_none() { Ok(false) } else { Err(stray_text(token, stage)) }
            }
            Kind::Instruction if stage == Stage::Nothing && Declaration::opens(token.rest()) => {
                self.dtd.entities.is_standalone = Declaration::parse(&mut token, Role::Document)?.standalone;
                (self.prolog.stage, self.prolog.has_declaration) = (Stage::Misc, true);
                if self.start.offset + at as u64 > 0 {
                    let warning = "whitespace stands before the XML declaration; other XML tools will refuse that";
                    self.prolog.warning = Some(warning.into());
                }
                Ok(false)
            }
            Kind::Instruction | Kind::Comment | Kind::End => {
                if stage == Stage::Nothing {
                    self.prolog.stage = Stage::Misc;
                }
                Ok(true)
            }
            Kind::Doctype if stage == Stage::Doctype => Err(Fault::new(at, "a document may have only one DOCTYPE")),
            Kind::Doctype if stage == Stage::Root => Ok(true),
            Kind::Doctype => {
                self.prolog.stage = Stage::Doctype;
                let mut name = Cursor::new(token.text, at + "<!DOCTYPE".len());
                name.space();
                self.note_name(name);
                self.dtd.read_doctype(&mut token, &mut self.names)?;
                if token.peek().is_none() { Ok(false) } else { Err(stray_text(token, stage)) }
            }
            Kind::Start if stage == Stage::Root => {
                let message = "a second root element starts here; wrap the elements in one, or split the input";
                Err(Fault::new(at, message))
            }
            Kind::Start => {
                self.prolog.stage = Stage::Root;
                self.note_name(Cursor::new(token.text, at + 1));
                if let Some(bytes) = self.prolog.external_subset {
                    self.dtd.read_external(bytes, &mut self.names, at)?;
                }
                Ok(true)
            }
        }
    }

    fn note_name(&mut self, Cursor { text, at }: Cursor<'_>) {
        self.prolog.suggests_html |= text[at..name_end(text, at)].eq_ignore_ascii_case("html");
    }
}

fn stray_text(text: Cursor<'_>, stage: Stage) -> Fault {
    let message = match (stage, text.peek()) {
        (Stage::Nothing, Some(b'{' | b'[')) => {
            "the input looks like JSON, not XML; query it with a JSON tool such as jq"
        }
        (Stage::Nothing, _) => return text.expected("`<`").with_hint("The input does not look like XML"),
        (Stage::Root, _) => "text stands after the root element; remove it, or move it inside",
        _ => "text stands before the root element; remove it, or move it inside",
    };
    Fault::new(text.at, message)
}
