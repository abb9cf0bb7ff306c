//! Documents in name order, from the bucket's listing of heads.

use std::time::Instant;

use futures_util::{StreamExt, TryStreamExt, stream};

use super::head::Head;
use super::heads::Heads;
use super::keys;
use super::objects::{Objects, PAGE_KEYS};
use crate::fault::{Fault, Reason, Result};
use crate::store::Entry;

const HEADS_AT_ONCE: usize = 16;

pub async fn list(objects: &Objects, heads: &Heads, prefix: &str, after: &str, limit: usize) -> Result<Vec<Entry>> {
    let under = keys::heads_under(prefix);
    let mut from = (!after.is_empty() && after >= prefix).then(|| keys::heads_after(after));
    let (mut entries, mut passed) = (Vec::new(), 0);
    // Long names that start alike come in no order, so those of the last such group wait for its end.
    let (mut group, mut settled) = (None, 0);
    loop {
        // Each key costs a request, so pages grow only with the keys that gave nothing, as those of deleted names do.
        let (asked, page_keys) = (Instant::now(), (limit - settled).max(passed - settled).clamp(1, PAGE_KEYS));
        let (page, has_more) = objects.list(&under, from.as_deref(), page_keys).await?;
        let stems = page.iter().filter_map(|listed| Some((keys::stem_of_head(&listed.key)?, listed.e_tag.as_deref())));
        let read = stream::iter(stems)
            .map(async |(stem, e_tag)| heads.read_listed(stem, e_tag, asked).await.map(|head| (stem, head)));
        for (stem, head) in read.buffered(HEADS_AT_ONCE).try_collect::<Vec<_>>().await? {
            if head.is_damaged && head.entry.name.is_empty() {
                let message = format!(
                    "a stored document that may have this prefix is damaged, and its name is lost; put it again or \
                     delete it, or remove {} from the bucket",
                    keys::head(stem)
                );
                return Err(Fault::new(Reason::DOCUMENT_DAMAGED, message));
            }
            let start = keys::split_long(stem).map(|(start, _)| start.to_owned());
            if start != group {
                (group, settled) = (start, entries.len());
            }
            entries.extend(entry(head).filter(|entry| entry.name.starts_with(prefix) && *entry.name > *after));
            if group.is_none() {
                settled = entries.len();
            }
        }
        if !has_more || settled >= limit {
            entries.sort_unstable_by(|a, b| a.name.cmp(&b.name));
            entries.truncate(limit);
            return Ok(entries);
        }
        from = page.last().map(|listed| listed.key.clone());
        passed += page.len();
    }
}

/// A damaged head is listed with revision 0, so that whoever reads the document learns of it.
fn entry(head: Head) -> Option<Entry> {
    if head.is_damaged { Some(Entry { revision: 0, ..head.entry }) } else { head.object.map(|_| head.entry) }
}
