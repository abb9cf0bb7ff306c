//! The keys of a name's objects. The keys of heads sort as their names do, so a listing is a range of the bucket.

use crate::store::entry::{digest, hex};

pub const FORMAT: &str = "format";
pub const PROBE: &str = "probe.";
pub const NAMES: &str = "names/";
pub const INDEXES: &str = "indexes/";
const HEAD: &str = ".head";
pub const INDEX: &str = ".xpa";
pub const UNUSED: &str = ".unused";

/// A key has 1,024 bytes at most, so only this much of a name is spelled out.
const SPELLED_BYTES: usize = 300;
/// Some S3 servers keep objects as files, whose names have 255 bytes at most.
const SEGMENT_BYTES: usize = 75;

/// The start of the stem of every name that starts so.
fn spell(name: &str) -> String {
    let start = &name.as_bytes()[..name.len().min(SPELLED_BYTES)];
    start.chunks(SEGMENT_BYTES).map(hex).collect::<Vec<_>>().join("/")
}

/// What stands for a name in its keys.
pub fn stem(name: &str) -> String {
    if name.len() <= SPELLED_BYTES { spell(name) } else { format!("{}/{}", spell(name), digest(name)) }
}

/// For the stem of a long name: the part that it may share with others, which are then in no order, and its digest.
pub fn split_long(stem: &str) -> Option<(&str, &str)> {
    stem.rsplit_once('/').filter(|(start, _)| start.len() >= 2 * SPELLED_BYTES)
}

/// The name of a stem that spells all of it.
pub fn short_name(stem: &str) -> Option<String> {
    let digits = stem.replace('/', "");
    let byte = |at| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok();
    let name = String::from_utf8((0..digits.len()).step_by(2).map(byte).collect::<Option<_>>()?).ok()?;
    (self::stem(&name) == stem).then_some(name)
}

pub fn head(stem: &str) -> String {
    format!("{NAMES}{stem}{HEAD}")
}

pub fn stem_of_head(key: &str) -> Option<&str> {
    key.strip_prefix(NAMES)?.strip_suffix(HEAD)
}

/// The start of the keys of the heads of all names with this prefix.
pub fn heads_under(prefix: &str) -> String {
    format!("{NAMES}{}", spell(prefix))
}

/// A key before the head of every name after this one.
pub fn heads_after(name: &str) -> String {
    head(&spell(name))
}

/// A new name for an index, which only a head of this epoch may take up.
pub fn new_object(epoch: u64) -> String {
    format!("{epoch}.{:032x}", rand::random::<u128>())
}

pub fn epoch_of(object: &str) -> Option<u64> {
    let (epoch, id) = object.split_once('.')?;
    epoch.parse().ok().filter(|_| id.len() == 32 && id.bytes().all(|byte| byte.is_ascii_hexdigit()))
}

pub fn index(stem: &str, object: &str) -> String {
    format!("{INDEXES}{stem}.{object}{INDEX}")
}

/// An empty object whose age says since when an index has been seen unused.
pub fn unused_mark(stem: &str, object: &str) -> String {
    format!("{INDEXES}{stem}.{object}{UNUSED}")
}

/// The stem and the object in the key of an index or of its mark. `None` for a key that no server wrote.
pub fn split_index(key: &str) -> Option<(&str, &str)> {
    let rest = key.strip_prefix(INDEXES)?;
    let (stem, object) = rest.strip_suffix(INDEX).or(rest.strip_suffix(UNUSED))?.split_once('.')?;
    epoch_of(object).map(|_| (stem, object))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn heads_sort_as_names_do() {
        let lengths = [1, 74, 75, 76, 150, 299, 300];
        let mut names: Vec<_> = lengths.iter().flat_map(|&n| ["\0", "a", "~"].map(|c| "a".repeat(n - 1) + c)).collect();
        names.extend(["a".repeat(301), "é".repeat(150), "b".repeat(1024)]);
        names.sort();
        assert!(names.iter().map(|name| head(&stem(name))).is_sorted());
        for name in &names {
            let (stem, is_short) = (stem(name), name.len() <= 300);
            assert_eq!(short_name(&stem).as_ref(), is_short.then_some(name));
            assert_eq!(split_long(&stem).is_none(), is_short);
            let key = unused_mark(&stem, &new_object(u64::MAX));
            assert!(key.len() <= 1024 - 129 && key.split('/').all(|segment| segment.len() <= 255));
            assert_eq!(split_index(&key).unwrap().0, stem);
        }
    }
}
