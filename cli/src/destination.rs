//! Where a command's file goes, and what Ctrl-C does to it.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use xpaccel_index::Draft;

use crate::{output, progress};

pub enum Destination {
    Stdout(output::Stdout),
    /// A device or a pipe, which a rename would replace.
    Stream(File),
    /// Appears at the path on [`Destination::commit`], and otherwise never.
    Draft(Draft, PathBuf),
}

impl Destination {
    pub fn open(path: Option<&Path>) -> io::Result<Destination> {
        let Some(path) = path.filter(|&path| path != Path::new("-")) else {
            return Ok(Destination::Stdout(output::stdout()));
        };
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            return File::options().write(true).open(path).map(Destination::Stream);
        }
        // A link stays, and its target is replaced.
        let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        clean_up_on_interrupt();
        let draft = Draft::new(path.parent().unwrap_or(&path))?;
        existing.map_or(Ok(()), |metadata| draft.file().set_permissions(metadata.permissions()))?;
        Ok(Destination::Draft(draft, path))
    }

    pub fn commit(mut self) -> io::Result<()> {
        self.flush()?;
        if let Destination::Draft(draft, path) = self { draft.commit(&path) } else { Ok(()) }
    }
}

impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Destination::Stdout(out) => {
                progress::make_way();
                out.write(bytes)
            }
            Destination::Stream(file) => file.write(bytes),
            Destination::Draft(draft, _) => draft.file().write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        if let Destination::Stdout(out) = self { out.flush() } else { Ok(()) }
    }
}

/// Whether a file with content has a name that is not that of the output, as when two arguments are swapped.
pub fn holds_other_data(path: &Path, ending: &str) -> bool {
    let has_content = path.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.len() > 0);
    has_content && path.extension().is_none_or(|own| !own.eq_ignore_ascii_case(ending))
}

/// Makes Ctrl-C and `kill` remove unfinished files. The signal then ends the process as usual, so a shell's loop stops.
pub fn clean_up_on_interrupt() {
    #[cfg(unix)]
    let _ = std::thread::Builder::new().spawn(|| {
        use signal_hook::consts::{SIGINT, SIGTERM};

        let signal = signal_hook::iterator::Signals::new([SIGINT, SIGTERM]).ok()?.forever().next()?;
        Draft::discard_all();
        progress::finish();
        signal_hook::low_level::emulate_default_handler(signal).ok()
    });
}
