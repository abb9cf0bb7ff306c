//! Knows the right answers, while the document is being replaced too.
//!
//! Puts alternate between two versions whose node ids differ by one. An answer names its revision, and all that is
//! heard of one revision must fit one version. So an answer from the wrong revision, or from a mixture, shows.

use std::collections::HashMap;
use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::{Context, Result};
use parking_lot::Mutex;
use xpaccel_client::proto::{self, value::Kind};
use xpaccel_index::{Document, LoadOptions, NodeId, Value};

/// What is kept of an answer to compare it.
#[derive(Debug, PartialEq)]
pub enum Answer {
    /// A hash of node ids, with their order and their grouping.
    Nodes(u64),
    Scalar(String),
}

impl Answer {
    pub fn of_sequences(sequences: impl IntoIterator<Item = impl IntoIterator<Item = u64>>) -> Answer {
        let mut hasher = DefaultHasher::new();
        for sequence in sequences {
            // Cheap for each node, since this is inside the timed call.
            let mix = |hash: u64, id: u64| (hash.rotate_left(23) ^ id).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            sequence.into_iter().fold(1, mix).hash(&mut hasher);
        }
        Answer::Nodes(hasher.finish())
    }

    pub fn of_value(value: &Value) -> Answer {
        match value {
            Value::Nodes(nodes) => Answer::of_sequences([nodes.iter().map(NodeId::get)]),
            scalar => Answer::Scalar(scalar.to_string()),
        }
    }

    pub fn of_message(value: proto::Value) -> Answer {
        match value.kind.unwrap_or(Kind::Nodes(Default::default())) {
            Kind::Nodes(sequence) => Answer::of_sequences([sequence.nodes]),
            Kind::StringValue(text) => Answer::Scalar(text),
            Kind::NumberValue(number) => Answer::of_value(&Value::Number(number)),
            Kind::BooleanValue(truth) => Answer::of_value(&Value::Boolean(truth)),
            other => Answer::Scalar(format!("{other:?}")),
        }
    }
}

pub struct Version {
    pub path: PathBuf,
    pub document: Document,
}

impl Version {
    fn load(path: PathBuf) -> Result<Version> {
        let document = Document::load(&path, &LoadOptions::default());
        Ok(Version { document: document.with_context(|| format!("cannot load {}", path.display()))?, path })
    }

    /// The same document after a comment.
    fn shifted(&self, path: PathBuf) -> Result<Version> {
        let mut out = BufWriter::new(File::create(&path)?);
        out.write_all(b"<!--shifted-->")?;
        self.document.node(NodeId::DOCUMENT)?.write_xml(&mut out)?;
        out.flush()?;
        Version::load(path)
    }
}

pub struct Oracle {
    /// The document's name on the server.
    pub name: String,
    /// The name for uploads that replace nothing that is read.
    pub other_name: String,
    pub versions: Vec<Version>,
    puts: AtomicUsize,
    /// For each revision, a bit for each version that it may be.
    revisions: Mutex<HashMap<u64, u8>>,
}

impl Oracle {
    /// `scratch` takes the second version, if the document will be replaced.
    pub fn new(path: &Path, scratch: Option<&Path>) -> Result<Oracle> {
        let original = Version::load(path.to_owned())?;
        let shifted = scratch.map(|folder| original.shifted(folder.join("shifted.xml"))).transpose()?;
        let name = format!("load-test/{:016x}", rand::random::<u64>());
        let versions = [original].into_iter().chain(shifted).collect();
        Ok(Oracle { other_name: format!("{name}-other"), name, versions, puts: 1.into(), revisions: Mutex::default() })
    }

    pub fn original(&self) -> &Version {
        &self.versions[0]
    }

    pub fn next_version(&self) -> (usize, &Version) {
        let number = self.puts.fetch_add(1, Ordering::Relaxed) % self.versions.len();
        (number, &self.versions[number])
    }

    /// Whether `revision` can be one of `versions`, a bit for each, after all that was heard of it.
    pub fn admits(&self, revision: u64, versions: u8) -> bool {
        let mut revisions = self.revisions.lock();
        let possible = revisions.entry(revision).or_insert(u8::MAX);
        let fits = *possible & versions != 0;
        if fits {
            *possible &= versions;
        }
        fits
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn order_and_grouping_are_part_of_an_answer() {
        let answer = |sequences: &[&[u64]]| Answer::of_sequences(sequences.iter().map(|ids| ids.iter().copied()));
        assert_eq!(answer(&[&[1, 2], &[3]]), answer(&[&[1, 2], &[3]]));
        for other in [&[&[2, 1][..], &[3]][..], &[&[1], &[2, 3]], &[&[1, 2], &[3], &[]], &[&[0, 1, 2], &[3]]] {
            assert_ne!(answer(&[&[1, 2], &[3]]), answer(other));
        }
    }

    #[test]
    fn a_revision_is_one_version() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.xml");
        std::fs::write(&path, "<?xml version='1.0'?><a/>").unwrap();
        let oracle = Oracle::new(&path, Some(folder.path())).unwrap();
        assert_eq!(oracle.next_version().1.document.node_count(), 3);
        assert!(!oracle.admits(7, 0b00));
        assert!(oracle.admits(7, 0b11) && oracle.admits(7, 0b10));
        assert!(!oracle.admits(7, 0b01));
        assert!(oracle.admits(8, 0b01));
    }
}
