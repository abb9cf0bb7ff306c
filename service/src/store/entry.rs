//! The record of one revision, and its stored form:
//!
//! ```text
//! SHA-256 of the rest, in hex \n REVISION NODE_COUNT HEIGHT INDEX_BYTES \n NAME
//! ```
//!
//! More fields may follow the numbers, each after a space. A reader passes over those that it does not know.

use sha2::{Digest, Sha256};

pub const MAX_NAME_BYTES: usize = 1024;

/// One revision of a document.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Entry {
    pub name: String,
    pub revision: u64,
    pub shape: Shape,
}

/// What a listing says of a document without opening it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Shape {
    pub node_count: u64,
    pub height: u32,
    pub index_bytes: u64,
}

impl Entry {
    pub(super) fn encode(&self, more: &str) -> String {
        let Entry { name, revision, shape: Shape { node_count, height, index_bytes } } = self;
        let body = format!("{revision} {node_count} {height} {index_bytes}{more}\n{name}");
        format!("{}\n{body}", digest(&body))
    }

    /// The entry and the further fields. `None` if any byte was changed.
    pub(super) fn decode(bytes: &[u8]) -> Option<(Entry, impl Iterator<Item = &str>)> {
        let (_, body) = str::from_utf8(bytes).ok()?.split_once('\n').filter(|(sum, body)| *sum == digest(body))?;
        let (numbers, name) = body.split_once('\n')?;
        let mut numbers = numbers.split(' ');
        let mut next = || numbers.next()?.parse::<u64>().ok();
        let revision = next()?;
        let shape = Shape { node_count: next()?, height: next()?.try_into().ok()?, index_bytes: next()? };
        Some((Entry { name: name.to_owned(), revision, shape }, numbers))
    }

    /// The name at the end of a damaged record, if its digest is still `key`.
    pub(super) fn salvage_name(bytes: &[u8], key: &str) -> Option<String> {
        let starts = bytes.len().saturating_sub(MAX_NAME_BYTES)..bytes.len();
        let mut endings = starts.filter_map(|start| str::from_utf8(&bytes[start..]).ok());
        endings.find(|name| digest(name) == key).map(str::to_owned)
    }
}

/// 64 lower-case hex digits, which are a safe and distinct file name on any file system.
pub(super) fn digest(text: &str) -> String {
    hex(&Sha256::digest(text))
}

pub(super) fn hex(bytes: &[u8]) -> String {
    let nibbles = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    nibbles.map(|nibble| char::from(b"0123456789abcdef"[usize::from(nibble)])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_changed_byte_is_seen() {
        let shape = Shape { node_count: 12, height: 3, index_bytes: 4096 };
        let name = "two\nlines é";
        let entry = Entry { name: name.into(), revision: 7, shape };
        let bytes = entry.encode(" later").into_bytes();
        let (decoded, more) = Entry::decode(&bytes).unwrap();
        assert_eq!((decoded, more.collect()), (entry, vec!["later"]));
        for at in 0..bytes.len() {
            let mut changed = bytes.clone();
            changed[at] ^= 1;
            assert!(Entry::decode(&changed).is_none());
            let is_name_whole = at < bytes.len() - name.len();
            assert_eq!(Entry::salvage_name(&changed, &digest(name)).as_deref(), is_name_whole.then_some(name));
            assert!(Entry::decode(&bytes[..at]).is_none());
        }
    }

    #[test]
    fn the_digest_is_sha_256() {
        assert_eq!(digest("abc"), "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
    }
}
