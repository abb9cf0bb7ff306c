//! Opening a data folder, in whatever state the last server left it.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use super::{Absent, DELETED, ENTRY, Entry, Folder, INDEX, STAGING_PREFIX, State, digest, remove, sync_folder};
use crate::store::{Collected, create_folder, lock};

const FORMAT: &str = "xpaccel data 1\n";

impl Folder {
    /// Makes the folder if need be, takes it for this process, and removes what unfinished writes left.
    pub fn open(root: &Path) -> io::Result<Folder> {
        let root = std::path::absolute(root)?;
        create_durably(&root)?;
        let mut folder = Folder {
            _lock: claim(&root)?,
            documents: root.join("documents"),
            staging: root.join("staging"),
            state: Default::default(),
            turns: Default::default(),
            hasher: Default::default(),
            temporary: None,
            #[cfg(test)]
            fuse: Default::default(),
        };
        create_durably(&folder.documents)?;
        create_durably(&folder.staging)?;
        for upload in fs::read_dir(&folder.staging)? {
            let upload = upload?;
            if upload.file_name().to_string_lossy().starts_with(STAGING_PREFIX) {
                fs::remove_dir_all(upload.path())?;
            }
        }
        // A killed server may have renamed a record without syncing. It must be durable before older ones go.
        sync_folder(&folder.documents)?;
        *folder.state.get_mut() = folder.scan()?;
        Ok(folder)
    }

    /// Does the cleaning of a start, unless a server has the folder and so has done it.
    pub fn collect(root: &Path) -> io::Result<Collected> {
        if !root.join("format").exists() {
            return Err(io::Error::other("no server has kept documents there; check the folder's name"));
        }
        let before = match claim(root) {
            Err(error) if error.kind() == io::ErrorKind::ResourceBusy => return Ok(Collected::default()),
            claimed => claimed.and_then(|_lock| tally(root))?,
        };
        let after = Folder::open(root).and_then(|_folder| tally(root))?;
        Ok(Collected {
            files: before.files.saturating_sub(after.files),
            bytes: before.bytes.saturating_sub(after.bytes),
        })
    }

    fn scan(&self) -> io::Result<State> {
        let mut keys: HashMap<String, Vec<(u64, &str)>> = HashMap::new();
        for file in fs::read_dir(&self.documents)? {
            if let Some((key, revision, suffix)) = file?.file_name().to_str().and_then(parse_file_name) {
                keys.entry(key.to_owned()).or_default().push((revision, suffix));
            }
        }
        let mut state = State::default();
        for (key, files) in keys {
            let record = files.iter().copied().filter(|&(_, suffix)| suffix != INDEX).max();
            for &(revision, suffix) in &files {
                if record != Some((revision, suffix)) && (suffix != INDEX || record != Some((revision, ENTRY))) {
                    let _ = remove(&self.path(&key, revision, suffix));
                }
            }
            let Some((revision, suffix)) = record else { continue };
            if suffix == DELETED {
                state.absent.insert(key, Absent::Deleted(revision));
                continue;
            }
            let path = self.path(&key, revision, ENTRY);
            let bytes = fs::read(&path).unwrap_or_default();
            match Entry::decode(&bytes) {
                Some((entry, _)) if entry.revision == revision && digest(&entry.name) == key => {
                    state.live.insert(entry.name.clone(), entry);
                }
                _ => {
                    tracing::error!(?path, "a document's record is damaged or unreadable");
                    state.found_damaged.push((Entry::salvage_name(&bytes, &key).unwrap_or_default(), key.clone()));
                    state.absent.insert(key, Absent::Damaged(revision));
                }
            }
        }
        state.found_damaged.sort();
        Ok(state)
    }
}

/// `None` for a file that the store did not write, which it leaves alone.
fn parse_file_name(name: &str) -> Option<(&str, u64, &'static str)> {
    let (key, rest) = name.split_once('.')?;
    let (revision, suffix) = rest.split_once('.')?;
    let suffix = [INDEX, ENTRY, DELETED].into_iter().find(|known| *known == suffix)?;
    let is_key = key.len() == 64 && key.bytes().all(|byte| byte.is_ascii_hexdigit());
    is_key.then_some((key, revision.parse().ok()?, suffix))
}

fn tally(root: &Path) -> io::Result<Collected> {
    let (mut total, mut folders) = (Collected::default(), vec![root.join("documents"), root.join("staging")]);
    while let Some(folder) = folders.pop() {
        for file in fs::read_dir(folder).into_iter().flatten() {
            let (path, metadata) = file.and_then(|file| Ok((file.path(), file.metadata()?)))?;
            if metadata.is_dir() {
                folders.push(path);
            } else {
                total = Collected { files: total.files + 1, bytes: total.bytes + metadata.len() };
            }
        }
    }
    Ok(total)
}

/// Locks the folder, and checks its version.
fn claim(root: &Path) -> io::Result<File> {
    let mut file = lock(&root.join("format"))?;
    let mut format = Vec::new();
    (&file).take(64).read_to_end(&mut format)?;
    if format.is_empty() {
        file.write_all(FORMAT.as_bytes())?;
        file.sync_all()?;
    } else if format != FORMAT.as_bytes() {
        let (found, expected) = (String::from_utf8_lossy(&format), FORMAT.trim());
        let found = found.trim();
        return Err(io::Error::other(format!(
            "its file `format` says {found:?}, not {expected:?}; upgrade xpaccel or choose another folder"
        )));
    }
    Ok(file)
}

/// Like `create_dir_all`, and each new folder survives a power loss.
fn create_durably(path: &Path) -> io::Result<()> {
    let missing: Vec<&Path> = path.ancestors().take_while(|folder| !folder.exists()).collect();
    create_folder(path)?;
    missing.iter().filter_map(|folder| folder.parent()).try_for_each(sync_folder)
}
