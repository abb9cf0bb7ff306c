//! The R-tree's windows, and the nodes' descriptors.

use fearless_simd::Level;
use rand::prelude::*;

use super::generate::NODE_TESTS;
use super::load;
use super::walk::Plain;
use crate::document::Vectors;
use crate::plan::Resolver;
use crate::rtree::{self, LEAF};
use crate::{Axis, Bindings, NodeId, NodeKind, Window, xpath};

/// Each ranked node with its pre, post, parent and level, counted by a walk.
fn points(plain: &Plain) -> Vec<(usize, [u64; 2], Option<u64>, u32)> {
    fn visit(plain: &Plain, node: usize, posts: &mut [u64], next: &mut u64) {
        let this = &plain.nodes[node];
        this.attributes.iter().chain(&this.children).for_each(|&member| visit(plain, member, posts, next));
        posts[node] = *next;
        *next += 1;
    }
    let mut posts = vec![0; plain.nodes.len()];
    visit(plain, 0, &mut posts, &mut 0);
    let ranked = plain.nodes.iter().enumerate().filter(|(_, node)| node.kind != NodeKind::Namespace);
    let parent = |parent: Option<usize>| parent.map(|parent| plain.nodes[parent].id.get());
    ranked
        .map(|(at, node)| (at, [node.id.get(), posts[at]], parent(node.parent), plain.ancestors(at).len() as u32))
        .collect()
}

#[test]
fn nodes_describe_themselves_and_serialize_to_the_same_nodes() {
    for seed in 0..10 {
        let plain = Plain::random(seed, 2000);
        let (first, mut xml) = (load(&plain.xml), Vec::new());
        first.node(NodeId::DOCUMENT).unwrap().write_xml(&mut xml).unwrap();
        for document in [load(str::from_utf8(&xml).unwrap()), first] {
            for (at, expected) in plain.nodes.iter().enumerate() {
                let node = document.node(expected.id).unwrap();
                assert_eq!(
                    (node.kind(), &*node.name(), &*node.namespace_uri()),
                    (expected.kind, &*expected.name, expected.uri)
                );
                assert_eq!(node.string_value(), plain.string_value(at));
            }
            for (_, [pre, post], parent, level) in points(&plain) {
                let node = document.node(NodeId::new(pre)).unwrap();
                assert_eq!((node.post(), node.parent().map(NodeId::get), node.level()), (post, parent, level));
                assert_eq!(pre + node.size(), post + u64::from(level));
            }
        }
    }
}

#[test]
fn a_window_gives_the_points_inside_it() {
    for seed in 0..6 {
        let (plain, rng) = (Plain::random(seed, [100, 12_000][seed as usize % 2]), &mut StdRng::seed_from_u64(seed));
        let (document, points) = (load(&plain.xml), points(&plain));
        for _ in 0..100 {
            let [pre, post, parent] = [(); 3].map(|()| {
                let min = rng.random_range(0..document.node_count()) / rng.random_range(1..30);
                rng.random_bool(0.5)
                    .then(|| min..=min + rng.random_range(0..document.node_count()) - u64::from(min > 0))
            });
            let kind = *[None, None, Some(NodeKind::Element), Some(NodeKind::Attribute), Some(NodeKind::Text)]
                .choose(rng)
                .unwrap();
            let name = *[None, None, Some("a"), Some("x")].choose(rng).unwrap();
            let window = Window { pre, post, parent, kind, name: name.map(str::to_owned) };
            let inside = points.iter().filter(|(at, [pre, post], parent, _)| {
                let ranges = [(&window.pre, Some(*pre)), (&window.post, Some(*post)), (&window.parent, *parent)];
                ranges.iter().all(|(range, value)| {
                    range.as_ref().is_none_or(|range| value.is_some_and(|value| range.contains(&value)))
                }) && kind.is_none_or(|kind| kind == plain.nodes[*at].kind)
                    && name.is_none_or(|name| name == plain.nodes[*at].name)
            });
            let found = document.window(&window, &Bindings::default()).unwrap();
            assert!(found.iter().map(NodeId::get).eq(inside.map(|point| point.1[0])), "{window:?}, seed {seed}");
        }
    }
}

#[test]
fn a_sweep_ascends_with_no_sort_and_is_the_same_with_any_instructions() {
    // More names than a label's code holds put exceptions in the last pages.
    let names: String = (0..9000).map(|index| format!("<n{index} x='1'/><a/>")).collect();
    for xml in [Plain::random(1, 20_000).xml, format!("<r xmlns:p='urn:p'>{names}</r>")] {
        let (document, bindings) = (load(&xml), Bindings::default());
        let (store, tree) = (document.store(), &document.store().tree);
        let windows: Vec<_> =
            (0..tree.len()).step_by(700).map(|first| rtree::Window::over(first, first + first % 690)).collect();
        for test in NODE_TESTS.iter().chain(&["n8999"]) {
            let test =
                Resolver::new(tree, &bindings).test(Axis::Child, &xpath::parse_node_test(test).unwrap()).unwrap();
            let inside = windows.iter().flat_map(|window| window.pre.min..=window.pre.max.min(tree.len() - 1));
            let expected: Vec<u32> = inside.filter(|&pre| tree.passes(pre, &test)).collect();
            for vectors in [Vectors::best(), Vectors(Some(Level::baseline())), Vectors(None)] {
                let mut found = Vec::new();
                store.rtree().sweep(tree, &windows, &test, vectors, &mut found);
                assert!(found == expected, "{test:?}");
            }
        }
    }
}

#[test]
fn every_leaf_but_the_last_is_full() {
    let document = load(&Plain::random(2, 5000).xml);
    let (last, full) = document.store().rtree().leaves.boxes.split_last().unwrap();
    assert_eq!(full.len(), (document.node_count() as usize - 1) / LEAF);
    for (first, leaf) in (0..).step_by(LEAF).zip(full) {
        assert_eq!((leaf.pre.min, leaf.pre.max), (first, first + LEAF as u32 - 1));
    }
    assert_eq!(u64::from(last.pre.max), document.node_count() - 1);
}
