//! Each axis as windows of the R-tree: Table II of the accelerator paper, pruned and shrunk.
//!
//! Exact subtree sizes shrink a window to the pre ranks that can hold its nodes. Where those ranks hold nothing
//! else, its bound on post is implied and is left open, which saves the leaf scan a column.

use super::families;
use crate::document::Tree;
use crate::model::Axis;
use crate::rtree::{Interval, Window};

/// Ascending windows that do not overlap in pre, for contexts that are not empty.
pub(crate) fn of(tree: &Tree, axis: Axis, contexts: &[u32]) -> Vec<Window> {
    let point = |&pre: &u32| Window::over(pre, pre);
    let mut windows: Vec<Window> = match axis {
        Axis::Itself => contexts.iter().map(point).collect(),
        Axis::Parent => families::parents(tree, contexts).iter().map(point).collect(),
        Axis::Descendant | Axis::DescendantOrSelf => {
            let subtrees = families::subtrees(tree, contexts, axis == Axis::DescendantOrSelf);
            subtrees.map(|(first, last)| Window::over(first, last)).collect()
        }
        Axis::Ancestor | Axis::AncestorOrSelf => ancestors(tree, axis == Axis::AncestorOrSelf, contexts),
        Axis::Following => vec![Window::over(families::least_end(tree, contexts) + 1, tree.len() - 1)],
        Axis::Preceding => {
            let before = |&last: &u32| {
                let post = Interval::new(0, tree.post(last).checked_sub(1)?);
                Some(Window { post, ..Window::over(0, last.checked_sub(1)?) })
            };
            contexts.last().and_then(before).into_iter().collect()
        }
        Axis::Child | Axis::Attribute | Axis::FollowingSibling | Axis::PrecedingSibling => {
            let mut windows = Vec::with_capacity(contexts.len());
            families::for_each_piece(&families::of(tree, axis, contexts), |piece| {
                windows.push(Window { parent: Interval::point(piece.parent), ..Window::over(piece.first, piece.last) });
            });
            windows
        }
        Axis::Namespace => Vec::new(),
    };
    windows.retain(|window| window.pre.min <= window.pre.max);
    windows
}

/// Each context looks back only as far as the one before it, whose window has found all ancestors before that.
fn ancestors(tree: &Tree, or_self: bool, contexts: &[u32]) -> Vec<Window> {
    let mut first = 0;
    let window = |&node: &u32| {
        let last = node.checked_sub(u32::from(!or_self))?;
        // Without the self part, the next window starts at this context, which can itself be an ancestor.
        let pre = Interval::new(std::mem::replace(&mut first, last.saturating_add(1)), last);
        Some(Window { pre, post: Interval::new(tree.post(node), u32::MAX), parent: Interval::ALL })
    };
    contexts.iter().filter_map(window).collect()
}
