//! The object that marks a place in a bucket as a store: a line with the layout's version, and one with a random id.

use super::keys::{FORMAT, PROBE};
use super::objects::{Failure, Objects};

const VERSION: &str = "xpaccel bucket 1";

/// The store's id, or `None` if there is no store.
pub async fn read(objects: &Objects) -> Result<Option<String>, Failure> {
    let Some((bytes, _)) = objects.get(FORMAT).await? else { return Ok(None) };
    let mut lines = str::from_utf8(&bytes).unwrap_or_default().lines();
    match (lines.next().unwrap_or_default(), lines.next()) {
        (VERSION, Some(id)) => Ok(Some(id.to_owned())),
        (found, _) => Err(Failure::Unfit(format!(
            "its object `format` says {:?}, not {VERSION:?}; upgrade xpaccel or choose another prefix",
            &found[..found.floor_char_boundary(64)]
        ))),
    }
}

/// Makes the store if there is none, on a bucket that proves to honour conditions. Returns its id.
pub async fn establish(objects: &Objects) -> Result<String, Failure> {
    if let Some(id) = read(objects).await? {
        return Ok(id);
    }
    let id = format!("{:032x}", rand::random::<u128>());
    let probe = format!("{PROBE}{id}");
    let is_fit = honours_conditions(objects, &probe).await;
    let removed = objects.delete(&probe).await;
    if !is_fit? {
        let why = "it ignores If-None-Match or If-Match, so racing writes would be lost; use a newer S3 server";
        return Err(Failure::Unfit(why.to_owned()));
    }
    removed?;
    objects.swap(FORMAT, None, format!("{VERSION}\n{id}\n")).await?;
    read(objects).await?.ok_or_else(|| Failure::Unfit("it does not show what was just written to it".to_owned()))
}

async fn honours_conditions(objects: &Objects, key: &str) -> Result<bool, Failure> {
    objects.put(key, Vec::new()).await?;
    let is_refused = async |unmet| objects.swap(key, unmet, String::new()).await.map(|written| written.is_none());
    Ok(is_refused(None).await? && is_refused(Some(format!("\"{:032x}\"", 0))).await?)
}
