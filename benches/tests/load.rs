//! The load-test harness, against the real server.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Output};
use std::sync::Once;

use serde_json::Value;
use xpaccel_benches::generate::{Shape, generate};

const HARNESS: &str = env!("CARGO_BIN_EXE_load-test");

/// `cargo test --workspace` has built the server; a test of this package alone has not.
fn build_server() {
    let folder = Path::new(HARNESS).parent().unwrap();
    if !folder.join(format!("xpaccel{}", std::env::consts::EXE_SUFFIX)).exists() {
        let profile = if folder.ends_with("release") { "release" } else { "dev" };
        let build = Command::new(env!("CARGO")).args(["build", "-p", "xpaccel", "--profile", profile]).status();
        assert!(build.unwrap().success());
    }
}

fn load_test(arguments: &str) -> (Output, Value) {
    static BUILD: Once = Once::new();
    BUILD.call_once(build_server);
    let folder = tempfile::tempdir().unwrap();
    let (xml, json) = (folder.path().join("auction.xml"), folder.path().join("report.json"));
    generate(Shape::Auction, 100_000, 1, &mut File::create(&xml).unwrap()).unwrap();
    let output = Command::new(HARNESS).arg(xml).arg("--json").arg(&json).args(arguments.split(' ')).output().unwrap();
    (output, fs::read(json).map_or(Value::Null, |json| serde_json::from_slice(&json).unwrap()))
}

fn rows(arguments: &str) -> Vec<Value> {
    let (output, report) = load_test(arguments);
    assert!(output.status.success(), "{output:?}");
    report["runs"][0]["rows"].as_array().unwrap().clone()
}

#[test]
fn a_mix_is_answered_rightly_while_the_document_is_replaced() {
    let mix = "--mix step=5,query=3,window=3,put=1,health=1 --query //bidder --query count(//item)";
    let rows = rows(&format!("{mix} --batch 500 --axis ancestor --concurrency 2 --count 150 --duration 5min"));
    let right: Vec<u64> = rows.iter().map(|row| row["right"].as_u64().unwrap()).collect();
    assert!(right.len() == 5 && !right.contains(&0), "{rows:?}");
    assert_eq!(right.iter().sum::<u64>(), 150, "{rows:?}");
}

#[test]
fn a_fixed_rate_counts_the_calls_that_it_cannot_send() {
    let row = &rows("--mix window --rate 1000000000 --max-in-flight 1 --count 500 --duration 5min")[0];
    assert_eq!(row["right"].as_u64().unwrap() + row["errors"]["NOT_SENT"].as_u64().unwrap(), 500);
}

#[test]
fn a_run_without_answers_fails() {
    let (output, report) = load_test("--mix window --count 0");
    assert_eq!((output.status.code(), &report["runs"][0]["rows"][0]["right"]), (Some(1), &0.into()), "{output:?}");
}

#[test]
fn scenarios_compare_their_runs() {
    let (output, report) = load_test("--scenario floor,batches --count 10 --duration 5min");
    assert!(output.status.success(), "{output:?}");
    let figures = report["figures"].as_array().unwrap();
    assert!(figures.len() == 3 && figures.iter().all(|figure| figure["value"].as_f64().unwrap() > 0.0), "{report}");
}

#[test]
fn contexts_that_find_nothing_are_refused() {
    let (output, _) = load_test("--contexts //absent");
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("finds nothing"));
}
