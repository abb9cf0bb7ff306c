//! The functions that look for text in text.

use memchr::memmem::Finder;

use super::chain::NO_NODE;
use super::focus::Focus;
use super::{Executor, Text};
use crate::plan::Call;
use crate::step::Stop;
use crate::xpath::ast::Function;
use crate::xpath::regex::Pattern;
use crate::xpath::{XPathError, strings};

/// Finds each row's needle with vector instructions. All haystacks must stay alive while it is used.
pub(super) struct Finders<'a> {
    needles: &'a [Text<'a>],
    finder: Finder<'a>,
    /// The addresses of the last search's start and of where it stopped, and whether a match starts there.
    last: (usize, usize, bool),
}

impl<'a> Finders<'a> {
    pub fn new(needles: &'a [Text<'a>]) -> Self {
        Finders { needles, finder: Finder::new(b""), last: (usize::MAX, 0, false) }
    }

    /// The string values of nested elements are slices of one heap, so the outer one's search answers for the
    /// inner ones, and the heap is scanned once however deep they nest.
    pub fn find(&mut self, row: usize, haystack: &[u8]) -> Option<usize> {
        let needle = &*self.needles[row];
        if needle != self.finder.needle() {
            (self.finder, self.last) = (Finder::new(needle), (usize::MAX, 0, false));
        }
        let start = haystack.as_ptr().addr();
        match self.last {
            _ if haystack.len() < needle.len() => None,
            (from, at, true) if (from..=at).contains(&start) => {
                Some(at - start).filter(|at| at + needle.len() <= haystack.len())
            }
            (from, end, false) if from <= start && start + haystack.len() <= end => None,
            _ => {
                let found = self.finder.find(haystack);
                self.last = (start, start + found.unwrap_or(haystack.len()), found.is_some());
                found
            }
        }
    }
}

/// A call's regular expression for each row, compiled again only when it changes.
struct Patterns<'a> {
    call: &'a Call<'a>,
    sources: &'a [Text<'a>],
    flags: Option<&'a Vec<Text<'a>>>,
    compiled: Option<(usize, Pattern)>,
}

impl Patterns<'_> {
    fn get(&mut self, row: usize) -> Result<&Pattern, Stop> {
        if let Some(constant) = &self.call.pattern {
            return Ok(constant);
        }
        let source = |row: usize| (&*self.sources[row], self.flags.map_or(&[][..], |flags| &flags[row]));
        let compiled = match self.compiled.take().filter(|&(last, _)| source(last) == source(row)) {
            Some(same) => same,
            None => (row, Pattern::new(source(row).0, source(row).1).map_err(|message| failure(self.call, message))?),
        };
        Ok(&self.compiled.insert(compiled).1)
    }
}

fn failure(call: &Call<'_>, message: String) -> Stop {
    XPathError::new(call.source.0, call.source.1, message).into()
}

impl Executor<'_> {
    /// `contains`, `starts-with`, `ends-with`, `matches` or `lang`.
    pub(super) fn search(&self, call: &Call<'_>, focus: &Focus<'_>) -> Result<Vec<bool>, Stop> {
        if call.function == Function::Lang {
            let (wanted, declared) = (self.strings(&call.args[0], focus)?, self.first_nodes(&call.args[1], focus)?);
            let fits = |(wanted, node): (&Text<'_>, u32)| {
                node != NO_NODE && strings::is_language(self.string_value(node), wanted)
            };
            return Ok(wanted.iter().zip(declared).map(fits).collect());
        }
        let args = self.arguments(call, focus)?;
        let mut finders = Finders::new(&args[1]);
        let mut patterns = Patterns { call, sources: &args[1], flags: args.get(2), compiled: None };
        let test = |(row, text): (usize, &Text<'_>)| {
            self.stepper.budget.poll()?;
            Ok(match call.function {
                Function::StartsWith => text.starts_with(&args[1][row]),
                Function::EndsWith => text.ends_with(&args[1][row]),
                Function::Matches => patterns.get(row)?.matches(text),
                _ => finders.find(row, text).is_some(),
            })
        };
        args[0].iter().enumerate().map(test).collect()
    }

    pub(super) fn replace<'a>(&'a self, call: &'a Call<'a>, focus: &Focus<'_>) -> Result<Vec<Text<'a>>, Stop> {
        let args = self.arguments(call, focus)?;
        let mut patterns = Patterns { call, sources: &args[1], flags: args.get(3), compiled: None };
        self.build(focus, |row, out| {
            // Where this stops it, `build` finds the budget spent.
            let may_grow = |len| self.stepper.budget.hold(len).is_ok();
            patterns
                .get(row)?
                .replace(&args[0][row], &args[2][row], out, &may_grow)
                .map_err(|message| failure(call, message))
        })
    }
}
