//! `matches()` and `replace()` (XPath Functions and Operators 3.1, section 5.6), in time linear in the text.
//!
//! XPath's dialect differs from the regex crate's in its escapes, classes and flags, so a pattern is parsed here, into
//! the syntax tree that the crate's engine compiles.

mod classes;
mod syntax;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

use regex_automata::meta::Regex;

use self::syntax::Flags;
use super::error::quoted;

/// The engine compiles by recursion. This much stack holds the deepest pattern that `syntax` lets through.
const COMPILER_STACK: usize = 1 << 20;

#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    regex: Regex,
    flags: Flags,
    groups: usize,
    matches_empty: bool,
}

/// A part of a replacement string.
enum Piece<'a> {
    Text(&'a [u8]),
    Group(usize),
}

impl Pattern {
    pub(crate) fn new(pattern: &[u8], flags: &[u8]) -> Result<Pattern, String> {
        let flags = Flags::parse(&String::from_utf8_lossy(flags))?;
        let pattern = String::from_utf8_lossy(pattern);
        let compile = || {
            let (tree, groups) = syntax::parse(&pattern, flags)?;
            let regex = Regex::builder().configure(Regex::config().utf8_empty(false)).build_from_hir(&tree);
            let regex = regex.map_err(|_| syntax::TOO_LARGE)?;
            Ok(Pattern { matches_empty: regex.is_match(""), regex, flags, groups })
        };
        stacker::maybe_grow(COMPILER_STACK, 2 * COMPILER_STACK, compile)
            .map_err(|cause: String| format!("in the regular expression {}: {cause}", quoted(&pattern)))
    }

    pub(crate) fn matches(&self, input: &[u8]) -> bool {
        self.regex.is_match(&*self.haystack(input))
    }

    /// Appends the input with every match replaced. Stops early once `may_grow` refuses a length of `out`.
    pub(crate) fn replace(
        &self,
        input: &[u8],
        replacement: &[u8],
        out: &mut Vec<u8>,
        may_grow: &dyn Fn(usize) -> bool,
    ) -> Result<(), String> {
        if self.matches_empty {
            return Err("the pattern of replace() must not match the empty string; use `+` in place of `*`".to_owned());
        }
        let pieces = self.pieces(replacement)?;
        let haystack = self.haystack(input);
        let mut done = 0;
        let mut substitute = |whole: regex_automata::Match, group: &dyn Fn(usize) -> Option<regex_automata::Span>| {
            out.extend_from_slice(&input[done..whole.start()]);
            done = whole.end();
            pieces.iter().all(|piece| {
                out.extend_from_slice(match *piece {
                    Piece::Text(text) => text,
                    Piece::Group(0) => &input[whole.range()],
                    Piece::Group(index) => group(index).map_or(&[], |span| &input[span]),
                });
                may_grow(out.len())
            }) && may_grow(out.len())
        };
        // Finding the groups takes a slower engine.
        if pieces.iter().any(|piece| matches!(piece, Piece::Group(1..))) {
            self.regex.captures_iter(&*haystack).all(|groups| {
                groups.get_match().is_none_or(|whole| substitute(whole, &|index| groups.get_group(index)))
            });
        } else {
            self.regex.find_iter(&*haystack).all(|whole| substitute(whole, &|_| None));
        }
        out.extend_from_slice(&input[done..]);
        Ok(())
    }

    /// To XPath a final newline ends the last line; to the engine it starts an empty one. A byte that no pattern
    /// matches keeps `$` from matching there.
    fn haystack<'a>(&self, input: &'a [u8]) -> Cow<'a, [u8]> {
        if self.flags.multi_line && input.ends_with(b"\n") { [input, b"\xff"].concat().into() } else { input.into() }
    }

    fn pieces<'a>(&self, mut replacement: &'a [u8]) -> Result<Vec<Piece<'a>>, String> {
        if self.flags.literal {
            return Ok(vec![Piece::Text(replacement)]);
        }
        let mut pieces = Vec::new();
        loop {
            let (piece, length) = match replacement {
                [] => return Ok(pieces),
                [b'\\', b'\\' | b'$', ..] => (Piece::Text(&replacement[1..2]), 2),
                [b'\\', ..] => {
                    return Err(
                        r"in a replacement, `\` must come before `\` or `$`; a group is written `$1`".to_owned()
                    );
                }
                [b'$', first @ b'0'..=b'9', rest @ ..] => {
                    // Further digits belong to the number as long as it stays below 10 or names a group.
                    let (mut group, mut length) = (usize::from(first - b'0'), 2);
                    for digit in rest.iter().take_while(|byte| byte.is_ascii_digit()) {
                        let longer = group * 10 + usize::from(digit - b'0');
                        if longer > self.groups.max(9) {
                            break;
                        }
                        (group, length) = (longer, length + 1);
                    }
                    (Piece::Group(group), length)
                }
                [b'$', ..] => {
                    return Err(r"in a replacement, `$` must come before a digit; a dollar sign is `\$`".to_owned());
                }
                _ => {
                    let length = memchr::memchr2(b'\\', b'$', replacement).unwrap_or(replacement.len());
                    (Piece::Text(&replacement[..length]), length)
                }
            };
            pieces.push(piece);
            replacement = &replacement[length..];
        }
    }
}
