//! Puts and deletes. Each ends in one conditional write of the head, and starts over if another came first.

use std::path::Path;
use std::time::{Duration, Instant};

use super::head::Head;
use super::heads::Heads;
use super::keys;
use super::objects::{Objects, unavailable};
use crate::fault::{Fault, Reason, Result};
use crate::store::{Entry, Shape, check_revision, not_found};

/// A race is lost only to a write that succeeds, so this many are lost only on a name that is written without pause.
pub const MAX_RACES: u32 = 200;
const MAX_UPLOADS: u32 = 8;

/// Returns the new entry and its object.
pub async fn put(objects: &Objects, heads: &Heads, name: &str, index: &Path, shape: Shape) -> Result<(Entry, String)> {
    let stem = keys::stem(name);
    for _ in 0..MAX_UPLOADS {
        let epoch = heads.read_now(&stem).await?.epoch;
        let object = keys::new_object(epoch);
        objects.upload(&keys::index(&stem, &object), index).await?;
        let head = change(objects, heads, &stem, |head| {
            // In another epoch, `gc` may have removed the upload.
            Ok((head.epoch == epoch && head.object.as_ref() != Some(&object)).then(|| {
                let entry = Entry { name: name.to_owned(), revision: head.entry.revision + 1, shape };
                Head { entry, epoch, object: Some(object.clone()), ..Head::default() }
            }))
        });
        let head = head.await?;
        if head.object.as_ref() == Some(&object) {
            return Ok((head.entry, object));
        }
    }
    Err(Fault::new(Reason::STORAGE_FAILED, "gc removed each upload before its commit; give gc a longer --grace"))
}

/// Returns the revision that was deleted.
pub async fn delete(objects: &Objects, heads: &Heads, name: &str, wanted: u64) -> Result<u64> {
    let mut tried = None;
    let stem = keys::stem(name);
    let head = change(objects, heads, &stem, |head| {
        let is_live = head.object.is_some() || head.is_damaged;
        // The last try may have been committed, so a revision that came after it is not this call's to delete.
        if tried.is_some_and(|tried| !is_live || tried < head.entry.revision) {
            return Ok(None);
        }
        if !is_live {
            return Err(not_found(name));
        }
        check_revision(name, wanted, head.entry.revision)?;
        tried = Some(head.entry.revision);
        Ok(Some(Head { object: None, ..head.clone() }))
    });
    head.await?;
    Ok(tried.unwrap_or_default())
}

/// Replaces the head with what `next` makes of it, unless that is nothing. Returns the head that it leaves.
async fn change(
    objects: &Objects,
    heads: &Heads,
    stem: &str,
    next: impl FnMut(&Head) -> Result<Option<Head>>,
) -> Result<Head> {
    let arrived = Instant::now();
    let mut last_failure = heads.turn_to_write(stem).await;
    if last_failure.is_some_and(|failed| failed >= arrived) {
        return Err(unavailable());
    }
    let changed = race(objects, heads, stem, next).await;
    *last_failure = changed.as_ref().is_err_and(|fault| fault.reason == Reason::STORAGE_FAILED).then(Instant::now);
    changed
}

async fn race(
    objects: &Objects,
    heads: &Heads,
    stem: &str,
    mut next: impl FnMut(&Head) -> Result<Option<Head>>,
) -> Result<Head> {
    for lost in 0..MAX_RACES {
        let head = heads.read_now(stem).await?;
        let Some(next) = next(&head)? else { return Ok(head) };
        let asked = Instant::now();
        if let Some(written) = head.replace(objects, stem, next).await? {
            heads.remember(stem, written.clone(), asked);
            return Ok(written);
        }
        back_off(lost).await;
    }
    Err(Fault::new(Reason::OVERLOADED, "other servers write this name without pause, and this write lost; try again"))
}

pub async fn back_off(lost: u32) {
    tokio::time::sleep(Duration::from_millis(rand::random_range(0..=2 << lost.min(5)))).await;
}
