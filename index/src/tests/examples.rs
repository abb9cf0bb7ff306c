//! Cases that random documents and expressions seldom make. The answers follow from the Recommendation.

use super::{STRATEGIES, load, using};
use crate::{Error, QueryOptions, Value, XPath};

fn answers(xml: &str, text: &str) -> [Result<Value, Error>; 3] {
    let (document, xpath) = (load(xml), XPath::parse(text).unwrap());
    STRATEGIES.map(|strategy| document.query(&xpath, &using(strategy)))
}

fn check(xml: &str, text: &str, expected: f64) {
    answers(xml, text).into_iter().for_each(|answer| assert_eq!(answer.unwrap(), Value::Number(expected), "{text}"));
}

#[test]
fn a_position_late_in_a_path_counts_only_nodes_that_the_one_context_reaches() {
    let xml = "<r><a k='1'/><a><b><c/></b><b/></a><a k='1'/></r>";
    check(xml, "count(/r[a[@k]/b/c[1]])", 0.0);
    check(xml, "count(/r[a[not(@k)]/b/c[1]])", 1.0);
}

/// A chain of `a` that are numbered from the outside, with an `x` below the 5th, the 6th and, 30 deep, the last.
#[test]
fn the_nearest_ancestors_are_found_after_short_and_long_climbs() {
    let starts = (1..=100).map(|n| format!("<a n='{n}'>{}", if n == 5 || n == 6 { "<x k=''/>" } else { "" }));
    let far = format!("{}<x/>{}", "<b>".repeat(30), "</b>".repeat(30));
    let xml = format!("{}{far}{}", starts.collect::<String>(), "</a>".repeat(100));
    check(&xml, "sum(//x[@k]/ancestor::a[2]/@n)", 4.0 + 5.0);
    check(&xml, "sum(//x/ancestor::a[2]/@n)", 4.0 + 5.0 + 99.0);
    check(&xml, "sum(//x[@k]/ancestor::a[position() < 4][last()]/@n)", 3.0 + 4.0);
    check(&xml, "sum(//x[@k]/ancestor::a[last() - 1]/@n)", 2.0);
    check(&xml, "sum(//x[@k]/ancestor::a[@n < 3][1]/@n)", 2.0);
    check(&xml, "sum(//@k/ancestor-or-self::node()[3]/@n)", 5.0 + 6.0);
    check(&xml, "count(//x[@k][ancestor::a[6]])", 1.0);
}

/// Evaluating an argument twice would take 2^40 steps here.
#[test]
fn nested_arguments_are_evaluated_once() {
    for (open, close) in [("avg(self::a[", "]) = 1"), ("(. | //a) = self::a[", "]"), ("(. | //a)/self::a[", "]")] {
        check("<r><a>1</a><a>1</a></r>", &format!("count(//a[{}.{}])", open.repeat(40), close.repeat(40)), 2.0);
    }
}

/// Listing each context's nodes would take billions of steps.
#[test]
fn wide_axes_in_predicates_are_not_written_out() {
    let document =
        load(&format!("<r>{}</r>", (0..60_000).map(|n| format!("<a x='{}'/>", n % 40_000)).collect::<String>()));
    for (predicate, expected) in [
        ("@x = preceding::a/@x", 20_000),
        ("@x = (following-sibling::a/@x | /r/@x)", 20_000),
        ("count(../a) = count(. | ../a[1]) + 59998", 59_999),
        ("count(. | //a[@x < 10]) = 20", 20),
        ("preceding::a[position() != 1]", 59_998),
        ("following::a[position() = 2 or position() = last() - 5]", 59_998),
        ("(preceding-sibling::a | following-sibling::a)/@x", 60_000),
        ("sum(following::a/@x) = 19999", 1),
    ] {
        let found =
            document.query(&XPath::parse(&format!("count(//a[{predicate}])")).unwrap(), &QueryOptions::default());
        assert_eq!(found.unwrap(), Value::Number(expected.into()), "{predicate}");
    }
}

#[test]
fn a_constant_pattern_is_checked_even_if_no_node_comes_to_it() {
    for text in ["//zz[replace(., 'x*', '')]", "//zz[replace(., 'a', '$')]", "exists(matches('a', '('))"] {
        assert!(answers("<r/>", text).iter().all(|answer| matches!(answer, Err(Error::XPath(_)))), "{text}");
    }
}

#[test]
fn an_element_declares_the_namespaces_that_it_needs() {
    let document = load(
        "<r xmlns='d' xmlns:n='u' xmlns:t='v' xmlns:z='w'><a><n:b/></a><n:c type='t:int'/><n:e xmlns:o='x'/><f xmlns=''/></r>",
    );
    let Ok(Value::Nodes(nodes)) = document.query(&XPath::parse("/*/*").unwrap(), &QueryOptions::default()) else {
        panic!()
    };
    let mut xml = Vec::new();
    nodes.iter().for_each(|id| document.node(id).unwrap().write_xml(&mut xml).unwrap());
    let expected = r#"<a xmlns="d" xmlns:n="u"><n:b/></a><n:c xmlns:n="u" xmlns:t="v" type="t:int"/><n:e xmlns:n="u" xmlns:o="x"/><f/>"#;
    assert_eq!(str::from_utf8(&xml).unwrap(), expected);
}

/// Its result would have 40 GB.
#[test]
fn replace_stops_at_the_limit_on_memory() {
    let document = load(&format!("<r>{}</r>", "a".repeat(200_000)));
    let options = QueryOptions { max_memory: Some(16 << 20), ..QueryOptions::default() };
    assert!(matches!(document.query(&XPath::parse("replace(/, 'a', /)").unwrap(), &options), Err(Error::Limit(_))));
}
