//! Boxes and windows in the five dimensions.

use bytemuck::{Pod, Zeroable};

use crate::document::{NameTest, Test};

/// Both ends are included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Interval {
    pub min: u32,
    pub max: u32,
}

impl Interval {
    pub const ALL: Interval = Interval::new(0, u32::MAX);
    pub const EMPTY: Interval = Interval::new(u32::MAX, 0);

    pub const fn new(min: u32, max: u32) -> Interval {
        Interval { min, max }
    }

    pub const fn point(value: u32) -> Interval {
        Interval::new(value, value)
    }

    #[inline(always)]
    pub fn holds(self, value: u32) -> bool {
        (self.min <= value) & (value <= self.max)
    }

    #[inline(always)]
    pub fn covers(self, other: Interval) -> bool {
        (self.min <= other.min) & (other.max <= self.max)
    }

    #[inline(always)]
    pub fn meets(self, other: Interval) -> bool {
        (self.min <= other.max) & (other.min <= self.max)
    }

    #[inline(always)]
    pub fn hull(self, other: Interval) -> Interval {
        Interval::new(self.min.min(other.min), self.max.max(other.max))
    }
}

/// Three dimensions of a query. Kind and name come from the node test, which a batch of windows shares.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Window {
    pub pre: Interval,
    pub post: Interval,
    pub parent: Interval,
}

impl Window {
    pub const fn over(first: u32, last: u32) -> Window {
        Window { pre: Interval::new(first, last), post: Interval::ALL, parent: Interval::ALL }
    }
}

/// The box around some points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Bounds {
    pub pre: Interval,
    pub post: Interval,
    pub parent: Interval,
    /// A bit for each kind.
    pub kinds: u64,
    /// A bit for each name's id modulo 128. Ids have no useful order, so this prunes where an interval would not.
    pub names: [u64; 2],
}

impl Bounds {
    pub const EMPTY: Bounds =
        Bounds { pre: Interval::EMPTY, post: Interval::EMPTY, parent: Interval::EMPTY, kinds: 0, names: [0; 2] };

    /// The kinds and names that can pass a test, anywhere.
    pub fn of(test: &Test) -> Bounds {
        let mut bounds = Bounds { kinds: test.kinds.0.into(), ..Bounds::EMPTY };
        match &test.name {
            NameTest::Among(names) => names.iter().for_each(|name| bounds.add_name(name.0)),
            NameTest::Any | NameTest::Within(_) => bounds.names = [u64::MAX; 2],
        }
        bounds
    }

    #[inline(always)]
    pub fn add_name(&mut self, id: u32) {
        self.names[id as usize / 64 % 2] |= 1 << (id % 64);
    }

    pub fn hull(&self, other: &Bounds) -> Bounds {
        Bounds {
            pre: self.pre.hull(other.pre),
            post: self.post.hull(other.post),
            parent: self.parent.hull(other.parent),
            kinds: self.kinds | other.kinds,
            names: [self.names[0] | other.names[0], self.names[1] | other.names[1]],
        }
    }

    #[inline(always)]
    pub fn shares_labels(&self, other: &Bounds) -> bool {
        self.kinds & other.kinds != 0 && (self.names[0] & other.names[0]) | (self.names[1] & other.names[1]) != 0
    }

    #[inline(always)]
    pub fn meets(&self, window: &Window) -> bool {
        self.pre.meets(window.pre) & self.post.meets(window.post) & self.parent.meets(window.parent)
    }
}
