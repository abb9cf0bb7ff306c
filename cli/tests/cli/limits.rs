//! Each limit refuses by name, and what lies below the limits is answered.

use crate::sandbox::{STRATEGIES, Sandbox, gzip};

fn nested(levels: usize) -> String {
    "<a>".repeat(levels) + &"</a>".repeat(levels)
}

#[test]
fn depth_is_limited() {
    let sandbox = Sandbox::with(nested(100_000));
    for strategy in STRATEGIES {
        sandbox.query(&["--strategy", strategy, "count(//a[not(*)]/ancestor::a)"]).prints("99999\n");
    }
    assert_eq!(sandbox.query(&["/a"]).stdout.matches("<a").count(), 100_000);
    sandbox.write("doc.xml", nested(100_001));
    sandbox.query(&["/"]).fails(&["--max-depth"]);
    sandbox.query(&["--max-depth", "100001", "count(//a)"]).prints("100001\n");
}

#[test]
fn entity_expansion_is_limited() {
    let tenfold = |levels: usize| {
        let entity = |n| format!("<!ENTITY e{n} '{}'>", format!("&e{};", n - 1).repeat(10));
        let entities: String = (1..=levels).map(entity).collect();
        Sandbox::with(format!("<!DOCTYPE r [<!ENTITY e0 '{}'>{entities}]><r>&e{levels};</r>", "x".repeat(100)))
    };
    tenfold(12).query(&["/"]).fails(&["--max-expansion"]);
    tenfold(4).query(&["string-length()"]).prints("1000000\n");
    tenfold(4).query(&["--max-expansion", "100KiB", "/"]).fails(&["--max-expansion"]);
}

#[test]
fn the_length_after_decompression_can_be_limited() {
    let sandbox = Sandbox::with(gzip(format!("<r>{}</r>", " ".repeat(3 << 20)).as_bytes()));
    sandbox.query(&["--max-bytes", "1MiB", "count(/r)"]).fails(&["--max-bytes"]);
    sandbox.query(&["--max-bytes", "4MiB", "count(/r)"]).prints("1\n");
}

#[test]
fn working_memory_can_be_limited() {
    let sandbox = Sandbox::with(format!("<r>{}</r>", "<a>x</a>".repeat(20_000)));
    let xpath = "string-length(string-join(//a, /r))";
    sandbox.query(&["--max-memory", "1MiB", xpath]).fails(&["--max-memory"]);
}

#[test]
fn nesting_of_an_expression_is_limited_and_chains_are_not() {
    let sandbox = Sandbox::with(nested(300));
    let predicates = |levels| format!("{}a{}", "a[".repeat(levels), "]".repeat(levels));
    let terms: Vec<_> = (0..10_000).map(|n| format!("@k={n}")).collect();
    let chain = format!("//a[{} or not(a)]", terms.join(" or "));
    for strategy in STRATEGIES {
        sandbox.query(&["--strategy", strategy, "--count", &predicates(256)]).prints("1\n");
        sandbox.query(&["--strategy", strategy, "--count", &chain]).prints("1\n");
    }
    // Several inputs are evaluated on threads, whose stacks are smaller.
    sandbox.query(&["--count", &predicates(256), "doc.xml"]).prints("doc.xml:1\ndoc.xml:1\n");
    sandbox.query(&[&predicates(257)]).fails(&["256 levels"]);
}
