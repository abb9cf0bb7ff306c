//! The kinds of fault that users report against XML and XPath tools. Expected values follow the standards.

use crate::sandbox::{STRATEGIES, Sandbox, gzip};

/// Checks the text of each expression, on the XML and on its index, under every strategy.
#[track_caller]
fn check_in(sandbox: &Sandbox, load: &[&str], cases: &[(&str, &str)]) {
    sandbox.run(&[&["index", "doc.xml"], load].concat()).says(0, &[]);
    for (xpath, expected) in cases {
        for input in ["doc.xml", "doc.xpa"] {
            for strategy in STRATEGIES {
                let words = ["query", "--format", "text", "--strategy", strategy, "-N", "t=urn:t", xpath, input];
                let outcome = sandbox.run(&[&words, load].concat());
                let lines: Vec<_> = outcome.stdout.lines().collect();
                assert_eq!(lines.join("|"), *expected, "{words:?}: {outcome:?}");
                assert_ne!(outcome.status, Some(2), "{words:?}: {outcome:?}");
            }
        }
    }
}

#[track_caller]
fn check(document: impl AsRef<[u8]>, cases: &[(&str, &str)]) {
    check_in(&Sandbox::with(document), &[], cases);
}

#[test]
fn a_default_namespace_covers_elements_until_it_is_undeclared() {
    check(
        "<map xmlns='urn:t'><isle size='3'>Skye</isle><sea xmlns=''><isle>Mull</isle></sea><isle>Iona</isle></map>",
        &[("//isle", "Mull"), ("//t:isle", "Skye|Iona"), ("//@size", "3"), ("//@t:size", ""), ("count(//*:isle)", "3")],
    );
}

#[test]
fn names_match_by_namespace_and_not_by_prefix() {
    check(
        "<u:r xmlns:u='urn:t' xmlns:t='urn:other'><t:n>1</t:n><u:n>2</u:n><u:n xmlns:u='urn:other'>3</u:n>\
         <v:n xmlns:v='urn:t' v:k='5'>4</v:n></u:r>",
        &[("//t:n", "2|4"), ("//u:n", "2|4"), ("//@t:k", "5"), ("name(//t:n[2])", "v:n"), ("//*[name()='u:n']", "2|3")],
    );
}

#[test]
fn declared_encodings_are_decoded() {
    let cases: [(&str, &[u8], &str); 4] = [
        ("windows-1251", b"\xec\xee\xf0\xe5", "море"),
        ("Shift_JIS", b"\x8a\x43", "海"),
        ("windows-1252", b"\x80", "€"),
        ("ISO-8859-1", b"\x80\xe5", "\u{80}å"),
    ];
    for (encoding, bytes, text) in cases {
        let declaration = format!("<?xml version='1.0' encoding='{encoding}'?><r>");
        check([declaration.as_bytes(), bytes, b"</r>"].concat(), &[("/r", text)]);
    }
}

#[test]
fn byte_order_marks_pick_the_encoding_and_are_not_content() {
    let xml = "\u{feff}<r>ö🐚</r>";
    let cases = [("/node()", "ö🐚"), ("string-length(/)", "2")];
    check(xml, &cases);
    check(xml.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(), &cases);
    check(xml.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>(), &cases);
}

#[test]
fn entities_come_from_the_external_subset() {
    let sandbox = Sandbox::with("<!DOCTYPE r SYSTEM 'names.dtd'><r by='G&ouml;del'>M&uuml;ller</r>");
    sandbox.write("names.dtd", "<!ENTITY ouml '&#246;'><!ENTITY % more \"<!ENTITY uuml '&#252;'>\">%more;");
    check_in(&sandbox, &["--dtd", "names.dtd"], &[("/r[@by = 'Gödel']/text()", "Müller")]);
}

#[test]
fn an_entity_may_hold_markup() {
    check(
        "<!DOCTYPE r [<!ENTITY b '<b>bold</b>'><!ENTITY sign 'in &b; type'>]><r>set &sign;, &b;</r>",
        &[("/r/text()", "set in | type, "), ("/r/b", "bold|bold")],
    );
}

#[test]
fn the_dtd_gives_defaults_and_ids() {
    check(
        "<!DOCTYPE r [<!ATTLIST door open (yes|no) 'no' key ID #IMPLIED>]><r><door key=' k '/><door open='yes'/></r>",
        &[("//@open", "no|yes"), ("id('k')/@*", "k|no")],
    );
}

#[test]
fn adjacent_character_data_is_one_node() {
    check(
        "<r>a<![CDATA[<b>]]><![CDATA[]]>&#99;&amp;<!---->d<e><![CDATA[]]></e></r>",
        &[("/r/text()", "a<b>c&|d"), ("count(//e/node())", "0")],
    );
}

#[test]
fn text_of_only_whitespace_is_kept() {
    check("<p> <i>to</i>\t<i>be</i> </p>", &[("/p", " to\tbe "), ("count(/p/text())", "3"), ("/p/node()[2]", "to")]);
}

#[test]
fn numbers_print_in_full() {
    check(
        "<r n='3000000'/>",
        &[
            ("/r/@n * /r/@n * 1000", "9000000000000000"),
            ("3 div /r/@n div 8", "0.000000125"),
            ("1 div 3", "0.3333333333333333"),
            ("0 * -1", "0"),
        ],
    );
}

#[test]
fn only_decimals_convert_to_numbers() {
    check(
        "<r><v>1E2</v><v> 12. </v><v>+4</v><v></v><v>-.75</v><v>1,5</v><v>INF</v></r>",
        &[("//v[number() = number()]", " 12. |-.75"), ("//v[. < 1000]", " 12. |-.75"), ("sum(//v)", "NaN")],
    );
}

const WEEK: &str = "<w><g><d>mon</d><d>tue</d><d>wed</d></g><g><d>thu</d><d>fri</d></g></w>";

#[test]
fn reverse_axes_count_backwards_but_results_come_in_order() {
    check(
        WEEK,
        &[
            ("//d[. = 'fri']/preceding::d[2]", "wed"),
            ("(//d[. = 'fri']/preceding::d)[2]", "tue"),
            ("//d[. = 'wed']/preceding-sibling::d[last()]", "mon"),
            ("//d[. = 'fri']/preceding::d[position() < 3]", "wed|thu"),
            ("name(//d/ancestor::*[1])", "g"),
        ],
    );
}

#[test]
fn a_position_belongs_to_its_step_unless_parentheses_group_the_path() {
    check(WEEK, &[("//d[2]", "tue|fri"), ("(//d)[2]", "tue"), ("//d[last()]", "wed|fri"), ("(//d)[last()]", "fri")]);
}

#[test]
fn a_node_reached_twice_is_there_once() {
    check(WEEK, &[("count(//d/../..//d)", "5"), ("count(//*//d)", "5"), ("count(//d | //g/d)", "5")]);
}

#[test]
fn a_union_is_in_document_order() {
    check(WEEK, &[("//g[2]/d[1] | //g[1]/d[3] | //d[. = 'mon']", "mon|wed|thu"), ("string(//d[3] | //d[2])", "tue")]);
}

#[test]
fn an_attribute_has_a_parent_but_no_siblings() {
    check(
        "<r><x>0</x><e a='1' b='2' c='3'><y>4</y></e><z>5</z></r>",
        &[
            ("//@b/following-sibling::node() | //@b/preceding-sibling::node()", ""),
            ("//@b/following::*", "4|5"),
            ("//@b/preceding::node()", "0|0"),
            ("name(//@b/..)", "e"),
        ],
    );
}

#[test]
fn strings_count_characters() {
    check(
        "<r>🐚é海z</r>",
        &[("string-length()", "4"), ("substring(., 2, 2)", "é海"), ("translate(., 'z🐚海', '🌊s')", "sé🌊")],
    );
}

#[test]
fn blank_lines_before_the_declaration_earn_a_warning() {
    let xml = "\r\n \n<?xml version='1.0'?><r>fine</r>";
    check(xml, &[("/r", "fine")]);
    Sandbox::with(xml).query(&["/r"]).says(0, &["warning: doc.xml"]);
}

#[test]
fn a_huge_text_node_is_whole_and_what_follows_it_is_there() {
    let xml = format!("<r><t>{}end</t><t>next</t></r>", "0123456789".repeat(1_100_000));
    let xpath = "concat(count(//t/text()), substring(//t, 11000000), //t[2])";
    check(gzip(xml.as_bytes()), &[(xpath, "29endnext")]);
}
