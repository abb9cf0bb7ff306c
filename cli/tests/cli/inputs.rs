//! Where documents come from, and what is said about bad ones.

use crate::sandbox::{Sandbox, gzip};

#[test]
fn content_decides_how_an_input_is_read() {
    let xml = b"<r><a>one</a><a>two</a></r>";
    let sandbox = Sandbox::with(xml);
    sandbox.run(&["index", "doc.xml"]).prints("");
    let two_members = [gzip(&xml[..9]), gzip(&xml[9..])].concat();
    for content in [xml.to_vec(), two_members, zstd::encode_all(&xml[..], 1).unwrap(), sandbox.read("doc.xpa")] {
        sandbox.write("misnamed.json", &content);
        sandbox.run(&["query", "string(//a[2])", "misnamed.json"]).prints("two\n");
        sandbox.pipe(&content, &["query", "string(//a[2])"]).prints("two\n");
        sandbox.pipe(&content, &["query", "string(//a[2])", "-"]).prints("two\n");
        if cfg!(unix) {
            sandbox.pipe(&content, &["query", "string(//a[2])", "/dev/stdin"]).prints("two\n");
        }
    }
}

#[test]
fn results_of_several_inputs_name_their_document_in_order() {
    let sandbox = Sandbox::new();
    let names: Vec<_> = (0..40).map(|n| format!("in/{}/{n:02}.xml", n / 10)).collect();
    for (n, name) in names.iter().enumerate().rev() {
        sandbox.write(name, format!("<r>{}<n>{n}</n></r>", "<pad/>".repeat(n % 3 * 2_000)));
    }
    sandbox.write("in/.git/config", "not XML");
    let expected: String = names.iter().enumerate().map(|(n, name)| format!("{name}:<n>{n}</n>\n")).collect();
    sandbox.run(&["query", "//n", "in"]).prints(&expected);
    sandbox.run(&["query", "//n[. = 17]", "in"]).prints("in/1/17.xml:<n>17</n>\n");
    let counted = sandbox.run(&["query", "--count", "//n[. = 1]", "in/0/01.xml", "in/0/00.xml"]);
    counted.prints("in/0/01.xml:1\nin/0/00.xml:0\n");
    sandbox.run(&["query", "//absent", "in"]).says(1, &[]);
}

#[test]
fn a_bad_file_is_reported_and_the_rest_go_on() {
    let sandbox = Sandbox::new();
    sandbox.write("a.xml", "<r>1</r>");
    sandbox.write("b.xml", "<r>");
    sandbox.write("c.xml", "<r>3</r>");
    sandbox.write("empty/.hidden", "");
    let outcome = sandbox.run(&["query", "string()", "a.xml", "b.xml", "new\nline", "empty", "c.xml"]);
    outcome.says(2, &["b.xml", r"new\nline", "empty: the folder holds no files"]);
    assert_eq!(outcome.stdout, "a.xml:1\nc.xml:3\n");
}

#[test]
fn a_hint_is_given_once_for_a_collection() {
    let sandbox = Sandbox::with("<r xmlns='urn:x'/>");
    let outcome = sandbox.run(&["query", "/r", "doc.xml", "doc.xml", "doc.xml"]);
    assert_eq!(outcome.stderr.matches("hint:").count(), 1, "{outcome:?}");
}

#[test]
fn an_error_names_the_file_the_place_and_the_cause() {
    let cases: [(&[u8], &[&str]); 8] = [
        (b"<r>\n\n  <a></b></r>", &["doc.xml", "line 3", "column"]),
        (b"<r>\n<a>cut", &["doc.xml", "line 2"]),
        (b"", &["empty"]),
        (b"{\"r\": 1}", &["JSON"]),
        (b"<!DOCTYPE html><html><body><br></body></html>", &["HTML"]),
        (b"<!DOCTYPE r SYSTEM 'r.dtd'><r>&ouml;</r>", &["ouml", "--dtd"]),
        (b"<?xml version='1.0' encoding='UTF-8'?><r>caf\xe9 noir</r>", &["UTF-8", "--encoding"]),
        (&gzip(b"<r>some text</r>")[..20], &["doc.xml", "gzip"]),
    ];
    for (content, phrases) in cases {
        Sandbox::with(content).query(&["/"]).fails(phrases);
    }
}

#[test]
fn encoding_overrides_the_declaration() {
    let sandbox = Sandbox::with(b"<?xml version='1.0' encoding='UTF-8'?><r>caf\xe9</r>");
    sandbox.query(&["--encoding", "ISO-8859-1", "string()"]).prints("café\n");
    sandbox.query(&["--encoding", "klingon", "string()"]).fails(&["klingon"]);
}

#[test]
fn a_file_that_a_document_names_is_never_read() {
    let sandbox = Sandbox::with("<!DOCTYPE r [<!ENTITY part SYSTEM 'part.txt'>]><r>&part;</r>");
    sandbox.write("part.txt", "outside");
    sandbox.query(&["string()"]).fails(&["part"]);
    sandbox.write("doc.xml", "<!DOCTYPE r SYSTEM 'r.dtd'><r/>");
    sandbox.write("r.dtd", "<!ATTLIST r a CDATA 'outside'>");
    sandbox.query(&["count(//@a)"]).prints("0\n");
    sandbox.query(&["--dtd", "r.dtd", "count(//@a)"]).prints("1\n");
}

#[test]
fn a_folder_that_holds_a_file_and_its_index_gets_a_warning() {
    let sandbox = Sandbox::with("<r/>");
    sandbox.run(&["index", "doc.xml"]).says(0, &[]);
    sandbox.run(&["query", "/r", "."]).says(0, &["doc.xml and its index are both read"]);
}
