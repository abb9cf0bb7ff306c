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

/// A server that has the files of `shops/` under the same names.
fn with_shops() -> Served {
    let served = Served::new();
    fs::create_dir(served.folder.path().join("shops")).unwrap();
    for (name, xml) in [
        ("shops/a.xml", "<r><s><i n='x'/></s><s><i n='y'/><i n='z'/></s></r>"),
        ("shops/b.xml", "<r><s><i n='v'/></s></r>"),
        ("shops/c.xml", "<r><s/><s><i n='w'/></s></r>"),
    ] {
        fs::write(served.folder.path().join(name), xml).unwrap();
    }
    assert_eq!(served.remote(&["put", "--prefix", "shops/", "shops"]).0, 0);
    served
}

#[test]
fn a_context_is_found_in_each_document() {
    let served = with_shops();
    for (words, one, all) in [
        (&["table", "i"][..], "n\ny\nz\n", "document,n\nshops/a.xml,y\nshops/a.xml,z\nshops/c.xml,w\n"),
        (&["table", "i", "-c", "v=@n", "--limit", "1"], "v\ny\n", "document,v\nshops/a.xml,y\nshops/c.xml,w\n"),
        (&["table", "-l", "i"], "shops/a.xml\n", "shops/a.xml\nshops/c.xml\n"),
        (&["query", "--count", "i"], "2\n", "shops/a.xml:2\nshops/c.xml:1\n"),
    ] {
        let with = |more: &[&'static str]| [words, &["--context", "//s[2]"], more].concat();
        assert_eq!(served.local(&with(&["shops/a.xml"])), (0, one.into(), String::new()));
        assert_eq!(served.remote(&with(&["shops/a.xml"])), (0, one.into(), String::new()));
        for outcome in [served.local(&with(&["shops"])), served.remote(&with(&["--prefix", "shops/"]))] {
            assert_eq!((outcome.1.as_str(), outcome.2.lines().count()), (all, 1), "{words:?}");
            assert!(outcome.2.contains("shops/b.xml: "));
            fails(outcome, "`//s[2]` selects no node to start from");
        }
    }
    fails(served.remote(&["table", "i", "--context", "1", "shops/a.xml"]), "must select nodes");
}

#[test]
fn a_table_of_only_failures_prints_nothing() {
    let served = with_shops();
    for (words, status, printed) in [
        (&["table", "//i", "-c", "n:int=@n"][..], 2, ""),
        (&["table", "//i", "-c", "n:int=@n", "--format", "parquet"], 2, ""),
        (&["table", "//i", "--context", "none"], 2, ""),
        (&["table", "//i", "--context", "none", "--describe"], 2, ""),
        (&["table", "//none", "-c", "n=@n"], 1, "document,n\n"),
    ] {
        let (local, remote) = ([words, &["shops"]].concat(), [words, &["--prefix", "shops/"]].concat());
        for outcome in [served.local(&local), served.remote(&remote)] {
            assert_eq!((outcome.0, outcome.1.as_str()), (status, printed), "{words:?}");
        }
    }
}

#[test]
fn a_prefix_that_no_name_has_is_an_error() {
    let served = Served::new();
    let kept = served.folder.path().join("kept.csv");
    fs::write(&kept, "old").unwrap();
    for words in [
        &["query", "/*"][..],
        &["table", "/*"],
        &["table", "-l", "/*"],
        &["table", "/*", "--describe"],
        &["table", "/*", "-c", "v=.", "-o", "kept.csv"],
    ] {
        let outcome = served.remote(&[words, &["--prefix", "shop/"]].concat());
        assert_eq!(outcome.1, "");
        fails(outcome, "no stored document's name starts with \"shop/\"; `xpaccel list`");
    }
    assert_eq!(fs::read_to_string(kept).unwrap(), "old");
    assert_eq!(served.remote(&["query", "//none", "--prefix", "books"]), (1, String::new(), String::new()));
}

#[test]
fn any_document_of_many_earns_the_namespace_hint() {
    let served = Served::new();
    fs::create_dir(served.folder.path().join("mixed")).unwrap();
    for (name, xml) in [("a", "<other/>"), ("b", "<n xmlns='urn:u'><t/></n>"), ("c", "<n><t/></n>")] {
        fs::write(served.folder.path().join("mixed").join(name), xml).unwrap();
    }
    served.remote(&["put", "--prefix", "mixed/", "mixed"]);
    for words in [&["query", "//t"][..], &["table", "//t", "-c", "v=."], &["table", "/*", "-c", "t=t"]] {
        let (status, _, errors) = served.remote(&[words, &["--prefix", "mixed/"]].concat());
        assert_eq!((status, errors.matches("hint:").count()), (0, 1), "{words:?}: {errors}");
    }
}

#[test]
fn a_mistake_in_the_command_is_reported_once() {
    let served = with_shops();
    for words in
        [&["query", "$u"][..], &["table", "count(*)"], &["table", "*", "-c", "x=$u"], &["table", ".", "--context", "1"]]
    {
        let (local, remote) = ([words, &["shops"]].concat(), [words, &["--prefix", "shops/"]].concat());
        for (status, _, errors) in [served.local(&local), served.remote(&remote)] {
            assert_eq!((status, errors.matches("error:").count()), (2, 1), "{words:?}: {errors}");
        }
    }
}
