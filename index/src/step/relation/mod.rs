//! A sequence of nodes for each of many rows, in space that is linear in the rows and the distinct nodes.
//!
//! A row's length and its k-th node cost constant or logarithmic time, and a fold over all rows at once is close
//! to linear. That is why no axis is quadratic inside a predicate.

mod combine;
mod fold;
mod groups;
mod reshape;

use std::ops::Range;

use super::forest::{Forest, TOP};
use super::{Set, sorted};

#[derive(Clone)]
pub(crate) struct Relation<'a> {
    /// The rows' nodes as a set. Rows name them by their index here.
    pub targets: Set<'a>,
    pub(super) shape: Shape,
    /// Known to have no target in two rows.
    pub exclusive: bool,
}

#[derive(Clone)]
pub(super) enum Shape {
    /// Each row is a span of `order`, or of the targets themselves.
    Spans { order: Option<Vec<u32>>, spans: Vec<Span> },
    /// Each row is the chain from a target up.
    Ancestors { forest: Forest, innermost: Vec<u32> },
    /// Each row is the chain from a target up, and a count: it holds that many first targets, less the chain.
    Preceding { forest: Forest, rows: Vec<(u32, u32)> },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Span {
    start: u32,
    end: u32,
}

impl Span {
    pub const EMPTY: Span = Span { start: 0, end: 0 };

    #[inline(always)]
    pub fn new(start: usize, end: usize) -> Span {
        Span { start: start as u32, end: end.max(start) as u32 }
    }

    pub fn each(starts: Vec<u32>, ends: Vec<u32>) -> Vec<Span> {
        starts.into_iter().zip(ends).map(|(start, end)| Span { start, end: end.max(start) }).collect()
    }

    /// Appends this part of `items`. A short one is copied at a fixed length and cut, with no branch on its own.
    #[inline(always)]
    pub fn copy(self, items: &[u32], out: &mut Vec<u32>) {
        const SHORT: usize = 8;
        match items.get(self.start as usize..).and_then(<[u32]>::first_chunk::<SHORT>) {
            Some(short) if self.len() <= SHORT => {
                out.extend_from_slice(short);
                out.truncate(out.len() - SHORT + self.len());
            }
            _ => out.extend_from_slice(&items[self.range()]),
        }
    }

    #[inline(always)]
    fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        (self.end - self.start) as usize
    }
}

/// Rows that are written out.
#[derive(Default)]
pub(crate) struct Lists {
    pub items: Vec<u32>,
    spans: Vec<Span>,
}

impl Lists {
    /// A row for each item.
    pub fn singles(items: &[u32]) -> Lists {
        Lists { items: items.to_vec(), spans: (0..items.len()).map(|index| Span::new(index, index + 1)).collect() }
    }

    fn row_start(&self) -> usize {
        self.spans.last().map_or(0, |span| span.end as usize)
    }

    /// Makes a row of the items that were added since the last one.
    #[inline]
    pub fn end_row(&mut self) {
        self.spans.push(Span::new(self.row_start(), self.items.len()));
    }

    /// Like `end_row`, for items in any order and with duplicates.
    pub fn end_row_as_set(&mut self) {
        let start = self.row_start();
        if !self.items[start..].is_sorted_by(|a, b| a < b) {
            let row = sorted::from_any(self.items.split_off(start));
            self.items.extend(row);
        }
        self.end_row();
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.items)
    }
}

impl<'a> Relation<'a> {
    pub fn into_owned(self) -> Relation<'static> {
        Relation { targets: self.targets.into_owned().into(), shape: self.shape, exclusive: self.exclusive }
    }

    /// From rows of nodes.
    pub fn from_lists(Lists { items, spans }: Lists) -> Relation<'a> {
        if sorted::is_set(&items) {
            return Relation { targets: items.into(), shape: Shape::Spans { order: None, spans }, exclusive: true };
        }
        let mut places: Vec<u64> = (0..).zip(&items).map(|(place, &node)| u64::from(node) << 32 | place).collect();
        places.sort_unstable();
        let (mut targets, mut order) = (Vec::with_capacity(items.len()), vec![0; items.len()]);
        for (node, place) in places.into_iter().map(|both| ((both >> 32) as u32, both as u32)) {
            if targets.last() != Some(&node) {
                targets.push(node);
            }
            order[place as usize] = targets.len() as u32 - 1;
        }
        let order = Some(order);
        Relation {
            exclusive: targets.len() == items.len(),
            targets: targets.into(),
            shape: Shape::Spans { order, spans },
        }
    }

    /// From rows of indexes into `targets`.
    pub fn from_indexes(targets: Set<'a>, Lists { items, spans }: Lists) -> Relation<'a> {
        Relation { targets, shape: Shape::Spans { order: Some(items), spans }, exclusive: false }
    }

    /// `rows` rows that each hold all of `targets`.
    pub fn repeated(targets: Set<'a>, rows: usize) -> Relation<'a> {
        let spans = vec![Span::new(0, targets.len()); rows];
        Relation { targets, shape: Shape::Spans { order: None, spans }, exclusive: rows <= 1 }
    }

    /// A row for each target, which holds it alone.
    pub fn identity(targets: Set<'a>) -> Relation<'a> {
        let spans = (0..targets.len()).map(|index| Span::new(index, index + 1)).collect();
        Relation { targets, shape: Shape::Spans { order: None, spans }, exclusive: true }
    }

    pub fn rows(&self) -> usize {
        match &self.shape {
            Shape::Spans { spans, .. } => spans.len(),
            Shape::Ancestors { innermost, .. } => innermost.len(),
            Shape::Preceding { rows, .. } => rows.len(),
        }
    }

    #[inline(always)]
    pub fn len(&self, row: usize) -> usize {
        match &self.shape {
            Shape::Spans { spans, .. } => spans[row].len(),
            Shape::Ancestors { forest, innermost } => forest.depth(innermost[row]) as usize,
            Shape::Preceding { forest, rows } => (rows[row].1 - forest.depth(rows[row].0)) as usize,
        }
    }

    /// The length of all rows together.
    pub fn pairs(&self) -> usize {
        (0..self.rows()).map(|row| self.len(row)).sum()
    }

    /// Whether writing the rows out would take far more than the relation does.
    pub fn is_wide(&self) -> bool {
        !self.exclusive && self.pairs() > 8 * (self.rows() + self.targets.len())
    }

    /// About how much memory it holds.
    pub fn bytes(&self) -> usize {
        self.rows() * size_of::<Span>() + size_of_val(&*self.targets)
    }

    /// The length of the row before this one if this one is known to start with it, or else 0.
    pub fn shared_start(&self, row: usize) -> usize {
        match &self.shape {
            Shape::Spans { spans, .. } if row > 0 => {
                let (before, span) = (spans[row - 1], spans[row]);
                if before.start == span.start && before.end <= span.end { before.len() } else { 0 }
            }
            _ => 0,
        }
    }

    /// The target at `place` in the row, counted from 0 in document order.
    #[inline(always)]
    pub fn get(&self, row: usize, place: usize) -> usize {
        match &self.shape {
            Shape::Spans { order: None, spans } => spans[row].start as usize + place,
            Shape::Spans { order: Some(order), spans } => order[spans[row].start as usize + place] as usize,
            Shape::Ancestors { forest, innermost } => {
                forest.climb(innermost[row], |index| forest.depth(index) as usize <= place + 1) as usize
            }
            Shape::Preceding { forest, rows } => {
                // Before an ancestor stand all targets of a lower index, less its own ancestors.
                let skipped = forest.climb(rows[row].0, |index| (index + 1 - forest.depth(index)) as usize <= place);
                place + forest.depth(skipped) as usize
            }
        }
    }

    /// The row's targets in document order.
    #[inline]
    pub fn row(&self, row: usize) -> impl Iterator<Item = usize> {
        (0..self.len(row)).map(move |place| self.get(row, place))
    }

    /// The row's nodes in document order.
    #[inline]
    pub fn nodes(&self, row: usize) -> impl Iterator<Item = u32> {
        self.row(row).map(|index| self.targets[index])
    }

    /// Where each row ends among the targets, if the rows are just those, one after another.
    pub fn consecutive_ends(&self) -> Option<Vec<usize>> {
        let Shape::Spans { order: None, spans } = &self.shape else { return None };
        let is_whole = spans.first()?.start == 0 && spans.last()?.end as usize == self.targets.len();
        let are_joined = spans.iter().zip(&spans[1..]).fold(true, |all, (one, next)| all & (one.end == next.start));
        (is_whole && are_joined).then(|| spans.iter().map(|span| span.end as usize).collect())
    }

    /// The targets in the order that rows are parts of.
    pub fn sequence(&self) -> impl Iterator<Item = usize> {
        let order = if let Shape::Spans { order, .. } = &self.shape { order.as_ref() } else { None };
        (0..order.map_or(self.targets.len(), Vec::len))
            .map(move |place| order.map_or(place, |order| order[place] as usize))
    }
}

/// The value of the chain from `index` up, which is `empty` for no chain.
fn chain_value<T: Copy>(values: &[T], index: u32, empty: T) -> T {
    if index == TOP { empty } else { values[index as usize] }
}
