//! Where chunks end, and which thread tokenized them, must not show.

use std::io;

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use super::*;
use crate::xml::input::CHUNK_BYTES;

/// Pieces of content, and their events.
const PIECES: [(&str, &str); 8] = [
    ("é𝄞\r\n\u{FEFF}]]&gt;\r&#x41;", "é𝄞\n\u{FEFF}]]>\nA"),
    ("<b c='>&lt;' d=\"'\">x</b >", "(b @c=>< @d=' x)"),
    ("<b c=\">\"/>", "(b @c=> )"),
    ("<!-- <b> <![CDATA[ -->", "! <b> <![CDATA[ !"),
    ("<![CDATA[<b>]]<!--]]]>", "<b>]]<!--]"),
    ("<?p <b c='?>", "?p <b c='?"),
    ("<e/>", "(e )"),
    ("\n", "\n"),
];

#[test]
fn a_chunk_may_end_at_any_byte() {
    for (piece, expected) in PIECES {
        for inside in 0..=piece.len() {
            // The first chunk is cut before the second tag, and the second runs to the piece without another `<`.
            let padding = "x".repeat(2 * CHUNK_BYTES - "<a><a>".len() - inside);
            assert!(
                events(format!("<a><a>{padding}{piece}</a></a>")) == format!("(a (a {padding}{expected}))"),
                "{piece}"
            );
        }
    }
}

#[test]
fn a_section_end_is_seen_across_chunks() {
    for inside in 0..=4 {
        let padding = "x".repeat(2 * CHUNK_BYTES - "<a>".len() - inside);
        let error = refused(format!("<a>{padding}]]]></a>"), "`]]>` is not allowed");
        assert_eq!(error.column(), padding.len() as u64 + 5);
        let padding = &padding["<![CDATA[".len()..];
        assert!(events(format!("<a><![CDATA[{padding}]]]><b/></a>")) == format!("(a {padding}](b ))"));
    }
}

#[test]
fn a_large_random_document_keeps_its_events_and_positions() {
    let mut rng = StdRng::seed_from_u64(1);
    let (mut xml, mut expected) = (String::from("<a>"), String::from("(a "));
    while xml.len() < 20 * CHUNK_BYTES {
        if rng.random_ratio(1, 20_000) {
            let long = "<é\n".repeat(rng.random_range(1..CHUNK_BYTES));
            let (open, close, mark) = *[("<!--", "-->", "!"), ("<![CDATA[", "]]>", "")].choose(&mut rng).unwrap();
            xml.extend([open, &long, close]);
            expected.extend([mark, &long, mark]);
        }
        let (piece, events) = PIECES.choose(&mut rng).unwrap();
        xml += piece;
        expected += events;
    }
    assert!(events(format!("{xml}</a>")) == expected + ")");

    let line = xml.replace("\r\n", "\n").matches(['\r', '\n']).count() as u64 + 2;
    for fault in ["&", "\u{1}", "</c>", "<!--", "<![CDATA[", "]]>"] {
        let error = refused(format!("{xml}\néé{fault}"), "");
        assert_eq!((error.line(), error.column()), (line, 3), "{error}");
    }
}

#[test]
fn tokens_may_be_longer_than_chunks() {
    let long = "é>".repeat(CHUNK_BYTES * 2);
    let xml = format!("<!DOCTYPE a [<!ENTITY e '{long}'>]><a b='{long}'>{long}&e;<?p {long}?></a>");
    assert!(events(xml) == format!("(a @b={long} {long}{long}?p {long}?)"));
    refused(format!("<a>\n<![CDATA[{long}"), "line 2, column 1: this CDATA section is never closed");
    refused(format!("<a>\n<!--{long}"), "line 2, column 1: this comment is never closed");
}

#[test]
fn wide_encodings_continue_across_chunks() {
    let text = "a𝄞日".repeat(CHUNK_BYTES / 2);
    let xml = format!("<?xml version='1.0' encoding='gb18030'?><a>{text}</a>");
    assert!(events(encoding_rs::GB18030.encode(&xml).0) == format!("(a {text})"));
    let utf16: Vec<u8> = format!("<a>{text}</a>").encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert!(events(utf16) == format!("(a {text})"));
}

#[test]
fn a_fault_ends_the_reading_early() {
    let front = format!("<a>{}", "<b/>".repeat(CHUNK_BYTES));
    for fault in ["</c>", "<b c='<", "R&D ", "<!x", "<?>"] {
        let mut rest = io::repeat(b' ').take(1 << 30);
        assert!(load(front.as_bytes().chain(fault.as_bytes()).chain(&mut rest), &DEFAULTS).is_err());
        assert!((1 << 30) - rest.limit() < 16 * CHUNK_BYTES as u64, "{fault}");
    }
}

#[test]
fn checkpoints_come_about_every_megabyte() {
    let entities = format!("<!ENTITY e '{}'><!ENTITY f '<b>&e;</b>'>", "x".repeat(1000));
    for xml in [
        format!("<a>{}</a>", "x".repeat(8 << 20)),
        format!("<a><![CDATA[{}]]></a>", "x".repeat(8 << 20)),
        format!("<!DOCTYPE a [{entities}]><a>{}</a>", "&e;".repeat(8000)),
        format!("<!DOCTYPE a [{entities}]><a>{}</a>", "&f;".repeat(8000)),
        format!("<!DOCTYPE a [{entities}<!ATTLIST b c CDATA '&e;'>]><a>{}</a>", "<b/>".repeat(8000)),
    ] {
        let mut recorder = Recorder { checkpoints: vec![0], ..Recorder::default() };
        read(xml.as_bytes(), &DEFAULTS, &mut recorder).unwrap();
        assert!(recorder.checkpoints.array_windows().all(|[before, after]| after - before < 2 << 20));
        assert_eq!(recorder.checkpoints.last(), Some(&recorder.spelled.len()));
    }
}
