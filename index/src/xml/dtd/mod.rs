//! The document type declaration: what a non-validating processor takes from it, and the checks on the rest.

mod grammar;
mod subset;

use std::rc::Rc;

use foldhash::HashMap;

use super::cursor::Cursor;
use super::declaration::{Declaration, Role};
use super::entities::{Entities, Entity};
use super::error::{Fault, Position};
use super::input::{Chunk, InputError, Sequel, Source};
use super::names::{Names, Symbol};
use subset::Subset;

/// How an attribute's declared type bears on its value.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum AttributeType {
    CData,
    Id,
    /// Any other type. Like an ID, it has its spaces collapsed.
    Tokens,
}

/// The declared attributes of one element type.
#[derive(Default)]
pub(super) struct AttributeList {
    pub types: HashMap<Symbol, AttributeType>,
    /// Normalized, in the order of declaration.
    pub defaults: Vec<(Symbol, Box<str>)>,
}

/// What the declarations so far have said.
pub(super) struct Dtd {
    pub entities: Entities,
    /// Found through an element's entry in [`Names`].
    pub attribute_lists: Vec<AttributeList>,
    pub warning: Option<String>,
    parameters: HashMap<Box<str>, Rc<Entity>>,
}

impl Dtd {
    pub fn new(max_expansion: u64) -> Dtd {
        let entities = Entities::new(max_expansion);
        Dtd { entities, attribute_lists: Vec::new(), warning: None, parameters: HashMap::default() }
    }

    /// `doctypedecl ::= '<!DOCTYPE' S QName (S ExternalID)? S? ('[' intSubset ']' S?)? '>'`
    pub fn read_doctype(&mut self, cursor: &mut Cursor<'_>, names: &mut Names) -> Result<(), Fault> {
        if !cursor.eat("<!DOCTYPE") {
            return Err(Fault::new(cursor.at, "`<!DOCTYPE` must be in capitals"));
        }
        cursor.require_space()?;
        cursor.qualified_name()?;
        if cursor.space() && !matches!(cursor.peek(), Some(b'[' | b'>')) {
            grammar::external_id(cursor, grammar::SystemId::Required)?;
            cursor.space();
        }
        if cursor.eat("[") {
            cursor.at = Subset::new(self, names, *cursor, Role::Document).read()?;
            cursor.expect("]")?;
            cursor.space();
        }
        cursor.expect(">")
    }

    /// `extSubset ::= TextDecl? extSubsetDecl`. A fault says where in `bytes` it lies, and has the offset `at`.
    pub fn read_external(&mut self, bytes: &[u8], names: &mut Names, at: usize) -> Result<(), Fault> {
        let mut text = String::new();
        let result = decode(bytes, &mut text, self.entities.budget.limit()).and_then(|()| {
            let mut cursor = Cursor::new(&text, 0);
            cursor.space();
            if Declaration::opens(cursor.rest()) {
                Declaration::parse(&mut cursor, Role::ExternalSubset)?;
            }
            self.entities.budget.grant(bytes.len());
            Subset::new(self, names, cursor, Role::ExternalSubset).read()
        });
        result.map(drop).map_err(|fault| {
            let position = Position::START.after(&text[..fault.at()]);
            fault.moved_to(at).within(format_args!("the DTD given with --dtd, at its {position}"))
        })
    }
}

/// A compressed subset may grow by `headroom` bytes, since all of it is held in memory.
fn decode(mut bytes: &[u8], text: &mut String, headroom: u64) -> Result<(), Fault> {
    let max_bytes = headroom.saturating_add(bytes.len() as u64);
    let unreadable = |error: std::io::Error| Fault::new(0, error.to_string());
    let mut source = Source::new(&mut bytes, Role::ExternalSubset, None, Some(max_bytes)).map_err(unreadable)?;
    let mut chunk = Chunk::new();
    while !chunk.is_last() {
        source.next_chunk(&mut chunk);
        text.push_str(&chunk.text);
    }
    match chunk.sequel {
        Sequel::Error(InputError::Fault(fault)) => Err(fault.moved_to(text.len())),
        Sequel::Error(InputError::Io(error)) => Err(unreadable(error)),
        Sequel::More | Sequel::End => Ok(()),
    }
}
