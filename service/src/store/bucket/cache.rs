//! Local copies of indexes, one a name, within a bound. Any may be lost or damaged at no cost but a download.
//!
//! ```text
//! store                      the id of the store that they are from; locked while a server runs
//! staging/                   uploads and downloads in progress
//! copies/KEY.REV.OBJECT.xpa  KEY is the SHA-256 of the name
//! ```

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::mem;
use std::path::{Path, PathBuf};

use lru::LruCache;
use parking_lot::Mutex;
use tempfile::TempDir;

use super::keys;
use crate::fault::{Fault, Reason, Result};
use crate::store::entry::digest;
use crate::store::{Entry, create_folder, lock};

const MARK: &str = "xpaccel cache of ";

pub struct Cache {
    copies: PathBuf,
    staging: PathBuf,
    max_bytes: u64,
    /// Never held across a file operation.
    state: Mutex<State>,
    _lock: File,
    _temporary: Option<TempDir>,
}

struct State {
    /// By key.
    copies: LruCache<String, Copy>,
    /// Of the copies and the downloads in progress.
    bytes: u64,
    evicted: Vec<(String, u64)>,
}

struct Copy {
    /// Known once a call has asked for it, and so before it can be mapped.
    name: Option<String>,
    revision: u64,
    object: String,
    bytes: u64,
}

/// Room for a download, until it is dropped.
pub struct Room<'a>(&'a Cache, u64);

impl Drop for Room<'_> {
    fn drop(&mut self) {
        self.0.state.lock().bytes -= self.1;
    }
}

impl Cache {
    /// Without a folder, it takes a temporary one.
    pub fn open(folder: Option<&Path>, store: &str, max_bytes: u64) -> io::Result<Cache> {
        let (root, temporary) = match folder {
            Some(folder) => (std::path::absolute(folder)?, None),
            None => tempfile::Builder::new().prefix("xpaccel-").tempdir().map(|it| (it.path().to_owned(), Some(it)))?,
        };
        let (copies, staging) = (root.join("copies"), root.join("staging"));
        let lock = claim(&root, store, [&copies, &staging])?;
        remove_folder(&staging)?;
        fs::create_dir_all(&copies)?;
        let mut found = Vec::new();
        for file in fs::read_dir(&copies)? {
            let (file_name, metadata) = file.and_then(|file| Ok((file.file_name(), file.metadata()?)))?;
            let copy = file_name.to_str().and_then(|file_name| parse_file_name(file_name, metadata.len()));
            found.extend(copy.map(|copy| (metadata.modified().ok(), copy)));
        }
        found.sort_by_key(|(modified, _)| *modified);
        let state = Mutex::new(State { copies: LruCache::unbounded(), bytes: 0, evicted: Vec::new() });
        let cache = Cache { copies, staging, max_bytes, state, _lock: lock, _temporary: temporary };
        found.into_iter().for_each(|(_, (key, copy))| cache.add(key, copy));
        Ok(cache)
    }

    pub fn stage(&self) -> io::Result<TempDir> {
        fs::create_dir_all(&self.staging)?;
        TempDir::new_in(&self.staging)
    }

    /// The file of a revision, and the object that it is a copy of. It counts as a use.
    pub fn find(&self, name: &str, revision: u64) -> Option<(PathBuf, String)> {
        let key = digest(name);
        let mut state = self.state.lock();
        let copy = state.copies.get_mut(&key).filter(|copy| copy.revision == revision)?;
        copy.name.get_or_insert_with(|| name.to_owned());
        Some((self.path(&key, copy), copy.object.clone()))
    }

    /// Makes room for a download, first of all that of the name's own copy, which is old or damaged.
    pub fn reserve(&self, entry: &Entry) -> Result<Room<'_>> {
        let (name, bytes) = (&entry.name, entry.shape.index_bytes);
        if bytes > self.max_bytes {
            let message = format!("{name:?} takes {bytes} bytes, more than the server's cache (--max-cache-bytes)");
            return Err(Fault::new(Reason::STORAGE_FULL, message));
        }
        self.forget(name, entry.revision);
        let mut state = self.state.lock();
        // What will be mapped for this revision is the download.
        state.evicted.retain(|(other, revision)| (other, *revision) != (name, entry.revision));
        state.bytes += bytes;
        drop(state);
        self.shrink();
        Ok(Room(self, bytes))
    }

    /// Moves a staged file in, if it fits and can be moved.
    pub fn keep(&self, entry: &Entry, object: &str, file: &Path) {
        let (key, bytes) = (digest(&entry.name), entry.shape.index_bytes);
        let copy = Copy { name: Some(entry.name.clone()), revision: entry.revision, object: object.to_owned(), bytes };
        if bytes > self.max_bytes {
            return;
        }
        match fs::create_dir_all(&self.copies).and_then(|()| fs::rename(file, self.path(&key, &copy))) {
            Ok(()) => self.add(key, copy),
            Err(error) => tracing::warn!(name = ?entry.name, error = ?error.to_string(), "cannot cache an index"),
        }
    }

    /// Removes the name's copy if it is of `revision` or an earlier one.
    pub fn forget(&self, name: &str, revision: u64) {
        let key = digest(name);
        let mut state = self.state.lock();
        if state.copies.peek(&key).is_some_and(|copy| copy.revision <= revision)
            && let Some(copy) = state.copies.pop(&key)
        {
            let path = self.evict(&mut state, &key, copy);
            drop(state);
            let _ = fs::remove_file(path);
        }
    }

    pub fn take_evicted(&self) -> Vec<(String, u64)> {
        mem::take(&mut self.state.lock().evicted)
    }

    fn add(&self, key: String, copy: Copy) {
        let (mut state, path) = (self.state.lock(), self.path(&key, &copy));
        // A slow download may end after a later put.
        if state.copies.peek(&key).is_some_and(|kept| kept.revision > copy.revision) {
            drop(state);
            return drop(fs::remove_file(path));
        }
        state.bytes += copy.bytes;
        match state.copies.put(key.clone(), copy) {
            Some(old) if self.path(&key, &old) == path => state.bytes -= old.bytes,
            Some(old) => {
                let path = self.evict(&mut state, &key, old);
                parking_lot::MutexGuard::unlocked(&mut state, || drop(fs::remove_file(path)));
            }
            None => {}
        }
        drop(state);
        self.shrink();
    }

    fn shrink(&self) {
        let (mut state, mut paths) = (self.state.lock(), Vec::new());
        while state.bytes > self.max_bytes
            && let Some((key, copy)) = state.copies.pop_lru()
        {
            paths.push(self.evict(&mut state, &key, copy));
        }
        drop(state);
        paths.into_iter().for_each(|path| drop(fs::remove_file(path)));
    }

    /// Accounts for a copy that has left the list, and returns the file to remove.
    fn evict(&self, state: &mut State, key: &str, copy: Copy) -> PathBuf {
        let path = self.path(key, &copy);
        state.bytes -= copy.bytes;
        state.evicted.extend(copy.name.map(|name| (name, copy.revision)));
        path
    }

    fn path(&self, key: &str, copy: &Copy) -> PathBuf {
        self.copies.join(format!("{key}.{}.{}{}", copy.revision, copy.object, keys::INDEX))
    }
}

fn parse_file_name(name: &str, bytes: u64) -> Option<(String, Copy)> {
    let (key, rest) = name.strip_suffix(keys::INDEX)?.split_once('.')?;
    let (revision, object) = rest.split_once('.')?;
    Some((key.to_owned(), Copy { name: None, revision: revision.parse().ok()?, object: object.to_owned(), bytes }))
}

/// Locks the folder, and removes the copies of another store. Folders that are not a cache's own are left alone.
fn claim(root: &Path, store: &str, [copies, staging]: [&Path; 2]) -> io::Result<File> {
    create_folder(root)?;
    let (path, mark) = (root.join("store"), format!("{MARK}{store}\n"));
    let foreign = || io::Error::other("it holds other data; choose an empty folder for the cache");
    if !path.exists() && (copies.exists() || staging.exists()) {
        return Err(foreign());
    }
    let (mut file, mut found) = (lock(&path)?, Vec::new());
    (&file).take(mark.len() as u64 + 1).read_to_end(&mut found)?;
    if !found.starts_with(MARK.as_bytes()) && (!found.is_empty() || copies.exists() || staging.exists()) {
        return Err(foreign());
    }
    if found != mark.as_bytes() {
        remove_folder(staging)?;
        remove_folder(copies)?;
        file.set_len(0)?;
        file.write_all(mark.as_bytes())?;
    }
    Ok(file)
}

fn remove_folder(path: &Path) -> io::Result<()> {
    if path.exists() { fs::remove_dir_all(path) } else { Ok(()) }
}
