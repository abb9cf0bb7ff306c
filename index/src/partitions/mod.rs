//! Lists of nodes in document order: by name, by path from the root, and by value within a path.

mod by_name;
mod by_value;
mod summary;

pub(crate) use by_name::ByName;
pub(crate) use by_value::ByValue;
pub(crate) use summary::{PathId, Summary};

/// Group `index` of items that are stored end to end, where `starts` has one more entry than there are groups.
fn group<'a>(items: &'a [u32], starts: &[u32], index: usize) -> &'a [u32] {
    match starts.get(index..index + 2) {
        Some(&[start, end]) => items.get(start as usize..end as usize).unwrap_or_default(),
        _ => &[],
    }
}

/// Turns the groups' sizes into their starts, counted from `first`, and returns where the last one ends.
fn sizes_to_starts(sizes: &mut [u32], first: u32) -> u32 {
    sizes.iter_mut().fold(first, |start, size| start.saturating_add(std::mem::replace(size, start)))
}
