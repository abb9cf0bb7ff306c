//! The R-tree's step with one technique taken away at a time, so that a benchmark can show what each is worth.

use std::cell::OnceCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rstar::AABB;

use crate::document::{NameTest, Test, Tree, Vectors};
use crate::plan::Resolver;
use crate::rtree::{Interval, Window};
use crate::step::{families, sorted, windows};
use crate::xpath::ast::Qualifier;
use crate::{Axis, Bindings, Document, NodeKind};

/// What a step goes without.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Without {
    /// The step as `Strategy::RTree` takes it.
    Nothing,
    /// Leaves are scanned a label at a time.
    Vectors,
    /// Each window gets a descent of its own.
    Batching,
    /// Each context has its own window. Those that overlap need separate descents, and the result a sort.
    Pruning,
    /// Windows run to the edge of the plane. They all overlap then, so batching is lost too.
    Shrinking,
    /// The points lie in a stock rstar tree, which has no batching and no vectors either.
    Packing,
}

/// Takes steps to named elements in one document.
pub struct Ablation<'d> {
    document: &'d Document,
    unpacked: OnceCell<rstar::RTree<[i64; 5]>>,
}

impl<'d> Ablation<'d> {
    /// The stock tree is built when it is first needed.
    pub fn new(document: &'d Document) -> Self {
        Ablation { document, unpacked: OnceCell::new() }
    }

    /// The pre ranks that a path of axes and element names reaches from the document node.
    pub fn path(&self, steps: &[(Axis, &str)], without: Without) -> Result<Vec<u32>, String> {
        let bindings = Bindings::default();
        let resolver = Resolver::new(self.tree(), &bindings);
        steps.iter().try_fold(vec![0], |contexts, &(axis, name)| {
            let test = resolver
                .name(NodeKind::Element, &Qualifier::None, Some(name))
                .map_err(|prefix| prefix.at(name, 0).to_string())?;
            Ok(if contexts.is_empty() { contexts } else { self.step(axis, &test, &contexts, without) })
        })
    }

    fn tree(&self) -> &'d Tree {
        &self.document.0.tree
    }

    fn step(&self, axis: Axis, test: &Test, contexts: &[u32], without: Without) -> Vec<u32> {
        let (tree, mut nodes) = (self.tree(), Vec::new());
        let vectors = if without == Without::Vectors { Vectors(None) } else { Vectors::best() };
        let sweep = |windows: &[Window]| {
            self.document.0.rtree().sweep(tree, windows, test, vectors, &mut nodes);
        };
        let pruned = || windows::of(tree, axis, contexts);
        match without {
            Without::Nothing | Without::Vectors => [&pruned()[..]].into_iter().for_each(sweep),
            Without::Batching => pruned().chunks(1).for_each(sweep),
            Without::Pruning => {
                let each = contexts.iter().flat_map(|&context| windows::of(tree, axis, &[context]));
                layers(each.collect()).iter().map(Vec::as_slice).for_each(sweep);
            }
            Without::Shrinking => unshrunk(tree, axis, contexts).chunks(1).for_each(sweep),
            Without::Packing => pruned().iter().for_each(|window| self.locate(window, test, &mut nodes)),
        }
        match without {
            Without::Nothing | Without::Vectors | Without::Batching => nodes,
            Without::Pruning | Without::Shrinking | Without::Packing => sorted::from_any(nodes),
        }
    }

    fn locate(&self, window: &Window, test: &Test, out: &mut Vec<u32>) {
        let tree = self.tree();
        let point = |pre| {
            let label = tree.label(pre);
            [pre, tree.post(pre), tree.parent(pre), label.kind() as u32, label.name().0].map(i64::from)
        };
        let unpacked = self.unpacked.get_or_init(|| rstar::RTree::bulk_load((0..tree.len()).map(point).collect()));
        let NameTest::Among(names) = &test.name else { return };
        for name in names {
            let corner = |end: fn(Interval) -> u32| {
                [end(window.pre), end(window.post), end(window.parent), NodeKind::Element as u32, name.0].map(i64::from)
            };
            let envelope = AABB::from_corners(corner(|interval| interval.min), corner(|interval| interval.max));
            out.extend(unpacked.locate_in_envelope(envelope).map(|point| point[0] as u32));
        }
    }
}

/// Deals windows into the fewest batches in which none overlap.
fn layers(mut windows: Vec<Window>) -> Vec<Vec<Window>> {
    windows.sort_by_key(|window| window.pre.min);
    let mut layers: Vec<Vec<Window>> = Vec::new();
    let mut ends = BinaryHeap::new();
    for window in windows {
        let layer = match ends.peek() {
            Some(&Reverse((end, layer))) if end < window.pre.min => {
                ends.pop();
                layer
            }
            _ => {
                layers.push(Vec::new());
                layers.len() - 1
            }
        };
        layers[layer].push(window);
        ends.push(Reverse((window.pre.max, layer)));
    }
    layers
}

/// The windows of the pruned contexts, without the bounds that subtree sizes give.
fn unshrunk(tree: &Tree, axis: Axis, contexts: &[u32]) -> Vec<Window> {
    match axis {
        Axis::Descendant | Axis::DescendantOrSelf => {
            let widen = |window: Window| {
                let root = window.pre.min - u32::from(axis == Axis::Descendant);
                Window { post: Interval::new(0, tree.post(root)), ..Window::over(window.pre.min, u32::MAX) }
            };
            windows::of(tree, axis, contexts).into_iter().map(widen).collect()
        }
        Axis::Child | Axis::FollowingSibling | Axis::PrecedingSibling => {
            let widen = |family: families::Family| {
                let (first, last) =
                    if axis == Axis::PrecedingSibling { (0, family.last) } else { (family.first, u32::MAX) };
                Window { parent: Interval::point(family.parent), ..Window::over(first, last) }
            };
            families::of(tree, axis, contexts).into_iter().map(widen).collect()
        }
        _ => windows::of(tree, axis, contexts),
    }
}
