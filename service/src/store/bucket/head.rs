//! The one object of a name that changes. It is an entry's record with two more fields:
//!
//! ```text
//! SHA-256 of the rest, in hex \n REVISION NODE_COUNT HEIGHT INDEX_BYTES EPOCH OBJECT \n NAME
//! ```
//!
//! `OBJECT` is `-` once the name is deleted. The head then stays, so that its revisions are never used again.

use std::time::{SystemTime, UNIX_EPOCH};

use super::keys;
use super::objects::{Failure, Objects};
use crate::fault::Result;
use crate::store::{Entry, UNREADABLE, damaged, not_found};

const NO_OBJECT: &str = "-";

/// The default is that of a name that was never written.
#[derive(Clone, Debug, Default)]
pub struct Head {
    pub entry: Entry,
    /// Raised by `gc` before it removes an index. One that was uploaded in an earlier epoch is not committed.
    pub epoch: u64,
    /// The index of the current revision.
    pub object: Option<String>,
    pub is_damaged: bool,
    /// The bucket's tag of this content, which the next write must match.
    pub e_tag: Option<String>,
    pub modified: Option<SystemTime>,
}

impl Head {
    pub async fn read(objects: &Objects, stem: &str) -> Result<Head, Failure> {
        let Some((bytes, listed)) = objects.get(&keys::head(stem)).await? else { return Ok(Head::default()) };
        let head = Head::decode(&bytes, stem).unwrap_or_else(|| Head::after_damage(&bytes, stem, listed.modified));
        Ok(Head { e_tag: listed.e_tag, modified: Some(listed.modified), ..head })
    }

    fn decode(bytes: &[u8], stem: &str) -> Option<Head> {
        let (entry, mut more) = Entry::decode(bytes)?;
        let epoch = more.next()?.parse().ok()?;
        let object = Some(more.next()?).filter(|object| *object != NO_OBJECT);
        let fits = object.is_none_or(|object| keys::epoch_of(object).is_some() && keys::stem(&entry.name) == stem);
        fits.then(|| Head { entry, epoch, object: object.map(str::to_owned), ..Head::default() })
    }

    /// Its numbers are lost, so they go on from the time in microseconds, which no count of writes has reached.
    fn after_damage(bytes: &[u8], stem: &str, modified: SystemTime) -> Head {
        let revision = modified.duration_since(UNIX_EPOCH).unwrap_or_default().as_micros() as u64;
        let name = keys::short_name(stem).or_else(|| Entry::salvage_name(bytes, keys::split_long(stem)?.1));
        let entry = Entry { name: name.unwrap_or_default(), revision, ..Entry::default() };
        Head { entry, epoch: revision, is_damaged: true, ..Head::default() }
    }

    /// Writes `next` in this head's place. `None` if the bucket has another by now, which may be `next` itself: the
    /// answer to a write can be lost, and the write sent again.
    pub async fn replace(&self, objects: &Objects, stem: &str, next: Head) -> Result<Option<Head>, Failure> {
        let more = format!(" {} {}", next.epoch, next.object.as_deref().unwrap_or(NO_OBJECT));
        let written = objects.swap(&keys::head(stem), self.e_tag.clone(), next.entry.encode(&more)).await?;
        Ok(written.map(|e_tag| Head { e_tag: Some(e_tag), modified: None, is_damaged: false, ..next }))
    }

    pub fn live(&self, name: &str) -> Result<Entry> {
        match &self.object {
            Some(_) => Ok(self.entry.clone()),
            None if self.is_damaged => Err(damaged(name, UNREADABLE)),
            None => Err(not_found(name)),
        }
    }

    /// Grows with every write.
    pub fn order(&self) -> impl Ord + use<> {
        (self.entry.revision, self.object.is_none(), self.epoch)
    }
}
