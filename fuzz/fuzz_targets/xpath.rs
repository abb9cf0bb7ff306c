//! The XPath parser and the evaluator. All strategies must give one answer.

#![no_main]

use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use xpaccel_index::{Document, Error, LoadOptions, NodeId, QueryOptions, Strategy, Value, XPath};

static DOCUMENT: LazyLock<Document> =
    LazyLock::new(|| Document::read(&include_bytes!("../seeds/xml/shop.xml")[..], &LoadOptions::default()).unwrap());

#[derive(Debug, PartialEq)]
enum Answer {
    Nodes(Vec<NodeId>),
    Scalar(String),
}

fn answer(xpath: &XPath, strategy: Strategy) -> Result<Answer, Error> {
    let mut options = QueryOptions::default();
    options.strategy = strategy;
    options.max_memory = Some(16 << 20);
    options.bindings.variables.insert("v".into(), Value::String("2".into()));
    Ok(match DOCUMENT.query(xpath, &options)? {
        Value::Nodes(nodes) => Answer::Nodes(nodes.iter().collect()),
        scalar => Answer::Scalar(scalar.to_string()),
    })
}

fuzz_target!(|text: &str| {
    let xpath = match XPath::parse(text) {
        Ok(xpath) => xpath,
        // Placing the caret is part of what can go wrong.
        Err(error) => return assert!(!error.to_string().is_empty()),
    };
    // A plan may skip the part of an expression that fails, so only answers are compared.
    let strategies = [Strategy::Auto, Strategy::RTree, Strategy::Staircase];
    let answers: Vec<_> = strategies.into_iter().filter_map(|strategy| answer(&xpath, strategy).ok()).collect();
    assert!(answers.windows(2).all(|pair| pair[0] == pair[1]), "{answers:?}");
});
