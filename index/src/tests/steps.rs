//! Batches of steps on every axis.

use std::cell::Cell;

use rand::prelude::*;

use super::generate::{Generator, NODE_TESTS};
use super::reference::{Reference, as_set};
use super::walk::Plain;
use super::{STRATEGIES, load, rounds, using};
use crate::document::{Kinds, Test};
use crate::step::{Access, Budget, Nesting, Operator, Stepper, Trace};
use crate::xpath::{self, ast};
use crate::{Axis, Batch, Cancel, Document, NodeKind, Step, Value};

/// Empty, single, unsorted, repeated and nested sequences, of all kinds of node.
fn random_batch(rng: &mut StdRng, plain: &Plain, max_len: usize) -> Vec<Vec<usize>> {
    let sequence = |rng: &mut StdRng| {
        let any = |rng: &mut StdRng| rng.random_range(0..plain.nodes.len());
        let node = any(rng);
        let mut nodes = match rng.random_range(0..7) {
            0 => Vec::new(),
            1 => vec![0],
            2 => vec![node],
            3 => [vec![node, node], plain.ancestors(node)].concat(),
            4 => (node..plain.nodes.len()).take(max_len).collect(),
            _ => (0..rng.random_range(2..=max_len)).map(|_| any(rng)).collect(),
        };
        nodes.truncate(max_len);
        nodes.shuffle(rng);
        nodes
    };
    (0..rng.random_range(0..5)).map(|_| sequence(rng)).collect()
}

fn check(plain: &Plain, document: &Document, contexts: &[Vec<usize>], written: &[(Axis, &str, Option<String>)]) {
    let reference = Reference { plain, fuel: Cell::new(2_000_000) };
    let (mut expected, mut steps) = (contexts.iter().cloned().map(as_set).collect::<Vec<_>>(), Vec::new());
    for (axis, test, predicate) in written {
        let predicates = predicate.iter().map(|text| xpath::parse(text).unwrap()).collect();
        let step = ast::Step { axis: *axis, test: xpath::parse_node_test(test).unwrap(), predicates, at: 0 };
        expected.iter_mut().for_each(|nodes| *nodes = reference.step(nodes, &step));
        steps.push(predicate.iter().fold(Step::new(*axis, test).unwrap(), |step, text| step.predicate(text).unwrap()));
    }
    if reference.fuel.get() == 0 {
        assert!(written.len() > 1, "a single step is always checked");
        return;
    }
    let [contexts, expected] =
        [contexts, &expected].map(|batch| batch.iter().map(|nodes| plain.ids(nodes)).collect::<Batch>());
    let counts: Vec<u64> = expected.iter().map(|nodes| nodes.len() as u64).collect();
    for mut options in STRATEGIES.map(using) {
        options.bindings.variables.insert("n".to_owned(), Value::Number(2.0));
        let case = format!("{written:?} from {contexts:?}, {:?}", options.strategy);
        assert!(document.step(&contexts, &steps, &options).unwrap() == expected, "{case}");
        assert_eq!(document.step_counts(&contexts, &steps, &options).unwrap(), counts, "{case}");
    }
}

/// The largest documents have 160 leaves under three levels of directory.
#[test]
fn every_axis_and_test_agrees_with_a_tree_walk() {
    for seed in rounds(12) {
        let (size, max_len) = [(5, 5), (200, 60), (3000, 20), (200, 10), (700, 100), (40_000, 3)][seed as usize % 6];
        let (plain, rng) = (Plain::random(seed, size), &mut StdRng::seed_from_u64(seed));
        let document = load(&plain.xml);
        for axis in Axis::ALL {
            for test in NODE_TESTS {
                check(&plain, &document, &random_batch(rng, &plain, max_len), &[(axis, test, None)]);
            }
        }
    }
}

#[test]
fn several_steps_with_predicates_agree_with_a_tree_walk() {
    for seed in rounds(20) {
        let plain = Plain::random(seed, 120);
        let (document, mut generator) = (load(&plain.xml), Generator(StdRng::seed_from_u64(seed)));
        for _ in 0..100 {
            let step = |_| {
                let (axis, test) =
                    (Axis::ALL.choose(&mut generator.0), ["", "", "*", "a", "b"].choose(&mut generator.0));
                (*axis.unwrap(), *test.unwrap(), generator.0.random_bool(0.4).then(|| generator.predicate(1)))
            };
            let steps: Vec<_> = (0..2 + seed % 2).map(step).collect();
            check(&plain, &document, &random_batch(&mut generator.0, &plain, 10), &steps);
        }
    }
}

#[test]
fn a_staircase_descendant_step_touches_only_its_result_and_its_contexts() {
    for seed in 0..20 {
        let (plain, rng) = (Plain::random(seed, 3000), &mut StdRng::seed_from_u64(seed));
        let (document, cancel) = (load(&plain.xml), Cancel::default());
        let stepper = Stepper::new(document.store(), Budget { cancel: &cancel, max_memory: None });
        let is_element = |&node: &usize| plain.nodes[node].kind == NodeKind::Element;
        let contexts = as_set((0..40).map(|_| rng.random_range(20..plain.nodes.len())).filter(is_element));
        let below = as_set(contexts.iter().flat_map(|&node| plain.axis(node, Axis::Descendant)));
        let attributes: usize =
            as_set([&below[..], &contexts].concat()).iter().map(|&node| plain.nodes[node].attributes.len()).sum();
        let ranks = |nodes: &[usize]| plain.ids(nodes).iter().map(|id| id.pre()).collect::<Vec<_>>();
        let named = |nodes: Vec<usize>| {
            ranks(
                &nodes.into_iter().filter(is_element).filter(|&node| plain.nodes[node].name == "b").collect::<Vec<_>>(),
            )
        };
        let pushed_down = (Access::List(named((0..plain.nodes.len()).collect()).into()), named(below.clone()), 0);
        for (access, expected, attributes) in [(Access::Columns, ranks(&below), attributes), pushed_down] {
            let step =
                Operator { axis: Axis::Descendant, test: Test::of(Kinds::CONTENT), access, nesting: Nesting::Any };
            let mut trace = Trace::default();
            assert_eq!(stepper.take(&step, &ranks(&contexts), &mut trace).unwrap(), expected);
            let allowed = expected.len()..=expected.len() + contexts.len() + attributes;
            assert!(allowed.contains(&(trace.touched as usize)), "{} is not in {allowed:?}", trace.touched);
        }
    }
}

/// A damaged list can put a huge number before a rank. Climbing or walking from it would fill the memory.
#[test]
fn contexts_that_do_not_ascend_are_reported_as_damage() {
    let (document, cancel) = (load("<r><a/><b/></r>"), Cancel::default());
    let stepper = Stepper::new(document.store(), Budget { cancel: &cancel, max_memory: None });
    for axis in Axis::ALL {
        let step = Operator { axis, test: Test::of(Kinds::CONTENT), access: Access::Columns, nesting: Nesting::Any };
        let (contexts, mut trace) = ([u32::MAX - 1, 2], Trace::default());
        for stop in [
            stepper.take(&step, &contexts, &mut trace).err(),
            stepper.nearest(&step, &contexts, 1, &mut trace).err(),
            stepper.relate(&step, &contexts, vec![1].into()).err(),
            stepper.having(&step, &contexts, &[1]).err(),
        ] {
            assert!(matches!(stop.map(|stop| stop.into_error()), Some(crate::Error::Format(_))), "{axis:?}");
        }
    }
}
