//! The syntax of single markup declarations, in text that holds no parameter-entity references.

use super::AttributeType;
use crate::xml::chars::is_name_char;
use crate::xml::cursor::Cursor;
use crate::xml::entities::Storage;
use crate::xml::error::Fault;

/// What a declaration says. Literals are still as written.
pub(super) enum Markup<'a> {
    /// An element type or a notation, which only validation would use.
    Inert,
    Attributes {
        element: &'a str,
        definitions: Vec<Definition<'a>>,
    },
    Entity {
        name: &'a str,
        is_parameter: bool,
        storage: Storage,
        literal: Option<Cursor<'a>>,
    },
}

pub(super) struct Definition<'a> {
    pub name: &'a str,
    pub kind: AttributeType,
    pub default: Option<Cursor<'a>>,
}

#[derive(PartialEq)]
pub(super) enum SystemId {
    Required,
    Optional,
}

/// `elementdecl | AttlistDecl | EntityDecl | NotationDecl`
pub(super) fn markup<'a>(cursor: &mut Cursor<'a>) -> Result<Markup<'a>, Fault> {
    cursor.expect("<!")?;
    let keyword = keyword(cursor, &["ELEMENT", "ATTLIST", "ENTITY", "NOTATION"])?;
    cursor.require_space()?;
    let markup = match keyword {
        "ELEMENT" => element(cursor)?,
        "ATTLIST" => attribute_list(cursor)?,
        "ENTITY" => entity(cursor)?,
        _ => notation(cursor)?,
    };
    cursor.space();
    cursor.expect(">")?;
    Ok(markup)
}

/// The first of `choices` that comes next.
fn keyword(cursor: &mut Cursor<'_>, choices: &[&'static str]) -> Result<&'static str, Fault> {
    let found = choices.iter().find(|choice| cursor.eat(choice));
    found.copied().ok_or_else(|| cursor.expected(&format!("one of `{}`", choices.join("`, `"))))
}

/// `elementdecl ::= '<!ELEMENT' S QName S ('EMPTY' | 'ANY' | Mixed | children) S? '>'`
fn element<'a>(cursor: &mut Cursor<'a>) -> Result<Markup<'a>, Fault> {
    cursor.qualified_name()?;
    cursor.require_space()?;
    if keyword(cursor, &["EMPTY", "ANY", "("])? == "(" {
        cursor.space();
        if cursor.eat("#PCDATA") { mixed(cursor) } else { children(cursor) }?;
    }
    Ok(Markup::Inert)
}

/// `Mixed ::= '(' S? '#PCDATA' (S? '|' S? QName)* S? ')*' | '(' S? '#PCDATA' S? ')'`, after `#PCDATA`.
fn mixed(cursor: &mut Cursor<'_>) -> Result<(), Fault> {
    let mut choices: &[_] = &["|", ")*", ")"];
    loop {
        cursor.space();
        if keyword(cursor, choices)? != "|" {
            return Ok(());
        }
        cursor.space();
        cursor.qualified_name()?;
        choices = &["|", ")*"];
    }
}

/// `children ::= (choice | seq) ('?' | '*' | '+')?`, after its `(`.
fn children(cursor: &mut Cursor<'_>) -> Result<(), Fault> {
    let repetition = |cursor: &mut Cursor<'_>| cursor.eat("?") || cursor.eat("*") || cursor.eat("+");
    // Each open group's separator, once it has shown one.
    let mut groups = vec![None];
    loop {
        cursor.space();
        if cursor.eat("(") {
            groups.push(None);
            continue;
        }
        cursor.qualified_name()?;
        loop {
            repetition(cursor);
            let Some(separator) = groups.pop() else { return Ok(()) };
            cursor.space();
            let next = match separator {
                Some(separator) => keyword(cursor, &[separator, ")"]),
                None => keyword(cursor, &[",", "|", ")"]),
            }?;
            if next != ")" {
                groups.push(Some(next));
                break;
            }
        }
    }
}

/// `AttlistDecl ::= '<!ATTLIST' S QName (S QName S AttType S DefaultDecl)* S? '>'`
fn attribute_list<'a>(cursor: &mut Cursor<'a>) -> Result<Markup<'a>, Fault> {
    let element = cursor.qualified_name()?;
    let mut definitions = Vec::new();
    while cursor.space() && cursor.peek() != Some(b'>') {
        let name = cursor.qualified_name()?;
        cursor.require_space()?;
        let kind = attribute_type(cursor)?;
        cursor.require_space()?;
        let default = if cursor.peek() != Some(b'#') {
            Some(cursor.quoted()?)
        } else if keyword(cursor, &["#REQUIRED", "#IMPLIED", "#FIXED"])? == "#FIXED" {
            cursor.require_space()?;
            Some(cursor.quoted()?)
        } else {
            None
        };
        definitions.push(Definition { name, kind, default });
    }
    Ok(Markup::Attributes { element, definitions })
}

/// `AttType ::= 'CDATA' | TokenizedType | 'NOTATION' S '(' names ')' | '(' Nmtokens ')'`
fn attribute_type(cursor: &mut Cursor<'_>) -> Result<AttributeType, Fault> {
    let types = ["CDATA", "IDREFS", "IDREF", "ID", "ENTITY", "ENTITIES", "NMTOKENS", "NMTOKEN", "NOTATION", "("];
    let is_notation = match keyword(cursor, &types)? {
        "CDATA" => return Ok(AttributeType::CData),
        "ID" => return Ok(AttributeType::Id),
        "NOTATION" => true,
        "(" => false,
        _ => return Ok(AttributeType::Tokens),
    };
    if is_notation {
        cursor.require_space()?;
        cursor.expect("(")?;
    }
    loop {
        cursor.space();
        if is_notation {
            cursor.plain_name()?;
        } else if cursor.take_while(is_name_char).is_empty() {
            return Err(cursor.expected("a name token"));
        }
        cursor.space();
        if keyword(cursor, &["|", ")"])? == ")" {
            return Ok(AttributeType::Tokens);
        }
    }
}

/// `EntityDecl ::= '<!ENTITY' S ('%' S)? NCName S (EntityValue | ExternalID NDataDecl?) S? '>'`
fn entity<'a>(cursor: &mut Cursor<'a>) -> Result<Markup<'a>, Fault> {
    let is_parameter = cursor.eat("%");
    if is_parameter {
        cursor.require_space()?;
    }
    let name = cursor.plain_name()?;
    cursor.require_space()?;
    if matches!(cursor.peek(), Some(b'"' | b'\'')) {
        return Ok(Markup::Entity { name, is_parameter, storage: Storage::Internal, literal: Some(cursor.quoted()?) });
    }
    external_id(cursor, SystemId::Required)?;
    let mut storage = Storage::External;
    if !is_parameter && cursor.space() && cursor.eat("NDATA") {
        cursor.require_space()?;
        cursor.plain_name()?;
        storage = Storage::Unparsed;
    }
    Ok(Markup::Entity { name, is_parameter, storage, literal: None })
}

/// `NotationDecl ::= '<!NOTATION' S NCName S (ExternalID | 'PUBLIC' S PubidLiteral) S? '>'`
fn notation<'a>(cursor: &mut Cursor<'a>) -> Result<Markup<'a>, Fault> {
    cursor.plain_name()?;
    cursor.require_space()?;
    external_id(cursor, SystemId::Optional)?;
    Ok(Markup::Inert)
}

/// `ExternalID ::= 'SYSTEM' S SystemLiteral | 'PUBLIC' S PubidLiteral S SystemLiteral`
pub(super) fn external_id(cursor: &mut Cursor<'_>, after_public: SystemId) -> Result<(), Fault> {
    if keyword(cursor, &["SYSTEM", "PUBLIC"])? == "PUBLIC" {
        cursor.require_space()?;
        let mut id = cursor.quoted()?;
        id.take_while(|c| c.is_ascii_alphanumeric() || " \r\n-'()+,./:=?;!*#@$_%".contains(c));
        if id.peek().is_some() {
            return Err(id.expected("a character that a public identifier may have"));
        }
        let mut ahead = *cursor;
        ahead.space();
        if ahead.peek() == Some(b'>') {
            return match after_public {
                SystemId::Optional => Ok(()),
                SystemId::Required => Err(ahead.expected("a system identifier after the public one")),
            };
        }
    }
    cursor.require_space()?;
    cursor.quoted().map(drop)
}
