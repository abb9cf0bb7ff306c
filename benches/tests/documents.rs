//! The generator, and the ablation on its documents.

use std::time::Duration;

use clap::ValueEnum;
use xpaccel_benches::ablation;
use xpaccel_benches::generate::{Shape, generate};
use xpaccel_index::{Document, LoadOptions, QueryOptions, Value, XPath};

fn xml(shape: Shape, bytes: u64, seed: u64) -> Vec<u8> {
    let mut xml = Vec::new();
    generate(shape, bytes, seed, &mut xml).unwrap();
    xml
}

fn document(xml: &[u8]) -> Document {
    Document::read(xml, &LoadOptions::default()).unwrap()
}

#[test]
fn the_seed_decides_the_bytes() {
    for &shape in Shape::value_variants() {
        assert!(xml(shape, 50_000, 1) == xml(shape, 50_000, 1));
        assert!(xml(shape, 50_000, 1) != xml(shape, 50_000, 2));
        assert!(document(&xml(shape, 0, 1)).node_count() >= 2);
    }
}

#[test]
fn documents_have_their_size_and_every_query_finds_something() {
    for &shape in Shape::value_variants() {
        let bytes = if matches!(shape, Shape::Auction) { 6_000_000 } else { 1_000_000 };
        let xml = xml(shape, bytes, 1);
        assert!(bytes.abs_diff(xml.len() as u64) < bytes / 10, "{shape:?} has {} bytes", xml.len());
        let document = document(&xml);
        let name = format!("{shape:?}").to_lowercase();
        let queries = std::fs::read_to_string(format!("{}/queries/{name}.tsv", env!("CARGO_MANIFEST_DIR"))).unwrap();
        for (id, xpath) in queries.lines().filter_map(|line| line.split_once('\t')) {
            let found = document.query(&XPath::parse(xpath).unwrap(), &QueryOptions::default()).unwrap();
            assert!(matches!(found, Value::Nodes(nodes) if !nodes.is_empty()), "{id} finds nothing");
        }
    }
}

#[test]
fn every_variant_gives_the_same_nodes_on_every_axis() {
    let axes = "child descendant descendant-or-self parent ancestor ancestor-or-self following preceding \
        following-sibling preceding-sibling self";
    let paths: Vec<_> = axes.split(' ').map(|axis| format!("//section/{axis}::section")).collect();
    let rows = ablation::measure(&document(&xml(Shape::Deep, 40_000, 1)), &paths, Duration::ZERO).unwrap();
    assert!(rows.iter().all(|row| row.nodes > 0 && row.without.len() == 6));
}
