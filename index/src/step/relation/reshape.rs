//! Makes a relation smaller: parts of rows, and fewer targets.

use std::ops::Range;

use super::{Lists, Relation, Shape, Span};
use crate::step::{Budget, Stop, sorted};

impl<'a> Relation<'a> {
    /// Keeps the places that `part(row, len)` names, in document order.
    pub fn narrow(
        mut self,
        budget: &Budget<'_>,
        part: impl Fn(usize, usize) -> Range<usize>,
    ) -> Result<Relation<'a>, Stop> {
        if let Shape::Spans { spans, .. } = &mut self.shape {
            for (row, span) in spans.iter_mut().enumerate() {
                let places = part(row, span.len());
                *span = Span::new(span.start as usize + places.start, span.start as usize + places.end);
            }
            return Ok(self.compact());
        }
        let mut lists = Lists::default();
        for row in 0..self.rows() {
            lists.items.extend(part(row, self.len(row)).map(|place| self.get(row, place) as u32));
            lists.end_row();
            budget.hold_rows(self.rows(), lists.bytes())?;
        }
        Ok(Relation::from_indexes(self.targets, lists).compact())
    }

    /// The targets of `narrow`, in time that does not grow with the lengths of the parts.
    pub fn cover(&self, part: impl Fn(usize, usize) -> Range<usize>) -> Vec<u32> {
        // Each row adds one to a span of places and to a chain, marked at their ends alone. Entry 0 is above all chains.
        let len = self.sequence().count();
        let (mut spans, mut chains) = (vec![0i64; len + 1], vec![0i64; len + 1]);
        let mark = |marks: &mut [i64], from: usize, to: usize, by: i64| {
            marks[from] += by;
            marks[to] -= by;
        };
        let entry = |index: u32| index.wrapping_add(1) as usize;
        for (row, places) in
            (0..self.rows()).map(|row| (row, part(row, self.len(row)))).filter(|(_, places)| !places.is_empty())
        {
            let ends = || (self.get(row, places.start) as u32, self.get(row, places.end - 1) as u32);
            match &self.shape {
                Shape::Spans { spans: rows, .. } => {
                    mark(&mut spans, rows[row].start as usize + places.start, rows[row].start as usize + places.end, 1);
                }
                Shape::Ancestors { forest, .. } => mark(&mut chains, entry(ends().1), entry(forest.up(ends().0)), 1),
                Shape::Preceding { forest, rows } => {
                    let (first, last) = ends();
                    let [inside, above] =
                        [last, first].map(|limit| entry(forest.climb(rows[row].0, |index| index < limit)));
                    mark(&mut spans, first as usize, last as usize + 1, 1);
                    mark(&mut chains, inside, above, -1);
                }
            }
        }
        if let Shape::Ancestors { forest, .. } | Shape::Preceding { forest, .. } = &self.shape {
            (0..len as u32).rev().for_each(|index| chains[entry(forest.up(index))] += chains[entry(index)]);
        }
        let (mut is_covered, mut open) = (vec![false; self.targets.len()], 0);
        for (place, target) in self.sequence().enumerate() {
            open += spans[place];
            is_covered[target] |= open + chains[place + 1] > 0;
        }
        sorted::masked(&self.targets, &is_covered)
    }

    /// Drops the targets that are in no row, if rows are spans.
    pub fn compact(mut self) -> Relation<'a> {
        let Shape::Spans { order, spans } = &mut self.shape else { return self };
        let (mut ascends, mut end, mut total) = (order.is_none(), 0, 0);
        for span in spans.iter() {
            let is_empty = span.len() == 0;
            ascends &= is_empty | (span.start >= end);
            end = if is_empty { end } else { span.end };
            total += span.len();
        }
        if ascends {
            if total < self.targets.len() {
                let mut targets = Vec::with_capacity(total + 8);
                for span in spans.iter_mut() {
                    let start = targets.len();
                    span.copy(&self.targets, &mut targets);
                    *span = Span::new(start, targets.len());
                }
                self.targets = targets.into();
            }
            self.exclusive = true;
            return self;
        }
        // How far the spans that start at each place reach.
        let mut reach = vec![0; order.as_ref().map_or(self.targets.len(), Vec::len) + 1];
        spans.iter().for_each(|span| reach[span.start as usize] = span.end.max(reach[span.start as usize]));
        reach.pop();
        let mut end = 0;
        let is_covered = |(place, reach): (u32, u32)| {
            end = reach.max(end);
            place < end
        };
        let covered: Vec<bool> = (0..).zip(reach).map(is_covered).collect();
        self.keep_places(&covered)
    }

    /// Keeps the targets that `keep` marks. Rows must be spans, as they are after `narrow`.
    pub fn retain(self, keep: &[bool]) -> Relation<'a> {
        let places: Vec<bool> = self.sequence().map(|index| keep[index]).collect();
        self.keep_places(&places)
    }

    fn keep_places(mut self, keep: &[bool]) -> Relation<'a> {
        let Shape::Spans { order, spans } = &mut self.shape else { return self };
        let places = kept_before(keep);
        for span in spans.iter_mut() {
            *span = Span { start: places[span.start as usize], end: places[span.end as usize] };
        }
        let Some(order) = order else {
            self.targets = sorted::masked(&self.targets, keep).into();
            return self;
        };
        *order = sorted::masked(order, keep);
        let mut is_used = vec![false; self.targets.len()];
        order.iter().for_each(|&index| is_used[index as usize] = true);
        let indexes = kept_before(&is_used);
        order.iter_mut().for_each(|index| *index = indexes[*index as usize]);
        self.targets = sorted::masked(&self.targets, &is_used).into();
        self
    }
}

/// For each place and for the end, how many places before it are kept.
fn kept_before(keep: &[bool]) -> Vec<u32> {
    let mut count = 0;
    let counts = keep.iter().chain([&false]).map(|&keep| {
        count += u32::from(keep);
        count - u32::from(keep)
    });
    counts.collect()
}
