//! `xpaccel sql` with the real binary: on SQLite, and on the PostgreSQL that `sql/with-postgres` starts.
#![cfg(all(feature = "sql", unix))]

#[allow(dead_code, reason = "shared with the other tests of the command")]
#[path = "cli/sandbox.rs"]
mod sandbox;

use std::net::TcpListener;
use std::process::Command;
use std::time::Duration;
use std::{env, fs, thread};

use sandbox::Sandbox;

const SHOP: &str = "<shop xmlns='urn:s' xmlns:p='urn:p'><book p:id='1'>A &amp; <i>B</i></book><book/></shop>";

fn databases() -> impl Iterator<Item = String> {
    std::iter::once("sqlite:test.db".to_owned()).chain(env::var("XPACCEL_POSTGRES"))
}

#[test]
fn queries_print_as_the_native_ones_do() {
    let sandbox = Sandbox::with(SHOP);
    for db in databases() {
        let load = ["sql", "load", "doc.xml", "--db", &db, "--table", "doc.xml"];
        sandbox.run(&[&load[..], &["--replace"]].concat()).says(0, &["loaded 8 nodes"]);
        sandbox.run(&load).fails(&["exists already", "--replace"]);
        let query = ["sql", "query", "--db", &db, "--table", "doc.xml"];
        for option in ["--format=xml", "--format=text", "--format=pre", "--format=jsonl", "--count", "--limit=1"] {
            let words = [option, "--default-namespace=auto", "--var=id=1", "//book | //@p:id[. = $id]"];
            sandbox.run(&[&query[..], &words].concat()).prints(&sandbox.query(&words).stdout);
        }
        sandbox.run(&[&query[..], &["//book"]].concat()).says(1, &["urn:s", "--default-namespace auto"]);
        sandbox.run(&["sql", "query", "--db", &db, "--table", "absent", "/"]).fails(&["no document"]);
    }
}

#[test]
fn what_is_not_translated_is_named() {
    let translate = |xpath| Sandbox::new().run(&["sql", "translate", "--dialect", "postgres", xpath]);
    assert!(translate("//a").stdout.starts_with("SELECT n1.pre"));
    translate("//a[lang('en')]").fails(&["`lang`", "not translated"]);
    translate("//namespace::*").fails(&["the namespace axis"]);
    translate("count(//a)").fails(&["not a node-set"]);
    translate("//p:a").fails(&["`p` is not bound", "-N"]);
}

#[test]
fn errors_show_no_password() {
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let forms = ["postgres://u:secret@", "postgres://u:x@secret@", "mysql://u:secret@"];
    let wrong = env::var("XPACCEL_POSTGRES").map(|address| address.replacen('@', "secret@", 1));
    for db in forms.map(|form| format!("{form}127.0.0.1:{port}/db")).into_iter().chain(wrong) {
        let outcome = Sandbox::with(SHOP).run(&["sql", "load", "doc.xml", "--db", &db]);
        outcome.fails(&["error"]);
        let forgotten = Sandbox::with(SHOP).run(&["sql", "load", "doc.xml", &db]);
        forgotten.fails(&["--db"]);
        assert!(
            !outcome.stderr.contains("secret") && !forgotten.stderr.contains("secret"),
            "{outcome:?} {forgotten:?}"
        );
    }
}

#[test]
fn a_silent_server_is_given_up_on() {
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let db = format!("postgres://u@{}/db?connect_timeout=1", silent.local_addr().unwrap());
    Sandbox::new().run(&["sql", "query", "--db", &db, "/"]).fails(&["no answer within 1 s"]);
}

#[test]
fn tls_checks_the_certificate() {
    let (Ok(db), Ok(authority)) = (env::var("XPACCEL_POSTGRES"), env::var("XPACCEL_POSTGRES_CA")) else { return };
    let (sandbox, db) = (Sandbox::with(SHOP), db.replace("sslmode=disable", "sslmode=verify-full"));
    let load = ["sql", "load", "doc.xml", "--db", &db, "--table", "tls", "--replace"];
    sandbox.run(&load).fails(&["certificate", "SSL_CERT_FILE"]);
    let output = sandbox.command(&load).env("SSL_CERT_FILE", authority).output().unwrap();
    assert!(output.status.success(), "{output:?}");
}

#[test]
fn a_load_that_runs_out_of_room_or_is_killed_changes_nothing() {
    let sandbox = Sandbox::with("<old/>");
    sandbox.write("large.xml", format!("<r>{}</r>", "<a x='1'>text</a>".repeat(200_000)));
    sandbox.run(&["sql", "load", "doc.xml", "--db", "sqlite:test.db"]).says(0, &[]);
    let before = sandbox.read("test.db");
    let load = ["sql", "load", "large.xml", "--db", "sqlite:test.db", "--replace"];
    let check = || {
        sandbox.run(&["sql", "query", "--db", "sqlite:test.db", "/"]).prints("<old/>\n");
        assert!(sandbox.read("test.db") == before);
    };

    sandbox.write("some.xml", format!("<r>{}</r>", "<a x='1'>text</a>".repeat(10_000)));
    let limited = ["-c", "trap '' XFSZ; ulimit -f 400; exec \"$@\"", "sh", env!("CARGO_BIN_EXE_xpaccel")];
    let words = load.map(|word| if word == "large.xml" { "some.xml" } else { word });
    let output = Command::new("sh").args(limited).args(words).current_dir(sandbox.path("")).output().unwrap();
    assert!(output.status.code() == Some(2) && String::from_utf8_lossy(&output.stderr).contains("room"), "{output:?}");
    check();

    let mut child = sandbox.command(&load).spawn().unwrap();
    let has_begun = (0..6000).any(|_| {
        thread::sleep(Duration::from_millis(10));
        fs::exists(sandbox.path("test.db-journal")).unwrap()
    });
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success() && has_begun);
    check();
}

#[test]
fn a_load_into_postgres_that_is_killed_changes_nothing() {
    let Ok(db) = env::var("XPACCEL_POSTGRES") else { return };
    let sandbox = Sandbox::with("<old/>");
    sandbox.write("large.xml", format!("<r>{}</r>", "<a x='1'>text</a>".repeat(200_000)));
    let load = |file| ["sql", "load", file, "--db", &db, "--table", "killed", "--replace"];
    sandbox.run(&load("doc.xml")).says(0, &[]);
    let mut child = sandbox.command(&load("large.xml")).spawn().unwrap();
    let copying = r#"SELECT 1 FROM pg_stat_activity WHERE query LIKE 'COPY "killed" %'"#;
    let has_begun =
        (0..2000).any(|_| !Command::new("psql").args([&db, "-XAtc", copying]).output().unwrap().stdout.is_empty());
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success() && has_begun);
    sandbox.run(&["sql", "query", "--db", &db, "--table", "killed", "/"]).prints("<old/>\n");
}
