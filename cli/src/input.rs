//! From the INPUT words of a command line to documents.

use std::borrow::Cow;
use std::collections::HashSet;
use std::fmt;
use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use same_file::is_same_file;
use walkdir::{DirEntry, WalkDir};
use xpaccel_index::{Document, LoadOptions};

use crate::{progress, report};

/// A smaller file is read so fast that the progress bar takes it in one step.
const WATCHED_BYTES: u64 = 1 << 20;

/// Where one document comes from.
pub enum Input {
    Stdin,
    /// With what a look at it found. Over many small files, each look counts.
    File(PathBuf, Found),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Found {
    Bytes(u64),
    Folder,
    /// A pipe, say, or nothing.
    Other,
}

impl Input {
    /// The input of a command that takes one document.
    pub fn single(word: &Path) -> Result<Input> {
        let input = Input::named(word);
        if matches!(input, Input::File(_, Found::Folder)) {
            bail!("{input} is a folder, and this command takes one document; name a file in it");
        }
        Ok(input)
    }

    fn named(word: &Path) -> Input {
        if word == Path::new("-") { Input::Stdin } else { Input::file(word.to_owned()) }
    }

    pub fn file(path: PathBuf) -> Input {
        let found = match path.metadata() {
            Ok(metadata) if metadata.is_file() => Found::Bytes(metadata.len()),
            Ok(metadata) if metadata.is_dir() => Found::Folder,
            _ => Found::Other,
        };
        Input::File(path, found)
    }

    /// The name that results carry.
    pub fn name(&self) -> Cow<'_, str> {
        match self {
            Input::Stdin => "(standard input)".into(),
            Input::File(path, _) => path.to_string_lossy(),
        }
    }

    /// Whether writing to `output` would destroy this input.
    pub fn is_at(&self, output: &Path) -> bool {
        // The comparison opens both files, which a pipe would notice.
        matches!(self, Input::File(path, Found::Bytes(_)) if output.is_file() && is_same_file(path, output).unwrap_or(false))
    }

    /// The length of a regular file.
    pub fn bytes(&self) -> Option<u64> {
        if let Input::File(_, Found::Bytes(bytes)) = self { Some(*bytes) } else { None }
    }

    pub fn open(&self) -> Result<Box<dyn Read + Send>> {
        match self {
            Input::Stdin => Ok(progress::watch(stdin())),
            Input::File(path, _) => Ok(progress::watch(File::open(path).with_context(|| self.to_string())?)),
        }
    }

    pub fn load(&self, options: &LoadOptions) -> Result<Document> {
        let loaded = match self {
            Input::Stdin => Document::read(self.open()?, options),
            Input::File(path, _) if !progress::is_running() => Document::load(path, options),
            Input::File(path, _) => match self.bytes() {
                Some(bytes) if bytes < WATCHED_BYTES || Document::open(path).is_ok() => {
                    progress::advance(bytes);
                    Document::load(path, options)
                }
                _ => Document::read(self.open()?, options),
            },
        };
        loaded.map_err(|error| report::about(self, error))
    }

    /// Prints what the reader had to say about the document.
    pub fn warn(&self, warnings: &[String]) {
        for warning in warnings {
            report::warning(format_args!("{self}: {warning}"));
        }
    }
}

/// The name for messages, in which a control character cannot start a line or drive the terminal.
impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name().chars().try_for_each(|c| if c.is_control() { c.escape_default().fmt(f) } else { c.fmt(f) })
    }
}

fn stdin() -> io::Stdin {
    if io::stdin().is_terminal() {
        progress::finish();
        report::hint("reading XML from the terminal, since no file is named; end it with Ctrl-D");
    }
    io::stdin()
}

/// The documents of a command that takes many.
pub struct Inputs {
    /// In the order of the words, and by name within a folder. What could not be listed keeps its place as an error.
    pub list: Vec<Result<Input>>,
    /// Whether the words could stand for more than one document, so that results must name theirs.
    pub is_collection: bool,
}

impl Inputs {
    pub fn new(words: &[PathBuf]) -> Inputs {
        let mut inputs = Inputs { list: Vec::new(), is_collection: words.len() > 1 };
        for word in words {
            match Input::named(word) {
                Input::File(path, Found::Folder) => inputs.add_folder(path),
                input => inputs.list.push(Ok(input)),
            }
        }
        if words.is_empty() {
            inputs.list.push(Ok(Input::Stdin));
        }
        inputs
    }

    /// The length of all, unless one is a stream.
    pub fn bytes(&self) -> Option<u64> {
        self.list.iter().flatten().map(Input::bytes).sum()
    }

    /// Adds the files below a folder, but for hidden ones. A link counts if it leads to a file: links to folders
    /// could form a loop.
    fn add_folder(&mut self, folder: PathBuf) {
        self.is_collection = true;
        let before = self.list.len();
        let is_shown = |entry: &DirEntry| entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".");
        for entry in WalkDir::new(&folder).sort_by_file_name().into_iter().filter_entry(is_shown) {
            match entry {
                Ok(entry) if entry.file_type().is_file() || (entry.path_is_symlink() && entry.path().is_file()) => {
                    self.list.push(Ok(Input::file(entry.into_path())));
                }
                Ok(_) => {}
                Err(error) => self.list.push(Err(anyhow!("{error}"))),
            }
        }
        let files = self.list[before..].iter().filter_map(|input| match input {
            Ok(Input::File(path, _)) => Some(path),
            _ => None,
        });
        let listed: HashSet<&PathBuf> = files.clone().collect();
        let is_indexed =
            |path: &&PathBuf| Some(default_index(path)).is_some_and(|index| index != **path && listed.contains(&index));
        if let Some(path) = files.into_iter().find(is_indexed) {
            let path = Input::file(path.clone());
            crate::report::warning(format_args!(
                "{path} and its index are both read; keep indexes in a folder of their own"
            ));
        }
        if self.list.len() == before {
            self.list.push(Err(anyhow!("{}: the folder holds no files, or only hidden ones", Input::file(folder))));
        }
    }
}

/// `books.xml` and `books.xml.gz` give `books.xpa`. Another ending stays, so that `a.xsl` and `a.xsd` do not collide.
pub fn default_index(input: &Path) -> PathBuf {
    let mut output = input.to_owned();
    for ending in ["gz", "zst", "xml", "xpa"] {
        if output.extension().is_some_and(|found| found.eq_ignore_ascii_case(ending)) {
            output.set_extension("");
        }
    }
    output.with_added_extension("xpa")
}
