//! The options, formats and messages of `query`.

use std::io::Read;

use serde_json::{Value, json};

use crate::sandbox::Sandbox;

const PORT: &str = r#"<port xmlns:c="urn:cargo"><ship name="A &amp; B"><c:load>tea "green"</c:load></ship><!--gone--><ship name="Öre">1 &lt; 2</ship><?tide high?></port>"#;

fn json_lines(sandbox: &Sandbox, xpath: &str) -> Vec<Value> {
    let outcome = sandbox.query(&["--format", "jsonl", xpath]);
    outcome.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn nodes_print_in_each_format() {
    let port = Sandbox::with(PORT);
    port.query(&["//c:load"]).prints("<c:load xmlns:c=\"urn:cargo\">tea \"green\"</c:load>\n");
    port.query(&["//comment() | //processing-instruction()"]).prints("<!--gone-->\n<?tide high?>\n");
    port.query(&["--format", "text", "//ship | //@name"]).prints("tea \"green\"\nA & B\n1 < 2\nÖre\n");
    port.query(&["--format", "pre", "/ | //ship | //@name"]).prints("0\n2\n3\n7\n8\n");
    let expected = [
        json!({"document": "doc.xml", "type": "attribute", "pre": 3, "name": "name", "value": "A & B"}),
        json!({"document": "doc.xml", "type": "element", "pre": 4, "name": "c:load", "value": "tea \"green\""}),
        json!({"document": "doc.xml", "type": "comment", "pre": 6, "name": "", "value": "gone"}),
    ];
    assert_eq!(json_lines(&port, "//ship[1]/@name | //c:load | //comment()"), expected);
}

#[test]
fn scalars_print_as_xpath_strings_or_json() {
    let port = Sandbox::with(PORT);
    let cases = [
        ("count(//ship) div 8", "0.25", "number", json!(0.25)),
        ("-1", "-1", "number", json!(-1)),
        ("0 div 0", "NaN", "number", json!("NaN")),
        ("1 div -0", "-Infinity", "number", json!("-Infinity")),
        ("boolean(//raft)", "false", "boolean", json!(false)),
        ("string(//ship[2])", "1 < 2", "string", json!("1 < 2")),
        ("''", "", "string", json!("")),
    ];
    for (xpath, text, kind, value) in cases {
        port.query(&[xpath]).prints(&format!("{text}\n"));
        assert_eq!(json_lines(&port, xpath), [json!({"document": "doc.xml", "type": kind, "value": value})]);
    }
    port.query(&["--count", "1"]).fails(&["--count", "number"]);
    port.query(&["--format", "pre", "'a'"]).fails(&["--format pre", "string"]);
}

#[test]
fn nodes_are_counted_and_limited() {
    let port = Sandbox::with(PORT);
    port.query(&["--count", "//*"]).prints("4\n");
    port.query(&["--count", "--limit", "3", "//*"]).prints("3\n");
    port.query(&["--format", "pre", "--limit", "2", "//*"]).prints("1\n2\n");
    port.query(&["--limit", "1", "count(//*)"]).prints("4\n");
}

#[test]
fn an_empty_node_set_exits_with_1() {
    let port = Sandbox::with(PORT);
    for (words, stdout) in [(&["//raft"][..], ""), (&["--count", "//raft"], "0\n"), (&["--limit", "0", "//*"], "")] {
        let outcome = port.query(words);
        assert_eq!((outcome.status, &*outcome.stdout, &*outcome.stderr), (Some(1), stdout, ""));
    }
}

#[test]
fn the_context_is_the_first_node_of_its_expression() {
    let port = Sandbox::with(PORT);
    port.query(&["--context", "//ship", "string(@name)"]).prints("A & B\n");
    port.query(&["--context", "//ship", "--count", "../*"]).prints("2\n");
    port.query(&["--context", "//raft", "."]).fails(&["--context", "no node"]);
    port.query(&["--context", "1", "."]).fails(&["--context", "nodes"]);
    port.query(&["--context", "a[", "."]).fails(&["--context", "^"]);
}

#[test]
fn prefixes_and_variables_are_bound() {
    let port = Sandbox::with(PORT);
    port.query(&["-N", "k=urn:cargo", "count(//k:load)"]).prints("1\n");
    port.query(&["--namespace", "c=urn:x?a=b", "count(//c:*)"]).prints("0\n");
    port.query(&["--var", "n=Öre", "--var", "q='=\"", "concat(//ship[@name = $n], $q)"]).prints("1 < 2'=\"\n");
    port.query(&["--var", "Q{urn:x?a=b}v=7", "$Q{urn:x?a=b}v + 1"]).prints("8\n");
    port.query(&["//k:load"]).fails(&["`k`", "^"]);
    port.query(&["$missing"]).fails(&["missing", "^"]);
    port.query(&["-N", "k", "."]).fails(&["PREFIX=URI"]);
    port.query(&["-N", "=urn:x", "."]).fails(&["--default-namespace"]);
    port.query(&["--var", "n", "."]).fails(&["NAME=TEXT"]);
}

#[test]
fn a_name_in_a_namespace_earns_a_hint() {
    let feed = Sandbox::with("<feed xmlns='urn:news'><entry/><entry/></feed>");
    feed.query(&["//entry"]).says(1, &["hint", "urn:news", "--default-namespace", "*:entry"]);
    feed.query(&["count(//entry)"]).says(0, &["hint", "urn:news"]);
    feed.query(&["-N", "n=urn:news", "//entry"]).says(1, &["n:entry"]);
    feed.query(&["--context", "/feed", "*"]).fails(&["*:feed"]);
    feed.query(&["--default-namespace", "auto", "count(//entry)"]).prints("2\n");
    feed.query(&["--default-namespace", "urn:news", "count(//entry)"]).prints("2\n");
    feed.query(&["count(//*:entry) + count(//Q{urn:news}entry)"]).prints("4\n");
}

#[test]
fn later_functions_reach_the_command() {
    let sums = Sandbox::with("<r><n>4</n><n>-10</n><n>3</n></r>");
    let cases = [
        ("concat(min(//n), ' ', max(//n), ' ', avg(//n), ' ', abs(//n[2]), ' ', max(//x))", "-10 4 -1 10 NaN"),
        ("string-join(//n[matches(., '^\\d$')], '+')", "4+3"),
        ("upper-case(replace(/r, '(\\d)-', '$1 bis '))", "4 BIS 103"),
        ("exists(//n[ends-with(., lower-case('0'))]) and empty(//x)", "true"),
    ];
    for (xpath, expected) in cases {
        sums.query(&[xpath]).prints(&format!("{expected}\n"));
    }
    sums.query(&["matches(/r, '(.)\\1')"]).fails(&["back-reference", "^"]);
}

#[test]
fn repeat_prints_the_result_once_and_a_time() {
    let outcome = Sandbox::with(PORT).query(&["--repeat", "3", "--format", "pre", "//ship"]);
    assert_eq!(outcome.stdout, "2\n7\n");
    assert!(outcome.stderr.strip_prefix("eval_seconds=").unwrap().trim().parse::<f64>().unwrap() > 0.0);
}

#[test]
fn mistakes_are_explained() {
    let port = Sandbox::with(PORT);
    port.query(&["//ship[@name eq 'x']"]).fails(&["not XPath 1.0", "\n  //ship[@name eq 'x']\n               ^"]);
    port.run(&["query", "doc.xml", "//ship"]).fails(&["XPATH comes first"]);
    port.run(&["query", "./doc.xml"]).fails(&["XPATH comes first"]);
    port.run(&["query", "//ship", "absent.xml"]).fails(&["absent.xml"]);
    port.query(&["--dtd", "absent.dtd", "."]).fails(&["--dtd absent.dtd"]);
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let sandbox = Sandbox::with(format!("<r>{}</r>", "<a>some text</a>".repeat(100_000)));
    for format in ["xml", "text", "pre", "jsonl"] {
        let mut child = sandbox.command(&["query", "--format", format, "//a", "doc.xml", "doc.xml"]).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), &*output.stderr), (Some(0), &b""[..]), "{format}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    let output = Sandbox::with(PORT).command(&["query", "/", "doc.xml"]).stdout(full).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write"));
}

#[test]
fn options_that_would_do_nothing_say_so() {
    let sandbox = Sandbox::with("<a/>");
    sandbox.query(&["-N", "xml=urn:x", "/a"]).fails(&["bound for good"]);
    sandbox.query(&["--pretty", "--count", "/a"]).fails(&["--pretty"]);
    sandbox.run(&["index", "doc.xml"]).says(0, &[]);
    let outcome = sandbox.run(&["query", "--encoding", "latin1", "/a", "doc.xpa"]);
    assert!(outcome.stdout == "<a/>\n" && outcome.stderr.contains("do not apply"), "{outcome:?}");
}
