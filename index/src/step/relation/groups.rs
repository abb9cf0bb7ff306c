//! Whether a row holds any target of a group, in logarithmic time. A group is a list of ascending places in
//! [`Relation::sequence`], without those that another one stands for.

use super::{Relation, Shape};

impl Relation<'_> {
    pub fn add_to_group(&self, group: &mut Vec<u32>, place: u32) {
        match (&self.shape, group.last().copied()) {
            (Shape::Spans { .. }, _) | (_, None) => group.push(place),
            // Where a node is an ancestor, so is any node above it.
            (Shape::Ancestors { forest, .. }, Some(last)) => {
                group.extend((!forest.is_on_chain(last, place)).then_some(place))
            }
            // Where any node precedes, so does the one that ends first.
            (Shape::Preceding { forest, .. }, Some(last)) if forest.is_on_chain(last, place) => group[0] = place,
            (Shape::Preceding { .. }, Some(_)) => {}
        }
    }

    pub fn meets(&self, row: usize, group: &[u32]) -> bool {
        match &self.shape {
            Shape::Spans { spans, .. } => group
                .get(group.partition_point(|&place| place < spans[row].start))
                .is_some_and(|&place| place < spans[row].end),
            Shape::Ancestors { forest, innermost } => {
                let before = &group[..group.partition_point(|&place| place <= innermost[row])];
                before.last().is_some_and(|&place| forest.is_on_chain(place, innermost[row]))
            }
            Shape::Preceding { forest, rows } => {
                group.iter().any(|&place| place < rows[row].1 && !forest.is_on_chain(place, rows[row].0))
            }
        }
    }
}
