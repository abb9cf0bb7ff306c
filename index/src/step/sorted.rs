//! Operations on ascending slices. None panics if a damaged file supplies one that does not ascend.

use super::Set;
use crate::document::vectorized;

/// The index of the first item that is not less than `key`. It is found fastest a little after `hint`.
#[inline(always)]
pub(crate) fn seek(items: &[u32], hint: usize, key: u32) -> usize {
    const NEAR: usize = 8;
    if items.get(hint.wrapping_sub(1)).is_none_or(|&before| before < key)
        && let Some(near) = items.get(hint..hint + NEAR)
    {
        // Counting has no branch to mispredict.
        let less = near.iter().map(|&item| u32::from(item < key)).sum::<u32>() as usize;
        if less < NEAR {
            return hint + less;
        }
    }
    gallop(items, hint, key)
}

#[inline(never)]
fn gallop(items: &[u32], hint: usize, key: u32) -> usize {
    let hint = hint.min(items.len());
    let mut stride = 8;
    let (mut low, mut high) = (hint, hint);
    while low > 0 && items[low - 1] >= key {
        (low, high, stride) = (low.saturating_sub(stride), low, stride * 2);
    }
    while high < items.len() && items[high] < key {
        (low, high, stride) = (high, items.len().min(high + stride), stride * 2);
    }
    low + items[low..high].partition_point(|&item| item < key)
}

/// `seek` for each of `keys`, which may come in any order but are fastest if they ascend.
///
/// One seek has to wait for the last, so this compares a whole block of keys with each item in turn instead.
pub(crate) fn ranks(items: &[u32], keys: &[u32]) -> Vec<u32> {
    const LANES: usize = 16;
    /// With more items than this among a block's keys, seeking each key is faster.
    const MAX_STRIDE: usize = 16 * LANES;
    let (blocks, rest) = keys.as_chunks::<LANES>();
    let (mut ranks, mut at) = (Vec::with_capacity(keys.len()), 0);
    let seek_each = |keys: &[u32], ranks: &mut Vec<u32>, mut at| {
        ranks.extend(keys.iter().map(|&key| {
            at = seek(items, at, key);
            at as u32
        }));
        at
    };
    vectorized(
        #[inline(always)]
        || {
            for keys in blocks {
                let least = keys.iter().copied().fold(u32::MAX, u32::min);
                let greatest = keys.iter().copied().fold(0, u32::max);
                at = seek(items, at, least);
                if items.get(at + MAX_STRIDE).is_some_and(|&item| item < greatest) {
                    at = seek_each(keys, &mut ranks, at);
                    continue;
                }
                let mut block = [at as u32; LANES];
                while let Some(&item) = items.get(at).filter(|&&item| item < greatest) {
                    block.iter_mut().zip(keys).for_each(|(rank, &key)| *rank += u32::from(item < key));
                    at += 1;
                }
                ranks.extend_from_slice(&block);
            }
        },
    );
    seek_each(rest, &mut ranks, at);
    ranks
}

/// The items in `first..=last`.
pub(crate) fn between(items: &[u32], first: u32, last: u32) -> &[u32] {
    let from = &items[items.partition_point(|&item| item < first)..];
    &from[..from.partition_point(|&item| item <= last)]
}

pub(crate) fn is_set(items: &[u32]) -> bool {
    let pairs = items.iter().zip(items.get(1..).unwrap_or_default());
    vectorized(
        #[inline(always)]
        || pairs.fold(true, |ascends, (a, b)| ascends & (a < b)),
    )
}

pub(crate) fn from_any(mut items: Vec<u32>) -> Vec<u32> {
    if !items.is_sorted() {
        let (least, greatest) = items.iter().fold((u32::MAX, 0), |(low, high), &item| (item.min(low), item.max(high)));
        let words = (greatest - least) as usize / 64 + 1;
        if words <= items.len() {
            return through_bitmap(items, least, words);
        }
        // The stable sort merges the long runs that nodes come in.
        items.sort();
    }
    let (mut len, mut previous) = (0, None);
    for index in 0..items.len() {
        let item = items[index];
        items[len] = item;
        len += usize::from(previous != Some(item));
        previous = Some(item);
    }
    items.truncate(len);
    items
}

fn through_bitmap(mut items: Vec<u32>, least: u32, words: usize) -> Vec<u32> {
    let mut bitmap = vec![0u64; words];
    items.drain(..).map(|item| item - least).for_each(|bit| bitmap[bit as usize / 64] |= 1 << (bit % 64));
    for (index, mut word) in bitmap.into_iter().enumerate() {
        while word != 0 {
            items.push(least + 64 * index as u32 + word.trailing_zeros());
            word &= word - 1;
        }
    }
    items
}

/// The items for which `keep` holds, with no branch on its answer.
#[inline(always)]
pub(crate) fn filter(items: &[u32], mut keep: impl FnMut(u32) -> bool) -> Vec<u32> {
    filter_by(items, items, |item, _| keep(item))
}

/// Like `filter`, with a fact about each item.
#[inline(always)]
pub(crate) fn filter_by<T: Copy>(items: &[u32], facts: &[T], mut keep: impl FnMut(u32, T) -> bool) -> Vec<u32> {
    let mut kept = vec![0; items.len()];
    let mut len = 0;
    for (&item, &fact) in items.iter().zip(facts) {
        kept[len] = item;
        len += usize::from(keep(item, fact));
    }
    kept.truncate(len);
    kept
}

pub(crate) fn masked(items: &[u32], mask: &[bool]) -> Vec<u32> {
    filter_by(items, mask, |_, keep| keep)
}

/// Which of `items` are in `subset`, all of whose items are among them.
pub(crate) fn mask(items: &[u32], subset: &[u32]) -> Vec<bool> {
    let mut mask = vec![subset.len() == items.len(); items.len() + 1];
    if subset.len() < items.len() {
        ranks(items, subset).into_iter().for_each(|at| mask[at as usize] = true);
    }
    mask.pop();
    mask
}

/// The items whose key is in `set`.
pub(crate) fn with_key_in(items: &[u32], keys: &[u32], set: &[u32]) -> Vec<u32> {
    let mut keys_left = keys.iter();
    filter_by(items, &ranks(set, keys), |_, at| set.get(at as usize) == keys_left.next())
}

pub(crate) fn intersection(a: &[u32], b: &[u32]) -> Vec<u32> {
    let (few, many) = if a.len() < b.len() { (a, b) } else { (b, a) };
    with_key_in(few, few, many)
}

/// `items` without `subset`, all of whose items are among them.
pub(crate) fn without(items: &[u32], subset: &[u32]) -> Vec<u32> {
    filter_by(items, &mask(items, subset), |_, found| !found)
}

pub(crate) fn union<'a>(a: Set<'a>, b: Set<'a>) -> Set<'a> {
    if a.is_empty() || b.is_empty() {
        return if a.is_empty() { b } else { a };
    }
    let mut merged = Vec::with_capacity(a.len() + b.len());
    let (mut i, mut j) = (0, 0);
    while let (Some(&x), Some(&y)) = (a.get(i), b.get(j)) {
        merged.push(x.min(y));
        i += usize::from(x <= y);
        j += usize::from(y <= x);
    }
    merged.extend_from_slice(&a[i..]);
    merged.extend_from_slice(&b[j..]);
    merged.into()
}

pub(crate) fn union_all(sets: Vec<Set<'_>>) -> Set<'_> {
    let mut union = Union::default();
    sets.into_iter().for_each(|set| union.add(set));
    union.finish()
}

/// Merges sets of like size as they come, so that any number of them take little more space than their union.
#[derive(Default)]
pub(crate) struct Union<'a>(Vec<Set<'a>>);

impl<'a> Union<'a> {
    pub fn add(&mut self, mut set: Set<'a>) {
        while let Some(other) = self.0.pop_if(|other| other.len() <= 2 * set.len()) {
            set = union(other, set);
        }
        self.0.push(set);
    }

    pub fn finish(self) -> Set<'a> {
        self.0.into_iter().rev().fold(Set::default(), union)
    }
}
