//! The XML and DTD reader. What it accepts must serialize to XML that loads as the same document.

#![no_main]

use libfuzzer_sys::fuzz_target;
use xpaccel_index::{Document, Error, LoadOptions, NodeId};

/// What follows this in the input is the external subset.
const SEPARATOR: &[u8] = b"\n--dtd\n";

fn serialized(document: &Document) -> String {
    let mut xml = Vec::new();
    document.node(NodeId::DOCUMENT).unwrap().write_xml(&mut xml).unwrap();
    String::from_utf8(xml).unwrap()
}

fuzz_target!(|input: &[u8]| {
    let split = input.windows(SEPARATOR.len()).position(|window| window == SEPARATOR);
    let mut options = LoadOptions::default();
    options.dtd = split.map(|at| input[at + SEPARATOR.len()..].to_vec());
    // Low limits keep each run short.
    options.max_expansion = 1 << 14;
    options.max_bytes = Some(1 << 20);
    let document = match Document::read(&input[..split.unwrap_or(input.len())], &options) {
        Ok(document) => document,
        Err(Error::Io(error)) => panic!("a fault in the input was taken for an I/O error: {error}"),
        Err(_) => return,
    };
    let xml = serialized(&document);
    let again = Document::read(xml.as_bytes(), &LoadOptions::default()).unwrap();
    assert_eq!(again.node_count(), document.node_count());
    assert_eq!(serialized(&again), xml);
});
