//! Applies a node test to a page of labels at a time, with the vector instructions that the processor has.

use fearless_simd::{Level, dispatch, prelude::*, u16x32};

use super::label::{Kinds, Label, NameTest, Test};
use super::narrow::{Code, PAGE};
use super::tree::Tree;
use crate::model::NodeKind;

/// The instructions to scan with. `None` tests one label at a time, on any processor.
#[derive(Clone, Copy)]
pub(crate) struct Vectors(pub Option<Level>);

impl Vectors {
    pub fn best() -> Vectors {
        Vectors(Some(Level::new()))
    }
}

/// Runs `work` compiled for the best instructions that the processor has, as far as it is inlined.
#[inline(always)]
pub(crate) fn vectorized<T>(work: impl FnOnce() -> T) -> T {
    dispatch!(Level::new(), _ => work())
}

/// A test as one comparison: `(code & bits == value) != negated`.
#[derive(Clone, Copy)]
struct Comparison {
    bits: u16,
    value: u16,
    negated: bool,
    /// If not, it lets too much pass.
    is_exact: bool,
}

impl Comparison {
    fn new(test: &Test) -> Comparison {
        if let Some(label) = test.label().filter(|label| label.0 < u16::ESCAPE) {
            return Comparison { bits: u16::MAX, value: label.0 as u16, negated: false, is_exact: true };
        }
        let any_name = test.name == NameTest::Any;
        let by_kind = |kind: NodeKind, negated, is_exact| Comparison {
            bits: Label::KIND_MASK as u16,
            value: kind as u16,
            negated,
            is_exact,
        };
        match test.kinds.single() {
            Some(kind) => by_kind(kind, false, any_name),
            None if test.kinds == Kinds::CONTENT => by_kind(NodeKind::Attribute, true, any_name),
            None => by_kind(NodeKind::Namespace, true, any_name && test.kinds == Kinds::ALL),
        }
    }
}

pub(crate) struct Scanner<'a> {
    tree: &'a Tree,
    test: &'a Test,
    comparison: Comparison,
    vectors: Vectors,
    /// The last page and its mask: short ranges come several to a page.
    cached: (usize, u64),
}

impl<'a> Scanner<'a> {
    pub fn new(tree: &'a Tree, test: &'a Test, vectors: Vectors) -> Self {
        Scanner { tree, test, comparison: Comparison::new(test), vectors, cached: (usize::MAX, 0) }
    }

    /// Appends the nodes of `first..=last` that pass the test and `keep`, in document order.
    #[inline]
    pub fn scan(&mut self, first: u32, last: u32, out: &mut Vec<u32>, keep: impl Fn(u32) -> bool) {
        let last = last.min(self.tree.len().saturating_sub(1));
        if first > last {
            return;
        }
        match self.vectors.0 {
            Some(level) => dispatch!(level, simd => self.scan_with(simd, first, last, out, keep)),
            None => out.extend((first..=last).filter(|&pre| self.tree.passes(pre, self.test) && keep(pre))),
        }
    }

    #[inline(always)]
    fn scan_with<S: Simd>(&mut self, simd: S, first: u32, last: u32, out: &mut Vec<u32>, keep: impl Fn(u32) -> bool) {
        let (first_page, last_page) = (first as usize / PAGE, last as usize / PAGE);
        let mut wanted = u64::MAX << (first as usize % PAGE);
        for page in first_page..last_page + 1 {
            if page != self.cached.0 {
                self.cached = (page, self.mask(simd, page));
            }
            if page == last_page {
                wanted &= u64::MAX >> (PAGE - 1 - last as usize % PAGE);
            }
            let mut mask = self.cached.1 & wanted;
            while mask != 0 {
                let pre = (page * PAGE) as u32 + mask.trailing_zeros();
                if keep(pre) {
                    out.push(pre);
                }
                mask &= mask - 1;
            }
            wanted = u64::MAX;
        }
    }

    #[inline(always)]
    fn mask<S: Simd>(&self, simd: S, page: usize) -> u64 {
        let Some(codes) = self.tree.labels.plain_page(page) else { return self.refine(page, u64::MAX) };
        let Comparison { bits, value, negated, is_exact } = self.comparison;
        let (bits, value) = (u16x32::splat(simd, bits), u16x32::splat(simd, value));
        let low = (u16x32::from_slice(simd, &codes[..PAGE / 2]) & bits).simd_eq(value).to_bitmask();
        let high = (u16x32::from_slice(simd, &codes[PAGE / 2..]) & bits).simd_eq(value).to_bitmask();
        let mask = (low | high << (PAGE / 2)) ^ if negated { u64::MAX } else { 0 };
        if is_exact { mask } else { self.refine(page, mask) }
    }

    #[inline(never)]
    fn refine(&self, page: usize, mut candidates: u64) -> u64 {
        let mut mask = 0;
        while candidates != 0 {
            let slot = candidates.trailing_zeros();
            mask |= u64::from(self.tree.passes((page * PAGE) as u32 + slot, self.test)) << slot;
            candidates &= candidates - 1;
        }
        mask
    }
}
