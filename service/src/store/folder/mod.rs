//! A store in a local folder.
//!
//! ```text
//! format                      the layout's version; locked while a server runs
//! staging/upload-*/           indexes being built
//! documents/KEY.REV.xpa       an index; KEY is the SHA-256 of the name
//! documents/KEY.REV.entry     its record, whose arrival commits the put
//! documents/KEY.REV.deleted   the record renamed by a delete, so that REV is never used again
//! ```
//!
//! The record with the greatest revision decides. All else under its key is left over, and removed at start.

mod recover;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, HashMap};
use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Write};
use std::ops::Bound;
use std::path::{Path, PathBuf};

use parking_lot::{Mutex, MutexGuard, RwLock};
use tempfile::TempDir;
use xpaccel_index::Document;

use super::entry::digest;
use super::{Entry, Shape, Store, UNREADABLE, check_revision, damaged, not_found, open_verified, unusable};
use crate::fault::{Fault, Reason, Result};

const INDEX: &str = "xpa";
const ENTRY: &str = "entry";
const DELETED: &str = "deleted";
const STAGING_PREFIX: &str = "upload-";

pub struct Folder {
    documents: PathBuf,
    staging: PathBuf,
    /// Never held across a file operation.
    state: RwLock<State>,
    /// Writes to one name take turns; most writes to different names do not.
    turns: [Mutex<()>; 32],
    hasher: RandomState,
    _lock: File,
    /// Set if the folder goes with the server.
    temporary: Option<TempDir>,
    /// The number of file operations that succeed before one fails.
    #[cfg(test)]
    fuse: Mutex<Option<u32>>,
}

#[derive(Default)]
struct State {
    /// By name.
    live: BTreeMap<String, Entry>,
    /// By key, since their names are not known.
    absent: HashMap<String, Absent>,
    /// The name, empty if it is lost, and the key of each record that was damaged at the start, in order.
    found_damaged: Vec<(String, String)>,
}

/// The last revision of a name that has no usable entry.
#[derive(Clone, Copy)]
enum Absent {
    Deleted(u64),
    Damaged(u64),
}

impl Folder {
    /// A store that is removed when it is dropped.
    pub fn temporary() -> io::Result<Folder> {
        let root = tempfile::Builder::new().prefix("xpaccel-").tempdir()?;
        let mut folder = Folder::open(root.path())?;
        folder.temporary = Some(root);
        Ok(folder)
    }

    fn path(&self, key: &str, revision: u64, suffix: &str) -> PathBuf {
        self.documents.join(format!("{key}.{revision}.{suffix}"))
    }

    fn turn(&self, name: &str) -> MutexGuard<'_, ()> {
        self.turns[self.hasher.hash_one(name) as usize % self.turns.len()].lock()
    }

    /// The last revision that the name had, or 0, and whether it still has it.
    fn last(&self, name: &str, key: &str) -> (u64, bool) {
        let state = self.state.read();
        match (state.live.get(name), state.absent.get(key)) {
            (Some(&Entry { revision, .. }), _) | (_, Some(&Absent::Damaged(revision))) => (revision, true),
            (_, Some(&Absent::Deleted(revision))) => (revision, false),
            (None, None) => (0, false),
        }
    }

    /// Every file operation that a write depends on passes through here, where tests make it fail.
    fn attempt(&self, operation: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
        #[cfg(test)]
        {
            let mut fuse = self.fuse.lock();
            let blown = *fuse == Some(0);
            *fuse = fuse.and_then(|left| left.checked_sub(1));
            if blown {
                return Err(io::ErrorKind::StorageFull.into());
            }
        }
        operation()
    }

    fn sync(&self, sync: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
        if self.temporary.is_some() { Ok(()) } else { self.attempt(sync) }
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        self.attempt(|| fs::rename(from, to))?;
        self.sync(|| sync_folder(&self.documents))
    }

    /// The index is durable before the record appears, so a record never stands for a partial file.
    fn install(&self, key: &str, entry: &Entry, index: &Path) -> io::Result<()> {
        let record = index.with_extension(ENTRY);
        let mut file = File::create(&record)?;
        self.attempt(|| file.write_all(entry.encode("").as_bytes()))?;
        self.sync(|| file.sync_all())?;
        self.rename(index, &self.path(key, entry.revision, INDEX))?;
        self.rename(&record, &self.path(key, entry.revision, ENTRY))
    }

    /// Removes a revision's files, the record first. What stays behind is removed at the next start.
    fn discard(&self, key: &str, revision: u64) {
        let _ = [ENTRY, DELETED, INDEX].iter().try_for_each(|suffix| remove(&self.path(key, revision, suffix)));
    }
}

impl Store for Folder {
    fn get(&self, name: &str, _wanted: u64) -> Result<Entry> {
        let absent = {
            let state = self.state.read();
            if let Some(entry) = state.live.get(name) {
                return Ok(entry.clone());
            }
            state.absent.get(&digest(name)).copied()
        };
        Err(match absent {
            Some(Absent::Damaged(_)) => damaged(name, UNREADABLE),
            _ => not_found(name),
        })
    }

    fn is_current(&self, name: &str, revision: u64) -> Option<bool> {
        Some(self.state.read().live.get(name).is_some_and(|entry| entry.revision == revision))
    }

    fn list(&self, prefix: &str, after: &str, limit: usize) -> Result<Vec<Entry>> {
        let start = if after < prefix { Bound::Included(prefix) } else { Bound::Excluded(after) };
        let state = self.state.read();
        let entries = state.live.range::<str, _>((start, Bound::Unbounded)).map(|(_, entry)| entry);
        Ok(entries.take_while(|entry| entry.name.starts_with(prefix)).take(limit).cloned().collect())
    }

    fn list_damaged(&self, prefix: &str) -> Vec<(String, Fault)> {
        let state = self.state.read();
        let report = |(name, key): &(String, String)| {
            // A put or a delete has mended any other.
            let Some(Absent::Damaged(revision)) = state.absent.get(key) else { return None };
            if !name.is_empty() {
                return name.starts_with(prefix).then(|| (name.clone(), damaged(name, UNREADABLE)));
            }
            let message = format!(
                "a stored document that may have this prefix is damaged, and its name is lost; put it again or delete \
                 it, or rename the server's documents/{key}.{revision}.{ENTRY} to end in .{DELETED} and restart"
            );
            Some((String::new(), Fault::new(Reason::DOCUMENT_DAMAGED, message)))
        };
        state.found_damaged.iter().filter_map(report).collect()
    }

    fn open(&self, entry: &Entry) -> Result<Option<Document>> {
        match open_verified(&self.path(&digest(&entry.name), entry.revision, INDEX)) {
            Err(_) if self.is_current(&entry.name, entry.revision) == Some(false) => Ok(None),
            opened => opened.map(Some).map_err(|error| unusable(&entry.name, error)),
        }
    }

    fn stage(&self) -> io::Result<TempDir> {
        tempfile::Builder::new().prefix(STAGING_PREFIX).tempdir_in(&self.staging)
    }

    fn commit(&self, name: &str, index: &Path, shape: Shape) -> Result<Entry> {
        let key = digest(name);
        let _turn = self.turn(name);
        let (last, _) = self.last(name, &key);
        let entry = Entry { name: name.to_owned(), revision: last + 1, shape };
        if let Err(error) = self.install(&key, &entry, index) {
            self.discard(&key, entry.revision);
            let _ = sync_folder(&self.documents);
            return Err(Fault::storage(error));
        }
        {
            let mut state = self.state.write();
            state.absent.remove(&key);
            state.live.insert(name.to_owned(), entry.clone());
        }
        self.discard(&key, last);
        Ok(entry)
    }

    fn delete(&self, name: &str, revision: u64) -> Result<()> {
        let key = digest(name);
        let _turn = self.turn(name);
        let (last, true) = self.last(name, &key) else { return Err(not_found(name)) };
        check_revision(name, revision, last)?;
        // A rename needs no free space, so a full disk can be emptied.
        let (record, tombstone) = (self.path(&key, last, ENTRY), self.path(&key, last, DELETED));
        if let Err(error) = self.rename(&record, &tombstone) {
            let _ = fs::rename(&tombstone, &record).and_then(|()| sync_folder(&self.documents));
            return Err(Fault::storage(error));
        }
        {
            let mut state = self.state.write();
            state.live.remove(name);
            state.absent.insert(key.clone(), Absent::Deleted(last));
        }
        let _ = remove(&self.path(&key, last, INDEX));
        Ok(())
    }
}

fn remove(path: &Path) -> io::Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => {
            tracing::warn!(?path, error = ?error.to_string(), "cannot remove a file that is not needed");
            Err(error)
        }
        _ => Ok(()),
    }
}

fn sync_folder(path: &Path) -> io::Result<()> {
    // Only Unix can open a folder as a file.
    if cfg!(unix) { File::open(path)?.sync_all() } else { Ok(()) }
}
