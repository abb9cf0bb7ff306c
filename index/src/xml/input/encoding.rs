//! Finds the encoding (appendix F of XML 1.0) and turns bytes into UTF-8.

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_874, WINDOWS_1252, WINDOWS_1254};

use crate::xml::cursor::Cursor;
use crate::xml::declaration::{Declaration, Role};
use crate::xml::error::{Excerpt, Fault};

const WAY_OUT: &str = "name the real encoding with --encoding";

pub(super) struct Decoder {
    method: Method,
    /// The encoding's name, as the user or the document spelled it.
    label: String,
    /// Completes "the encoding that ...".
    reason: &'static str,
    /// Set until the first bytes beyond ASCII have shown whether a declared legacy encoding is plausible.
    doubted: bool,
    pub warning: Option<String>,
    scratch: String,
}

enum Method {
    Utf8,
    /// The characters of the bytes from 0x80.
    Table(Box<[Option<char>; 128]>),
    Library(encoding_rs::Decoder),
}

/// The text at the front of some bytes.
pub(super) struct Decoded<'a> {
    pub text: &'a str,
    /// How many bytes that took. Without a fault, the rest is an unfinished character.
    pub used: usize,
    pub fault: Option<Fault>,
}

impl Decoder {
    /// Chooses by the first bytes. Also gives the length of the byte-order mark.
    pub fn detect(head: &[u8], chosen: Option<&str>, role: Role) -> Result<(Decoder, usize), Fault> {
        let (marked, mark_length) = match head {
            [0, 0, 0xFE, 0xFF, ..] | [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0, b'<', ..] | [b'<', 0, 0, 0, ..] => {
                return Err(unsupported("UTF-32"));
            }
            [0x4C, 0x6F, 0xA7, 0x94, ..] => return Err(unsupported("EBCDIC")),
            [0xEF, 0xBB, 0xBF, ..] => (Some(UTF_8), 3),
            [0xFE, 0xFF, ..] => (Some(UTF_16BE), 2),
            [0xFF, 0xFE, ..] => (Some(UTF_16LE), 2),
            [0, b'<' | b' ' | b'\t' | b'\n' | b'\r', ..] => (Some(UTF_16BE), 0),
            [b'<' | b' ' | b'\t' | b'\n' | b'\r', 0, ..] => (Some(UTF_16LE), 0),
            _ => (None, 0),
        };
        let wide = marked.filter(|&encoding| is_utf16(encoding));
        if let Some(label) = chosen {
            let named = lookup(label)?;
            let encoding = wide.filter(|_| is_utf16(named)).unwrap_or(named);
            return Ok((Decoder::new(encoding, label, "--encoding names"), mark_length));
        }
        let decoder = match (declared_label(&head[mark_length..], wide, role), marked) {
            (None, None) => Decoder::new(UTF_8, "UTF-8", "XML has when it declares none"),
            (None, Some(encoding)) => Decoder::new(encoding, encoding.name(), "the first bytes show"),
            (Some(label), _) => {
                let named = lookup(&label)?;
                let agrees = if is_utf16(named) { wide.is_some() } else { marked.is_none_or(|marked| marked == named) };
                if !agrees {
                    let real = marked.map_or("UTF-8 or a one-byte encoding", Encoding::name);
                    let message = format!(
                        "the declaration says {label}, but the bytes are {real}; correct the declaration, or {WAY_OUT}"
                    );
                    return Err(Fault::new(0, message));
                }
                let decoder = Decoder::new(marked.unwrap_or(named), &label, "the declaration names");
                Decoder { doubted: marked.is_none() && named != UTF_8, ..decoder }
            }
        };
        Ok((decoder, mark_length))
    }

    fn new(encoding: &'static Encoding, label: &str, reason: &'static str) -> Decoder {
        let method = match iso_table(encoding, label) {
            Some(table) => Method::Table(table),
            None if encoding == UTF_8 => Method::Utf8,
            None => Method::Library(encoding.new_decoder_without_bom_handling()),
        };
        Decoder { method, label: label.into(), reason, doubted: false, warning: None, scratch: String::new() }
    }

    pub fn decode<'a>(&'a mut self, bytes: &'a [u8], is_last: bool) -> Decoded<'a> {
        if self.doubted && !bytes.is_ascii() {
            self.doubted = false;
            if let (text, false) = utf8_prefix(bytes, is_last)
                && !text.is_ascii()
            {
                self.warning = Some(format!(
                    "the declaration says {}, but the bytes look like UTF-8; if letters come out garbled, \
                     use --encoding UTF-8",
                    self.label
                ));
            }
        }
        let scratch = &mut self.scratch;
        scratch.clear();
        let (text, used, is_malformed) = match &mut self.method {
            Method::Utf8 => {
                let (text, is_malformed) = utf8_prefix(bytes, is_last);
                (text, text.len(), is_malformed)
            }
            Method::Table(table) => {
                let used = decode_by_table(table, bytes, scratch);
                (scratch.as_str(), used, used < bytes.len())
            }
            Method::Library(decoder) => {
                scratch.reserve(decoder.max_utf8_buffer_length_without_replacement(bytes.len()).unwrap_or(0));
                match decoder.decode_to_string_without_replacement(bytes, scratch, is_last) {
                    (DecoderResult::Malformed(bad, after), read) => {
                        (scratch.as_str(), read.saturating_sub(usize::from(bad + after)), true)
                    }
                    (_, read) => (scratch.as_str(), read, false),
                }
            }
        };
        let fault = is_malformed.then(|| {
            let byte = bytes.get(used).map_or(String::new(), |byte| format!(" (0x{byte:02X})"));
            let (label, reason) = (&self.label, self.reason);
            Fault::new(0, format!("the bytes here{byte} are not {label}, the encoding that {reason}; {WAY_OUT}"))
        });
        Decoded { text, used, fault }
    }
}

fn is_utf16(encoding: &Encoding) -> bool {
    encoding == UTF_16LE || encoding == UTF_16BE
}

fn unsupported(label: &str) -> Fault {
    let message = format!(
        "the encoding `{}` is not supported; convert the input (with iconv, say), and {WAY_OUT}",
        Excerpt(label)
    );
    Fault::new(0, message)
}

/// Also takes spellings such as `latin-1` and `utf_8`.
fn lookup(label: &str) -> Result<&'static Encoding, Fault> {
    let find = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    find(label)
        .or_else(|| find(&label.replace('_', "-")))
        .or_else(|| find(&label.replace(['_', '-'], "")))
        .ok_or_else(|| unsupported(label))
}

/// A malformed declaration names nothing here. It is reported when the document is parsed.
fn declared_label(head: &[u8], wide: Option<&'static Encoding>, role: Role) -> Option<String> {
    let end = head.len().min(memchr::memchr(b'>', head)? + 2);
    let (text, _) = wide.unwrap_or(UTF_8).decode_without_bom_handling(&head[..end]);
    let mut cursor = Cursor::new(&text, 0);
    cursor.space();
    if !Declaration::opens(cursor.rest()) {
        return None;
    }
    Declaration::parse(&mut cursor, role).ok()?.encoding.map(String::from)
}

/// The valid front of `bytes`, and whether what follows it is wrong, not just unfinished.
fn utf8_prefix(bytes: &[u8], is_last: bool) -> (&str, bool) {
    match simdutf8::compat::from_utf8(bytes) {
        Ok(text) => (text, false),
        Err(error) => {
            let text = simdutf8::basic::from_utf8(&bytes[..error.valid_up_to()]).unwrap_or_default();
            (text, is_last || error.error_len().is_some())
        }
    }
}

/// encoding_rs follows the web, where ASCII and ISO 8859-1, -9 and -11 stand for Windows code pages. In XML they
/// mean what they say: nothing above 0x7F in ASCII, and control characters up to 0x9F in the others.
fn iso_table(encoding: &'static Encoding, label: &str) -> Option<Box<[Option<char>; 128]>> {
    let label = label.to_ascii_lowercase();
    let is_code_page = ["1252", "1254", "874"].iter().any(|number| label.contains(number));
    if is_code_page || ![WINDOWS_1252, WINDOWS_1254, WINDOWS_874].contains(&encoding) {
        return None;
    }
    let is_ascii = label.contains("ascii") || label.starts_with("ansi");
    Some(Box::new(std::array::from_fn(|index| match 0x80 + index as u8 {
        _ if is_ascii => None,
        byte @ ..0xA0 => Some(char::from(byte)),
        byte => encoding.decode_without_bom_handling_and_without_replacement(&[byte])?.chars().next(),
    })))
}

/// Gives the number of bytes decoded.
fn decode_by_table(table: &[Option<char>; 128], bytes: &[u8], text: &mut String) -> usize {
    let mut used = 0;
    loop {
        let ascii = &bytes[used..used + Encoding::ascii_valid_up_to(&bytes[used..])];
        text.push_str(simdutf8::basic::from_utf8(ascii).unwrap_or_default());
        used += ascii.len();
        let Some(c) = bytes.get(used).and_then(|&byte| table[usize::from(byte & 0x7F)]) else { return used };
        text.push(c);
        used += 1;
    }
}
