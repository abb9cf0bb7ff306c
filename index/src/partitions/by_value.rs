//! The value index: for each path of attributes or of leaf elements, its nodes by a hash of their string value.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::summary::{PathId, Summary};
use super::{group, sizes_to_starts};
use crate::document::{Buffer, Section, Tree, stored};
use crate::model::NodeKind;

/// A shorter sequence is read as quickly as it is looked up.
const MIN_SEQUENCE: usize = 16;
const NODES_PER_BUCKET: usize = 4;
/// How much of a value's start is hashed, with its length.
const HASHED_BYTES: usize = 128;

stored! {
    pub(crate) struct ByValue {
        nodes: Section<u32>,
        bucket_starts: Section<u32>,
        /// Each path's first bucket, and where the last one's end.
        path_starts: Section<u32>,
    }
}

fn bucket(value: &[u8], buckets: usize) -> usize {
    let hash = xxh3_64_with_seed(&value[..value.len().min(HASHED_BYTES)], value.len() as u64);
    (((hash >> 32) * buckets as u64) >> 32) as usize
}

impl ByValue {
    pub fn build(tree: &Tree, summary: &Summary) -> ByValue {
        let is_indexed = |id: PathId| {
            summary.sequence(id).len() >= MIN_SEQUENCE
                && !summary.members(id).any(|member| summary.path(member).label.is(NodeKind::Element))
        };
        let indexed = |id: PathId| if is_indexed(id) { summary.sequence(id) } else { &[] };
        let mut path_starts: Vec<u32> =
            (0..=summary.len()).map(|id| (indexed(id).len() / NODES_PER_BUCKET) as u32).collect();
        let mut bucket_starts = Buffer::<u32>::zeroed(sizes_to_starts(&mut path_starts, 0) as usize + 1);
        let mut nodes = Buffer::zeroed((0..summary.len()).map(|id| indexed(id).len()).sum());
        let mut buckets = Buffer::<u32>::default();
        let mut filled = 0;
        for (id, range) in (0..).zip(path_starts.windows(2)).filter(|(_, range)| range[0] < range[1]) {
            // Each bucket's entry holds its size, then its start, then its end: the next bucket's start.
            let ends = &mut bucket_starts[range[0] as usize + 1..=range[1] as usize];
            buckets.clear();
            // A path's values lie far apart. Finding many before reading any lets their cache misses overlap.
            for block in summary.sequence(id).chunks(64) {
                let mut values: [&[u8]; 64] = [&[]; 64];
                values.iter_mut().zip(block).for_each(|(value, &pre)| *value = tree.string_value(pre));
                values[..block.len()].iter().for_each(|value| buckets.push(bucket(value, ends.len()) as u32));
            }
            buckets.iter().for_each(|&bucket| ends[bucket as usize] += 1);
            filled = sizes_to_starts(ends, filled);
            for (&pre, &bucket) in summary.sequence(id).iter().zip(buckets.iter()) {
                nodes[ends[bucket as usize] as usize] = pre;
                ends[bucket as usize] += 1;
            }
        }
        ByValue { nodes: nodes.into(), bucket_starts: bucket_starts.into(), path_starts: path_starts.into() }
    }

    /// The path's nodes that have this value, among a few that do not. `None` if the path is not indexed.
    pub fn candidates(&self, path: PathId, value: &[u8]) -> Option<&[u32]> {
        let (&first, &end) = self.path_starts.get(path as usize).zip(self.path_starts.get(path as usize + 1))?;
        let buckets = end.checked_sub(first).filter(|&count| count > 0)?;
        Some(group(&self.nodes, &self.bucket_starts, first as usize + bucket(value, buckets as usize)))
    }
}
