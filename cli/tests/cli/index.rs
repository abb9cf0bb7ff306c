//! `index` and `verify`.

use crate::sandbox::{Sandbox, gzip};

const XML: &str = "<r k=\"v\"><a>one</a><!--two--></r>";

fn indexed() -> Sandbox {
    let sandbox = Sandbox::with(XML);
    sandbox.run(&["index", "doc.xml"]).prints("");
    sandbox
}

#[test]
fn the_index_holds_the_whole_document() {
    let sandbox = indexed();
    std::fs::remove_file(sandbox.path("doc.xml")).unwrap();
    sandbox.run(&["query", "/r", "doc.xpa"]).prints(&format!("{XML}\n"));
    sandbox.run(&["verify", "doc.xpa"]).prints("doc.xpa: ok, 6 nodes\n");
}

#[test]
fn the_index_is_named_after_its_input() {
    let sandbox = Sandbox::new();
    for name in ["a.v1.xml.gz", "b.svg", "c"] {
        sandbox.write(name, gzip(XML.as_bytes()));
        sandbox.run(&["index", name]).prints("");
    }
    sandbox.pipe(XML.as_bytes(), &["index", "-", "-o", "d"]).prints("");
    assert_eq!(sandbox.names(), ["a.v1.xml.gz", "a.v1.xpa", "b.svg", "b.svg.xpa", "c", "c.xpa", "d"]);
}

#[test]
fn an_unusable_output_is_refused() {
    let sandbox = Sandbox::with(XML);
    sandbox.pipe(XML.as_bytes(), &["index"]).fails(&["-o"]);
    sandbox.run(&["index", "doc.xml", "-o", "./doc.xml"]).fails(&["its own input"]);
    sandbox.run(&["index", "doc.xml", "-o", "."]).fails(&["regular file"]);
    sandbox.run(&["index", "doc.xml", "-o", "absent/doc.xpa"]).fails(&["absent/doc.xpa"]);
    sandbox.run(&["index", "."]).fails(&["folder"]);
    assert_eq!((sandbox.names(), sandbox.read("doc.xml")), (vec!["doc.xml".to_owned()], XML.into()));
}

#[test]
fn a_failed_run_leaves_the_old_index_and_no_litter() {
    let sandbox = indexed();
    let old = sandbox.read("doc.xpa");
    sandbox.write("doc.xml", format!("<r>{}", "<a>text</a>".repeat(50_000)));
    sandbox.run(&["index", "doc.xml"]).fails(&["doc.xml", "line 1"]);
    assert_eq!(sandbox.names(), ["doc.xml", "doc.xpa"]);
    assert_eq!(sandbox.read("doc.xpa"), old);
}

#[test]
fn verify_finds_a_change_to_any_byte() {
    let sandbox = indexed();
    let whole = sandbox.read("doc.xpa");
    let names: Vec<_> = (0..whole.len()).step_by(whole.len() / 2_000 + 1).map(|at| (at, format!("{at}.xpa"))).collect();
    for (at, name) in &names {
        let mut changed = whole.clone();
        changed[*at] ^= 0x10;
        sandbox.write(name, changed);
    }
    let words: Vec<_> = ["verify"].into_iter().chain(names.iter().map(|(_, name)| name.as_str())).collect();
    let outcome = sandbox.run(&words);
    outcome.fails(&[]);
    assert_eq!(outcome.stderr.matches("error: ").count(), names.len());
}

#[test]
fn a_cut_off_or_foreign_file_is_refused() {
    let sandbox = indexed();
    let whole = sandbox.read("doc.xpa");
    sandbox.write("cut.xpa", &whole[..whole.len() - 1]);
    sandbox.run(&["query", "/", "cut.xpa"]).fails(&["cut.xpa", "cut off"]);
    sandbox.run(&["verify", "doc.xml"]).fails(&["doc.xml", "not an"]);
}

#[test]
fn swapped_arguments_lose_no_file() {
    let sandbox = Sandbox::with("<a/>");
    sandbox.write("other.xml", "<b/>");
    sandbox.run(&["index", "doc.xml"]).says(0, &[]);
    sandbox.run(&["index", "doc.xpa", "-o", "other.xml"]).fails(&["no index", "-o FILE.xpa"]);
    sandbox.run(&["explain", "/a", "doc.xml", "--svg", "other.xml"]).fails(&["--svg FILE.svg"]);
    sandbox.run(&["explain", "doc.xml", "//a"]).fails(&["the XPATH comes first"]);
    sandbox.run(&["query", "/", "other.xml"]).prints("<b/>\n");
}

#[test]
fn usual_mistakes_say_what_to_do() {
    let sandbox = Sandbox::with("<a/>");
    sandbox.run(&["verify", "."]).fails(&["name the .xpa files"]);
    sandbox.run(&["serve", "--listen", "127.0.0.1:0", "--data", "doc.xml"]).fails(&["name a folder"]);
    sandbox.run(&["list", "--server", "127.0.0.1:99999"]).fails(&["HOST:PORT"]);
    sandbox.run(&["gc", "--data", ".", "--grace", "soon"]).fails(&["1h"]);
    sandbox.query(&["--max-memory", "lots", "/"]).fails(&["64MiB"]);
}
