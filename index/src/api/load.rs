//! The ways to a [`Document`]: from XML or from an index, into memory or into a file.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use super::Document;
use crate::document::{MAGIC, Section};
use crate::draft::Draft;
use crate::error::{Error, Limit};
use crate::options::LoadOptions;
use crate::store::Store;

impl Document {
    /// Opens an index file, in the same short time at any size.
    ///
    /// This checks the header, the table of sections and the length; [`Document::verify`] checks the rest. The
    /// file is mapped into memory, so while it is open it may be replaced by renaming or be deleted, but must
    /// not be written to or truncated.
    pub fn open(path: impl AsRef<Path>) -> Result<Document, Error> {
        let file = File::open(path)?;
        if file.metadata()?.is_dir() {
            return Err(io::Error::from(io::ErrorKind::IsADirectory).into());
        }
        Ok(Document(Arc::new(Store::open(Section::map(&file)?)?)))
    }

    /// Opens an index file, or reads a file of XML (plain, gzip or zstd) into memory. Its content decides.
    pub fn load(path: impl AsRef<Path>, options: &LoadOptions) -> Result<Document, Error> {
        let mut file = File::open(path)?;
        let start = start_of(&mut file)?;
        if is_index(&start) && file.metadata()?.is_file() {
            return Ok(Document(Arc::new(open_as_input(&file, options)?)));
        }
        Document::read(start.chain(file), options)
    }

    /// Reads XML (plain, gzip or zstd) or an index from a stream. An index is checked in full.
    pub fn read(mut input: impl Read + Send, options: &LoadOptions) -> Result<Document, Error> {
        read(&mut input, options).map(|store| Document(Arc::new(store)))
    }

    /// Writes the index of a stream of XML to `output`, and opens it. An index is copied, and checked in full.
    ///
    /// The file appears whole or not at all, and is on the disk when this returns. After an error, what was at
    /// `output` is still there.
    pub fn index(
        mut input: impl Read + Send,
        output: impl AsRef<Path>,
        options: &LoadOptions,
    ) -> Result<Document, Error> {
        index(&mut input, output.as_ref(), options).map(|store| Document(Arc::new(store)))
    }
}

fn start_of(input: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut start = Vec::with_capacity(MAGIC.len());
    input.take(MAGIC.len() as u64).read_to_end(&mut start)?;
    Ok(start)
}

/// The first half of the magic number decides, so that an index with changed line ends is refused as an index.
fn is_index(start: &[u8]) -> bool {
    start.starts_with(&MAGIC[..MAGIC.len() / 2])
}

fn read(input: &mut (dyn Read + Send), options: &LoadOptions) -> Result<Store, Error> {
    let start = start_of(input)?;
    let mut input = start.chain(input);
    if is_index(&start) {
        return copy_index(&mut input, &tempfile::tempfile()?, options);
    }
    let store = Store::parse(&mut input, &options.for_reader(), None)?;
    if !options.lazy {
        store.derive_all();
    }
    Ok(store)
}

fn index(input: &mut (dyn Read + Send), output: &Path, options: &LoadOptions) -> Result<Store, Error> {
    let folder = output.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let draft = Draft::new(folder)?;
    let start = start_of(input)?;
    let mut input = start.chain(input);
    let store = if is_index(&start) {
        copy_index(&mut input, draft.file(), options)?
    } else {
        let warnings = Store::write(&mut input, &options.for_reader(), draft.file())?;
        let mut store = Store::open(Section::map(draft.file())?)?;
        store.warnings = warnings;
        store
    };
    draft.commit(output)?;
    Ok(store)
}

fn copy_index(input: &mut dyn Read, mut file: &File, options: &LoadOptions) -> Result<Store, Error> {
    let max_bytes = options.max_bytes.unwrap_or(u64::MAX);
    let mut input = io::BufReader::with_capacity(1 << 20, input.take(max_bytes.saturating_add(1)));
    if io::copy(&mut input, &mut file)? > max_bytes {
        return Err(Limit::Bytes(max_bytes).into());
    }
    let store = open_as_input(file, options)?;
    store.verify(&mut |_| ())?;
    Ok(store)
}

/// Options for XML earn only a warning, since the inputs of one run may be of both kinds.
fn open_as_input(file: &File, options: &LoadOptions) -> Result<Store, Error> {
    let mut store = Store::open(Section::map(file)?)?;
    if options.dtd.is_some() || options.encoding.is_some() {
        store.warnings.push("this is an index, so --dtd and --encoding do not apply; index the XML with them".into());
    }
    Ok(store)
}
