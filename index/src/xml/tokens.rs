//! Splits text into markup and character data with quick-xml. Needs no context, so it can run ahead on any thread.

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
    // quick-xml would drop a leading U+FEFF as a byte-order mark, but here it is text.
    let skipped = text.len() - text.trim_start_matches('\u{FEFF}').len();
    if skipped > 0 {
        tokens.push(Token::new(Kind::Text, 0, skipped));
    }
    let mut reader = Reader::from_str(&text[skipped..]);
    // Tags are matched later, across chunks.
    reader.config_mut().check_end_names = false;
    reader.config_mut().allow_unmatched_ends = true;

    // `]]>` may not stand in text. One search ahead is cheaper than one in each text token.
    let mut section_ends = memmem::find_iter(text.as_bytes(), b"]]>");
    let mut section_end = section_ends.next().unwrap_or(usize::MAX);
    loop {
        let (kind, name_length) = match reader.read_event() {
            Ok(Event::Text(_)) => (Kind::Text, 0),
            Ok(Event::GeneralRef(_)) => (Kind::Reference, 0),
            Ok(Event::Start(tag) | Event::Empty(tag)) => (Kind::Start, tag.name().as_ref().len()),
            Ok(Event::End(_)) => (Kind::End, 0),
            Ok(Event::CData(_)) => (Kind::CData, 0),
            Ok(Event::Comment(_)) => (Kind::Comment, 0),
            Ok(Event::PI(_) | Event::Decl(_)) => (Kind::Instruction, 0),
            Ok(Event::DocType(_)) => (Kind::Doctype, 0),
            Ok(Event::Eof) | Err(_) => return,
        };
        let end = text.len() - reader.get_ref().len();
        if section_end < end {
            if kind == Kind::Text {
                if section_end > end_of(tokens) {
                    tokens.push(Token::new(Kind::Text, 0, section_end));
                }
                return;
            }
            section_end = section_ends.find(|&at| at >= end).unwrap_or(usize::MAX);
        }
        tokens.push(Token::new(kind, name_length, end));
    }
}
