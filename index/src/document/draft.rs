//! A file that appears whole or not at all.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

/// Where the system allows, the file has no name until it is whole, so that even a killed process leaves nothing.
pub(crate) struct Draft {
    file: File,
    name: Option<TempPath>,
    folder: PathBuf,
}

fn names() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".xpaccel-").suffix(".tmp");
    builder
}

impl Draft {
    pub fn new(folder: &Path) -> io::Result<Draft> {
        let (file, name) = match unnamed::create(folder) {
            Some(file) => (file, None),
            None => {
                let create = |path: &Path| File::options().read(true).write(true).create_new(true).open(path);
                let (file, name) = names().make_in(folder, create)?.into_parts();
                (file, Some(name))
            }
        };
        Ok(Draft { file, name, folder: folder.to_owned() })
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// Puts the file at `path`, which is in the draft's folder, and waits until the disk has it.
    pub fn commit(self, path: &Path) -> io::Result<()> {
        self.file.sync_all()?;
        let name = match self.name {
            Some(name) => name,
            None => names().make_in(&self.folder, |name| unnamed::link(&self.file, name))?.into_temp_path(),
        };
        name.persist(path)?;
        if cfg!(unix) { File::open(&self.folder)?.sync_all() } else { Ok(()) }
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
