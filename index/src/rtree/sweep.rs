//! Answers a whole batch of windows in one descent.

use rstar::{ParentNode, RTreeNode};

use super::RTree;
use super::bounds::{Bounds, Window};
use crate::document::{Scanner, Test, Tree, Vectors};

impl RTree {
    /// Appends the nodes that pass `test` inside `windows`, and returns how many points it looked at. The windows
    /// ascend and do not overlap in pre, so the nodes come out in document order, each once.
    pub fn sweep(&self, tree: &Tree, windows: &[Window], test: &Test, vectors: Vectors, out: &mut Vec<u32>) -> u64 {
        let scanner = Scanner::new(tree, test, vectors);
        let mut sweep = Sweep { tree, labels: Bounds::of(test), scanner, windows, out, touched: 0 };
        if !windows.is_empty() {
            sweep.descend(self.directory().root());
        }
        sweep.touched
    }
}

struct Sweep<'a> {
    tree: &'a Tree,
    labels: Bounds,
    scanner: Scanner<'a>,
    /// Those that the sweep has not passed.
    windows: &'a [Window],
    out: &'a mut Vec<u32>,
    touched: u64,
}

impl Sweep<'_> {
    fn descend(&mut self, node: &ParentNode<Bounds>) {
        for child in node.children() {
            let bounds = match child {
                RTreeNode::Leaf(bounds) => bounds,
                RTreeNode::Parent(node) => &node.envelope(),
            };
            if !bounds.shares_labels(&self.labels) {
                continue;
            }
            while self.windows.first().is_some_and(|window| window.pre.max < bounds.pre.min) {
                self.windows = &self.windows[1..];
            }
            let overlapping = self.windows.iter().take_while(|window| window.pre.min <= bounds.pre.max);
            let mut meeting = overlapping.filter(|window| bounds.meets(window));
            match child {
                RTreeNode::Leaf(_) => meeting.for_each(|window| self.scan(bounds, window)),
                RTreeNode::Parent(node) if meeting.next().is_some() => self.descend(node),
                RTreeNode::Parent(_) => {}
            }
        }
    }

    #[inline]
    fn scan(&mut self, leaf: &Bounds, window: &Window) {
        let (tree, first, last) = (self.tree, window.pre.min.max(leaf.pre.min), window.pre.max.min(leaf.pre.max));
        self.touched += u64::from((last - first.min(last)) + 1);
        // A dimension in which the window covers the leaf needs no look at its column.
        let (any_post, any_parent) = (window.post.covers(leaf.post), window.parent.covers(leaf.parent));
        if any_post && any_parent {
            self.scanner.scan(first, last, self.out, |_| true);
        } else {
            self.scanner.scan(first, last, self.out, |pre| {
                (any_post || window.post.holds(tree.post(pre))) && (any_parent || window.parent.holds(tree.parent(pre)))
            });
        }
    }
}
