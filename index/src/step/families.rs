//! Context pruning, which both strategies share: the fewest parts of the document that hold a step's result.

use super::sorted;
use crate::document::Tree;
use crate::model::Axis;

/// The attributes and children of `parent` in `first..=last`.
#[derive(Clone, Copy)]
pub(crate) struct Family {
    pub parent: u32,
    pub first: u32,
    pub last: u32,
}

/// The subtrees of the contexts that lie in no other's, as `first..=last`.
pub(super) fn subtrees(tree: &Tree, contexts: &[u32], with_roots: bool) -> impl Iterator<Item = (u32, u32)> {
    let mut next = 0;
    std::iter::from_fn(move || {
        let root = *contexts.get(next)?;
        let end = tree.end(root);
        next += 1;
        if contexts.get(next).is_some_and(|&inside| inside <= end) {
            next = sorted::seek(contexts, next, end + 1).max(next);
        }
        Some((root.saturating_add(u32::from(!with_roots)), end))
    })
}

/// Where the first subtree to end does: that of the node with the least post rank, not the least pre rank.
pub(super) fn least_end(tree: &Tree, nodes: &[u32]) -> u32 {
    let mut least = tree.len() - 1;
    for &node in nodes {
        if node > least {
            break;
        }
        least = least.min(tree.end(node));
    }
    least
}

pub(super) fn parents(tree: &Tree, nodes: &[u32]) -> Vec<u32> {
    let below_root = nodes.strip_prefix(&[0]).unwrap_or(nodes);
    sorted::from_any(tree.parents(below_root))
}

/// One family for each parent that the axis looks into, ordered by `first`, which is a member. The axis is child,
/// attribute, or one of the siblings'.
pub(crate) fn of(tree: &Tree, axis: Axis, contexts: &[u32]) -> Vec<Family> {
    let members = |parent: u32, last| Family { parent, first: parent + 1, last };
    let mut families: Vec<Family> = match axis {
        Axis::Child => contexts.iter().map(|&node| members(node, tree.end(node))).collect(),
        Axis::Attribute => {
            let last_attribute =
                |node: u32| (node + 1..=tree.end(node)).take_while(|&pre| tree.is_attribute(pre)).last();
            contexts.iter().filter_map(|&node| Some(members(node, last_attribute(node)?))).collect()
        }
        _ => siblings(tree, axis == Axis::FollowingSibling, contexts),
    };
    families.retain(|family| family.first <= family.last);
    if !families.is_sorted_by_key(|family| family.first) {
        families.sort_by_key(|family| family.first);
    }
    families
}

/// Of the contexts under one parent, the first covers the others' following siblings, and the last their preceding.
fn siblings(tree: &Tree, following: bool, contexts: &[u32]) -> Vec<Family> {
    let mut families: Vec<Family> = Vec::new();
    let mut open: Vec<usize> = Vec::new();
    for &node in contexts.iter().filter(|&&node| node != 0 && !tree.is_attribute(node)) {
        let parent = tree.parent(node);
        while open.pop_if(|family| families[*family].parent > parent).is_some() {}
        match open.last().map(|&family| &mut families[family]).filter(|family| family.parent == parent) {
            Some(_) if following => {}
            Some(family) => family.last = node - 1,
            None => {
                let (first, last) =
                    if following { (tree.end(node) + 1, tree.end(parent)) } else { (parent + 1, node - 1) };
                open.push(families.len());
                families.push(Family { parent, first, last });
            }
        }
    }
    families
}

/// Cuts nested families into ascending pieces that do not overlap. An inner family lies below a member of the
/// outer one, where that has no members.
pub(super) fn for_each_piece(families: &[Family], mut visit: impl FnMut(Family)) {
    let mut open: Vec<Family> = Vec::new();
    let mut from = 0;
    let end = Family { parent: 0, first: u32::MAX, last: 0 };
    for next in families.iter().chain([&end]) {
        while let Some(&family) = open.last() {
            let last = family.last.min(next.first - 1);
            if from <= last {
                visit(Family { parent: family.parent, first: from, last });
                from = last + 1;
            }
            if family.last >= next.first {
                break;
            }
            open.pop();
        }
        open.push(*next);
        from = from.max(next.first);
    }
}
