//! Entities, the limit on what they expand to, and attribute values.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;

use foldhash::HashMap;

use super::cursor::{Cursor, Reference};
use super::error::{Excerpt, Fault};
use super::tokens::{Token, tokenize};

/// Bytes of expansion that each byte of input pays for.
const EXPANSION_RATIO: u64 = 20;

pub(super) const LESS_THAN_IN_VALUE: &str =
    "`<` is not allowed in an attribute value; write `&lt;`, or add a missing quote";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Storage {
    Internal,
    External,
    Unparsed,
}

pub(super) struct Entity {
    pub name: Box<str>,
    pub storage: Storage,
    /// The replacement text, if internal.
    pub text: Box<str>,
    /// Declared in the external subset or a parameter entity, which a standalone document may not depend on.
    pub is_declared_outside: bool,
    /// Whether the text is character data alone.
    pub is_plain: bool,
    tokens: OnceCell<Vec<Token>>,
    is_open: Cell<bool>,
}

impl Entity {
    pub fn new(name: &str, storage: Storage, text: String, is_declared_outside: bool) -> Rc<Entity> {
        Rc::new(Entity {
            name: name.into(),
            storage,
            is_plain: !text.contains(['<', '&', ']']),
            text: text.into(),
            is_declared_outside,
            tokens: OnceCell::new(),
            is_open: Cell::new(false),
        })
    }

    pub fn tokens(&self) -> &[Token] {
        self.tokens.get_or_init(|| {
            let mut tokens = Vec::new();
            tokenize(&self.text, &mut tokens);
            tokens
        })
    }

    /// Ends what [`Budget::open`] began.
    pub fn close(&self) {
        self.is_open.set(false);
    }

    /// Turns a fault in the replacement text into one at the reference in the document.
    pub fn blame(&self, fault: Fault, at: usize) -> Fault {
        fault.moved_to(at).within(format_args!("the entity `{}`", Excerpt(&self.name)))
    }
}

/// Counts the text that entities and attribute defaults add to the document.
pub(super) struct Budget {
    fixed: u64,
    input: u64,
    spent: u64,
}

impl Budget {
    pub fn limit(&self) -> u64 {
        self.fixed.saturating_add(self.input.saturating_mul(EXPANSION_RATIO))
    }

    /// Notes that more input has been read.
    pub fn grant(&mut self, bytes: usize) {
        self.input += bytes as u64;
    }

    /// The bytes of input and of expansion so far.
    pub fn total(&self) -> u64 {
        self.input + self.spent
    }

    pub fn spend(&mut self, bytes: usize, at: usize) -> Result<(), Fault> {
        self.spent += bytes as u64;
        if self.spent <= self.limit() {
            return Ok(());
        }
        let message = format!(
            "entities and attribute defaults pass the entity expansion limit of {} bytes plus {EXPANSION_RATIO} times \
             the input; if you trust the document, raise it with --max-expansion",
            self.fixed
        );
        Err(Fault::limit(at, message))
    }

    /// Begins one expansion. References inside the text count as text, so empty entities are not free.
    pub fn open(&mut self, entity: &Entity, at: usize) -> Result<(), Fault> {
        if entity.is_open.replace(true) {
            return Err(Fault::new(at, format!("the entity `{}` refers to itself", Excerpt(&entity.name))));
        }
        self.spend(entity.text.len(), at)
    }
}

/// What a reference in the document stands for.
pub(super) enum Replacement {
    Char(char),
    Entity(Rc<Entity>),
}

/// The general entities.
pub(super) struct Entities {
    declared: HashMap<Box<str>, Rc<Entity>>,
    pub budget: Budget,
    pub is_standalone: bool,
    /// The first parameter entity that was not read, which may be why another entity is unknown.
    pub unread: Option<Box<str>>,
}

impl Entities {
    pub fn new(max_expansion: u64) -> Entities {
        let budget = Budget { fixed: max_expansion, input: 0, spent: 0 };
        Entities { declared: HashMap::default(), budget, is_standalone: false, unread: None }
    }

    /// The first declaration of a name is the one that holds.
    pub fn declare(&mut self, entity: Rc<Entity>) {
        self.declared.entry(entity.name.clone()).or_insert(entity);
    }

    /// Reads the reference at the cursor.
    pub fn resolve(&self, cursor: &mut Cursor<'_>) -> Result<Replacement, Fault> {
        let at = cursor.at;
        for (reference, c) in [("&amp;", '&'), ("&lt;", '<'), ("&gt;", '>'), ("&quot;", '"'), ("&apos;", '\'')] {
            if cursor.eat(reference) {
                return Ok(Replacement::Char(c));
            }
        }
        let name = match cursor.reference()? {
            Reference::Char(c) => return Ok(Replacement::Char(c)),
            Reference::Entity(name) => name,
        };
        let problem = match (self.declared.get(name), &self.unread) {
            (Some(entity), _) => match entity.storage {
                Storage::Internal if self.is_standalone && entity.is_declared_outside => {
                    "is declared outside the internal subset; remove `standalone=\"yes\"` from the declaration".into()
                }
                Storage::Internal => return Ok(Replacement::Entity(entity.clone())),
                Storage::External => "is external, and no file or URL that a document names is opened; \
                                      declare it with its text instead, in the DOCTYPE or a file for --dtd"
                    .into(),
                Storage::Unparsed => "is unparsed (NDATA), so it cannot be referred to".into(),
            },
            (None, None) => "is not declared; pass the DTD that declares it with --dtd".into(),
            (None, Some(unread)) => format!(
                "is not declared before `%{};`, which is not read and ends the declarations that count; \
                 pass one file that declares it with --dtd",
                Excerpt(unread)
            ),
        };
        Err(Fault::new(at, format!("the entity `&{};` {problem}", Excerpt(name))))
    }

    /// Appends the rest of `literal` as a normalized attribute value (section 3.3.3).
    pub fn push_value(&mut self, mut literal: Cursor<'_>, value: &mut String) -> Result<(), Fault> {
        while let Some((entity, at)) = self.push_until_entity(&mut literal, value)? {
            self.budget.open(&entity, at)?;
            let mut open = vec![(entity, 0)];
            while let Some((entity, resume)) = open.pop() {
                let mut cursor = Cursor::new(&entity.text, resume);
                match self.push_until_entity(&mut cursor, value).map_err(|fault| entity.blame(fault, at))? {
                    Some((inner, _)) => {
                        self.budget.open(&inner, at)?;
                        let resume = cursor.at;
                        open.extend([(entity, resume), (inner, 0)]);
                    }
                    None => entity.close(),
                }
            }
        }
        Ok(())
    }

    /// Stops at the end, or after a reference to a declared entity, which it gives with its offset.
    fn push_until_entity(
        &self,
        cursor: &mut Cursor<'_>,
        value: &mut String,
    ) -> Result<Option<(Rc<Entity>, usize)>, Fault> {
        loop {
            value.push_str(cursor.take_while(|c| c >= ' ' && c != '&' && c != '<'));
            let at = cursor.at;
            match cursor.peek() {
                None => return Ok(None),
                Some(b'<') => return Err(Fault::new(at, LESS_THAN_IN_VALUE)),
                Some(b'&') => match self.resolve(cursor)? {
                    Replacement::Char(c) => value.push(c),
                    Replacement::Entity(entity) => return Ok(Some((entity, at))),
                },
                Some(_) => {
                    value.push(' ');
                    cursor.at += 1;
                }
            }
        }
    }
}

/// The further normalization of attributes that are not CDATA: single spaces, and none at the ends.
pub(super) fn collapse_spaces(value: &str) -> Option<String> {
    let is_needed = value.starts_with(' ') || value.ends_with(' ') || value.contains("  ");
    is_needed.then(|| value.split(' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" "))
}
