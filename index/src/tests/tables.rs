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
        columns.extend([format!("sum({prefix}/@x) + count({other}/*)"), format!("{prefix} = {other}/.. or {other}")]);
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
                            (Cells::Numbers(cells), Value::Number(value)) => {
                                assert_eq!(cells[row].to_string(), value.to_string())
                            }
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

fn plan(xml: &str, rows: &str, columns: &[&str]) -> String {
    let columns: Vec<XPath> = columns.iter().map(|column| parse(column)).collect();
    load(xml).explain_extract(&parse(rows), &columns, &ExtractOptions::default(), true).unwrap()
}

#[test]
fn a_prefix_is_shared_where_that_costs_less() {
    let xml = format!("<r>{}</r>", "<row><a k='1'><b/><c/></a><a k='2'><b/></a></row><row/>".repeat(50));
    let costly = plan(&xml, "//row", &["a[@k > 1]/b", "count(a[@k > 1]/c)", "boolean(a[@k > 1]/b/..)"]);
    assert_eq!(costly.matches("shared by 2 paths").count(), 1, "{costly}");
    let cheap = plan(&xml, "//row", &["a", "count(a)"]);
    assert!(!cheap.contains("shared by"), "{cheap}");
    let often = plan(&xml, "//row", &["a", "count(a)", "string(a)", "name(a)"]);
    assert_eq!(often.matches("shared by 4 paths").count(), 3, "{often}");
}

#[test]
fn rows_that_are_found_in_pieces_keep_their_order_and_positions() {
    let xml: String = (0..40_000).map(|n| format!("<p n='{n}'><q><q/></q></p>")).collect();
    let document = load(&format!("<r>{xml}</r>"));
    for rows in ["//p[@n mod 3 = 0]", "//p[@n mod 3 = 0]//q", "//q[q]/q", "//q/..", "//p[@n > 5]/namespace::*"] {
        let Value::Nodes(all) = document.query(&parse(rows), &QueryOptions::default()).unwrap() else { unreachable!() };
        for (column, offset, limit) in
            [("position()", 0, None), ("position()", 9000, Some(20_000)), ("last()", 7, None)]
        {
            let options = ExtractOptions { query: QueryOptions { limit, ..Default::default() }, offset };
            let mut found = Vec::new();
            let gather = |chunk: crate::Rows| {
                let Cells::Numbers(numbers) = &chunk.columns[0] else { unreachable!() };
                found.extend(chunk.nodes.iter().copied().zip(numbers.iter().map(|&number| number as usize)));
                ControlFlow::Continue(())
            };
            document.extract(&parse(rows), &[parse(column)], &options, gather).unwrap();
            let cell = |(place, node)| (node, if column == "last()" { all.len() } else { place + 1 });
            let wanted = all.iter().enumerate().map(cell).skip(offset as usize);
            assert!(wanted.take(limit.unwrap_or(u64::MAX) as usize).eq(found), "{rows} {column} from {offset}");
        }
    }
}

#[test]
fn a_leaf_is_reached_whatever_its_namespace_holds() {
    let document = load(r#"<r xmlns:p="urn:{it's}" xmlns:q="a  b"><p:a>1</p:a><q:a p:k="3">2</q:a></r>"#);
    let options = QueryOptions::default();
    let value = |leaf: crate::Leaf| document.query(&parse(&format!("string(/r/{})", leaf.xpath)), &options).unwrap();
    let values: Vec<_> = document.leaves(&parse("/r"), &options).unwrap().into_iter().map(value).collect();
    assert_eq!(values, ["1", "2", "3"].map(|text| Value::String(text.to_owned())));
}
