//! Interns names and namespaces, and keeps the bindings in scope.

use std::ops::{Index, IndexMut};
use std::rc::Rc;

use foldhash::HashMap;

use super::cursor::Cursor;
use super::error::{Excerpt, Fault};
use super::sink::{NameId, UriId, Vocabulary, XML_NAMESPACE};

const XMLNS_NAMESPACE: &str = "http://www.w3.org/2000/xmlns/";
const UNBOUND: UriId = UriId(u32::MAX);
const CACHE_BITS: u32 = 9;
const KEY_BYTES: usize = 32;

/// A name as written, known to be a `QName`. Prefixes and local parts are symbols too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Symbol(u32);

impl Symbol {
    /// The prefix of a name that has none.
    pub const EMPTY: Symbol = Symbol(0);
    pub const XML: Symbol = Symbol(1);
    pub const XMLNS: Symbol = Symbol(2);
    pub const XML_ID: Symbol = Symbol(4);
    /// In the order of their numbers.
    const KNOWN: [&str; 5] = ["", "xml", "xmlns", "id", "xml:id"];
}

pub(super) struct Entry {
    pub text: Rc<str>,
    pub prefix: Symbol,
    pub local: Symbol,
    /// As an element: which of the DTD's attribute lists is its own.
    pub attribute_list: Option<u32>,
    /// As an attribute: the number of the last tag that had it, which finds duplicates in constant time.
    pub last_tag: u64,
    /// As a prefix: its namespace in the present scope.
    binding: UriId,
    /// Its id in no namespace, and in the namespace that it last had.
    plain_id: Option<NameId>,
    recent: (UriId, NameId),
}

/// A short name, padded with zeros, which no name holds.
type Key = [u64; KEY_BYTES / 8];

pub(super) struct Names {
    entries: Vec<Entry>,
    symbols: HashMap<Rc<str>, Symbol>,
    /// Direct-mapped, in front of `symbols`: a hit takes no branch that depends on the name's length.
    cache: Box<[(Key, Symbol); 1 << CACHE_BITS]>,
    ids: HashMap<(Symbol, UriId), NameId>,
    uris: HashMap<Box<str>, UriId>,
    vocabulary: Vocabulary,
    /// Each prefix declared on an open element, with the binding that it hides.
    hidden: Vec<(Symbol, UriId)>,
}

impl Names {
    pub fn new() -> Names {
        let mut names = Names {
            entries: Vec::new(),
            symbols: HashMap::default(),
            cache: Box::new([([u64::MAX; _], Symbol::EMPTY); _]),
            ids: HashMap::default(),
            uris: HashMap::default(),
            vocabulary: Vocabulary { names: Vec::new(), uris: Vec::new() },
            hidden: Vec::new(),
        };
        for text in Symbol::KNOWN {
            names.intern(text);
        }
        for (prefix, text, uri) in [(Symbol::EMPTY, "", UriId::NONE), (Symbol::XML, XML_NAMESPACE, UriId::XML)] {
            names.intern_uri(text);
            names[prefix].binding = uri;
            names.id(prefix, uri);
        }
        names
    }

    pub fn into_vocabulary(self) -> Vocabulary {
        self.vocabulary
    }

    /// Fails unless there are ids for `coming` more names.
    pub fn check_count(&self, at: usize, coming: usize) -> Result<(), Fault> {
        if self.vocabulary.names.len().max(self.entries.len()) + coming < NameId::LIMIT as usize {
            return Ok(());
        }
        Err(Fault::limit(at, format!("the document passes the limit of {} distinct names; split it", NameId::LIMIT)))
    }

    /// The symbol for `text[start..end]`, or the reason why that is no name.
    #[inline(always)]
    pub fn symbol(&mut self, text: &str, start: usize, end: usize) -> Result<Symbol, Fault> {
        let Some(key) = key(&text.as_bytes()[start..], end - start) else { return self.look_up(text, start, end) };
        let mixed = key[0] ^ key[1].rotate_left(21) ^ key[2].rotate_left(43) ^ key[3].rotate_left(7);
        let slot = (mixed.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (u64::BITS - CACHE_BITS)) as usize;
        if self.cache[slot].0 != key {
            self.cache[slot] = (key, self.look_up(text, start, end)?);
        }
        Ok(self.cache[slot].1)
    }

    #[inline(never)]
    fn look_up(&mut self, text: &str, start: usize, end: usize) -> Result<Symbol, Fault> {
        if let Some(&symbol) = self.symbols.get(&text[start..end]).filter(|_| start < end) {
            return Ok(symbol);
        }
        // The name, its prefix and its local part.
        self.check_count(start, 3)?;
        let mut cursor = Cursor::new(text, start);
        let name = cursor.qualified_name()?;
        if cursor.at != end {
            return Err(cursor.expected("the end of the name"));
        }
        Ok(self.intern(name))
    }

    /// `name` is a `QName`.
    pub fn intern(&mut self, name: &str) -> Symbol {
        if let Some(&symbol) = self.symbols.get(name) {
            return symbol;
        }
        let parts = name.split_once(':').map(|(prefix, local)| (self.intern(prefix), self.intern(local)));
        let symbol = Symbol(self.entries.len() as u32);
        let (prefix, local) = parts.unwrap_or((Symbol::EMPTY, symbol));
        let text = Rc::<str>::from(name);
        self.symbols.insert(text.clone(), symbol);
        self.entries.push(Entry {
            text,
            prefix,
            local,
            attribute_list: None,
            last_tag: 0,
            binding: UNBOUND,
            plain_id: None,
            recent: (UNBOUND, NameId::NONE),
        });
        symbol
    }

    fn intern_uri(&mut self, uri: &str) -> UriId {
        if let Some(&id) = self.uris.get(uri) {
            return id;
        }
        let id = UriId(self.vocabulary.uris.len() as u32);
        self.vocabulary.uris.push(uri.into());
        self.uris.insert(uri.into(), id);
        id
    }

    /// The id of a name in a namespace.
    #[inline]
    pub fn id(&mut self, symbol: Symbol, uri: UriId) -> NameId {
        match self[symbol] {
            Entry { plain_id: Some(id), .. } if uri == UriId::NONE => id,
            Entry { recent: (recent, id), .. } if recent == uri => id,
            _ => self.uncached_id(symbol, uri),
        }
    }

    #[inline(never)]
    fn uncached_id(&mut self, symbol: Symbol, uri: UriId) -> NameId {
        let entry = &mut self.entries[symbol.0 as usize];
        let mut add = || {
            self.vocabulary.names.push((Box::from(&*entry.text), uri));
            NameId(self.vocabulary.names.len() as u32 - 1)
        };
        if uri == UriId::NONE {
            let id = add();
            entry.plain_id = Some(id);
            return id;
        }
        let id = *self.ids.entry((symbol, uri)).or_insert_with(add);
        entry.recent = (uri, id);
        id
    }

    /// The namespace of a name's prefix, or the default namespace if it has none.
    #[inline]
    pub fn namespace_of(&self, name: Symbol, at: usize) -> Result<UriId, Fault> {
        let uri = self[self[name].prefix].binding;
        if uri == UNBOUND { Err(self.unbound(name, at)) } else { Ok(uri) }
    }

    #[cold]
    fn unbound(&self, name: Symbol, at: usize) -> Fault {
        if self[name].prefix == Symbol::XMLNS {
            return Fault::new(at, "an element may not have the prefix `xmlns`; choose another");
        }
        let (prefix, name) = (Excerpt(&self[self[name].prefix].text), Excerpt(&self[name].text));
        let way_out = format!("add `xmlns:{prefix}=\"...\"` to this element or one above it");
        Fault::new(at, format!("the prefix of `{name}` is not declared; {way_out}"))
    }

    /// Binds a prefix until its scope is left. Gives the binding's id, unless it only restates that of `xml`.
    pub fn bind(&mut self, prefix: Symbol, uri: &str, at: usize) -> Result<Option<NameId>, Fault> {
        let refuse = |message: String| Err(Fault::new(at, message));
        match (prefix, uri) {
            (Symbol::XML, XML_NAMESPACE) => Ok(None),
            (Symbol::XML, _) | (_, XML_NAMESPACE) => {
                refuse(format!("the prefix `xml` and the namespace {XML_NAMESPACE} may only be bound to each other"))
            }
            (Symbol::XMLNS, _) | (_, XMLNS_NAMESPACE) => {
                refuse(format!("the prefix `xmlns` and the namespace {XMLNS_NAMESPACE} may not be declared"))
            }
            (_, "") if prefix != Symbol::EMPTY => {
                refuse(format!("the prefix `{}` needs a namespace that is not empty", Excerpt(&self[prefix].text)))
            }
            _ => {
                let uri = self.intern_uri(uri);
                let hidden = std::mem::replace(&mut self[prefix].binding, uri);
                self.hidden.push((prefix, hidden));
                Ok(Some(self.id(prefix, uri)))
            }
        }
    }

    /// Marks the present scope, for [`Names::leave_to`].
    #[inline]
    pub fn scope(&self) -> usize {
        self.hidden.len()
    }

    #[inline]
    pub fn leave_to(&mut self, scope: usize) {
        while self.hidden.len() > scope
            && let Some((prefix, uri)) = self.hidden.pop()
        {
            self[prefix].binding = uri;
        }
    }
}

/// The key of the first `length` bytes, if they fit and a whole key can be loaded.
#[inline(always)]
fn key(bytes: &[u8], length: usize) -> Option<Key> {
    const MASKS: [[u8; KEY_BYTES]; 2] = [[0xFF; KEY_BYTES], [0; KEY_BYTES]];
    let mask: Key = bytemuck::cast(*MASKS.as_flattened()[KEY_BYTES.checked_sub(length)?..].first_chunk::<KEY_BYTES>()?);
    let words: Key = bytemuck::cast(*bytes.first_chunk::<KEY_BYTES>()?);
    Some(std::array::from_fn(|index| words[index] & mask[index]))
}

impl Index<Symbol> for Names {
    type Output = Entry;

    #[inline]
    fn index(&self, symbol: Symbol) -> &Entry {
        &self.entries[symbol.0 as usize]
    }
}

impl IndexMut<Symbol> for Names {
    #[inline]
    fn index_mut(&mut self, symbol: Symbol) -> &mut Entry {
        &mut self.entries[symbol.0 as usize]
    }
}
