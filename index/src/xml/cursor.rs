//! The small productions that tags, declarations and the DTD share.

use super::chars::{is_char, is_name_char, is_name_start, is_space};
use super::error::{Excerpt, Fault};

/// A place in a text. Its faults carry offsets into that text.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    pub text: &'a str,
    pub at: usize,
}

/// What stands between `&` and `;`.
pub(super) enum Reference<'a> {
    Char(char),
    Entity(&'a str),
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str, at: usize) -> Cursor<'a> {
        Cursor { text, at }
    }

    pub fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    #[inline]
    pub fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    #[inline]
    pub fn eat(&mut self, literal: &str) -> bool {
        let found = self.text.as_bytes()[self.at..].starts_with(literal.as_bytes());
        if found {
            self.at += literal.len();
        }
        found
    }

    pub fn expect(&mut self, literal: &str) -> Result<(), Fault> {
        if self.eat(literal) { Ok(()) } else { Err(self.expected(&format!("`{literal}`"))) }
    }

    #[cold]
    pub fn expected(&self, what: &str) -> Fault {
        let found = match self.rest().chars().next() {
            None => "the end of the input".into(),
            Some(' ') => "a space".into(),
            Some('\n') => "a line break".into(),
            Some(c) if c.is_ascii_graphic() || c.is_alphanumeric() => format!("`{c}`"),
            Some(c) => format!("the character U+{:04X}", u32::from(c)),
        };
        Fault::new(self.at, format!("expected {what}, found {found}"))
    }

    /// Skips `S?`, and tells whether there was any.
    #[inline]
    pub fn space(&mut self) -> bool {
        let start = self.at;
        while self.peek().is_some_and(is_space) {
            self.at += 1;
        }
        self.at > start
    }

    pub fn require_space(&mut self) -> Result<(), Fault> {
        if self.space() { Ok(()) } else { Err(self.expected("a space")) }
    }

    pub fn take_while(&mut self, keep: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let taken = &rest[..rest.find(|c| !keep(c)).unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    /// `Name ::= NameStartChar (NameChar)*`
    pub fn name(&mut self) -> Result<&'a str, Fault> {
        if !self.rest().starts_with(is_name_start) {
            return Err(self.expected("a name"));
        }
        Ok(self.take_while(is_name_char))
    }

    /// `NCName`: the name of an entity, a notation or an instruction's target.
    pub fn plain_name(&mut self) -> Result<&'a str, Fault> {
        let (at, name) = (self.at, self.name()?);
        if name.contains(':') {
            let message = format!("`{}` has a colon, which only elements and attributes may have", Excerpt(name));
            return Err(Fault::new(at, message));
        }
        Ok(name)
    }

    /// `QName ::= (NCName ':')? NCName`
    pub fn qualified_name(&mut self) -> Result<&'a str, Fault> {
        let (at, name) = (self.at, self.name()?);
        match name.split_once(':') {
            Some((prefix, local)) if prefix.is_empty() || !local.starts_with(is_name_start) || local.contains(':') => {
                let message = format!("`{}` is not a valid name: a colon may only join two names", Excerpt(name));
                Err(Fault::new(at, message))
            }
            _ => Ok(name),
        }
    }

    /// `Eq ::= S? '=' S?`
    pub fn equals(&mut self) -> Result<(), Fault> {
        self.space();
        self.expect("=")?;
        self.space();
        Ok(())
    }

    /// A literal in either kind of quotes, as a cursor that ends where its content ends.
    pub fn quoted(&mut self) -> Result<Cursor<'a>, Fault> {
        let Some(quote @ (b'"' | b'\'')) = self.peek() else { return Err(self.expected("a value in quotes")) };
        let start = self.at + 1;
        let Some(length) = memchr::memchr(quote, &self.text.as_bytes()[start..]) else {
            return Err(Fault::new(self.at, "this quote is never closed"));
        };
        self.at = start + length + 1;
        Ok(Cursor::new(&self.text[..start + length], start))
    }

    /// `Reference ::= '&' Name ';' | '&#' [0-9]+ ';' | '&#x' [0-9a-fA-F]+ ';'`, at its `&`.
    pub fn reference(&mut self) -> Result<Reference<'a>, Fault> {
        let start = self.at;
        self.at += 1;
        if !self.eat("#") {
            let name = self.take_while(is_name_char);
            if name.starts_with(is_name_start) && self.eat(";") {
                return Ok(Reference::Entity(name));
            }
            return Err(Fault::new(
                start,
                "this `&` starts no reference such as `&name;`; write `&amp;` for an ampersand",
            ));
        }
        let radix = if self.eat("x") { 16 } else { 10 };
        let digits = self.take_while(|c| c.is_digit(radix));
        if digits.is_empty() || !self.eat(";") {
            return Err(Fault::new(start, "a character reference is written like `&#233;` or `&#xE9;`"));
        }
        let c = u32::from_str_radix(digits, radix).ok().and_then(char::from_u32).filter(|&c| is_char(c));
        c.map(Reference::Char).ok_or_else(|| {
            let reference = Excerpt(&self.text[start..self.at]);
            Fault::new(start, format!("`{reference}` is not a character that XML 1.0 allows; remove it"))
        })
    }

    /// `Comment ::= '<!--' ((Char - '-') | ('-' (Char - '-')))* '-->'`, at its `<`. Gives the content.
    pub fn comment(&mut self) -> Result<&'a str, Fault> {
        let start = self.at;
        self.at += "<!--".len();
        let content = self.until("--").ok_or_else(|| Fault::new(start, "this comment is never closed by `-->`"))?;
        if !self.eat(">") {
            return Err(Fault::new(
                self.at - 2,
                "`--` is not allowed inside a comment; put a space between the hyphens",
            ));
        }
        Ok(content)
    }

    /// `PI ::= '<?' PITarget (S (Char* - (Char* '?>' Char*)))? '?>'`, at its `<`. Gives the target and the data.
    pub fn instruction(&mut self) -> Result<(&'a str, &'a str), Fault> {
        let start = self.at;
        self.at += "<?".len();
        let target = self.plain_name()?;
        if target == "xml" {
            let message = "an XML declaration may only open the document; \
                           remove this one, or split the input if it holds several documents";
            return Err(Fault::new(start, message));
        }
        if target.eq_ignore_ascii_case("xml") {
            return Err(Fault::new(start, format!("`<?{target}` is reserved; a declaration is spelled `<?xml`")));
        }
        if !self.space() && !self.rest().starts_with("?>") {
            return Err(self.expected("a space or `?>`"));
        }
        let data = self.until("?>").ok_or_else(|| Fault::new(start, "this instruction is never closed by `?>`"))?;
        Ok((target, data))
    }

    /// Moves past the next `end`, and gives what came before it.
    fn until(&mut self, end: &str) -> Option<&'a str> {
        let rest = self.rest();
        let length = memchr::memmem::find(rest.as_bytes(), end.as_bytes())?;
        self.at += length + end.len();
        Some(&rest[..length])
    }
}
