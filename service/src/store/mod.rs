//! Where documents are kept.

#[cfg(feature = "s3")]
mod bucket;
mod entry;
mod folder;

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::Path;
use std::time::Duration;

use tempfile::TempDir;
use xpaccel_index::Document;

pub use self::entry::{Entry, MAX_NAME_BYTES, Shape};
use self::folder::Folder;
use crate::config::Storage;
use crate::error::Error;
use crate::fault::{Fault, Reason, Result};

const UNREADABLE: &str = "its record cannot be read";

/// A durable map from names to the current revision of an index file.
///
/// A write is atomic, and durable once it returns. One that fails changes nothing, unless it is the bucket's answer
/// that was lost. A read never waits for a write. A method may block, unless it says otherwise.
pub trait Store: Send + Sync {
    /// The current revision of a name. A store that others write to takes `wanted`, unless it is 0, as news of that
    /// revision, and may return it without its shape while it cannot learn more.
    fn get(&self, name: &str, wanted: u64) -> Result<Entry>;

    /// Whether a revision that was opened is still the one to serve. It answers from memory, and `None` if in doubt.
    fn is_current(&self, name: &str, revision: u64) -> Option<bool>;

    /// Says that `get` will soon be called for this name. It does not block.
    fn anticipate(&self, _name: &str) {}

    /// Up to `limit` documents whose names start with `prefix` and come after `after`, in the order of their bytes.
    fn list(&self, prefix: &str, after: &str, limit: usize) -> Result<Vec<Entry>>;

    /// The documents that `list` leaves out because their records are damaged, in name order, each with its fault.
    /// One whose name is lost may be under any prefix, and has the empty name.
    fn list_damaged(&self, _prefix: &str) -> Vec<(String, Fault)> {
        Vec::new()
    }

    /// Maps and verifies the entry's index. `None` if that is gone because the entry is no longer the current one.
    fn open(&self, entry: &Entry) -> Result<Option<Document>>;

    /// The names and revisions whose files were removed to make room. That room is free once they are unmapped.
    fn take_evicted(&self) -> Vec<(String, u64)> {
        Vec::new()
    }

    /// An empty local folder in which to build an index for `commit`.
    fn stage(&self) -> io::Result<TempDir>;

    /// Takes a staged, synced index file as the name's next revision.
    fn commit(&self, name: &str, index: &Path, shape: Shape) -> Result<Entry>;

    /// Removes a name, provided that its revision is `revision` or that is 0.
    fn delete(&self, name: &str, revision: u64) -> Result<()>;
}

/// What [`Storage::collect_garbage`] has removed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Collected {
    /// The number of files.
    pub files: u64,
    /// Their size together.
    pub bytes: u64,
}

impl Storage {
    pub(crate) fn open(&self) -> Result<Box<dyn Store>, Error> {
        Ok(match self {
            Storage::Temporary => Box::new(Folder::temporary().map_err(Error::file(&std::env::temp_dir()))?),
            Storage::Folder(path) => Box::new(Folder::open(path).map_err(Error::file(path))?),
            #[cfg(feature = "s3")]
            Storage::Bucket(config) => Box::new(bucket::Bucket::open(config)?),
            #[cfg(not(feature = "s3"))]
            Storage::Bucket(config) => return Err(Error::bucket(config)(NO_BUCKETS)),
        })
    }

    /// Removes the files that no revision has needed for `grace`. It blocks, and is safe while servers write.
    ///
    /// A server keeps its own folder clean, so there this removes only what a killed one has left, and at once.
    #[cfg_attr(not(feature = "s3"), expect(unused_variables, reason = "only a bucket has a grace period"))]
    pub fn collect_garbage(&self, grace: Duration) -> Result<Collected, Error> {
        match self {
            Storage::Temporary => Ok(Collected::default()),
            Storage::Folder(path) => Folder::collect(path).map_err(Error::file(path)),
            #[cfg(feature = "s3")]
            Storage::Bucket(config) => bucket::collect(config, grace),
            #[cfg(not(feature = "s3"))]
            Storage::Bucket(config) => Err(Error::bucket(config)(NO_BUCKETS)),
        }
    }
}

#[cfg(not(feature = "s3"))]
const NO_BUCKETS: &str = "this build lacks the feature `s3`";

/// Opens a file to append to, locked until it is closed, which the system does for a killed process too.
fn lock(path: &Path) -> io::Result<File> {
    let file = File::options().read(true).append(true).create(true).open(path)?;
    file.try_lock().map(|()| file).map_err(|error| match error {
        TryLockError::Error(error) => error,
        TryLockError::WouldBlock => {
            io::Error::new(ErrorKind::ResourceBusy, "another server is using this folder; stop it or choose another")
        }
    })
}

fn create_folder(path: &Path) -> io::Result<()> {
    if path.is_file() { Err(io::Error::other("this is a file; name a folder")) } else { fs::create_dir_all(path) }
}

fn open_verified(path: &Path) -> Result<Document, xpaccel_index::Error> {
    Document::open(path).and_then(|document| document.verify().map(|()| document))
}

/// The fault of a document whose index does not open.
fn unusable(name: &str, error: xpaccel_index::Error) -> Fault {
    match error {
        xpaccel_index::Error::Io(error) if error.kind() != ErrorKind::NotFound => Fault::storage(error),
        error => damaged(name, &error.to_string()),
    }
}

fn not_found(name: &str) -> Fault {
    Fault::new(
        Reason::DOCUMENT_NOT_FOUND,
        format!("there is no document {name:?}; list the stored names, and check this one"),
    )
}

fn damaged(name: &str, cause: &str) -> Fault {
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
