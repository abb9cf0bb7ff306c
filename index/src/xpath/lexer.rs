//! Text to tokens (XPath 1.0, section 3.7).
//!
//! Whether `*` or `div` is an operator depends on what precedes it. The parser knows that from where it stands, so
//! both come out of here as names.

use super::ast::Qualifier;
use super::error::{XPathError, quoted};
use super::{number, strings};
use crate::xml::{is_name_char, is_name_start};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token<'a> {
    /// A name test. Without a local name, any matches.
    Name(Qualifier, Option<&'a str>),
    Variable(Qualifier, &'a str),
    Literal(&'a str),
    Number(f64),
    /// One of [`SYMBOLS`].
    Symbol(&'static str),
    End,
}

/// Longer ones come first. Those that XPath 1.0 lacks are here so that an error can name them.
const SYMBOLS: &[&str] = &[
    "//", "::", "..", "!=", "<=", ">=", "||", "<<", ">>", "=>", "==", "&&", "(:", "/", "(", ")", "[", "]", ".", "@",
    ",", "|", "+", "-", "=", "<", ">", "!", "?", "#", "{", "}", ":",
];

pub(super) struct Lexer<'a> {
    text: &'a str,
    offset: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Lexer<'a> {
        Lexer { text, offset: 0 }
    }

    /// Where the last token ends.
    pub fn offset(&self) -> usize {
        self.offset
    }

    /// The text from the start of the next token.
    pub fn upcoming(&self) -> &'a str {
        self.rest().trim_start_matches(|c| u8::try_from(c).is_ok_and(strings::is_space))
    }

    /// The next token and where it starts.
    pub fn next(&mut self) -> Result<(Token<'a>, usize), XPathError> {
        let rest = self.upcoming();
        let at = self.text.len() - rest.len();
        self.offset = at;
        let token = match rest.chars().next() {
            None => Token::End,
            Some(quote @ ('"' | '\'')) => self.literal(quote)?,
            Some('$') => self.variable()?,
            Some(_) if rest.strip_prefix('.').unwrap_or(rest).starts_with(|c: char| c.is_ascii_digit()) => {
                self.number()?
            }
            Some(first) if first == '*' || starts_name(first) => {
                let (qualifier, local) = self.name()?;
                Token::Name(qualifier, local)
            }
            Some(first) => self.symbol(first)?,
        };
        Ok((token, at))
    }

    fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    fn error(&self, at: usize, message: impl Into<String>) -> XPathError {
        XPathError::new(self.text, at, message)
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.rest().starts_with(text);
        self.offset += if found { text.len() } else { 0 };
        found
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let length = rest.find(|c| !wanted(c)).unwrap_or(rest.len());
        self.offset += length;
        &rest[..length]
    }

    fn symbol(&mut self, first: char) -> Result<Token<'a>, XPathError> {
        if let Some(symbol) = SYMBOLS.iter().find(|symbol| self.eat(symbol)) {
            return Ok(Token::Symbol(symbol));
        }
        let advice = match first {
            '‘' | '’' | '“' | '”' | '`' => "; strings take straight quotes, ' or \"",
            '\\' => "; steps are separated by `/`, and strings have no escapes",
            '%' => "; the remainder is written `mod`",
            _ => "",
        };
        Err(self.error(self.offset, format!("the character {first:?} has no meaning here{advice}")))
    }

    /// `Literal ::= '"' [^"]* '"' | "'" [^']* "'"`
    fn literal(&mut self, quote: char) -> Result<Token<'a>, XPathError> {
        let Some((content, after)) = self.rest()[1..].split_once(quote) else {
            return Err(self.error(self.offset, format!("this string has no closing {quote}")));
        };
        self.offset += content.len() + 2;
        if after.starts_with(quote) {
            let message = "a doubled quote in a string is not XPath 1.0; use the other kind of quote, or concat()";
            return Err(self.error(self.offset - 1, message));
        }
        Ok(Token::Literal(content))
    }

    /// `Number ::= Digits ('.' Digits?)? | '.' Digits`
    fn number(&mut self) -> Result<Token<'a>, XPathError> {
        let start = self.offset;
        self.take_while(|c| c.is_ascii_digit());
        if self.eat(".") {
            self.take_while(|c| c.is_ascii_digit());
        }
        if let [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] = self.rest().as_bytes() {
            return Err(self.error(self.offset, "a number with an exponent is not XPath 1.0; write out its digits"));
        }
        Ok(Token::Number(number::parse(&self.text.as_bytes()[start..self.offset])))
    }

    /// `VariableReference ::= '$' (QName | 'Q{' uri '}' NCName)`
    fn variable(&mut self) -> Result<Token<'a>, XPathError> {
        self.offset += 1;
        let at = self.offset;
        if self.rest().starts_with(starts_name)
            && let (qualifier, Some(local)) = self.name()?
        {
            return Ok(Token::Variable(qualifier, local));
        }
        Err(self.error(at, "expected the name of a variable right after `$`"))
    }

    /// `NameTest ::= '*' | '*:' NCName | NCName | (NCName ':' | 'Q{' uri '}') (NCName | '*')`
    fn name(&mut self) -> Result<(Qualifier, Option<&'a str>), XPathError> {
        let start = self.offset;
        let qualifier = if self.eat("Q{") {
            let uri = self.take_while(|c| c != '{' && c != '}');
            if !self.eat("}") {
                return Err(self.error(self.offset, "expected `}` after the namespace that `Q{` opens"));
            }
            Qualifier::Uri(uri.split_ascii_whitespace().collect::<Vec<_>>().join(" "))
        } else {
            let first = (!self.eat("*")).then(|| self.take_while(continues_name));
            if self.rest().starts_with("::") || !self.eat(":") {
                return Ok((if first.is_some() { Qualifier::None } else { Qualifier::Any }, first));
            }
            first.map_or(Qualifier::Any, |prefix| Qualifier::Prefix(prefix.to_owned()))
        };
        if self.rest().starts_with(starts_name) {
            Ok((qualifier, Some(self.take_while(continues_name))))
        } else if qualifier != Qualifier::Any && self.eat("*") {
            Ok((qualifier, None))
        } else {
            let qualifier = quoted(&self.text[start..self.offset]);
            Err(self.error(self.offset, format!("expected a name right after {qualifier}")))
        }
    }
}

fn starts_name(c: char) -> bool {
    c != ':' && is_name_start(c)
}

fn continues_name(c: char) -> bool {
    c != ':' && is_name_char(c)
}
