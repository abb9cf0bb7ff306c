use std::io::{self, Write};

use super::*;

fn declared(label: &str, content: &[u8]) -> Vec<u8> {
    [format!("<?xml version='1.0' encoding='{label}'?><a>").as_bytes(), content, b"</a>"].concat()
}

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

#[test]
fn declared_encodings_are_decoded() {
    for (label, bytes, text) in [
        ("ISO-8859-1", &b"\xE9\x80"[..], "é\u{80}"),
        ("latin-1", b"\xFF\x9F", "ÿ\u{9F}"),
        ("windows-1252", b"\xE9\x80", "é€"),
        ("ISO-8859-9", b"\xFD\x80", "ı\u{80}"),
        ("ISO-8859-15", b"\xA4", "€"),
        ("KOI8-R", b"\xC4\xC1", "да"),
        ("Shift_JIS", b"\x93\xFA\x96\x7B", "日本"),
        ("ISO-2022-JP", b"\x1B$BF|K\\\x1B(B", "日本"),
        ("us-ascii", b"x", "x"),
        ("utf8", "é".as_bytes(), "é"),
    ] {
        assert_eq!(events(declared(label, bytes)), format!("(a {text})"));
    }
}

#[test]
fn utf16_is_found_in_both_orders_with_or_without_a_mark() {
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        for head in [
            "\u{FEFF}",
            "",
            "\u{FEFF}<?xml version='1.0' encoding='utf-16'?>",
            "<?xml version='1.0' encoding='UTF-16'?>",
        ] {
            let xml = utf16(&format!("{head}<a>é\r\n𝄞</a>"), order);
            assert_eq!(events(&xml), "(a é\n𝄞)");
            assert_eq!(events_with(&xml, &ReadOptions { encoding: Some("utf-16"), ..DEFAULTS }), "(a é\n𝄞)");
        }
    }
}

#[test]
fn bytes_that_contradict_the_declaration_are_named_and_can_be_overridden() {
    for (xml, expected, real) in [
        (b"<a>\xE9</a>".to_vec(), "column 4: the bytes here (0xE9) are not UTF-8", "latin1"),
        (declared("UTF-8", b"\xE9"), "not UTF-8, the encoding that the declaration names", "cp1252"),
        (declared("US-ASCII", "é".as_bytes()), "not US-ASCII, the encoding that the declaration names", "UTF-8"),
        (declared("UTF-16", "é".as_bytes()), "the declaration says UTF-16, but the bytes are UTF-8", "UTF-8"),
        (declared("EUC-KR", b"\xE9"), "not EUC-KR", "latin1"),
        (declared("made-up", b"\xE9"), "`made-up` is not supported", "latin1"),
        ([b"\xEF\xBB\xBF", &declared("latin1", "é".as_bytes())[..]].concat(), "but the bytes are UTF-8", "UTF-8"),
        (utf16("\u{FEFF}<?xml version='1.0' encoding='UTF-8'?><a>é</a>", u16::to_be_bytes), "are UTF-16BE", "UTF-16"),
    ] {
        assert!(refused(&xml, expected).to_string().contains("--encoding"));
        assert_eq!(events_with(&xml, &ReadOptions { encoding: Some(real), ..DEFAULTS }), "(a é)");
    }
    refused(b"\xFF\xFE\0\0<\0\0\0", "`UTF-32` is not supported");
    refused(b"\xFF\xFE<\0a\0>\0\x00\xD8<\0", "column 4: the bytes here");
}

#[test]
fn utf8_under_a_legacy_declaration_gets_a_warning() {
    let (events, warnings) = load(&declared("ISO-8859-1", "é".as_bytes())[..], &DEFAULTS).unwrap();
    assert_eq!(events, "(a Ã©)");
    assert!(matches!(&warnings[..], [warning] if warning.contains("look like UTF-8")));
}

#[test]
fn illegal_characters_are_found_at_every_offset() {
    for c in ['\0', '\u{B}', '\u{1F}', '\u{FFFE}', '\u{FFFF}'] {
        for length in 0..1100 {
            let xml = format!("<a>\u{2FFE}{}{c}{}</a>", "x".repeat(length), "é".repeat(600));
            assert_eq!(refused(xml, "does not allow the character").column(), length as u64 + 5);
        }
    }
}

#[test]
fn compressed_input_may_have_several_members() {
    for compress in [gzip, zstd] {
        assert_eq!(events([compress(b"<a>\xC3"), compress(b""), compress(b"\xA9</a>")].concat()), "(a é)");
        let whole = compress(b"<a>text</a>");
        refused(&whole[..whole.len() - 1], "data is damaged or cut off");
        refused(compress(&whole), "compressed twice");
    }
    assert_eq!(events([b"\x50\x2A\x4D\x18\x01\0\0\0!", &zstd(b"<a/>")[..]].concat()), "(a )");

    let mut damaged = gzip(b"<a/>");
    let checksum = damaged.len() - 8;
    damaged[checksum] ^= 1;
    refused(damaged, "the gzip data is damaged");
}

#[test]
fn the_size_limit_counts_decompressed_bytes() {
    let xml = format!("<a>{}</a>", " ".repeat(2_000_000));
    let limit = |max_bytes| ReadOptions { max_bytes: Some(max_bytes as u64), ..DEFAULTS };
    for input in [gzip(xml.as_bytes()), zstd(xml.as_bytes()), xml.clone().into()] {
        assert_eq!(events_with(&input, &limit(xml.len())).len(), "(a )".len() + 2_000_000);
        assert!(refused_with(&input, &limit(xml.len() - 1), "size limit").is_limit());
    }
}

/// Gives one byte at a time, is interrupted in between, and ends in `end` if that is set.
struct Trickle<'a> {
    bytes: &'a [u8],
    is_interrupted: bool,
    end: Option<io::ErrorKind>,
}

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.is_interrupted ^= true;
        match self.end {
            _ if self.is_interrupted => Err(io::ErrorKind::Interrupted.into()),
            Some(kind) if self.bytes.is_empty() => Err(kind.into()),
            _ => (&mut self.bytes).take(1).read(buffer),
        }
    }
}

#[test]
fn a_slow_stream_is_read_and_a_broken_one_is_not_blamed_on_the_document() {
    let xml = "<a>é</a>".as_bytes();
    for bytes in [xml, &gzip(xml), &zstd(xml)] {
        assert_eq!(load(Trickle { bytes, is_interrupted: false, end: None }, &DEFAULTS).unwrap().0, "(a é)");
        for length in 0..=bytes.len() {
            let kind = io::ErrorKind::UnexpectedEof;
            let input = Trickle { bytes: &bytes[..length], is_interrupted: false, end: Some(kind) };
            let result = read(input, &DEFAULTS, &mut Recorder::default());
            assert!(matches!(result, Err(ReadError::Io(error)) if error.kind() == kind), "after {length} bytes");
        }
    }
}
