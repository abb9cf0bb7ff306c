//! A store in an S3 bucket, which any number of servers share. docs/scaling.md has the layout and the guarantees.
//!
//! Each name has one small [`head`], which changes only by a conditional write, and points at an index that never
//! changes. A server remembers [`heads`] for a moment, and keeps indexes in a local [`cache`].

mod cache;
mod collect;
mod format;
mod head;
mod heads;
mod keys;
mod listing;
mod objects;
mod reactor;
mod write;

use std::io;
use std::path::Path;
use std::sync::Arc;

use tempfile::TempDir;
use xpaccel_index::Document;

use self::cache::Cache;
pub use self::collect::collect;
use self::head::Head;
use self::heads::Heads;
use self::objects::Objects;
use self::reactor::Reactor;
use super::{Entry, Shape, Store, damaged, open_verified, unusable};
use crate::config;
use crate::error::Error;
use crate::fault::{Fault, Reason, Result};

pub struct Bucket {
    objects: Arc<Objects>,
    heads: Heads,
    cache: Cache,
    reactor: Reactor,
}

impl Bucket {
    /// Marks the place in the bucket as a store if it is none yet, and takes the cache folder for this process.
    pub fn open(config: &config::Bucket) -> Result<Bucket, Error> {
        let (reactor, objects) = connect(config)?;
        let id = reactor.wait(format::establish(&objects)).map_err(Error::bucket(config))?;
        let folder = config.cache.clone().unwrap_or_else(std::env::temp_dir);
        let cache = Cache::open(config.cache.as_deref(), &id, config.max_cache_bytes).map_err(Error::file(&folder))?;
        let heads = Heads::new(objects.clone(), reactor.handle(), config.max_staleness);
        Ok(Bucket { objects, heads, cache, reactor })
    }

    fn forget_past(&self, name: &str, head: &Head) {
        self.cache.forget(name, head.entry.revision.saturating_sub(head.object.is_some().into()));
    }

    async fn download(&self, entry: &Entry, object: &str) -> Result<Option<Document>> {
        let room = self.cache.reserve(entry)?;
        let (folder, stem) = (self.cache.stage().map_err(Fault::storage)?, keys::stem(&entry.name));
        let path = folder.path().join("index.xpa");
        if !self.objects.download(&keys::index(&stem, object), &path).await? {
            let is_replaced = self.heads.read_now(&stem).await?.object.as_deref() != Some(object);
            return if is_replaced { Ok(None) } else { Err(damaged(&entry.name, "the bucket has lost its index")) };
        }
        let document = open_verified(&path).map_err(|error| unusable(&entry.name, error))?;
        drop(room);
        self.cache.keep(entry, object, &path);
        Ok(Some(document))
    }
}

fn connect(config: &config::Bucket) -> Result<(Reactor, Arc<Objects>), Error> {
    let reactor = Reactor::start().map_err(|error| Error::Serve(error.to_string()))?;
    Ok((reactor, Arc::new(Objects::new(config).map_err(Error::bucket(config))?)))
}

impl Store for Bucket {
    fn get(&self, name: &str, wanted: u64) -> Result<Entry> {
        let stem = keys::stem(name);
        // A listing may have shown that the cached revision is gone.
        self.heads.remembered(&stem).inspect(|head| self.forget_past(name, head));
        let is_cached = wanted > 0 && self.cache.find(name, wanted).is_some();
        let head = match self.reactor.wait(self.heads.read(&stem, wanted, is_cached)) {
            Err(fault) if is_cached && fault.reason == Reason::STORAGE_FAILED => {
                return Ok(Entry { name: name.to_owned(), revision: wanted, shape: Shape::default() });
            }
            head => head?,
        };
        self.forget_past(name, &head);
        head.live(name)
    }

    fn is_current(&self, name: &str, revision: u64) -> Option<bool> {
        let is_current = self.heads.is_current(&keys::stem(name), revision);
        // This also tells the cache that the file is in use.
        if self.cache.find(name, revision).is_some() { is_current } else { Some(false) }
    }

    fn anticipate(&self, name: &str) {
        self.heads.anticipate(&keys::stem(name));
    }

    fn list(&self, prefix: &str, after: &str, limit: usize) -> Result<Vec<Entry>> {
        self.reactor.wait(listing::list(&self.objects, &self.heads, prefix, after, limit))
    }

    fn open(&self, entry: &Entry) -> Result<Option<Document>> {
        let (name, stem) = (&entry.name, keys::stem(&entry.name));
        let known = self.heads.remembered(&stem).filter(|head| head.entry.revision == entry.revision);
        if let Some((path, object)) = self.cache.find(name, entry.revision)
            && known.as_ref().is_none_or(|head| head.object.as_ref() == Some(&object))
        {
            match open_verified(&path) {
                Ok(document) => return Ok(Some(document)),
                Err(error) => tracing::warn!(?name, error = ?error.to_string(), "fetching a cached index again"),
            }
        }
        self.reactor.wait(async {
            let head = match known {
                Some(head) => head,
                None => self.heads.read_now(&stem).await?,
            };
            match &head.object {
                Some(object) if head.entry.revision == entry.revision => self.download(&head.entry, object).await,
                _ => Ok(None),
            }
        })
    }

    fn take_evicted(&self) -> Vec<(String, u64)> {
        self.cache.take_evicted()
    }

    fn stage(&self) -> io::Result<TempDir> {
        self.cache.stage()
    }

    fn commit(&self, name: &str, index: &Path, shape: Shape) -> Result<Entry> {
        let (entry, object) = self.reactor.wait(write::put(&self.objects, &self.heads, name, index, shape))?;
        self.cache.keep(&entry, &object, index);
        Ok(entry)
    }

    fn delete(&self, name: &str, revision: u64) -> Result<()> {
        let deleted = self.reactor.wait(write::delete(&self.objects, &self.heads, name, revision))?;
        self.cache.forget(name, deleted);
        Ok(())
    }
}
