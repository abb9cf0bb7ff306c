//! The documents by name: what the store holds, and which of them are mapped.

use std::io::Read;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use lru::LruCache;
use parking_lot::Mutex;
use tempfile::TempDir;
use xpaccel_index::{Document, LoadOptions};

use crate::fault::{Fault, Reason, Result};
use crate::store::{Entry, MAX_NAME_BYTES, Shape, Store, check_revision};
use crate::workers::Job;

pub struct Catalog {
    store: Box<dyn Store>,
    /// Slots leave it before they are dropped, because unmapping a large deleted file is slow.
    open: Mutex<LruCache<String, Arc<Slot>>>,
}

/// Opened and verified once, however many calls wait for it.
struct Slot {
    revision: u64,
    /// `None` if the revision was replaced before it could be opened.
    document: OnceLock<Result<Option<Document>>>,
}

/// One revision, readable for as long as it is held, whatever happens to its name.
pub struct Revision {
    pub number: u64,
    pub document: Document,
}

/// An index that is built but not yet stored. Dropping it leaves nothing.
pub struct Staged {
    pub document: Document,
    name: String,
    path: PathBuf,
    _folder: TempDir,
}

impl Catalog {
    pub fn new(store: Box<dyn Store>, max_open: usize) -> Catalog {
        let capacity = NonZeroUsize::new(max_open).unwrap_or(NonZeroUsize::MIN);
        Catalog { store, open: Mutex::new(LruCache::sparse(capacity)) }
    }

    pub fn describe(&self, name: &str) -> Result<Entry> {
        check_name(name)?;
        self.store.get(name, 0)
    }

    pub fn anticipate(&self, name: &str) {
        if check_name(name).is_ok() {
            self.store.anticipate(name);
        }
    }

    pub fn list(&self, prefix: &str, after: &str, limit: usize) -> Result<Vec<Entry>> {
        self.store.list(prefix, after, limit)
    }

    pub fn list_damaged(&self, prefix: &str) -> Vec<(String, Fault)> {
        self.store.list_damaged(prefix)
    }

    /// Opens revision `wanted`, or the current one for 0. Waiting for the store does not count as the job's work.
    pub fn open(&self, name: &str, wanted: u64, job: &Job) -> Result<Revision> {
        if let Some(revision) = self.peek(name, wanted) {
            return Ok(revision);
        }
        check_name(name)?;
        loop {
            let entry = job.wait_for_store(|| self.store.get(name, wanted))?;
            check_revision(name, wanted, entry.revision)?;
            let slot = self.slot(&entry);
            let document = job.wait_for_store(|| slot.document.get_or_init(|| self.store.open(&entry)).clone());
            self.close_evicted();
            // A failure is not remembered, so that a restored file is served again.
            if !matches!(document, Ok(Some(_))) || self.store.is_current(name, entry.revision) == Some(false) {
                self.close(name, entry.revision);
            }
            if let Some(document) = document? {
                return Ok(Revision { number: entry.revision, document });
            }
            job.check()?;
        }
    }

    /// The revision if it is open already. It never blocks.
    fn peek(&self, name: &str, wanted: u64) -> Option<Revision> {
        let slot = self.open.lock().get(name)?.clone();
        let document = slot.document.get()?.as_ref().ok()?.as_ref()?;
        let fits = (wanted == 0 || wanted == slot.revision) && self.store.is_current(name, slot.revision)?;
        fits.then(|| Revision { number: slot.revision, document: document.clone() })
    }

    /// Indexes `input` as it is read.
    pub fn stage(&self, name: &str, input: impl Read + Send, options: &LoadOptions) -> Result<Staged> {
        check_name(name)?;
        let folder = self.store.stage().map_err(Fault::storage)?;
        let path = folder.path().join("index.xpa");
        let document = Document::index(input, &path, options).map_err(|error| Fault::of_input(name, error))?;
        Ok(Staged { document, name: name.to_owned(), path, _folder: folder })
    }

    pub fn commit(&self, staged: &Staged) -> Result<Entry> {
        let Staged { document, name, path, .. } = staged;
        let shape =
            Shape { node_count: document.node_count(), height: document.height(), index_bytes: document.index_bytes() };
        let entry = self.store.commit(name, path, shape)?;
        self.close(name, entry.revision - 1);
        self.close_evicted();
        tracing::info!(?name, revision = entry.revision, nodes = shape.node_count, "stored");
        Ok(entry)
    }

    pub fn delete(&self, name: &str, revision: u64) -> Result<()> {
        check_name(name)?;
        self.store.delete(name, revision)?;
        self.close(name, u64::MAX);
        tracing::info!(?name, "deleted");
        Ok(())
    }

    pub fn open_count(&self) -> usize {
        self.open.lock().len()
    }

    fn slot(&self, entry: &Entry) -> Arc<Slot> {
        let mut open = self.open.lock();
        if let Some(slot) = open.get(&entry.name).filter(|slot| slot.revision == entry.revision) {
            return slot.clone();
        }
        let slot = Arc::new(Slot { revision: entry.revision, document: OnceLock::new() });
        let _evicted = open.push(entry.name.clone(), slot.clone());
        drop(open);
        slot
    }

    /// Forgets the name's mapping if it is of `revision` or an earlier one.
    fn close(&self, name: &str, revision: u64) {
        let mut open = self.open.lock();
        let _closed = open.peek(name).is_some_and(|slot| slot.revision <= revision).then(|| open.pop(name));
        drop(open);
    }

    fn close_evicted(&self) {
        self.store.take_evicted().iter().for_each(|(name, revision)| self.close(name, *revision));
    }
}

fn check_name(name: &str) -> Result<()> {
    if (1..=MAX_NAME_BYTES).contains(&name.len()) {
        return Ok(());
    }
    let message = format!("give a document name of 1 to {MAX_NAME_BYTES} bytes; this one has {}", name.len());
    Err(Fault::new(Reason::INVALID_NAME, message))
}
