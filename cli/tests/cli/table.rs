//! `table`, and collections. tests/python reads every format back with other tools.

use std::io::Read;

use crate::sandbox::{STRATEGIES, Sandbox};

const PEOPLE: &str = "<l><p id='007'><name>Ann</name><tel>+1 555</tel><tel>2</tel></p><p id='8'><name/></p></l>";

fn table(sandbox: &Sandbox, words: &str) -> crate::sandbox::Outcome {
    sandbox.run(&["table"].into_iter().chain(words.split(' ')).collect::<Vec<_>>())
}

#[test]
fn named_and_inferred_columns() {
    let sandbox = Sandbox::with(PEOPLE);
    for strategy in STRATEGIES {
        let words = format!("//p doc.xml -c id:int=@id -c name=name -c n:int=count(tel) --strategy {strategy}");
        table(&sandbox, &words).prints("id,name,n\n7,Ann,2\n8,\"\",0\n");
    }
    table(&sandbox, "//p doc.xml --format jsonl --limit 1")
        .prints("{\"id\":\"007\",\"name\":\"Ann\",\"tel\":[\"+1 555\",\"2\"]}\n");
    table(&sandbox, "//p doc.xml --describe").prints("-c 'id=@id' \\\n-c 'name=name' \\\n-c 'tel:string[]=tel'\n");
    let none = table(&sandbox, "//q doc.xml -c a=b");
    assert_eq!((none.status, none.stdout.as_str()), (Some(1), "a\n"));
}

#[test]
fn guarded_cells_are_counted() {
    let sandbox = Sandbox::with(PEOPLE);
    let guarded = table(&sandbox, "//tel doc.xml");
    guarded.says(0, &["1 cell", "--raw"]);
    assert_eq!(guarded.stdout, "tel\n'+1 555\n2\n");
    table(&sandbox, "//tel doc.xml --raw").prints("tel\n+1 555\n2\n");
}

#[test]
fn mistakes_say_what_to_do() {
    let sandbox = Sandbox::with(PEOPLE);
    table(&sandbox, "//p doc.xml -c t=tel").fails(&["doc.xml: row 1, column \"t\"", "+1 555", "string[]"]);
    table(&sandbox, "//p doc.xml -c name").fails(&["NAME=XPATH"]);
    table(&sandbox, "//p doc.xml -c a=b -c a=c").fails(&["two columns"]);
    table(&sandbox, "//p doc.xml doc.xml -c document=b").fails(&["rename"]);
    table(&sandbox, "//p doc.xml -o t.xlsx").fails(&["--format"]);
    table(&sandbox, "//p doc.xml -o doc.xml --format csv").fails(&["its own input"]);
    table(&sandbox, "//p doc.xml -o no/t.csv").fails(&["cannot write no/t.csv"]);
    table(&sandbox, "doc.xml //p").fails(&["comes first"]);
    table(&sandbox, "count(//p) doc.xml").fails(&["node-set"]);
    table(&Sandbox::with("<l xmlns='urn:x'><p/></l>"), "//p doc.xml").says(1, &["--default-namespace 'urn:x'"]);
}

#[test]
fn a_file_is_written_whole_or_not_at_all() {
    let sandbox = Sandbox::with(format!("<l>{}<p>x</p></l>", "<p>1</p>".repeat(100_000)));
    sandbox.write("t.csv", "old");
    table(&sandbox, "//p doc.xml -c n:int=. -o t.csv").fails(&["row 100001"]);
    table(&sandbox, "//p doc.xml -c n:int=. -o t.parquet").fails(&["row 100001"]);
    assert_eq!((sandbox.names(), sandbox.read("t.csv")), (vec!["doc.xml".into(), "t.csv".into()], b"old".into()));
    table(&sandbox, "//p doc.xml -c n=. -o t.csv").prints("");
    assert_eq!(sandbox.read("t.csv").len(), 2 * 100_002);
}

#[test]
fn a_closed_pipe_ends_a_table_quietly() {
    let sandbox = Sandbox::with(format!("<l>{}</l>", "<p>some text</p>".repeat(300_000)));
    let mut child = sandbox.command(&["table", "//p", "doc.xml"]).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[test]
fn a_collection_keeps_its_order_and_goes_past_bad_files() {
    let sandbox = Sandbox::new();
    let mut expected = "document,n\n".to_owned();
    for n in 10..60 {
        // Sizes differ, so that workers finish out of order.
        let rows = if n % 7 == 0 { 40_000 } else { 1 };
        sandbox.write(&format!("d/{n}.xml"), format!("<l>{}</l>", format!("<p>{n}</p>").repeat(rows)));
        expected += &format!("d/{n}.xml,{n}\n").repeat(rows);
    }
    sandbox.write("d/20a.xml", "<l><p>");
    sandbox.write("d/30a.xml", format!("<l>{}<p>x</p></l>", "<p>1</p>".repeat(40_000)));
    table(&sandbox, "//p d -c n:int=. -o t.csv").says(2, &["d/20a.xml", "d/30a.xml: row 40001"]);
    assert!(sandbox.read("t.csv") == expected.as_bytes());
}

#[test]
fn columns_are_inferred_from_all_inputs() {
    let sandbox = Sandbox::with("<p a='1'/>");
    let piped = sandbox.pipe(b"<p b='2'/>", &["table", "/p", "doc.xml", "-", "--document-column", "file"]);
    piped.prints("file,a,b\ndoc.xml,1,\n(standard input),,2\n");
}

#[test]
fn names_only() {
    let sandbox = Sandbox::with(PEOPLE);
    sandbox.write("none.xml", "<l/>");
    table(&sandbox, "-l //p .").prints("./doc.xml\n");
    for unused in ["-c a=b", "--raw", "--document-column d"] {
        table(&sandbox, &format!("-l //p . {unused}")).fails(&["cannot be used with"]);
    }
    sandbox.run(&["query", "-l", "not(//p)", "."]).prints("./none.xml\n");
    assert_eq!(sandbox.run(&["query", "-l", "//q", "."]).status, Some(1));
}

#[test]
fn explain_shows_the_columns() {
    let plan = Sandbox::with(PEOPLE).run(&["explain", "//p", "doc.xml", "-c", "a=name/text()", "-c", "b=@id"]).stdout;
    assert!(plan.contains("name/text()") && plan.contains("@id"), "{plan}");
}
