//! Where documents are kept.

mod entry;
mod folder;

use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

pub use entry::{Entry, MAX_NAME_BYTES, Shape};
pub use folder::Folder;

use crate::fault::{Fault, Reason, Result};

/// A durable map from names to the current revision of an index file.
///
/// A write is atomic, and durable once it returns; one that fails changes nothing. A read never waits for a write.
/// Every method but `is_current` may block.
pub trait Store: Send + Sync {
    /// The current revision of a name.
    fn get(&self, name: &str) -> Result<Entry>;

    /// Whether this revision is known to be the current one. It answers from memory, and `false` if in doubt.
    fn is_current(&self, name: &str, revision: u64) -> bool;

    /// Up to `limit` documents whose names start with `prefix` and come after `after`, in the order of their bytes.
    fn list(&self, prefix: &str, after: &str, limit: usize) -> Result<Vec<Entry>>;

    /// The documents that `list` leaves out because their records are damaged, in name order, each with its fault.
    /// One whose name is lost may be under any prefix, and has the empty name.
    fn list_damaged(&self, prefix: &str) -> Vec<(String, Fault)>;

    /// A local file with the entry's index. It may vanish once the entry is not the current one.
    fn fetch(&self, entry: &Entry) -> Result<PathBuf>;

    /// An empty local folder in which to build an index for `commit`.
    fn stage(&self) -> io::Result<TempDir>;

    /// Takes a staged, synced index file as the name's next revision.
    fn commit(&self, name: &str, index: &Path, shape: Shape) -> Result<Entry>;

    /// Removes a name, provided that its revision is `revision` or that is 0.
    fn delete(&self, name: &str, revision: u64) -> Result<()>;
}

fn not_found(name: &str) -> Fault {
    Fault::new(Reason::DOCUMENT_NOT_FOUND, format!("there is no document {name:?}; put it first, or list the names"))
}

pub fn damaged(name: &str, cause: &str) -> Fault {
    tracing::error!(?name, ?cause, "document is damaged");
    Fault::new(Reason::DOCUMENT_DAMAGED, format!("the stored document {name:?} is damaged ({cause}); put it again"))
}

/// Checks the revision that a call asks for, where 0 stands for the current one.
pub fn check_revision(name: &str, wanted: u64, current: u64) -> Result<()> {
    if wanted == 0 || wanted == current {
        return Ok(());
    }
    let message = format!(
        "{name:?} is at revision {current}, not {wanted}; use that revision, and find its nodes anew as ids differ"
    );
    Err(Fault::new(Reason::STALE_REVISION, message))
}
