//! How the nodes of a set nest. The ancestor and preceding axes are chains in it.

use super::Stepper;

/// The index of no node: what lies above the outermost ones.
pub(super) const TOP: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Link {
    /// The nearest ancestor in the set.
    up: u32,
    /// An ancestor further up, placed as in a skew-binary list so that any climb takes logarithmic time.
    jump: u32,
    /// The length of the chain from here up, this node included.
    depth: u32,
    /// The last rank of its subtree.
    end: u32,
}

/// Nodes are known by their index in the set, and each one's ancestors have lower ones. The first link is [`TOP`]'s.
#[derive(Clone)]
pub(super) struct Forest(Vec<Link>);

impl Forest {
    pub fn new(stepper: &Stepper<'_>, nodes: &[u32]) -> Forest {
        let (ranked, namespace_nodes) = stepper.split(nodes);
        let mut forest = Forest(Vec::with_capacity(nodes.len() + 1));
        forest.0.push(Link { up: TOP, jump: TOP, depth: 0, end: u32::MAX });
        for (index, &node) in ranked.iter().enumerate() {
            forest.push(forest.holder(index, node), stepper.tree.end(node));
        }
        for &node in namespace_nodes {
            let element = stepper.id(node).pre();
            forest.push(forest.holder(ranked.partition_point(|&pre| pre <= element), element), element);
        }
        forest
    }

    fn push(&mut self, up: u32, end: u32) {
        let (above, next) = (self.link(up), self.link(self.link(up).jump));
        let is_even = above.depth - next.depth == next.depth - self.depth(next.jump);
        self.0.push(Link { up, jump: if is_even { next.jump } else { up }, depth: above.depth + 1, end });
    }

    /// The innermost of the first `count` nodes whose subtree reaches `pre`.
    #[inline]
    pub fn holder(&self, count: usize, pre: u32) -> u32 {
        let holds = |index| self.link(index).end >= pre;
        // Most climbs are short, and these first steps take no branch.
        let near = (0..2).fold((count as u32).wrapping_sub(1), |index, _| {
            let link = self.link(index);
            std::hint::select_unpredictable(link.end >= pre, index, link.up)
        });
        if holds(near) { near } else { self.climb(near, holds) }
    }

    #[inline]
    fn link(&self, index: u32) -> Link {
        self.0[index.wrapping_add(1) as usize]
    }

    #[inline]
    pub fn up(&self, index: u32) -> u32 {
        self.link(index).up
    }

    #[inline]
    pub fn depth(&self, index: u32) -> u32 {
        self.link(index).depth
    }

    /// Whether `index` is `innermost` or lies above it.
    pub fn is_on_chain(&self, index: u32, innermost: u32) -> bool {
        self.climb(innermost, |above| above <= index) == index
    }

    /// The first node from `index` up of which `holds` is true. It must be true of all above that one.
    #[inline]
    pub fn climb(&self, mut index: u32, holds: impl Fn(u32) -> bool) -> u32 {
        while index != TOP && !holds(index) {
            let Link { up, jump, .. } = self.link(index);
            index = if jump == TOP || holds(jump) { up } else { jump };
        }
        index
    }
}
