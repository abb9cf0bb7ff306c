//! The sample is what release 0.1 wrote, and never changes. It has something in every section.

use xpaccel_index::{Document, NodeId, QueryOptions, Strategy, Value, Window};

fn open(ending: &str) -> Document {
    Document::load(format!("tests/samples/format-1.{ending}"), &Default::default()).unwrap()
}

#[test]
fn version_1_has_every_node_of_its_source() {
    let (stored, source) = (open("xpa"), open("xml"));
    stored.verify().unwrap();
    assert_eq!((stored.node_count(), stored.height()), (511, 5));
    for id in (0..source.node_count()).map(NodeId::new) {
        let [stored, source] = [&stored, &source].map(|document| {
            let (node, mut xml) = (document.node(id).unwrap(), Vec::new());
            node.write_xml(&mut xml).unwrap();
            (node.kind(), node.parent(), node.level(), node.size(), node.namespace_uri().into_owned(), xml)
        });
        assert_eq!(stored, source);
    }
    assert!(stored.paths().eq(source.paths()));
    assert_eq!(stored.window(&Window::default(), &Default::default()).unwrap().len(), 511);
}

#[test]
fn version_1_answers_from_every_structure() {
    let cases = [
        ("count(//name)", "100"),
        ("sum(/shop/items/item/@n)", "4950"),
        ("string(//item[@n = '77']/name)", "item 77"),
        ("string(/shop/items/item[name = 'item 98']/following::name)", "item 99"),
        ("string(id('i42')/@n)", "42"),
        ("string-length(//Q{urn:d}long)", "66000"),
        ("concat(//*:short, //@p:lang, //comment(), //processing-instruction('style'))", "文書éstocksheet"),
        ("count(//*:short/namespace::*)", "3"),
    ];
    let stored = open("xpa");
    for strategy in [Strategy::Auto, Strategy::RTree, Strategy::Staircase] {
        let mut options = QueryOptions::default();
        options.strategy = strategy;
        for (xpath, expected) in cases {
            let found = stored.query(&format!("string({xpath})").parse().unwrap(), &options).unwrap();
            assert_eq!(found, Value::String(expected.into()), "{xpath}");
        }
    }
}
