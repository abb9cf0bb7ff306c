//! `serve` and the commands that call it, all through the real binary.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

const BOOKS: &str = "<?pi x?><shelf xmlns:p='urn:p'><book id='1'>É &amp; \"e\"\n</book><!--c--><p:book><t>two</t></p:book>\
    <ns xmlns='urn:n'><hidden/></ns></shelf>";

/// A server that runs in a folder with `books.xml` and `feeds/`, and has the first of them stored.
struct Served {
    folder: TempDir,
    process: Child,
    address: String,
}

/// The exit status, standard output and standard error.
type Outcome = (i32, String, String);

impl Served {
    fn new() -> Served {
        let folder = TempDir::new().unwrap();
        fs::create_dir_all(folder.path().join("feeds/old")).unwrap();
        let long = format!("<a>{}</a>", "é€".repeat(500_000));
        for (name, xml) in
            [("books.xml", BOOKS), ("feeds/a.xml", &long), ("feeds/bad.xml", "<a>"), ("feeds/old/a.xml", "<a/>")]
        {
            fs::write(folder.path().join(name), xml).unwrap();
        }
        let mut process = Command::new(env!("CARGO_BIN_EXE_xpaccel"))
            .args(["serve", "--listen", "127.0.0.1:0", "--data", "data", "books.xml"])
            .current_dir(&folder)
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let line = BufReader::new(process.stderr.take().unwrap()).lines().next().unwrap().unwrap();
        let address = line.strip_prefix("listening on ").expect(&line).to_owned();
        Served { folder, process, address }
    }

    fn local(&self, words: &[&str]) -> Outcome {
        let output =
            Command::new(env!("CARGO_BIN_EXE_xpaccel")).args(words).current_dir(&self.folder).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
    }

    fn remote(&self, words: &[&str]) -> Outcome {
        self.local(&[words, &["--server", &self.address]].concat())
    }

    fn names(&self, prefix: &str) -> Vec<String> {
        self.remote(&["list", prefix]).1.lines().map(|line| line.split('\t').next().unwrap().to_owned()).collect()
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

#[track_caller]
fn fails((status, _, errors): Outcome, part: &str) {
    assert!(status == 2 && errors.contains(part), "{status}: {errors}");
}

#[test]
fn a_server_prints_what_a_file_does() {
    let served = Served::new();
    assert_eq!(served.remote(&["put", "--name", "feeds/a.xml", "feeds/a.xml"]).0, 0);
    assert_eq!(served.remote(&["query", "string(//t)", "books.xml"]), (0, "two\n".into(), String::new()));
    let cases: [&[&str]; 16] = [
        &["/ | //node() | //@* | /*/namespace::*"],
        &["/*", "feeds/a.xml"],
        &["string(/)", "feeds/a.xml"],
        &["//none"],
        &["//hidden"],
        &["//hidden", "--default-namespace", "urn:n"],
        &["//n:*", "-N", "n=urn:n", "--strategy", "rtree"],
        &["//*[. = $v]", "--var", "v=two"],
        &["1 div 0"],
        &["1 = 1"],
        &["//*", "--count"],
        &["//*", "--limit", "2"],
        &["//*", "--limit", "0"],
        &["*", "--context", "//p:book"],
        &["*", "--context", "//hidden"],
        &["//*["],
    ];
    for case in cases {
        for format in ["xml", "text", "pre", "jsonl"] {
            // A scalar under `pre` ends a local run at once, and a remote one document by document.
            if format == "pre" && case[0] == "string(/)" {
                continue;
            }
            let words = [&["query", "--format", format], case, &["books.xml"]].concat();
            assert!(served.remote(&words) == served.local(&words), "{words:?}");
        }
    }
    assert_eq!(served.remote(&["paths", "books.xml"]), served.local(&["paths", "books.xml"]));
    let explain = ["explain", "//book[t] | //hidden", "books.xml", "--svg", "plane.svg"];
    let picture = || fs::read_to_string(served.folder.path().join("plane.svg")).unwrap();
    assert_eq!((served.remote(&explain), picture()), (served.local(&explain), picture()));
}

#[test]
fn put_list_and_delete() {
    let served = Served::new();
    let outcome = served.remote(&["put", "--prefix", "in/", "feeds", "missing.xml", "books.xml"]);
    assert!(outcome.2.contains("missing.xml"));
    fails(outcome, "in/bad.xml: line 1");
    assert_eq!(served.names("in/"), ["in/a.xml", "in/books.xml", "in/old/a.xml"]);
    assert!(served.remote(&["put", "books.xml"]).1.starts_with("books.xml\t2\t12\t"));

    fails(served.remote(&["delete", "in/a.xml", "absent", "in/books.xml"]), "no document \"absent\"");
    served.remote(&["put", "--name", "two\nlines", "books.xml"]);
    assert_eq!(served.names(""), ["books.xml", "in/old/a.xml", "two\\nlines"]);
}

#[test]
fn mistakes_are_named() {
    let served = Served::new();
    fails(served.remote(&["put", "feeds/a.xml", "feeds/old/a.xml"]), "both be named");
    fails(served.remote(&["put"]), "--name");
    fails(served.remote(&["query", "/"]), "xpaccel list");
    fails(served.remote(&["query", "/", "books.xml", "--encoding", "latin1"]), "--server");
    fails(served.remote(&["query", "/", "books.xml", "--repeat", "2"]), "--server");
    assert_eq!(served.names(""), ["books.xml"]);
    fails(served.local(&["serve", "--listen", &served.address]), "cannot listen");
    fails(served.local(&["serve", "--listen", "127.0.0.1:0", "--data", "data"]), "another server");
    fails(served.local(&["serve", "--listen", "127.0.0.1:0", "feeds/bad.xml"]), "bad.xml: line 1");
    fails(
        served.local(&["serve", "--listen", "127.0.0.1:0", "--tls-cert", "books.xml", "--tls-key", "books.xml"]),
        "PEM",
    );
}

#[test]
fn tables_and_prefixes_print_what_files_do() {
    let served = Served::new();
    served.remote(&["put", "--prefix", "feeds/", "feeds"]);
    fs::remove_file(served.folder.path().join("feeds/bad.xml")).unwrap();
    for words in [
        &["table", "//*", "--format", "jsonl"][..],
        &["table", "/a", "--describe"],
        &["table", "/a", "-c", "n:int=text()"],
        &["table", "-l", "/a[text()]"],
        &["query", "-l", "not(/a/text())"],
        &["query", "--pretty", "/a"],
        &["query", "count(//text())"],
        &["query", "//none"],
    ] {
        let (local, remote) = ([words, &["feeds"]].concat(), [words, &["--prefix", "feeds/"]].concat());
        assert!(served.local(&local) == served.remote(&remote), "{words:?}");
    }
    for words in [&["table", "/*/*", "books.xml"][..], &["explain", "/*/*", "books.xml", "-c", "t=t"]] {
        assert_eq!(served.local(words), served.remote(words));
    }
}
