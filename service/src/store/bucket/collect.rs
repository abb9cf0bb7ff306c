//! Removes the indexes that no head points at.
//!
//! It is safe beside writers whatever the clocks say: the head's epoch is raised first, and an upload of an earlier
//! epoch is never committed. The grace period only spares uploads and downloads in progress from starting over.

use std::time::{Duration, SystemTime};

use futures_util::{StreamExt, TryStreamExt, stream};

use super::head::Head;
use super::objects::{Failure, Listed, Objects, PAGE_KEYS};
use super::write::{MAX_RACES, back_off};
use super::{connect, format, keys};
use crate::config::Bucket;
use crate::error::Error;
use crate::store::Collected;

const NAMES_AT_ONCE: usize = 16;

pub fn collect(config: &Bucket, grace: Duration) -> Result<Collected, Error> {
    let (reactor, objects) = connect(config)?;
    reactor.wait(Collector { objects: &objects, grace }.run()).map_err(Error::bucket(config))
}

struct Collector<'a> {
    objects: &'a Objects,
    grace: Duration,
}

/// An index, or the mark that it is unused.
struct Found {
    stem: String,
    object: String,
    listed: Listed,
}

impl Found {
    fn new(listed: Listed) -> Option<Found> {
        let (stem, object) = keys::split_index(&listed.key)?;
        Some(Found { stem: stem.to_owned(), object: object.to_owned(), listed })
    }

    fn is_index(&self) -> bool {
        self.listed.key.ends_with(keys::INDEX)
    }
}

impl Collector<'_> {
    async fn run(&self) -> Result<Collected, Failure> {
        if format::read(self.objects).await?.is_none() {
            return Err(Failure::Unfit("no server has kept documents there; check the bucket and the prefix".into()));
        }
        let (mut total, mut after, mut found) = (Collected::default(), None, Vec::new());
        loop {
            let (page, has_more) = self.objects.list(keys::INDEXES, after.as_deref(), PAGE_KEYS).await?;
            after = page.last().map(|listed| listed.key.clone());
            found.extend(page.into_iter().filter_map(Found::new));
            // A mark comes just before its index, which may be on the next page.
            let carried = found.pop_if(|last| has_more && !last.is_index());
            let names = stream::iter(found.chunk_by(|a, b| a.stem == b.stem)).map(|found| self.sweep(found));
            for some in names.buffer_unordered(NAMES_AT_ONCE).try_collect::<Vec<_>>().await? {
                total.files += some.files;
                total.bytes += some.bytes;
            }
            if !has_more {
                return Ok(total);
            }
            found = Vec::from_iter(carried);
        }
    }

    /// Takes objects of one name.
    async fn sweep(&self, found: &[Found]) -> Result<Collected, Failure> {
        let (stem, mut removed) = (&found[0].stem, Collected::default());
        for lost in 0..MAX_RACES {
            let head = Head::read(self.objects, stem).await?;
            if head.is_damaged {
                tracing::warn!(name = ?head.entry.name, "keeping every index of a document whose record is damaged");
                break;
            }
            let objects = found.chunk_by(|a, b| a.object == b.object);
            let unused = objects.filter(|files| head.object.as_ref() != Some(&files[0].object));
            let (due, early): (Vec<_>, Vec<_>) = unused.partition(|files| self.is_due(files, &head));
            let last_epoch = due.iter().filter_map(|files| keys::epoch_of(&files[0].object)).max();
            if let Some(last) = last_epoch.filter(|&last| last >= head.epoch) {
                let raised = Head { epoch: last.saturating_add(1), ..head.clone() };
                if head.replace(self.objects, stem, raised).await?.is_none() {
                    back_off(lost).await;
                    continue;
                }
            }
            for file in due.into_iter().flat_map(|files| files.iter().rev()) {
                self.objects.delete(&file.listed.key).await?;
                removed.files += u64::from(file.is_index());
                removed.bytes += file.listed.bytes;
            }
            for files in early.into_iter().filter(|files| files[0].is_index()) {
                self.objects.put(&keys::unused_mark(stem, &files[0].object), Vec::new()).await?;
            }
            // An upload that was marked while it was in progress has been committed since.
            for mark in found.iter().filter(|file| !file.is_index() && head.object.as_ref() == Some(&file.object)) {
                self.objects.delete(&mark.listed.key).await?;
            }
            break;
        }
        Ok(removed)
    }

    /// An index has been unused at least since the head was last written. On a name that is written often that says
    /// little, so an earlier run has left a mark.
    fn is_due(&self, files: &[Found], head: &Head) -> bool {
        let is_old = |time: SystemTime| time.elapsed().unwrap_or_default() >= self.grace;
        files.iter().any(|file| is_old(file.listed.modified) && (!file.is_index() || head.modified.is_none_or(is_old)))
    }
}
