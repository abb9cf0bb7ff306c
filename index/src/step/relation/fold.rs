//! Combines a value of each target into a value of each row.

use std::ops::Range;

use super::{Relation, Shape, chain_value};

impl Relation<'_> {
    /// `combine` is associative and commutative, and `empty` is its identity.
    pub fn fold<T: Copy>(&self, values: &[T], empty: T, combine: impl Fn(T, T) -> T + Copy) -> Vec<T> {
        match &self.shape {
            Shape::Spans { order, spans } => {
                let ordered: Option<Vec<T>> =
                    order.as_ref().map(|order| order.iter().map(|&index| values[index as usize]).collect());
                let values = ordered.as_deref().unwrap_or(values);
                if !self.is_wide() {
                    return spans
                        .iter()
                        .map(|span| values[span.range()].iter().copied().fold(empty, combine))
                        .collect();
                }
                let ranges = SegmentTree::new(values, empty, combine);
                spans.iter().map(|span| ranges.fold(span.range())).collect()
            }
            Shape::Ancestors { forest, innermost } => {
                let mut chains = Vec::with_capacity(values.len());
                for (index, &value) in (0..).zip(values) {
                    chains.push(combine(chain_value(&chains, forest.up(index), empty), value));
                }
                innermost.iter().map(|&index| chain_value(&chains, index, empty)).collect()
            }
            Shape::Preceding { forest, rows } => {
                // What precedes a node is what precedes its nearest ancestor, and all between the two.
                let ranges = SegmentTree::new(values, empty, combine);
                let before = |known: &[T], ancestor: u32, count: u32| {
                    let between = ranges.fold(ancestor.wrapping_add(1) as usize..count as usize);
                    combine(chain_value(known, ancestor, empty), between)
                };
                let mut known = Vec::with_capacity(values.len());
                for index in 0..values.len() as u32 {
                    known.push(before(&known, forest.up(index), index));
                }
                rows.iter().map(|&(ancestor, count)| before(&known, ancestor, count)).collect()
            }
        }
    }
}

/// Folds any range in logarithmic time. Node `i` combines nodes `2i` and `2i + 1`; the values are the second half.
struct SegmentTree<T, F> {
    nodes: Vec<T>,
    empty: T,
    combine: F,
}

impl<T: Copy, F: Fn(T, T) -> T> SegmentTree<T, F> {
    fn new(values: &[T], empty: T, combine: F) -> Self {
        let mut nodes = [values, values].concat();
        for index in (1..values.len()).rev() {
            nodes[index] = combine(nodes[2 * index], nodes[2 * index + 1]);
        }
        SegmentTree { nodes, empty, combine }
    }

    fn fold(&self, range: Range<usize>) -> T {
        let half = self.nodes.len() / 2;
        let (mut start, mut end, mut result) = (range.start + half, range.end + half, self.empty);
        while start < end {
            if start % 2 == 1 {
                result = (self.combine)(result, self.nodes[start]);
            }
            if end % 2 == 1 {
                result = (self.combine)(result, self.nodes[end - 1]);
            }
            (start, end) = (start.div_ceil(2), end / 2);
        }
        result
    }
}
