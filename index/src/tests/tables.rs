//! Grouped extraction.

use std::ops::ControlFlow;

use rand::prelude::*;

use super::generate::Generator;
use super::walk::Plain;
use super::{STRATEGIES, load, rounds, using};
use crate::{Bindings, Cells, ExtractOptions, NodeId, QueryOptions, Value, XPath};

fn parse(text: &str) -> XPath {
    XPath::parse(text).unwrap()
}

#[test]
fn a_group_equals_its_columns_asked_row_by_row() {
    let mut shared_steps = 0;
    for seed in rounds(40) {
        let (document, mut generator) = (load(&Plain::random(seed, 150).xml), Generator(StdRng::seed_from_u64(seed)));
        let rows = parse(["//*", "/r/*", "//a[@x]", "//@x | //b/namespace::*"][seed as usize % 4]);
        let (prefix, other) = (generator.path(1), generator.path(0));
        let mut columns =
            vec![format!("count({prefix})"), format!("string({other})"), format!("{other} = 2"), prefix.clone()];
        columns.extend((0..6).map(|index| format!("{}/{}", [&prefix, &other][index % 2], generator.path(1))));
        let columns: Vec<XPath> = columns.iter().map(|column| parse(column)).collect();
        for mut query in STRATEGIES.map(using) {
            query.bindings.variables.insert("n".to_owned(), Value::Number(2.0));
            let Value::Nodes(all) = document.query(&rows, &query).unwrap() else { unreachable!() };
            let options = ExtractOptions { query: QueryOptions { limit: Some(30), ..query.clone() }, offset: seed % 3 };
            let mut seen: Vec<NodeId> = Vec::new();
            let check = |chunk: crate::Rows| {
                for (column, cells) in columns.iter().zip(&chunk.columns) {
                    for (row, &context) in chunk.nodes.iter().enumerate() {
                        match (cells, document.query(column, &QueryOptions { context, ..query.clone() }).unwrap()) {
                            (Cells::Nodes(batch), Value::Nodes(nodes)) => {
                                assert!(nodes.iter().eq(batch.get(row).unwrap().to_vec()), "{column:?}")
                            }
                            (Cells::Strings(cells), Value::String(value)) => assert_eq!(cells[row], value),
                            (Cells::Numbers(cells), Value::Number(value)) => assert_eq!(cells[row], value),
                            (Cells::Booleans(cells), Value::Boolean(value)) => assert_eq!(cells[row], value),
                            other => panic!("{other:?}"),
                        }
                    }
                }
                seen.extend(chunk.nodes);
                ControlFlow::Continue(())
            };
            document.extract(&rows, &columns, &options, check).unwrap();
            assert!(all.iter().skip(seed as usize % 3).take(30).eq(seen));
            shared_steps +=
                document.explain_extract(&rows, &columns, &options, true).unwrap().matches("shared by").count();
        }
    }
    assert!(shared_steps > 100, "{shared_steps}");
}

#[test]
fn leaves_are_the_attributes_and_the_elements_with_text() {
    let xml = "<r xmlns:p='urn:p'><row id='1'> <a>1</a><a/><b><p:c k='v'/><d xmlns='urn:d'>x<e/></d></b></row><other><z/></other></r>";
    let leaves = load(xml).leaves(&parse("//row"), &QueryOptions::default()).unwrap();
    let found: Vec<_> = leaves.iter().map(|leaf| (&*leaf.name, &*leaf.xpath, leaf.repeats)).collect();
    let expected = [
        ("@id", "@id", false),
        ("a", "a", true),
        ("b/p:c/@k", "b/Q{urn:p}c/@k", false),
        ("b/d", "b/Q{urn:d}d", false),
        ("b/d/e", "b/Q{urn:d}d/Q{urn:d}e", false),
    ];
    assert_eq!(found, expected);
}

#[test]
fn the_summary_rules_out_only_what_cannot_match() {
    let document = load("<r><a><b/></a></r>");
    for (text, expected) in
        [("//b", true), ("/r/b", false), ("//c | //a[c]", false), ("//c | //a", true), ("count(//c)", true)]
    {
        assert_eq!(document.may_match(&parse(text), &Bindings::default()), expected, "{text}");
    }
}

#[test]
fn the_leaves_of_a_very_deep_document_are_refused() {
    let document = load(&format!("<r>{}{}</r>", "<a x='1'>".repeat(4000), "</a>".repeat(4000)));
    assert!(matches!(document.leaves(&parse("/r"), &QueryOptions::default()), Err(crate::Error::Limit(_))));
}
