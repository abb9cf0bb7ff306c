//! Splits text into markup and character data with quick-xml. Needs no context, so it can run ahead on any thread.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u8x32, u8x64};
use memchr::memmem;
use quick_xml::Reader;
use quick_xml::events::Event;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Text,
    Reference,
    /// A start tag or an empty-element tag.
    Start,
    End,
    CData,
    Comment,
    /// A processing instruction or an XML declaration.
    Instruction,
    Doctype,
}

/// A token begins where the one before it ends. Only its extent has been checked.
#[derive(Clone, Copy, Debug)]
pub(super) struct Token {
    pub kind: Kind,
    /// For a start tag, the bytes before the first space, or [`Token::LONG_NAME`].
    pub name_length: u8,
    // 48 bits keep a token in one word, and let one comment or CDATA section pass 4 GiB.
    end_high: u16,
    end_low: u32,
}

impl Token {
    pub const LONG_NAME: u8 = u8::MAX;

    fn new(kind: Kind, name_length: usize, end: usize) -> Token {
        let name_length = name_length.try_into().unwrap_or(Token::LONG_NAME);
        Token { kind, name_length, end_high: (end as u64 >> 32) as u16, end_low: end as u32 }
    }

    #[inline]
    pub fn end(self) -> usize {
        (u64::from(self.end_high) << 32 | u64::from(self.end_low)) as usize
    }
}

/// Where the tokens stop. What follows in their text is unfinished or malformed.
pub(super) fn end_of(tokens: &[Token]) -> usize {
    tokens.last().map_or(0, |token| token.end())
}

/// Replaces `tokens` by those of `text`, as far as it has whole ones.
pub(super) fn tokenize(text: &str, tokens: &mut Vec<Token>) {
    tokens.clear();
    dispatch!(Level::new(), simd => push_tokens(simd, text, tokens));
}

#[inline(always)]
fn push_tokens<S: Simd>(simd: S, text: &str, tokens: &mut Vec<Token>) {
    let mut reader = Reader::from_str(text);
    // Tags are matched later, across chunks.
    reader.config_mut().check_end_names = false;
    reader.config_mut().allow_unmatched_ends = true;

    // `]]>` may not stand in character data. One search ahead is cheaper than one in each run of it.
    let mut section_ends = memmem::find_iter(text.as_bytes(), b"]]>");
    let mut section_end = section_ends.next().unwrap_or(usize::MAX);
    let mut at = 0;
    loop {
        // The reader is moved past character data, which it would check to be UTF-8 a second time, and in which it
        // would take a leading U+FEFF for a byte-order mark.
        if section_end < at {
            section_end = section_ends.find(|&found| found >= at).unwrap_or(usize::MAX);
        }
        let markup = section_end.min(at + data_length(simd, &text.as_bytes()[at..]));
        if markup > at {
            tokens.push(Token::new(Kind::Text, 0, markup));
        }
        if let Some((kind, name_length, length)) = short_tag(simd, &text.as_bytes()[markup..]) {
            at = markup + length;
            tokens.push(Token::new(kind, name_length, at));
            continue;
        }
        *reader.get_mut() = &text.as_bytes()[markup..];

        let (kind, name_length) = match reader.read_event() {
            Ok(Event::GeneralRef(_)) => (Kind::Reference, 0),
            Ok(Event::Start(tag) | Event::Empty(tag)) => (Kind::Start, tag.name().as_ref().len()),
            Ok(Event::End(_)) => (Kind::End, 0),
            Ok(Event::CData(_)) => (Kind::CData, 0),
            Ok(Event::Comment(_)) => (Kind::Comment, 0),
            Ok(Event::PI(_) | Event::Decl(_)) => (Kind::Instruction, 0),
            Ok(Event::DocType(_)) => (Kind::Doctype, 0),
            // The only text left to the reader is a `]]>`.
            Ok(Event::Text(_) | Event::Eof) | Err(_) => return,
        };
        at = text.len() - reader.get_ref().len();
        tokens.push(Token::new(kind, name_length, at));
    }
}

/// The number of bytes before the next markup or reference.
#[inline(always)]
fn data_length<S: Simd>(simd: S, bytes: &[u8]) -> usize {
    // Most runs are so short that a call to `memchr` would cost more than the search.
    let (blocks, tail) = bytes.as_chunks::<32>();
    for (index, block) in blocks.iter().enumerate() {
        let block = u8x32::load_array_ref(simd, block);
        let found = (block.simd_eq(b'<') | block.simd_eq(b'&')).to_bitmask();
        if found != 0 {
            return index * 32 + found.trailing_zeros() as usize;
        }
    }
    bytes.len() - tail.len() + tail.iter().position(|&byte| byte == b'<' || byte == b'&').unwrap_or(tail.len())
}

/// The kind, name length and length of a tag that fits one vector, and whose first `>` is plainly outside its quotes.
/// Most tags are such, and the reader would spend several searches on each.
#[inline(always)]
fn short_tag<S: Simd>(simd: S, bytes: &[u8]) -> Option<(Kind, usize, usize)> {
    let block = bytes.first_chunk::<64>().filter(|block| block[0] == b'<' && !matches!(block[1], b'!' | b'?'))?;
    let vector = u8x64::load_array_ref(simd, block);
    let closes = vector.simd_eq(b'>').to_bitmask();
    let inside = !closes & closes.wrapping_sub(1);
    let quotes = vector.simd_eq(b'"').to_bitmask() & inside;
    if closes == 0 || quotes.count_ones() % 2 == 1 || vector.simd_eq(b'\'').to_bitmask() & inside != 0 {
        return None;
    }
    let close = closes.trailing_zeros() as usize;
    if block[1] == b'/' {
        return Some((Kind::End, 0, close + 1));
    }
    let space = vector.simd_lt(b'!').to_bitmask().trailing_zeros() as usize;
    Some((Kind::Start, space.min(close - usize::from(block[close - 1] == b'/')) - 1, close + 1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_tags_are_split_as_the_reader_splits_them() {
        let first = |text: &str| {
            let mut tokens = Vec::new();
            tokenize(text, &mut tokens);
            tokens.first().map(|token| (token.kind, token.name_length, token.end()))
        };
        let alphabet = ['a', ' ', '\n', '/', '>', '"', '\'', '<'];
        for number in 0..8_usize.pow(5) {
            let tag =
                (0..5).fold(String::from("<"), |tag, place| format!("{tag}{}", alphabet[number >> (3 * place) & 7]));
            // Alone it is shorter than a vector, so it goes to the reader.
            assert_eq!(first(&format!("{tag}{:64}", "")), first(&tag), "{tag}");
        }
    }
}
