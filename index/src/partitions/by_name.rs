//! The elements and the attributes of each name: what the staircase join pushes a name test into.

use super::{group, sizes_to_starts};
use crate::document::{Buffer, Label, PAGE, Section, Tree, stored};
use crate::model::NodeKind;

stored! {
    pub(crate) struct ByName {
        nodes: Section<u32>,
        starts: Section<u32>,
    }
}

fn key(label: Label) -> usize {
    label.name().0 as usize * 2 + usize::from(label.is(NodeKind::Attribute))
}

impl ByName {
    pub fn build(tree: &Tree) -> ByName {
        let mut starts = vec![0u32; tree.names.len() * 2 + 1];
        for_each_named(tree, |_, label| starts.get_mut(key(label)).into_iter().for_each(|count| *count += 1));
        let mut nodes = Buffer::zeroed(sizes_to_starts(&mut starts, 0) as usize);
        let mut next = starts.clone();
        for_each_named(tree, |pre, label| {
            if let Some(next) = next.get_mut(key(label)) {
                nodes[*next as usize] = pre;
                *next += 1;
            }
        });
        ByName { nodes: nodes.into(), starts: starts.into() }
    }

    /// Only elements and attributes have partitions.
    pub fn get(&self, label: Label) -> Option<&[u32]> {
        label.is_named().then(|| group(&self.nodes, &self.starts, key(label)))
    }
}

/// Visits the elements and attributes without a branch on each node's kind, which is hard to predict.
pub(super) fn for_each_named(tree: &Tree, mut visit: impl FnMut(u32, Label)) {
    let mut labels = [0; PAGE];
    for (page, first) in (0..tree.len()).step_by(PAGE).enumerate() {
        tree.labels.decode_page(page, &mut labels);
        let mut mask = (0..PAGE).fold(0u64, |mask, slot| mask | u64::from(Label(labels[slot]).is_named()) << slot);
        while mask != 0 {
            let slot = mask.trailing_zeros();
            visit(first + slot, Label(labels[slot as usize]));
            mask &= mask - 1;
        }
    }
}
