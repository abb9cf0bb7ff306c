//! A file that appears whole or not at all.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use parking_lot::Mutex;
use tempfile::TempPath;

/// The drafts of this process that have a name.
static NAMED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// A file that appears whole or not at all. Dropping it leaves nothing.
///
/// Where the system allows, the file has no name until it is whole, so that even a killed process leaves nothing.
#[derive(Debug)]
pub struct Draft {
    file: File,
    name: Option<Name>,
    folder: PathBuf,
}

/// A hidden name that [`Draft::discard_all`] knows of.
#[derive(Debug)]
struct Name {
    path: TempPath,
    _listing: Listing,
}

#[derive(Debug)]
struct Listing(PathBuf);

impl Name {
    fn make<T>(folder: &Path, create: impl FnMut(&Path) -> io::Result<T>) -> io::Result<(T, Name)> {
        let mut named = NAMED.lock();
        let (made, path) =
            tempfile::Builder::new().prefix(".xpaccel-").suffix(".tmp").make_in(folder, create)?.into_parts();
        named.push(path.to_path_buf());
        Ok((made, Name { _listing: Listing(path.to_path_buf()), path }))
    }
}

impl Drop for Listing {
    fn drop(&mut self) {
        NAMED.lock().retain(|path| *path != self.0);
    }
}

impl Draft {
    /// Starts an empty file in `folder`.
    pub fn new(folder: &Path) -> io::Result<Draft> {
        let (file, name) = match unnamed::create(folder) {
            Some(file) => (file, None),
            None => {
                let create = |path: &Path| File::options().read(true).write(true).create_new(true).open(path);
                let (file, name) = Name::make(folder, create)?;
                (file, Some(name))
            }
        };
        Ok(Draft { file, name, folder: folder.to_owned() })
    }

    /// The file, to write and read.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// Puts the file at `path`, which is in the draft's folder, and waits until the disk has it.
    pub fn commit(self, path: &Path) -> io::Result<()> {
        self.file.sync_all()?;
        let name = match self.name {
            Some(name) => name,
            None => Name::make(&self.folder, |name| unnamed::link(&self.file, name))?.1,
        };
        name.path.persist(path)?;
        if cfg!(unix) { File::open(&self.folder)?.sync_all() } else { Ok(()) }
    }

    /// Removes every unfinished file of this process, indexes too. It is for a process that a signal is about to end.
    pub fn discard_all() {
        NAMED.lock().iter().for_each(|path| drop(std::fs::remove_file(path)));
    }
}

#[cfg(target_os = "linux")]
mod unnamed {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    use super::{File, Path, io};

    fn path_of(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }

    pub fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from(0o666)).ok()?);
        Path::new(&path_of(&file)).exists().then_some(file)
    }

    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, path_of(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use super::{File, Path, io};

    pub fn create(_: &Path) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_named_draft_is_listed_for_as_long_as_it_exists() {
        let folder = tempfile::tempdir().unwrap();
        let (_, name) = Name::make(folder.path(), |path| File::create_new(path)).unwrap();
        let path = name.path.to_path_buf();
        assert!(path.exists() && NAMED.lock().contains(&path));
        drop(name);
        assert!(!path.exists() && !NAMED.lock().contains(&path));
    }
}
