//! The sets of characters that escapes name (XML Schema part 2, appendix F).

use std::sync::LazyLock;

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};

use crate::xml::{is_name_char, is_name_start};

/// The general categories that `\p` takes.
const CATEGORIES: &str =
    "L Lu Ll Lt Lm Lo M Mn Mc Me N Nd Nl No P Pc Pd Ps Pe Pi Pf Po Z Zs Zl Zp S Sm Sc Sk So C Cc Cf Co Cn";

pub(super) fn range(first: char, last: char) -> ClassUnicode {
    ClassUnicode::new([ClassUnicodeRange::new(first, last)])
}

/// The set that `\s`, `\d`, `\w`, `\i` or `\c` names, given its letter.
pub(super) fn shorthand(letter: char) -> Option<ClassUnicode> {
    static NAME_STARTS: LazyLock<ClassUnicode> = LazyLock::new(|| all_that(|c| c == ':' || is_name_start(c)));
    static NAME_CHARS: LazyLock<ClassUnicode> = LazyLock::new(|| all_that(|c| c == ':' || is_name_char(c)));
    match letter {
        's' => from_tables(r"[ \t\n\r]"),
        'd' => from_tables(r"\p{Nd}"),
        'w' => from_tables(r"[^\p{P}\p{Z}\p{C}]"),
        'i' => Some(NAME_STARTS.clone()),
        'c' => Some(NAME_CHARS.clone()),
        _ => None,
    }
}

/// The set that `\p{name}` names: a general category, or `Is` and a block.
pub(super) fn property(name: &str) -> Option<ClassUnicode> {
    match name.strip_prefix("Is") {
        Some(name) => block(name),
        None if CATEGORIES.split(' ').any(|category| category == name) => from_tables(&format!(r"\p{{gc={name}}}")),
        None => None,
    }
}

fn block(name: &str) -> Option<ClassUnicode> {
    static BLOCKS: LazyLock<Vec<(String, ClassUnicode)>> = LazyLock::new(|| {
        // Every block starts at a multiple of 16.
        let starts = (0..=u32::from(char::MAX)).step_by(16).filter_map(char::from_u32);
        let block_at = |first: char| {
            let block = unicode_blocks::find_unicode_block(first).filter(|block| block.start() == u32::from(first))?;
            Some((block.name().replace(' ', ""), range(first, char::from_u32(block.end())?)))
        };
        starts.filter_map(block_at).collect()
    });
    // XML Schema 1.0 has the names of Unicode 3.1.
    let name = match name {
        "Greek" => "GreekandCoptic",
        "CombiningMarksforSymbols" => "CombiningDiacriticalMarksforSymbols",
        "PrivateUse" => return property("Co"),
        name => name,
    };
    BLOCKS.iter().find(|(block, _)| block == name).map(|(_, class)| class.clone())
}

/// A class in the regex crate's syntax, for the sake of its Unicode tables.
fn from_tables(class: &str) -> Option<ClassUnicode> {
    match regex_syntax::parse(class).ok()?.into_kind() {
        HirKind::Class(Class::Unicode(class)) => Some(class),
        HirKind::Literal(only) => str::from_utf8(&only.0).ok()?.chars().next().map(|only| range(only, only)),
        _ => None,
    }
}

fn all_that(is_member: impl Fn(char) -> bool) -> ClassUnicode {
    let mut runs: Vec<(char, char)> = Vec::new();
    for member in (char::MIN..=char::MAX).filter(|&c| is_member(c)) {
        match runs.last_mut() {
            Some((_, last)) if u32::from(*last) + 1 == u32::from(member) => *last = member,
            _ => runs.push((member, member)),
        }
    }
    ClassUnicode::new(runs.into_iter().map(|(first, last)| ClassUnicodeRange::new(first, last)))
}
