//! The stored part of the R-tree: the box of each leaf.

use super::bounds::{Bounds, Interval};
use crate::document::{Label, PAGE, Section, Tree, stored};

/// The points of every leaf but the last.
pub(crate) const LEAF: usize = 4 * PAGE;

stored! {
    pub(crate) struct Leaves {
        pub boxes: Section<Bounds>,
    }
}

impl Leaves {
    pub fn build(tree: &Tree) -> Leaves {
        let len = tree.len() as usize;
        let mut boxes = vec![Bounds::EMPTY; len.div_ceil(LEAF)];
        let [mut labels, mut sizes, mut distances, mut levels] = [[0; PAGE]; 4];
        for (page, first) in (0..len).step_by(PAGE).enumerate() {
            tree.labels.decode_page(page, &mut labels);
            tree.sizes.decode_page(page, &mut sizes);
            tree.distances.decode_page(page, &mut distances);
            tree.levels.decode_page(page, &mut levels);
            let count = PAGE.min(len - first);
            let pre = |slot: usize| (first + slot) as u32;
            let mut bounds = Bounds {
                pre: Interval::new(pre(0), pre(count - 1)),
                post: hull((0..count).map(|slot| pre(slot).wrapping_add(sizes[slot]).wrapping_sub(levels[slot]))),
                parent: hull((0..count).map(|slot| pre(slot).wrapping_sub(distances[slot]))),
                ..Bounds::EMPTY
            };
            let mut names = 0u128;
            for label in labels[..count].iter().map(|&label| Label(label)) {
                bounds.kinds |= u64::from(label.kinds().0);
                names |= 1 << (label.name().0 % 128);
            }
            bounds.names = [names as u64, (names >> 64) as u64];
            boxes[first / LEAF] = boxes[first / LEAF].hull(&bounds);
        }
        Leaves { boxes: boxes.into() }
    }
}

#[inline(always)]
fn hull(values: impl Iterator<Item = u32>) -> Interval {
    values.map(Interval::point).fold(Interval::EMPTY, Interval::hull)
}
