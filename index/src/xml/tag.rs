//! The attributes of a start tag: syntax, normalization, defaults and namespaces.

use std::ops::Range;

use super::chars::is_space;
use super::cursor::Cursor;
use super::dtd::{AttributeList, AttributeType, Dtd};
use super::entities::{Budget, Entities, LESS_THAN_IN_VALUE, collapse_spaces};
use super::error::{Excerpt, Fault};
use super::names::{Names, Symbol};
use super::sink::{NameId, UriId};

/// The tag last read. Its buffers serve every tag of a document.
#[derive(Default)]
pub(super) struct Tag {
    pub is_empty: bool,
    pub bindings: Vec<NameId>,
    attributes: Vec<Attribute>,
    /// The values that are not as written.
    rewritten: String,
    /// Counts tags from 1.
    number: u64,
    /// The namespace, local part and offset of each attribute that has a prefix.
    prefixed: Vec<(u32, Symbol, usize)>,
}

struct Attribute {
    symbol: Symbol,
    name: NameId,
    at: usize,
    /// In the tag's text, or in [`Tag::rewritten`].
    value: Range<usize>,
    is_rewritten: bool,
    is_id: bool,
}

impl Attribute {
    #[inline]
    fn value<'a>(&self, text: &'a str, rewritten: &'a str) -> &'a str {
        &(if self.is_rewritten { rewritten } else { text })[self.value.clone()]
    }

    fn rewrite(&mut self, value: &str, rewritten: &mut String) {
        (self.value, self.is_rewritten) = (rewritten.len()..rewritten.len() + value.len(), true);
        rewritten.push_str(value);
    }
}

impl Tag {
    /// Each attribute's name and value, and whether it is an ID.
    #[inline]
    pub fn attributes<'a>(&'a self, text: &'a str) -> impl Iterator<Item = (NameId, &'a str, bool)> {
        self.attributes.iter().map(move |each| (each.name, each.value(text, &self.rewritten), each.is_id))
    }

    /// `(S Attribute)* S? ('>' | '/>')`, after the element's name. Brings the tag's namespaces into scope.
    pub fn read(&mut self, cursor: Cursor<'_>, element: Symbol, names: &mut Names, dtd: &mut Dtd) -> Result<(), Fault> {
        self.number += 1;
        self.attributes.clear();
        self.bindings.clear();
        self.rewritten.clear();
        self.parse(cursor, names, &mut dtd.entities)?;
        if let Some(index) = names[element].attribute_list {
            self.apply(&dtd.attribute_lists[index as usize], cursor, names, &mut dtd.entities.budget)?;
        }
        names.check_count(cursor.at, self.attributes.len() + 1)?;
        self.resolve(cursor.text, names)
    }

    #[inline]
    fn parse(&mut self, mut cursor: Cursor<'_>, names: &mut Names, entities: &mut Entities) -> Result<(), Fault> {
        let bytes = cursor.text.as_bytes();
        loop {
            let is_spaced = cursor.space();
            self.is_empty = cursor.eat("/");
            if cursor.eat(">") {
                return Ok(());
            }
            if self.is_empty || !is_spaced {
                return Err(cursor.expected(if self.is_empty { "`>`" } else { "a space, `>` or `/>`" }));
            }

            let at = cursor.at;
            cursor.at =
                find(bytes, at, |word| below(word, b'!') | equal(word, b'=') | equal(word, b'>') | equal(word, b'/'));
            let symbol = names.symbol(cursor.text, at, cursor.at)?;
            if std::mem::replace(&mut names[symbol].last_tag, self.number) == self.number {
                let name = Excerpt(&names[symbol].text);
                return Err(Fault::new(at, format!("the attribute `{name}` stands twice in this tag; remove one")));
            }
            if !cursor.eat("=") {
                cursor.space();
                if !cursor.eat("=") {
                    return Err(cursor.expected("`=` and the attribute's value"));
                }
            }
            cursor.space();

            let Some(quote @ (b'"' | b'\'')) = cursor.peek() else { return Err(cursor.expected("a value in quotes")) };
            let start = cursor.at + 1;
            let end = find(bytes, start, |word| {
                equal(word, quote) | equal(word, b'&') | equal(word, b'<') | below(word, b' ')
            });
            let is_rewritten = bytes.get(end) != Some(&quote);
            let value = if is_rewritten {
                if bytes.get(end) == Some(&b'<') {
                    return Err(Fault::new(end, LESS_THAN_IN_VALUE));
                }
                let start = self.rewritten.len();
                entities.push_value(cursor.quoted()?, &mut self.rewritten)?;
                start..self.rewritten.len()
            } else {
                cursor.at = end + 1;
                start..end
            };
            self.attributes.push(Attribute { symbol, name: NameId::NONE, at, value, is_rewritten, is_id: false });
        }
    }

    /// Adds the defaults that the DTD declares, and applies its types.
    fn apply(
        &mut self,
        list: &AttributeList,
        tag: Cursor<'_>,
        names: &Names,
        budget: &mut Budget,
    ) -> Result<(), Fault> {
        for &(symbol, ref value) in list.defaults.iter().filter(|(symbol, _)| names[*symbol].last_tag != self.number) {
            budget.spend(names[symbol].text.len() + value.len() + r#" ="""#.len(), tag.at)?;
            let mut attribute =
                Attribute { symbol, name: NameId::NONE, at: tag.at, value: 0..0, is_rewritten: true, is_id: false };
            attribute.rewrite(value, &mut self.rewritten);
            self.attributes.push(attribute);
        }
        for attribute in &mut self.attributes {
            let kind = list.types.get(&attribute.symbol).copied().unwrap_or(AttributeType::CData);
            attribute.is_id = kind == AttributeType::Id;
            if kind != AttributeType::CData
                && let Some(value) = collapse_spaces(attribute.value(tag.text, &self.rewritten))
            {
                attribute.rewrite(&value, &mut self.rewritten);
            }
        }
        Ok(())
    }

    /// Takes the namespace declarations out of the attributes, then gives the others their names.
    #[inline]
    fn resolve(&mut self, text: &str, names: &mut Names) -> Result<(), Fault> {
        let declared_prefix = |symbol: Symbol, names: &Names| match &names[symbol] {
            _ if symbol == Symbol::XMLNS => Some(Symbol::EMPTY),
            entry => (entry.prefix == Symbol::XMLNS).then_some(entry.local),
        };
        let mut has_declarations = false;
        for attribute in &self.attributes {
            if let Some(prefix) = declared_prefix(attribute.symbol, names) {
                has_declarations = true;
                self.bindings.extend(names.bind(prefix, attribute.value(text, &self.rewritten), attribute.at)?);
            }
        }
        if has_declarations {
            self.attributes.retain(|attribute| declared_prefix(attribute.symbol, names).is_none());
        }

        self.prefixed.clear();
        for attribute in &mut self.attributes {
            let (symbol, mut uri) = (attribute.symbol, UriId::NONE);
            if names[symbol].prefix != Symbol::EMPTY {
                uri = names.namespace_of(symbol, attribute.at)?;
                self.prefixed.push((uri.0, names[symbol].local, attribute.at));
                if symbol == Symbol::XML_ID {
                    attribute.is_id = true;
                    if let Some(value) = collapse_spaces(attribute.value(text, &self.rewritten)) {
                        attribute.rewrite(&value, &mut self.rewritten);
                    }
                }
            }
            attribute.name = names.id(symbol, uri);
        }
        if self.prefixed.len() > 1 { self.check_prefixed(names) } else { Ok(()) }
    }

    /// Two prefixes for one namespace can make different names the same.
    fn check_prefixed(&mut self, names: &Names) -> Result<(), Fault> {
        self.prefixed.sort_unstable();
        match self.prefixed.array_windows().find(|[a, b]| (a.0, a.1) == (b.0, b.1)) {
            None => Ok(()),
            Some(&[_, (_, local, at)]) => {
                let name = Excerpt(&names[local].text);
                Err(Fault::new(at, format!("two attributes `{name}` in this tag have the same namespace; remove one")))
            }
        }
    }
}

/// Where the name that starts at `start` ends, supposing that it is one.
pub(super) fn name_end(text: &str, start: usize) -> usize {
    let rest = &text.as_bytes()[start..];
    start + rest.iter().position(|&byte| is_space(byte) || byte == b'/' || byte == b'>').unwrap_or(rest.len())
}

const ONES: u64 = u64::MAX / 0xFF;

/// The first byte from `at` on that `test` marks, or the end. Names and values are too short for a call to `memchr`,
/// so this looks at eight bytes a time in a register. `test` must mark a zero byte.
#[inline(always)]
fn find(bytes: &[u8], mut at: usize, test: impl Fn(u64) -> u64) -> usize {
    loop {
        let word = bytes[at..].first_chunk().copied().unwrap_or_else(|| padded(&bytes[at..]));
        let marks = test(u64::from_le_bytes(word)) & (ONES * 0x80);
        if marks != 0 {
            return at + marks.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
}

#[cold]
fn padded(bytes: &[u8]) -> [u8; 8] {
    std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0))
}

/// Sets the top bit of the first byte under `bound`, and of none before it.
#[inline(always)]
fn below(word: u64, bound: u8) -> u64 {
    word.wrapping_sub(ONES * u64::from(bound)) & !word
}

#[inline(always)]
fn equal(word: u64, byte: u8) -> u64 {
    below(word ^ (ONES * u64::from(byte)), 1)
}
