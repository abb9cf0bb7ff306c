//! Walks a DTD subset through its parameter entities and conditional sections, and records the declarations.

use std::collections::hash_map::Entry;
use std::rc::Rc;

use super::grammar::{self, Definition, Markup};
use super::{AttributeList, AttributeType, Dtd};
use crate::xml::chars::is_name_start;
use crate::xml::cursor::{Cursor, Reference};
use crate::xml::declaration::Role;
use crate::xml::entities::{Entity, LESS_THAN_IN_VALUE, Storage, collapse_spaces};
use crate::xml::error::{Excerpt, Fault};
use crate::xml::names::Names;

const REFERENCE_INSIDE: &str = "in the internal subset, `%` may only start a reference between declarations";

pub(super) struct Subset<'a> {
    dtd: &'a mut Dtd,
    names: &'a mut Names,
    is_external: bool,
    /// The subset's own text. While an entity is open, it stands after the reference.
    cursor: Cursor<'a>,
    /// The parameter entities being read, innermost last, each with the place reached in it.
    open: Vec<(Rc<Entity>, usize)>,
    /// Where the present declaration or reference starts in the subset's own text.
    anchor: usize,
    include_depth: usize,
    /// Set after a parameter entity that was not read. It may have held declarations that would take precedence,
    /// so later ones do not count (section 5.1).
    is_skipping: bool,
}

impl<'a> Subset<'a> {
    pub fn new(dtd: &'a mut Dtd, names: &'a mut Names, cursor: Cursor<'a>, role: Role) -> Subset<'a> {
        let is_external = role == Role::ExternalSubset;
        Subset { dtd, names, is_external, cursor, open: Vec::new(), anchor: 0, include_depth: 0, is_skipping: false }
    }

    /// Reads up to the end of the text, or the `]` of an internal subset, and gives that offset.
    pub fn read(mut self) -> Result<usize, Fault> {
        loop {
            if self.open.is_empty() {
                self.cursor.space();
                self.anchor = self.cursor.at;
                match self.cursor.peek() {
                    None if self.include_depth > 0 => return Err(self.cursor.expected("`]]>`")),
                    None => return Ok(self.cursor.at),
                    Some(b']') if !self.is_external => return Ok(self.cursor.at),
                    Some(_) => {}
                }
            }
            if let Err(fault) = self.item() {
                return Err(match self.open.last() {
                    Some((entity, _)) => entity.blame(fault, self.anchor),
                    None => fault,
                });
            }
        }
    }

    /// Runs `step` on the innermost text.
    fn advance<T>(&mut self, step: impl FnOnce(&mut Self, &mut Cursor<'_>) -> Result<T, Fault>) -> Result<T, Fault> {
        let Some((entity, at)) = self.open.last().cloned() else {
            let mut cursor = self.cursor;
            let result = step(self, &mut cursor);
            self.cursor = cursor;
            return result;
        };
        let (level, mut cursor) = (self.open.len() - 1, Cursor::new(&entity.text, at));
        let result = step(self, &mut cursor);
        self.open[level].1 = cursor.at;
        result
    }

    /// Leaves the innermost entity if it has been read to its end.
    fn leave_finished(&mut self) -> bool {
        self.open.pop_if(|(entity, at)| *at == entity.text.len()).inspect(|(entity, _)| entity.close()).is_some()
    }

    /// `markupdecl | conditionalSect | PEReference | S`
    fn item(&mut self) -> Result<(), Fault> {
        if self.leave_finished() {
            return Ok(());
        }
        let is_done = self.advance(|this, cursor| {
            if cursor.space() {
                return Ok(true);
            }
            if cursor.rest().starts_with("<!--") {
                cursor.comment()?;
            } else if cursor.rest().starts_with("<?") {
                cursor.instruction()?;
            } else if cursor.peek() == Some(b'%') {
                this.enter(cursor)?;
            } else if this.include_depth > 0 && cursor.eat("]]>") {
                this.include_depth -= 1;
            } else if !cursor.rest().starts_with("<!") {
                return Err(cursor.expected("a declaration"));
            } else if this.is_external {
                return Ok(false);
            } else if cursor.rest().starts_with("<![") {
                return Err(Fault::new(cursor.at, "a conditional section may only stand in an external DTD"));
            } else {
                let markup = grammar::markup(cursor).map_err(|fault| match cursor.text.as_bytes().get(fault.at()) {
                    Some(b'%') => Fault::new(fault.at(), REFERENCE_INSIDE),
                    _ => fault,
                })?;
                this.record(markup)?;
            }
            Ok(true)
        })?;
        if is_done { Ok(()) } else { self.external_item().map_err(|fault| fault.moved_to(self.anchor)) }
    }

    /// A declaration or the head of a conditional section, in which parameter entities may stand anywhere.
    fn external_item(&mut self) -> Result<(), Fault> {
        if !self.advance(|_, cursor| Ok(cursor.eat("<![")))? {
            let Some(text) = self.flatten('>')? else { return Ok(()) };
            return self.record(grammar::markup(&mut Cursor::new(&text, 0))?);
        }
        match self.flatten('[')?.as_deref().map(|head| head.trim_end_matches('[').trim_ascii()) {
            Some("INCLUDE") => self.include_depth += 1,
            Some("IGNORE") | None => self.advance(|_, cursor| skip_ignored(cursor))?,
            Some(other) => {
                return Err(Fault::new(0, format!("expected `INCLUDE` or `IGNORE`, found `{}`", Excerpt(other))));
            }
        }
        Ok(())
    }

    /// The text up to and including `end`, with the parameter entities outside literals replaced; nothing if one of
    /// them was not read.
    fn flatten(&mut self, end: char) -> Result<Option<String>, Fault> {
        let (mut text, mut is_whole) = (String::new(), true);
        loop {
            while self.leave_finished() {
                text.push(' ');
            }
            let has_ended = self.advance(|this, cursor| {
                let start = cursor.at;
                match cursor.peek() {
                    None => return Err(cursor.expected(&format!("`{end}`"))),
                    Some(b'%') if cursor.rest()[1..].starts_with(is_name_start) => {
                        is_whole &= this.enter(cursor)?;
                        text.push(' ');
                        return Ok(false);
                    }
                    Some(b'"' | b'\'') => cursor.quoted().map(drop)?,
                    Some(byte) if byte == b'%' || char::from(byte) == end => cursor.at += 1,
                    Some(_) => _ = cursor.take_while(|c| c != end && !matches!(c, '%' | '"' | '\'')),
                }
                text.push_str(&cursor.text[start..cursor.at]);
                Ok(text.ends_with(end))
            })?;
            if has_ended {
                return Ok(is_whole.then_some(text));
            }
        }
    }

    /// `PEReference ::= '%' NCName ';'`. Opens the entity, and tells whether it could.
    fn enter(&mut self, cursor: &mut Cursor<'_>) -> Result<bool, Fault> {
        let at = cursor.at;
        cursor.at += 1;
        let name = cursor.plain_name()?;
        cursor.expect(";")?;
        let entities = &mut self.dtd.entities;
        match self.dtd.parameters.get(name) {
            Some(entity) if entity.storage == Storage::Internal => {
                entities.budget.open(entity, at)?;
                self.open.push((entity.clone(), 0));
                return Ok(true);
            }
            None if entities.is_standalone && !self.is_external && self.open.is_empty() => {
                return Err(Fault::new(at, format!("the parameter entity `%{};` is not declared", Excerpt(name))));
            }
            _ => {}
        }
        if !entities.is_standalone {
            self.is_skipping = true;
            entities.unread.get_or_insert_with(|| name.into());
        }
        Ok(false)
    }

    fn record(&mut self, markup: Markup<'_>) -> Result<(), Fault> {
        match markup {
            Markup::Inert => {}
            Markup::Attributes { element, definitions } => {
                for definition in definitions {
                    self.record_attribute(element, definition)?;
                }
            }
            Markup::Entity { name, is_parameter, storage, literal } => {
                let text = literal.map(|literal| self.entity_value(literal)).transpose()?.unwrap_or_default();
                let entity = Entity::new(name, storage, text, self.is_external || !self.open.is_empty());
                match (self.is_skipping, is_parameter) {
                    (true, _) => {}
                    (false, true) => _ = self.dtd.parameters.entry(name.into()).or_insert(entity),
                    (false, false) => self.dtd.entities.declare(entity),
                }
            }
        }
        Ok(())
    }

    fn record_attribute(
        &mut self,
        element: &str,
        Definition { name, kind, default }: Definition<'_>,
    ) -> Result<(), Fault> {
        let dtd = &mut *self.dtd;
        if self.is_skipping {
            if default.is_some() || kind == AttributeType::Id {
                dtd.warning.get_or_insert_with(|| {
                    let unread = Excerpt(dtd.entities.unread.as_deref().unwrap_or_default());
                    format!(
                        "the parameter entity `%{unread};` is not read, so the attribute defaults and ID types \
                         declared after it do not apply; put all declarations in one file for --dtd"
                    )
                });
            }
            return default.map_or(Ok(()), check_value);
        }
        let mut value = String::new();
        if let Some(literal) = default {
            // Being standalone restricts only the references in the document and its internal subset proper.
            let is_standalone = dtd.entities.is_standalone;
            dtd.entities.is_standalone &= !self.is_external && self.open.is_empty();
            dtd.entities.push_value(literal, &mut value)?;
            dtd.entities.is_standalone = is_standalone;
        }
        let (element, name) = (self.names.intern(element), self.names.intern(name));
        let index = *self.names[element].attribute_list.get_or_insert_with(|| {
            dtd.attribute_lists.push(AttributeList::default());
            dtd.attribute_lists.len() as u32 - 1
        });
        let list = &mut dtd.attribute_lists[index as usize];
        if let Entry::Vacant(first) = list.types.entry(name) {
            first.insert(kind);
            if default.is_some() {
                let collapsed = collapse_spaces(&value).filter(|_| kind != AttributeType::CData);
                list.defaults.push((name, collapsed.unwrap_or(value).into()));
            }
        }
        Ok(())
    }

    /// The replacement text of an `EntityValue`: parameter entities and characters replaced, general entities not.
    fn entity_value(&mut self, mut literal: Cursor<'_>) -> Result<String, Fault> {
        let (mut text, level) = (String::new(), self.open.len());
        while literal.peek().is_some() {
            self.entity_value_piece(&mut literal, &mut text)?;
            while self.open.len() > level {
                if !self.leave_finished() {
                    self.advance(|this, cursor| this.entity_value_piece(cursor, &mut text))?;
                }
            }
        }
        Ok(text)
    }

    fn entity_value_piece(&mut self, cursor: &mut Cursor<'_>, text: &mut String) -> Result<(), Fault> {
        let start = cursor.at;
        match cursor.peek() {
            Some(b'%') if self.is_external => self.enter(cursor).map(drop)?,
            Some(b'%') => {
                return Err(Fault::new(start, format!("{REFERENCE_INSIDE}; write `&#37;` for a percent sign")));
            }
            Some(b'&') => match cursor.reference()? {
                Reference::Char(c) => text.push(c),
                Reference::Entity(_) => text.push_str(&cursor.text[start..cursor.at]),
            },
            _ => text.push_str(cursor.take_while(|c| c != '%' && c != '&')),
        }
        Ok(())
    }
}

/// `ignoreSectContents* ']]>'`
fn skip_ignored(cursor: &mut Cursor<'_>) -> Result<(), Fault> {
    let mut depth = 1_usize;
    while depth > 0 {
        cursor.take_while(|c| c != '<' && c != ']');
        if cursor.eat("<![") {
            depth += 1;
        } else if cursor.eat("]]>") {
            depth -= 1;
        } else if !(cursor.eat("<") || cursor.eat("]")) {
            return Err(cursor.expected("`]]>`"));
        }
    }
    Ok(())
}

/// The syntax of an `AttValue`, without its entities.
fn check_value(mut literal: Cursor<'_>) -> Result<(), Fault> {
    loop {
        literal.take_while(|c| c != '<' && c != '&');
        match literal.peek() {
            None => return Ok(()),
            Some(b'<') => return Err(Fault::new(literal.at, LESS_THAN_IN_VALUE)),
            Some(_) => literal.reference()?,
        };
    }
}
