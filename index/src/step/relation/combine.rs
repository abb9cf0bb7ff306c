//! Makes one relation from two.

use super::{Lists, Relation, Shape, Span};
use crate::step::forest::TOP;
use crate::step::{Stepper, Stop};

impl<'a> Relation<'a> {
    /// Follows each row's targets through `next`, which has a row for each of them.
    pub fn then(&self, mut next: Relation<'a>, stepper: &Stepper<'_>) -> Result<Relation<'a>, Stop> {
        next.exclusive &= self.exclusive;
        let has_namespace_nodes = stepper.has_namespace_nodes(&next.targets);
        let last = |row: usize| self.len(row).checked_sub(1).map(|place| self.get(row, place));
        match &mut next.shape {
            Shape::Spans { order, spans } => {
                if let Some(joined) = self.joined_spans(spans, order.is_none() && !has_namespace_nodes) {
                    *spans = joined;
                    return Ok(next);
                }
            }
            // What precedes the last node of a sequence includes what precedes the others.
            Shape::Preceding { rows, .. } => {
                *rows = (0..self.rows()).map(|row| last(row).map_or((TOP, 0), |index| rows[index])).collect();
                return Ok(next);
            }
            Shape::Ancestors { innermost, .. } if (0..self.rows()).all(|row| self.len(row) <= 1) => {
                *innermost = (0..self.rows()).map(|row| last(row).map_or(TOP, |index| innermost[index])).collect();
                return Ok(next);
            }
            Shape::Ancestors { .. } => {}
        }
        let mut lists = Lists::default();
        // The last row that each target was added to.
        let mut seen = vec![usize::MAX; next.targets.len()];
        for row in 0..self.rows() {
            for index in self.row(row) {
                let targets = (0..next.len(index)).rev().map(|place| next.get(index, place));
                let (start, is_chain) = (lists.items.len(), matches!(next.shape, Shape::Ancestors { .. }));
                for target in targets {
                    if std::mem::replace(&mut seen[target], row) != row {
                        lists.items.push(target as u32);
                    } else if is_chain {
                        break;
                    }
                }
                lists.items[start..].reverse();
                stepper.budget.hold_rows(self.rows(), lists.bytes())?;
            }
            lists.end_row_as_set();
        }
        Ok(Relation { exclusive: next.exclusive, ..Relation::from_indexes(next.targets, lists) }
            .in_document_order(stepper))
    }

    /// For each row, the one span that its targets' `inner` spans make up, if there is one for every row.
    /// `is_ordered` says that any span, not only each of `inner`, is in document order.
    fn joined_spans(&self, inner: &[Span], is_ordered: bool) -> Option<Vec<Span>> {
        if let (Shape::Spans { order: None, spans }, true) = (&self.shape, is_ordered)
            && inner.windows(2).fold(true, |adjacent, pair| adjacent & (pair[0].end == pair[1].start))
        {
            let join = |span: &Span| match &inner[span.range()] {
                [] => Span::EMPTY,
                rows => Span { start: rows[0].start, end: rows[rows.len() - 1].end },
            };
            return Some(spans.iter().map(join).collect());
        }
        if self.is_wide() {
            return None;
        }
        let join = |a: Span, b: Span| match (a.len(), b.len()) {
            (0, _) => Some(b),
            (_, 0) => Some(a),
            _ if a == b || (is_ordered && a.start <= b.end && b.start <= a.end) => {
                Some(Span { start: a.start.min(b.start), end: a.end.max(b.end) })
            }
            _ => None,
        };
        (0..self.rows()).map(|row| self.row(row).map(|index| inner[index]).try_fold(Span::EMPTY, join)).collect()
    }

    /// Each row's nodes with those of the same row of `other`.
    pub fn union(self, other: &Relation<'_>, stepper: &Stepper<'_>) -> Result<Relation<'a>, Stop> {
        let mut lists = Lists::default();
        for row in 0..self.rows() {
            lists.items.extend(self.nodes(row).chain(other.nodes(row)));
            lists.end_row_as_set();
            stepper.budget.hold_rows(self.rows(), lists.bytes())?;
        }
        Ok(Relation::from_lists(lists).in_document_order(stepper))
    }

    /// Puts namespace nodes at their place in rows that were written out as sets.
    pub fn in_document_order(mut self, stepper: &Stepper<'_>) -> Relation<'a> {
        if let (true, Shape::Spans { order, spans }) = (stepper.has_namespace_nodes(&self.targets), &mut self.shape) {
            let order = order.get_or_insert_with(|| (0..self.targets.len() as u32).collect());
            let mut previous = None;
            for &span in spans.iter().filter(|&&span| previous.replace(span) != Some(span)) {
                order[span.range()].sort_by_cached_key(|&index| stepper.order_key(self.targets[index as usize]));
            }
        }
        self
    }
}
