//! The limits, and large inputs below them. With quadratic cost or recursion these would not finish.

use super::*;

fn each(count: usize, piece: impl Fn(usize) -> String) -> String {
    (0..count).map(piece).collect()
}

#[test]
fn depth_is_limited() {
    let nested = |depth| "<a>".repeat(depth) + &"</a>".repeat(depth);
    assert!(events(nested(100_000)) == "(a ".repeat(100_000) + &")".repeat(100_000));
    assert!(refused(nested(100_001), "column 300001: elements nest past the depth limit of 100000").is_limit());
    let shallow = ReadOptions { max_depth: 2, ..DEFAULTS };
    assert!(refused_with("<!DOCTYPE a [<!ENTITY e '<b><c/></b>'>]><a>&e;</a>", &shallow, "depth limit").is_limit());
}

#[test]
fn expansion_is_limited_wherever_it_happens() {
    let laughs = |sign: &str, reference: &str, core: &str| {
        let level = |n| format!("<!ENTITY {sign} e{} '{}'>", n + 1, format!("{reference}e{n};").repeat(10));
        format!("<!ENTITY {sign} e0 '{core}'>{}", each(12, level))
    };
    let options = ReadOptions { max_expansion: 100_000, ..DEFAULTS };
    let wide = "x".repeat(10_000);
    for (subset, root) in [
        (laughs("", "&", "ha"), "<a>&e12;</a>".into()),
        (laughs("", "&", ""), "<a>&e12;</a>".into()),
        (laughs("", "&", "<b/>"), "<a>&e12;</a>".into()),
        (laughs("", "&", ""), "<a b='&e12;'/>".into()),
        (laughs("", "&", "ha") + "<!ATTLIST a b CDATA '&e12;'>", "<a/>".into()),
        (laughs("%", "&#37;", "") + "%e12;", "<a/>".into()),
        (format!("<!ENTITY e '{wide}'>"), format!("<a>{}</a>", "&e;".repeat(10_000))),
        (format!("<!ATTLIST b c CDATA '{wide}'>"), format!("<a>{}</a>", "<b/>".repeat(10_000))),
    ] {
        assert!(refused_with(format!("<!DOCTYPE a [{subset}]>{root}"), &options, "entity expansion limit").is_limit());
    }
    let dtd = laughs("%", "%", "ha");
    assert!(refused_with("<a/>", &ReadOptions { dtd: Some(dtd.as_bytes()), ..options }, "expansion limit").is_limit());
}

#[test]
fn the_input_pays_for_twenty_times_its_size() {
    let options = ReadOptions { max_expansion: 0, ..DEFAULTS };
    let xml = |length| format!("<!DOCTYPE a [<!ENTITY e '{}'>]><a>{}</a>", "x".repeat(length), "&e;".repeat(10_000));
    assert_eq!(events_with(xml(60), &options).len(), "(a )".len() + 600_000);
    assert!(refused_with(xml(61), &options, "entity expansion limit").is_limit());
}

#[test]
fn nesting_in_the_dtd_needs_no_stack() {
    const DEPTH: usize = 50_000;
    let general = each(DEPTH, |n| format!("<!ENTITY e{n} '&e{};'>", n + 1));
    let parameters = each(DEPTH, |n| format!("<!ENTITY % p{n} '&#37;p{};'>", n + 1));
    let model = format!("<!ELEMENT a {}b{}>", "(".repeat(DEPTH), ")".repeat(DEPTH));
    let innermost = format!("<!ENTITY % p{DEPTH} '<!ENTITY e{DEPTH} \"x\">'>");
    let xml = format!("<!DOCTYPE a [{general}{parameters}{model}{innermost}%p0;]><a b='&e0;'>&e0;</a>");
    assert_eq!(events(xml), "(a @b=x x)");

    let dtd = "<![INCLUDE[".repeat(DEPTH) + "<!ENTITY e 'x'>" + &"]]>".repeat(DEPTH);
    assert_eq!(events_with("<a>&e;</a>", &ReadOptions { dtd: Some(dtd.as_bytes()), ..DEFAULTS }), "(a x)");
}

#[test]
fn one_element_takes_many_attributes_and_namespaces() {
    const COUNT: usize = 100_000;
    let attributes = each(COUNT, |n| format!(" xmlns:p{n}='u{n}' p{n}:a=''"));
    let expected = each(COUNT, |n| format!("+{{u{n}}}p{n} ")) + &each(COUNT, |n| format!("@{{u{n}}}p{n}:a= "));
    let children = "<p0:b/>".repeat(COUNT);
    assert!(
        events(format!("<a{attributes}>{children}</a>")) == format!("(a {expected}{})", "({u0}p0:b )".repeat(COUNT))
    );
    refused(format!("<a{attributes} p7:a=''/>"), "`p7:a` stands twice");
}

#[test]
fn declared_attributes_cost_nothing_where_they_are_absent() {
    const COUNT: usize = 100_000;
    let list = each(COUNT, |n| format!(" c{n} ID #IMPLIED"));
    let xml = format!("<!DOCTYPE a [<!ATTLIST b{list}>]><a>{}</a>", "<b/>".repeat(COUNT));
    assert!(events(xml) == format!("(a {})", "(b )".repeat(COUNT)));
}

#[test]
fn markup_that_is_held_whole_can_be_limited() {
    let options = ReadOptions { max_markup: Some(1 << 20), ..DEFAULTS };
    for start in ["<r><!--", "<r a='", "<r><?p "] {
        assert!(refused_with(start.to_owned() + &"a".repeat(4 << 20), &options, "--max-markup").is_limit());
    }
    let (comment, text) = ("a".repeat(900_000), "a".repeat(4 << 20));
    let limited = crate::LoadOptions { max_markup: options.max_markup, ..Default::default() };
    let document = crate::Document::read(format!("<r><!--{comment}-->{text}</r>").as_bytes(), &limited).unwrap();
    assert_eq!(document.node_count(), 4);
}
