//! The databases' answers are the native engine's.

use rand::prelude::*;
use xpaccel_index::{Document, NodeId, QueryOptions, Value, XPath};
use xpaccel_sql::{Content, Database, Error};

use crate::generate::Generator;
use crate::{parse, places, walk};

/// Whether the expression is translated. If so, the answer must be right.
fn check(database: &mut Database, table: &str, document: &Document, text: &str, faults: &mut Vec<String>) -> bool {
    let (xpath, mut options) = (XPath::parse(text).unwrap(), QueryOptions::default());
    options.bindings.variables.insert("n".to_owned(), Value::Number(2.0));
    let found = match database.read(table).unwrap().ids(&xpath, &options.bindings, None) {
        Err(Error::XPath(error)) if error.to_string().contains("is not translated to SQL") => return false,
        found => found.map_err(|error| error.to_string()),
    };
    let Value::Nodes(nodes) = document.query(&xpath, &options).unwrap() else { panic!("{text} gives no nodes") };
    let wanted: Vec<_> = nodes.iter().map(NodeId::get).collect();
    if found.as_ref() != Ok(&wanted) {
        faults.push(format!("{text}\n  found {found:?}\n  wanted {wanted:?}"));
    }
    true
}

#[test]
fn random_expressions_agree_with_the_engine_or_are_refused() {
    let rounds = 10 * std::env::var("XPACCEL_ROUNDS").map_or(1, |factor| factor.parse().unwrap());
    for place in places() {
        let (mut translated, mut faults) = (0, Vec::new());
        for seed in 0..rounds {
            let document = parse(&walk::document(seed, 60));
            let mut database = place.load("random", &document);
            let mut generator = Generator(StdRng::seed_from_u64(seed));
            for _ in 0..200 {
                let text = generator.query();
                translated +=
                    u64::from(text.len() < 300 && check(&mut database, "random", &document, &text, &mut faults));
            }
        }
        faults.sort_by_key(String::len);
        assert!(
            faults.is_empty(),
            "{:?}, {}:\n{}",
            place.dialect,
            faults.len(),
            faults[..faults.len().min(8)].join("\n")
        );
        assert!(translated > rounds * 100, "{translated}");
    }
}

#[test]
fn corners_of_numbers_strings_and_names_are_exact() {
    let long = "long \u{e9}".repeat(2000);
    let document = parse(&format!(
        "<r><a x='-0'><b>0.1</b><b>0.2</b><b>0.3</b></a><a x='0'>1<b>2</b>.5</a><a x='-2.5'>it's \\ \"%0a;\"</a>\
         <a x='2.5'> A\t\nb </a><a x='0.49999999999999994'>{long}<b/>x</a><a x='{}'>{long}</a><a x='7'/><a/>\
         <a x='123456789012345678901234567890'>Mixed CASE</a><a x='-18446744073709551616'/></r>",
        "9".repeat(400)
    ));
    let predicates = [
        "sum(b) = 0.1 + 0.2 + 0.3 and sum(b) != 0.6",
        "1 div @x < 0",
        "1 div -@x < 0",
        "1 div (@x * -1) > 0",
        "1 div ceiling(@x div 10) < 0",
        "@x div 0 > 1",
        "@x - @x != 0",
        "@x mod 2 = -0.5 or @x mod 2 = 1",
        "@x mod 1000 = 123456789012345678901234567890 mod 1000",
        "@x mod 7 = -2 and @x mod (count(b) - 10) = -6",
        "translate(., 'ABCDEFGHIJKLMNOPQRSTUVWXYZ ', 'abcdefghijklmnopqrstuvwxyz') = 'mixedcase'",
        &format!("{}b", "c | ".repeat(600)),
        "count(b) mod count(c) != 0",
        "round(@x) = 0 or round(@x) = -2",
        "floor(@x) = -3 or ceiling(@x) = 3",
        "@x = 0.49999999999999994",
        ". = 12.5",
        "contains(., 'a')",
        "starts-with(., '') and contains(., '')",
        "ends-with(., 'x')",
        "contains(., \"it's \\\")",
        "contains(., '\"%0a;') or contains(., 'A\t\nb')",
        "normalize-space() = 'A b'",
        "translate(., 'Ab ', 'xy') = 'x\t\ny'",
        "substring(., 1.5, 2) = '2.'",
        "substring-before(., '.') = '12' and substring-after(., '.') = '5'",
        "string-length() = 12001",
        "concat(count(b), name()) = '3a'",
        &format!(". = '{long}x'"),
        &format!(". != '{long}'"),
        &(0..2000).map(|number| format!("@x = {number}")).collect::<Vec<_>>().join(" or "),
    ];
    for (place, table) in places().iter().flat_map(|place| ["s2", "a\"; DROP 'x' \\"].map(|table| (place, table))) {
        let (mut database, mut faults) = (place.load(table, &document), Vec::new());
        for predicate in predicates {
            assert!(check(&mut database, table, &document, &format!("//a[{predicate}]"), &mut faults), "{predicate}");
        }
        assert!(check(&mut database, table, &document, &format!("/r{}", "/a/..".repeat(50)), &mut faults));
        assert!(faults.is_empty(), "{:?}\n{}", place.dialect, faults.join("\n"));
    }
}

#[test]
fn nodes_read_back_as_the_engine_gives_them() {
    let document = parse(&walk::document(1, 600));
    let ranks: Vec<_> = (0..document.node_count()).collect();
    for place in places() {
        let mut database = place.load("back", &document);
        let mut reader = database.read("back").unwrap();
        for some in ranks.chunks(50) {
            let [xml, text] = [Content::Xml, Content::Text].map(|content| reader.nodes(some, content).unwrap());
            assert_eq!((xml.len(), text.len()), (some.len(), some.len()));
            for (xml, text) in xml.iter().zip(text) {
                let (node, mut wanted) = (document.node(NodeId::new(xml.id)).unwrap(), Vec::new());
                node.write_xml(&mut wanted).unwrap();
                assert_eq!(xml.content, String::from_utf8(wanted).unwrap());
                assert_eq!(
                    (text.kind, &*text.name, &*text.content),
                    (node.kind(), &*node.name(), &*node.string_value())
                );
            }
        }
    }
}
