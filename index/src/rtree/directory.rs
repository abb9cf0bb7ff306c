//! Makes rstar's bulk loading pack the leaves in preorder.

use rstar::{AABB, Envelope, RStarInsertionStrategy, RTreeObject, RTreeParams};

use super::bounds::{Bounds, Interval};
use super::leaves::{LEAF, Leaves};

pub(super) type Directory = rstar::RTree<Bounds, Params>;

pub(super) struct Params;

impl RTreeParams for Params {
    const MIN_SIZE: usize = 4;
    const MAX_SIZE: usize = 32;
    const REINSERTION_COUNT: usize = 0;
    type DefaultInsertionStrategy = RStarInsertionStrategy;
}

pub(super) fn pack(leaves: &Leaves) -> Directory {
    // A leaf's ranks follow from its place, whatever a damaged file says.
    let firsts = (0..=u32::MAX).step_by(LEAF);
    let place =
        |(first, bounds): (u32, &Bounds)| Bounds { pre: Interval::new(first, first | (LEAF as u32 - 1)), ..*bounds };
    Directory::bulk_load_with_params(firsts.zip(leaves.boxes.iter()).map(place).collect())
}

impl RTreeObject for Bounds {
    type Envelope = Bounds;

    fn envelope(&self) -> Bounds {
        *self
    }
}

impl Bounds {
    fn plane(&self) -> AABB<[f64; 2]> {
        let corner = |pre: u32, post: u32| [f64::from(pre), f64::from(post)];
        AABB::from_corners(corner(self.pre.min, self.post.min), corner(self.pre.max, self.post.max))
    }
}

/// Boxes merge in all five dimensions, but rstar's geometry sees the pre/post plane alone. It makes at least two
/// cuts for each dimension that it sees, and five would leave the lowest directory nodes nearly empty at some sizes.
impl Envelope for Bounds {
    type Point = [f64; 2];

    fn new_empty() -> Self {
        Bounds::EMPTY
    }

    fn merge(&mut self, other: &Self) {
        *self = self.hull(other);
    }

    fn merged(&self, other: &Self) -> Self {
        self.hull(other)
    }

    /// Every cut runs along pre, whichever axis is asked for.
    fn sort_envelopes<T: RTreeObject<Envelope = Self>>(_axis: usize, envelopes: &mut [T]) {
        envelopes.sort_unstable_by_key(|object| object.envelope().pre.min);
    }

    fn partition_envelopes<T: RTreeObject<Envelope = Self>>(axis: usize, envelopes: &mut [T], _size: usize) {
        Self::sort_envelopes(axis, envelopes);
    }

    fn contains_point(&self, point: &Self::Point) -> bool {
        self.plane().contains_point(point)
    }

    fn contains_envelope(&self, other: &Self) -> bool {
        self.plane().contains_envelope(&other.plane())
    }

    fn intersects(&self, other: &Self) -> bool {
        self.plane().intersects(&other.plane())
    }

    fn intersection_area(&self, other: &Self) -> f64 {
        self.plane().intersection_area(&other.plane())
    }

    fn area(&self) -> f64 {
        self.plane().area()
    }

    fn distance_2(&self, point: &Self::Point) -> f64 {
        Envelope::distance_2(&self.plane(), point)
    }

    fn min_max_dist_2(&self, point: &Self::Point) -> f64 {
        self.plane().min_max_dist_2(point)
    }

    fn center(&self) -> Self::Point {
        self.plane().center()
    }

    fn perimeter_value(&self) -> f64 {
        self.plane().perimeter_value()
    }
}

#[cfg(test)]
mod tests {
    use rstar::{ParentNode, RTreeNode};

    use super::*;

    /// Returns the number of levels.
    fn visit(node: &ParentNode<Bounds>, firsts: &mut Vec<u32>, fanouts: &mut Vec<usize>) -> usize {
        fanouts.push(node.children().len());
        let levels = node.children().iter().map(|child| match child {
            RTreeNode::Parent(node) => visit(node, firsts, fanouts),
            RTreeNode::Leaf(leaf) => {
                firsts.push(leaf.pre.min);
                0
            }
        });
        1 + levels.max().unwrap()
    }

    #[test]
    fn the_directory_is_in_preorder_and_well_filled_at_every_size() {
        for len in [4, 32, 33, 100, 160, 1024, 1025, 1100, 5000, 20_000, 33_000, 40_000, 200_000] {
            let directory = pack(&Leaves { boxes: vec![Bounds::EMPTY; len].into() });
            let (mut firsts, mut fanouts) = (Vec::new(), Vec::new());
            let levels = visit(directory.root(), &mut firsts, &mut fanouts);
            assert!(firsts.into_iter().eq((0..).step_by(LEAF).take(len)), "{len} leaves");
            assert!(fanouts.iter().all(|fanout| (4..=64).contains(fanout)), "{len} leaves: {fanouts:?}");
            assert!(len != 160 || levels == 3, "the property tests count on three levels, not {levels}");
        }
    }
}
