//! XPath's string functions.
//!
//! Text is UTF-8 unless it comes from a damaged file, so these take bytes and give some answer for any. They run over
//! megabytes of prose: each works on blocks, in loops without branches that the compiler turns into vector code.

use std::collections::HashMap;

use super::number::round;

const BLOCK: usize = 32;

/// Whether this is whitespace to XML and XPath.
#[inline]
pub(crate) fn is_space(byte: u8) -> bool {
    // Written with `|` or `matches!`, this compiles to a bit test, which keeps loops from being vectorized.
    (byte == b' ') ^ (byte.wrapping_sub(b'\t') < 2) ^ (byte == b'\r')
}

#[inline]
pub(crate) fn trim(mut text: &[u8]) -> &[u8] {
    while let [first, rest @ ..] = text
        && is_space(*first)
    {
        text = rest;
    }
    while let [rest @ .., last] = text
        && is_space(*last)
    {
        text = rest;
    }
    text
}

fn starts_character(byte: u8) -> bool {
    byte as i8 >= -0x40
}

/// The number of characters in at most 255 bytes. A sum of bytes fills a vector best.
fn short_length(text: &[u8]) -> usize {
    text.iter().fold(0u8, |count, &byte| count.wrapping_add(u8::from(starts_character(byte)))).into()
}

/// The number of characters.
pub(crate) fn length(text: &[u8]) -> usize {
    let (blocks, rest) = text.as_chunks::<{ 4 * BLOCK }>();
    blocks.iter().map(|block| short_length(block)).sum::<usize>() + short_length(rest)
}

/// The offset of the character that follows the first `count`, or the end.
fn offset_of(text: &[u8], mut count: usize) -> usize {
    if count >= text.len() {
        return text.len();
    }
    let mut offset = 0;
    for block in text.as_chunks::<BLOCK>().0 {
        let Some(left) = count.checked_sub(short_length(block)) else { break };
        count = left;
        offset += BLOCK;
    }
    (offset..text.len()).filter(|&offset| starts_character(text[offset])).nth(count).unwrap_or(text.len())
}

/// The characters whose position, from 1, is at least `round(start)` and less than that plus `round(length)`.
pub(crate) fn substring(text: &[u8], start: f64, length: Option<f64>) -> &[u8] {
    let start = round(start);
    let end = length.map_or(f64::INFINITY, |length| start + round(length));
    if start.is_nan() || end.is_nan() {
        return &[];
    }
    // The casts saturate, which is what negative and infinite bounds need.
    let first = start.max(1.0);
    let rest = &text[offset_of(text, (first - 1.0) as usize)..];
    &rest[..offset_of(rest, (end - first) as usize)]
}

/// Appends the text without whitespace at its ends, and with one space for each run of it inside.
pub(crate) fn normalize_space(text: &[u8], out: &mut Vec<u8>) {
    let start = out.len();
    out.extend(trim(text).iter().map(|&byte| if is_space(byte) { b' ' } else { byte }));
    // Each stretch between runs of spaces moves down over the spaces that were dropped before it.
    let (mut read, mut written) = (start, start);
    while let Some(run) = double_space(&out[read..]) {
        out.copy_within(read..=read + run, written);
        written += run + 1;
        read += run + out[read + run..].iter().take_while(|&&byte| byte == b' ').count();
    }
    out.copy_within(read.., written);
    out.truncate(out.len() - (read - written));
}

/// The offset of the first two spaces in a row.
fn double_space(text: &[u8]) -> Option<usize> {
    const ONES: u64 = u64::MAX / 0xff;
    let mut offset = 0;
    while let Some(window) = text[offset..].first_chunk::<9>() {
        let word = |from: usize| u64::from_le_bytes(std::array::from_fn(|index| window[from + index])) ^ (ONES * 0x20);
        let both = word(0) | word(1);
        let zeros = both.wrapping_sub(ONES) & !both & (ONES << 7);
        if zeros != 0 {
            return Some(offset + zeros.trailing_zeros() as usize / 8);
        }
        offset += 8;
    }
    text[offset..].windows(2).position(|pair| pair == b"  ").map(|rest| offset + rest)
}

/// Appends the bytes that are marked true, without a branch on the mark.
fn extend_where(out: &mut Vec<u8>, bytes: impl ExactSizeIterator<Item = (u8, bool)>) {
    let mut end = out.len();
    out.resize(end + bytes.len(), 0);
    let room = out.as_mut_slice();
    for (byte, is_kept) in bytes {
        room[end] = byte;
        end += usize::from(is_kept);
    }
    out.truncate(end);
}

/// The last two arguments of `translate()`, prepared for many strings.
#[derive(Clone, Debug)]
pub(crate) struct Translation {
    /// What each byte becomes, and whether it stays. It holds the rules that involve only ASCII.
    bytes: Box<[(u8, bool); 256]>,
    /// Whether any of those rules removes its character.
    removes: bool,
    /// The other rules. A character without a replacement is removed.
    wide: HashMap<char, Option<char>>,
}

impl Translation {
    pub(crate) fn new(from: &[u8], to: &[u8]) -> Translation {
        let mut bytes: Box<[_; 256]> = Box::new(std::array::from_fn(|byte| (byte as u8, true)));
        let mut wide = HashMap::default();
        let mut has_rule = [false; 128];
        let mut replacements = characters(to);
        for from in characters(from) {
            let to = replacements.next();
            // The first rule for a character holds.
            if from.is_ascii() && std::mem::replace(&mut has_rule[from as usize], true) {
                continue;
            }
            if from.is_ascii() && to.is_none_or(|to| to.is_ascii()) {
                bytes[from as usize] = (to.unwrap_or(from) as u8, to.is_some());
            } else {
                wide.entry(from).or_insert(to);
            }
        }
        Translation { removes: bytes.iter().any(|(_, is_kept)| !is_kept), bytes, wide }
    }

    /// Appends the translated text.
    pub(crate) fn apply(&self, text: &[u8], out: &mut Vec<u8>) {
        if self.wide.is_empty() {
            let bytes = text.iter().map(|&byte| self.bytes[usize::from(byte)]);
            return if self.removes { extend_where(out, bytes) } else { out.extend(bytes.map(|(byte, _)| byte)) };
        }
        for character in characters(text) {
            let replacement = match self.wide.get(&character) {
                Some(&replacement) => replacement,
                None if character.is_ascii() => {
                    let (byte, is_kept) = self.bytes[character as usize];
                    is_kept.then_some(char::from(byte))
                }
                None => Some(character),
            };
            if let Some(replacement) = replacement {
                out.extend_from_slice(replacement.encode_utf8(&mut [0; 4]).as_bytes());
            }
        }
    }
}

fn characters(text: &[u8]) -> impl Iterator<Item = char> {
    text.utf8_chunks().flat_map(|chunk| chunk.valid().chars())
}

/// Appends the text in lower case, by Unicode's default mappings.
pub(crate) fn lower_case(text: &[u8], out: &mut Vec<u8>) {
    if text.is_ascii() {
        out.extend(text.iter().map(u8::to_ascii_lowercase));
    } else {
        out.extend_from_slice(String::from_utf8_lossy(text).to_lowercase().as_bytes());
    }
}

/// Appends the text in upper case, by Unicode's default mappings.
pub(crate) fn upper_case(text: &[u8], out: &mut Vec<u8>) {
    if text.is_ascii() {
        out.extend(text.iter().map(u8::to_ascii_uppercase));
    } else {
        out.extend_from_slice(String::from_utf8_lossy(text).to_uppercase().as_bytes());
    }
}

/// The pieces between whitespace, as `id()` takes them.
pub(crate) fn tokens(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|&byte| is_space(byte)).filter(|token| !token.is_empty())
}

/// Whether the `xml:lang` value is the wanted language or a sublanguage of it, ignoring case.
pub(crate) fn is_language(value: &[u8], wanted: &[u8]) -> bool {
    matches!(value.split_at_checked(wanted.len()), Some((head, [] | [b'-', ..])) if head.eq_ignore_ascii_case(wanted))
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::seq::IndexedRandom;
    use rand::{Rng, SeedableRng};

    use super::*;

    /// What `append` adds to a buffer that already holds something.
    fn appended(append: impl FnOnce(&mut Vec<u8>)) -> String {
        let mut out = b"> ".to_vec();
        append(&mut out);
        String::from_utf8(out).unwrap().strip_prefix("> ").unwrap().to_owned()
    }

    fn random_text(random: &mut StdRng, longest: usize) -> Vec<char> {
        let alphabet = ['a', 'b', 'c', 'd', ' ', 'e', '\n', '\t', '\r', 'é', '\u{a0}', '漢', '🌲'];
        let alphabet = &alphabet[..random.random_range(1..=alphabet.len())];
        (0..random.random_range(0..longest)).map(|_| *alphabet.choose(random).unwrap()).collect()
    }

    #[test]
    fn block_loops_agree_with_a_walk_over_characters() {
        let mut random = StdRng::seed_from_u64(3);
        for _ in 0..3_000 {
            let characters = random_text(&mut random, 300);
            let text = String::from_iter(&characters);
            assert_eq!(length(text.as_bytes()), characters.len());

            let (skip, take) = (random.random_range(0..200), random.random_range(0..200));
            let expected: String = characters.iter().skip(skip).take(take).collect();
            assert_eq!(substring(text.as_bytes(), skip as f64 + 1.0, Some(take as f64)), expected.as_bytes());

            let words: Vec<_> = text.split_ascii_whitespace().collect();
            assert_eq!(appended(|out| normalize_space(text.as_bytes(), out)), words.join(" "));
            assert!(tokens(text.as_bytes()).eq(words.iter().map(|word| word.as_bytes())));

            let (from, to) = (random_text(&mut random, 8), random_text(&mut random, 8));
            let rule = |c| from.iter().position(|from| from == c).map_or(Some(c), |index| to.get(index));
            let expected: String = characters.iter().filter_map(rule).collect();
            let translation = Translation::new(String::from_iter(&from).as_bytes(), String::from_iter(&to).as_bytes());
            assert_eq!(appended(|out| translation.apply(text.as_bytes(), out)), expected);
        }
    }

    #[test]
    fn substring_bounds_are_rounded_doubles() {
        let (nan, infinity) = (f64::NAN, f64::INFINITY);
        let cases = [
            (1.5, Some(2.6), "bcd"),
            (0.0, Some(3.0), "ab"),
            (nan, Some(3.0), ""),
            (nan, None, ""),
            (1.0, Some(nan), ""),
            (-42.0, Some(infinity), "abcde"),
            (-infinity, Some(infinity), ""),
            (-infinity, None, "abcde"),
            (infinity, None, ""),
            (3.0, Some(-1.0), ""),
        ];
        for (start, length, expected) in cases {
            assert_eq!(substring(b"abcde", start, length), expected.as_bytes(), "{start} {length:?}");
        }
    }

    #[test]
    fn case_mappings_may_change_the_length() {
        assert_eq!(appended(|out| upper_case("straße".as_bytes(), out)), "STRASSE");
        assert_eq!(appended(|out| upper_case(b"a-z", out)), "A-Z");
        assert_eq!(appended(|out| lower_case("ÉTÉ".as_bytes(), out)), "été");
        assert_eq!(appended(|out| lower_case(b"A-Z", out)), "a-z");
    }

    #[test]
    fn a_language_matches_up_to_a_hyphen() {
        assert!(is_language(b"PT-br", b"pt") && is_language(b"pt-br", b"pt-BR"));
        assert!(!is_language(b"ptx", b"pt") && !is_language(b"pt", b"pt-BR") && !is_language(b"pt", b""));
    }

    #[test]
    fn damaged_text_gets_an_answer() {
        let mut random = StdRng::seed_from_u64(4);
        for _ in 0..500 {
            let bytes: Vec<u8> = (0..random.random_range(0..100)).map(|_| random.random()).collect();
            assert!(length(&bytes) <= bytes.len());
            assert!(length(substring(&bytes, 3.0, Some(40.0))) <= 40);
            let mut out = Vec::new();
            normalize_space(&bytes, &mut out);
            assert!(out.len() <= bytes.len());
            Translation::new(&bytes, b"\xff\xc3").apply(&bytes, &mut out);
            lower_case(&bytes, &mut out);
            upper_case(&bytes, &mut out);
        }
    }
}
