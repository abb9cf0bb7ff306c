//! The grammar of XPath's regular expressions: XML Schema's, with anchors, reluctant quantifiers and `(?:...)`.

use regex_syntax::hir::{Capture, Class, ClassUnicode, Dot, Hir, Look, Repetition};

use super::classes::{self, range};
use crate::xpath::error::quoted;
use crate::xpath::strings::is_space;

const MAX_NESTING: usize = 50;
/// Bounds the ranges of characters in a pattern, since an escape of two bytes can stand for hundreds.
const MAX_RANGES: usize = 1 << 18;
pub(super) const TOO_LARGE: &str = "it is too large to compile; use fewer or smaller counted repetitions and classes";

type Parsed<T> = Result<T, String>;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Flags {
    dot_all: bool,
    ignore_case: bool,
    ignore_space: bool,
    pub multi_line: bool,
    pub literal: bool,
}

impl Flags {
    pub fn parse(letters: &str) -> Parsed<Flags> {
        let mut flags = Flags::default();
        for letter in letters.chars() {
            match letter {
                's' => flags.dot_all = true,
                'i' => flags.ignore_case = true,
                'x' => flags.ignore_space = true,
                'm' => flags.multi_line = true,
                'q' => flags.literal = true,
                _ => {
                    return Err(format!("{letter:?} is not a regular expression flag; the flags are s, m, i, x and q"));
                }
            }
        }
        Ok(flags)
    }
}

/// The pattern's tree and its number of capturing groups.
pub(super) fn parse(pattern: &str, flags: Flags) -> Parsed<(Hir, usize)> {
    let mut parser = Parser { rest: pattern, flags, groups: 0, nesting: 0, ranges: 0 };
    if flags.literal {
        let characters = pattern.chars().map(|c| parser.span(c, c).map(one_of));
        return Ok((Hir::concat(characters.collect::<Parsed<_>>()?), 0));
    }
    let compact = flags.ignore_space.then(|| without_space(pattern));
    parser.rest = compact.as_deref().unwrap_or(pattern);
    let tree = parser.alternatives()?;
    if !parser.rest.is_empty() {
        return Err(r"a `)` closes no group; the character itself is `\)`".to_owned());
    }
    Ok((tree, parser.groups as usize))
}

/// The `x` flag removes whitespace, except inside a class, before anything is parsed.
fn without_space(pattern: &str) -> String {
    let (mut open_classes, mut is_escaped) = (0usize, false);
    let is_kept = |&c: &char| {
        if open_classes == 0 && u8::try_from(c).is_ok_and(is_space) {
            return false;
        }
        match c {
            '[' if !is_escaped => open_classes += 1,
            ']' if !is_escaped => open_classes = open_classes.saturating_sub(1),
            _ => {}
        }
        is_escaped = c == '\\' && !is_escaped;
        true
    };
    pattern.chars().filter(is_kept).collect()
}

fn one_of(class: ClassUnicode) -> Hir {
    Hir::class(Class::Unicode(class))
}

enum Escape {
    Character(char),
    Class(ClassUnicode),
}

struct Parser<'a> {
    rest: &'a str,
    flags: Flags,
    groups: u32,
    nesting: usize,
    ranges: usize,
}

impl Parser<'_> {
    fn next(&mut self) -> Option<char> {
        let next = self.rest.chars().next()?;
        self.rest = &self.rest[next.len_utf8()..];
        Some(next)
    }

    fn eat(&mut self, text: &str) -> bool {
        self.rest.strip_prefix(text).map(|rest| self.rest = rest).is_some()
    }

    fn nested<T>(&mut self, content: fn(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting == MAX_NESTING {
            return Err(format!("it is nested deeper than the limit of {MAX_NESTING} levels"));
        }
        self.nesting += 1;
        let content = content(self);
        self.nesting -= 1;
        content
    }

    fn charge(&mut self, ranges: usize) -> Parsed<()> {
        self.ranges += ranges;
        if self.ranges > MAX_RANGES { Err(TOO_LARGE.to_owned()) } else { Ok(()) }
    }

    /// Characters that are written out. The `i` flag applies to these alone, and not to classes such as `\p{Lu}`.
    fn span(&mut self, first: char, last: char) -> Parsed<ClassUnicode> {
        self.charge(1)?;
        let mut class = range(first, last);
        if self.flags.ignore_case {
            // Folding visits every character.
            self.charge((last as usize - first as usize) / 64)?;
            class.case_fold_simple();
        }
        Ok(class)
    }

    /// `regExp ::= piece* ('|' piece*)*`
    fn alternatives(&mut self) -> Parsed<Hir> {
        let mut branches = Vec::new();
        loop {
            let mut pieces = Vec::new();
            while !self.rest.starts_with(['|', ')'])
                && let Some(first) = self.next()
            {
                let atom = self.atom(first)?;
                pieces.push(self.quantified(atom)?);
            }
            branches.push(Hir::concat(pieces));
            if !self.eat("|") {
                return Ok(Hir::alternation(branches));
            }
        }
    }

    /// `atom ::= Char | charClass | '^' | '$' | '(' '?:'? regExp ')'`
    fn atom(&mut self, first: char) -> Parsed<Hir> {
        Ok(match first {
            '(' => self.nested(Self::group)?,
            '[' => one_of(self.nested(Self::class)?),
            '.' => Hir::dot(if self.flags.dot_all { Dot::AnyChar } else { Dot::AnyCharExceptCRLF }),
            '^' => Hir::look(if self.flags.multi_line { Look::StartLF } else { Look::Start }),
            '$' => Hir::look(if self.flags.multi_line { Look::EndLF } else { Look::End }),
            '\\' => match self.escape()? {
                Escape::Character(c) => one_of(self.span(c, c)?),
                Escape::Class(class) => one_of(class),
            },
            '?' | '*' | '+' | '{' => {
                return Err(format!(r"`{first}` has nothing to repeat; the character itself is `\{first}`"));
            }
            ']' | '}' => return Err(format!(r"`{first}` closes nothing; the character itself is `\{first}`")),
            _ => one_of(self.span(first, first)?),
        })
    }

    fn group(&mut self) -> Parsed<Hir> {
        let captures = !self.eat("?:");
        if captures && self.rest.starts_with('?') {
            return Err(
                "XPath has no look-around, named groups or inline flags; flags are the last argument".to_owned()
            );
        }
        self.groups += u32::from(captures);
        let index = self.groups;
        let content = self.alternatives()?;
        if !self.eat(")") {
            return Err(r"a `(` is never closed; the character itself is `\(`".to_owned());
        }
        Ok(if captures { Hir::capture(Capture { index, name: None, sub: Box::new(content) }) } else { content })
    }

    /// `quantifier ::= ([?*+] | '{' n (',' m?)? '}') '?'?`
    fn quantified(&mut self, atom: Hir) -> Parsed<Hir> {
        let (min, max) = if self.eat("?") {
            (0, Some(1))
        } else if self.eat("*") {
            (0, None)
        } else if self.eat("+") {
            (1, None)
        } else if self.eat("{") {
            self.quantity().ok_or("a count is written `{n}`, `{n,}` or `{n,m}`, with n at most m")?
        } else {
            return Ok(atom);
        };
        Ok(Hir::repetition(Repetition { min, max, greedy: !self.eat("?"), sub: Box::new(atom) }))
    }

    fn quantity(&mut self) -> Option<(u32, Option<u32>)> {
        let (quantity, rest) = self.rest.split_once('}')?;
        self.rest = rest;
        let count = |digits: &str| digits.parse::<u32>().ok().filter(|_| !digits.starts_with('+'));
        let (min, max) = quantity.split_once(',').unwrap_or((quantity, quantity));
        let min = count(min)?;
        if max.is_empty() {
            Some((min, None))
        } else {
            count(max).filter(|&max| min <= max).map(|max| (min, Some(max)))
        }
    }

    /// `charClassExpr ::= '[' '^'? (charRange | charClassEsc)+ ('-' charClassExpr)? ']'`
    fn class(&mut self) -> Parsed<ClassUnicode> {
        let is_negated = self.eat("^");
        let mut ranges = Vec::new();
        loop {
            let members = match self.class_member()? {
                Escape::Class(class) => class,
                Escape::Character(first) => {
                    let last = self.range_end(first)?;
                    self.span(first, last)?
                }
            };
            ranges.extend(members.iter());
            if self.rest.starts_with(']') || self.rest.starts_with("-[") {
                break;
            }
        }
        let mut class = ClassUnicode::new(ranges);
        if is_negated {
            class.negate();
        }
        if self.eat("-[") {
            class.difference(&self.nested(Self::class)?);
        }
        if !self.eat("]") {
            return Err("a subtraction must be the last part of its class".to_owned());
        }
        Ok(class)
    }

    /// The last character of the range that `first` starts, or `first` if it stands alone.
    fn range_end(&mut self, first: char) -> Parsed<char> {
        if ["-]", "-[", "--["].iter().any(|end| self.rest.starts_with(end)) || !self.eat("-") {
            return Ok(first);
        }
        match self.class_member()? {
            Escape::Character(last) if first <= last => Ok(last),
            _ => Err(format!("the range from {first:?} must end in a character that does not come before it")),
        }
    }

    fn class_member(&mut self) -> Parsed<Escape> {
        match self.next() {
            None => Err(r"a `[` is never closed; the character itself is `\[`".to_owned()),
            Some('\\') => self.escape(),
            Some(bracket @ ('[' | ']')) => Err(format!(r"inside a class, `{bracket}` is written `\{bracket}`")),
            Some(member) => Ok(Escape::Character(member)),
        }
    }

    /// What follows a backslash.
    fn escape(&mut self) -> Parsed<Escape> {
        let letter = self.next().ok_or(r"it ends in a `\`; the character itself is `\\`")?;
        let mut class = match letter {
            'n' => return Ok(Escape::Character('\n')),
            'r' => return Ok(Escape::Character('\r')),
            't' => return Ok(Escape::Character('\t')),
            _ if r"\|.?*+(){}-[]^$".contains(letter) => return Ok(Escape::Character(letter)),
            '1'..='9' => {
                return Err(format!(r"the back-reference `\{letter}` is not supported: matching takes linear time"));
            }
            'p' | 'P' => self.property()?,
            _ => classes::shorthand(letter.to_ascii_lowercase())
                .ok_or_else(|| format!("{} is not an escape in XPath", quoted(&format!(r"\{letter}"))))?,
        };
        if letter.is_ascii_uppercase() {
            class.negate();
        }
        self.charge(class.ranges().len())?;
        Ok(Escape::Class(class))
    }

    fn property(&mut self) -> Parsed<ClassUnicode> {
        let braced = self.rest.strip_prefix('{').and_then(|rest| rest.split_once('}'));
        let (name, rest) = braced.ok_or(r"`\p` needs a name in braces, as in `\p{Lu}`")?;
        self.rest = rest;
        classes::property(name)
            .ok_or_else(|| format!("{} is neither a category such as `Lu` nor a block such as `IsThai`", quoted(name)))
    }
}
