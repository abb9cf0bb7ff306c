//! The character classes of XML 1.0, fifth edition.

/// Production 4, `NameStartChar`. It includes the colon.
pub(crate) const fn is_name_start(c: char) -> bool {
    matches!(c,
        'a'..='z' | 'A'..='Z' | '_' | ':'
        | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}' | '\u{F8}'..='\u{2FF}' | '\u{370}'..='\u{37D}'
        | '\u{37F}'..='\u{1FFF}' | '\u{200C}'..='\u{200D}' | '\u{2070}'..='\u{218F}' | '\u{2C00}'..='\u{2FEF}'
        | '\u{3001}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}' | '\u{10000}'..='\u{EFFFF}')
}

/// Production 4a, `NameChar`. It includes the colon.
pub(crate) const fn is_name_char(c: char) -> bool {
    is_name_start(c) || matches!(c, '0'..='9' | '-' | '.' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}')
}

/// Production 2, `Char`.
pub(super) const fn is_char(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..)
}

/// One byte of production 3, `S`.
pub(super) const fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b'\r')
}

/// The first character of `text` that is no `Char`, with its offset.
pub(super) fn find_illegal(text: &str) -> Option<(usize, char)> {
    const BLOCK: usize = 512;
    let bytes = text.as_bytes();
    let mut from = 0;
    while from < bytes.len() {
        from += fearless_simd::dispatch!(fearless_simd::Level::new(), _simd => clean_blocks::<BLOCK>(&bytes[from..]));
        let (start, end) = (text.floor_char_boundary(from), text.ceil_char_boundary(from + BLOCK));
        if let Some((at, c)) = text[start..end].char_indices().find(|&(_, c)| !is_char(c)) {
            return Some((start + at, c));
        }
        from = end;
    }
    None
}

/// The length of the leading blocks that hold no control character and no end of U+FFFE or U+FFFF.
#[inline(always)]
fn clean_blocks<const BLOCK: usize>(bytes: &[u8]) -> usize {
    let mut clean = 0;
    while let Some(block) = bytes.get(clean..clean + BLOCK + 1) {
        // No early exit, so that the loop becomes vector code.
        let mut suspect = false;
        for (&byte, &next) in block[..BLOCK].iter().zip(&block[1..]) {
            suspect |= (byte < b' ') & (byte != b'\t') & (byte != b'\n') | (byte == 0xBF) & (next | 1 == 0xBF);
        }
        if suspect {
            break;
        }
        clean += BLOCK;
    }
    clean
}
