//! The `.xpa` reader. A damaged file, opened without `verify`, may give wrong answers but never a crash or a hang.

#![no_main]

use std::io;
use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use xpaccel_index::{Axis, Document, LoadOptions, NodeId, QueryOptions, Strategy, Value, XPath};

/// An index of several leaf pages.
static SOUND: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let shop = include_str!("../seeds/xml/shop.xml");
    let xml = format!("<all xmlns:p='urn:p'>{}</all>", shop.repeat(20));
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sound.xpa");
    Document::index(xml.as_bytes(), &path, &LoadOptions::default()).unwrap();
    std::fs::read(path).unwrap()
});

static QUERIES: LazyLock<Vec<XPath>> = LazyLock::new(|| {
    let steps = Axis::ALL.iter().map(|axis| axis.name()).flat_map(|axis| {
        [format!("(//b | //@n)/{axis}::node()"), format!("//a[{axis}::b]"), format!("//b/{axis}::*[2]")]
    });
    let others =
        ["id('k')", "//*[lang('en')]", "//a[@n = '2']", "//*[contains(., 'tea')]", "//a[b = ../a/b]", "sum(//@n)"];
    steps.chain(others.map(String::from)).map(|text| XPath::parse(&text).unwrap()).collect()
});

fn visit(document: &Document, id: NodeId) {
    let Ok(node) = document.node(id) else { return };
    std::hint::black_box((node.post(), node.parent(), node.kind(), node.level(), node.size()));
    std::hint::black_box((node.name(), node.namespace_uri(), node.string_value()));
    node.write_xml(&mut io::sink()).ok();
}

// The input is the number of a query, then edits of four bytes each: an offset and the byte to put there.
fuzz_target!(|input: &[u8]| {
    let Some((&query, edits)) = input.split_first() else { return };
    let mut bytes = SOUND.clone();
    for &[low, middle, high, byte] in edits.as_chunks().0 {
        bytes[u32::from_le_bytes([low, middle, high, 0]) as usize % SOUND.len()] = byte;
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, &bytes).unwrap();
    let Ok(document) = Document::open(&file) else { return };

    visit(&document, NodeId::DOCUMENT);
    std::hint::black_box(document.paths().count());
    for strategy in [Strategy::Auto, Strategy::RTree, Strategy::Staircase] {
        let mut options = QueryOptions::default();
        options.strategy = strategy;
        if let Ok(Value::Nodes(nodes)) = document.query(&QUERIES[usize::from(query) % QUERIES.len()], &options) {
            nodes.iter().take(20).for_each(|id| visit(&document, id));
        }
    }
    assert_eq!(document.verify().is_ok(), bytes == *SOUND);
});
