//! Random expressions under every strategy.

use std::cell::Cell;
use std::collections::BTreeMap;

use rand::prelude::*;

use super::generate::Generator;
use super::reference::Reference;
use super::walk::Plain;
use super::{STRATEGIES, load, rounds, using};
use crate::plan::Rewrite;
use crate::{Document, Error, LoadOptions, QueryOptions, Strategy, Value, XPath, xpath};

fn same(a: &Value, b: &Value) -> bool {
    a == b || matches!((a, b), (Value::Number(a), Value::Number(b)) if a.is_nan() && b.is_nan())
}

fn options(strategy: Strategy) -> QueryOptions {
    let mut options = using(strategy);
    options.bindings.variables.insert("n".to_owned(), Value::Number(2.0));
    options
}

#[test]
fn every_plan_agrees_with_the_plain_evaluator() {
    // How often each rewrite was part of a plan whose answer was checked.
    let mut exercised: BTreeMap<Rewrite, usize> = BTreeMap::new();
    for seed in rounds(60) {
        let plain = Plain::random(seed, [12, 60, 300, 900][seed as usize % 4]);
        let document = load(&plain.xml);
        let lazy = Document::read(plain.xml.as_bytes(), &LoadOptions { lazy: true, ..LoadOptions::default() }).unwrap();
        let mut generator = Generator(StdRng::seed_from_u64(seed));
        for _ in 0..150 {
            let text = generator.query();
            let context = if generator.0.random_bool(0.8) { 0 } else { generator.0.random_range(0..plain.nodes.len()) };
            let reference = Reference { plain: &plain, fuel: Cell::new(300_000) };
            let expected = reference.value(&xpath::parse(&text).unwrap(), context);
            if reference.fuel.get() == 0 {
                continue;
            }
            let (xpath, context) = (XPath::parse(&text).unwrap(), plain.nodes[context].id);
            let limit = generator.0.random_range(0..4);
            let first = match &expected {
                Value::Nodes(nodes) => Value::Nodes(nodes.iter().take(limit as usize).collect()),
                scalar => scalar.clone(),
            };
            for (document, strategy) in
                STRATEGIES.map(|strategy| (&document, strategy)).into_iter().chain([(&lazy, Strategy::Auto)])
            {
                for (limit, expected) in [(None, &expected), (Some(limit), &first)] {
                    let options = QueryOptions { context, limit, ..options(strategy) };
                    let found = document.query(&xpath, &options).unwrap();
                    let case = format!("seed {seed}, {strategy:?}, from {context}, limit {limit:?}");
                    assert!(same(&found, expected), "{text}\n{case}\nfound {found}\nwanted {expected}\n{}", plain.xml);
                }
            }
            let options = QueryOptions { context, ..options(Strategy::Auto) };
            for rewrite in document.plan(&xpath, &options).unwrap().0.rewrites {
                *exercised.entry(rewrite).or_default() += 1;
            }
        }
    }
    for rewrite in Rewrite::ALL {
        assert!(exercised.get(&rewrite).is_some_and(|&count| count >= 30), "{rewrite:?} in {exercised:?}");
    }
}

/// Documents too large for the plain evaluator reach the chunks, the threads and the folds over wide relations.
#[test]
fn strategies_agree_on_large_documents_and_in_little_memory() {
    let mut within_budget = 0;
    for seed in rounds(5) {
        let document = load(&Plain::random(seed, 2000).xml);
        let mut generator = Generator(StdRng::seed_from_u64(seed));
        for _ in 0..60 {
            let text = format!("//*[{}]", generator.predicate(1));
            let xpath = XPath::parse(&text).unwrap();
            let expected = document.query(&xpath, &options(Strategy::Staircase)).unwrap();
            for strategy in [Strategy::RTree, Strategy::Auto] {
                assert_eq!(
                    document.query(&xpath, &options(strategy)).unwrap(),
                    expected,
                    "{text}, seed {seed}, {strategy:?}"
                );
            }
            match document.query(&xpath, &QueryOptions { max_memory: Some(60_000), ..options(Strategy::Auto) }) {
                Err(Error::Limit(_)) => continue,
                found => assert_eq!(found.unwrap(), expected, "{text}, seed {seed}, in little memory"),
            }
            within_budget += 1;
        }
    }
    assert!(within_budget > 150, "{within_budget}");
}
