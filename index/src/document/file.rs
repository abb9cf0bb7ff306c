//! The `.xpa` container: a header, named sections, and a table of them. docs/format.md gives the layout.

use std::fs::File;
use std::io::{self, Seek, Write};

use bytemuck::{Pod, Zeroable, bytes_of, cast_slice};
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

use super::memory::Section;
use super::stored::Stored;

#[cfg(target_endian = "big")]
compile_error!("index files are little-endian and are used in place");

/// No XML, gzip or zstd starts so. As in PNG, the rest shows a transfer that changed line ends.
pub(crate) const MAGIC: [u8; 8] = *b"\x89XPA\r\n\x1a\n";
const VERSION: u32 = 1;
/// Sections start at multiples of this, and are padded to one with zeros.
const ALIGNMENT: u64 = 64;
const NAME_LEN: usize = 40;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    magic: [u8; 8],
    version: u32,
    section_count: u32,
    file_len: u64,
    table_checksum: u64,
    reserved: [u64; 3],
    /// Of the bytes before it.
    checksum: u64,
}

impl Header {
    fn computed_checksum(&self) -> u64 {
        xxh3_64(&bytes_of(self)[..size_of::<Header>() - size_of::<u64>()])
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    name: [u8; NAME_LEN],
    start: u64,
    len: u64,
    /// Of the section with its padding.
    checksum: u64,
}

impl Entry {
    fn name(&self) -> &[u8] {
        &self.name[..self.name.iter().position(|&byte| byte == 0).unwrap_or(NAME_LEN)]
    }
}

/// Why a file cannot be used as an index.
#[derive(Clone, Debug, thiserror::Error)]
#[error(transparent)]
pub struct FormatError(Fault);

#[derive(Clone, Debug, thiserror::Error)]
enum Fault {
    #[error("this is not an xpaccel index: make one from XML with `xpaccel index`")]
    Foreign,
    #[error("this index has the newer format version {0}, and this xpaccel reads up to {VERSION}: upgrade xpaccel")]
    Newer(u32),
    #[error("this index is cut off after {0} bytes: copy it again, or index the XML again")]
    CutOff(u64),
    #[error("this index is damaged ({0}): copy it again, or index the XML again")]
    Damaged(String),
}

impl FormatError {
    pub(crate) fn damaged(what: impl Into<String>) -> FormatError {
        FormatError(Fault::Damaged(what.into()))
    }
}

pub(crate) struct FileReader {
    bytes: Section<u8>,
    table: Section<Entry>,
}

impl FileReader {
    /// Checks the header, the length and the table, and nothing that takes longer in a larger file.
    pub fn open(bytes: Section<u8>) -> Result<FileReader, FormatError> {
        let len = bytes.len() as u64;
        if bytes.is_empty() || !MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]) {
            return Err(FormatError(Fault::Foreign));
        }
        let header = bytes.get(..size_of::<Header>()).ok_or(FormatError(Fault::CutOff(len)))?;
        let header: Header = bytemuck::pod_read_unaligned(header);
        if header.version > VERSION {
            return Err(FormatError(Fault::Newer(header.version)));
        }
        if header.checksum != header.computed_checksum() {
            return Err(FormatError::damaged("the header's checksum is wrong"));
        }
        if len < header.file_len {
            return Err(FormatError(Fault::CutOff(len)));
        }
        if len > header.file_len {
            return Err(FormatError::damaged(format!("{} bytes follow its end", len - header.file_len)));
        }
        let table_len = u64::from(header.section_count) * size_of::<Entry>() as u64;
        let table = len.checked_sub(table_len).and_then(|start| bytes.cast::<Entry>(start, table_len));
        let table = table.filter(|table| xxh3_64(cast_slice(table)) == header.table_checksum);
        let table = table.ok_or_else(|| FormatError::damaged("the checksum of the table of sections is wrong"))?;
        let end = table.iter().try_fold(size_of::<Header>() as u64, |start, entry| {
            (entry.start == start && entry.len <= len).then(|| start + entry.len.next_multiple_of(ALIGNMENT))
        });
        if end != Some(len - table_len) {
            return Err(FormatError::damaged("the sections do not fill the file"));
        }
        Ok(FileReader { bytes, table })
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn section<T: Pod>(&self, name: &str) -> Result<Section<T>, FormatError> {
        let entry = self.table.iter().find(|entry| entry.name() == name.as_bytes());
        let section = entry.and_then(|entry| self.bytes.cast(entry.start, entry.len));
        section.ok_or_else(|| FormatError::damaged(format!("section {name} is missing or has an impossible length")))
    }

    /// A structure that the file may leave out.
    pub fn optional<T: Stored>(&self, name: &str) -> Result<Option<T>, FormatError> {
        let is_part = |entry: &Entry| entry.name().split(|&byte| byte == b'.').next() == Some(name.as_bytes());
        self.table.iter().any(is_part).then(|| T::restore(name, self)).transpose()
    }

    /// Checks every byte that `open` did not, and tells `checked` the length of each piece.
    pub fn verify(&self, checked: &mut dyn FnMut(u64)) -> Result<(), FormatError> {
        for entry in self.table.iter() {
            let padded = &self.bytes[entry.start as usize..][..entry.len.next_multiple_of(ALIGNMENT) as usize];
            let mut hasher = Xxh3Default::new();
            for piece in padded.chunks(4 << 20) {
                hasher.update(piece);
                checked(piece.len() as u64);
            }
            if hasher.digest() != entry.checksum {
                let name = entry.name().escape_ascii();
                return Err(FormatError::damaged(format!("the checksum of section {name} is wrong")));
            }
        }
        Ok(())
    }
}

/// Writes sections one after another: bytes through [`Write`], then [`FileWriter::end_section`].
pub(crate) struct FileWriter<'a> {
    file: &'a File,
    table: Vec<Entry>,
    start: u64,
    len: u64,
    hasher: Box<Xxh3Default>,
}

impl<'a> FileWriter<'a> {
    pub fn new(mut file: &'a File) -> io::Result<Self> {
        file.write_all(bytes_of(&Header::zeroed()))?;
        Ok(FileWriter { file, table: Vec::new(), start: size_of::<Header>() as u64, len: 0, hasher: Box::default() })
    }

    pub fn end_section(&mut self, name: &str) -> io::Result<()> {
        let mut entry = Entry { start: self.start, len: self.len, ..Entry::zeroed() };
        entry.name[..name.len()].copy_from_slice(name.as_bytes());
        self.write_all(&[0; ALIGNMENT as usize][..(self.len.next_multiple_of(ALIGNMENT) - self.len) as usize])?;
        entry.checksum = self.hasher.digest();
        self.table.push(entry);
        self.hasher.reset();
        (self.start, self.len) = (self.start + self.len, 0);
        Ok(())
    }

    /// Maps the section that was ended last.
    pub fn map_last(&self) -> io::Result<Section<u8>> {
        let bytes = Section::map(self.file)?;
        let section = self.table.last().and_then(|entry| bytes.cast(entry.start, entry.len));
        section.ok_or_else(|| io::Error::other("the file changed while it was written"))
    }

    /// Writes those of the structure's sections that the file does not have yet.
    pub fn add(&mut self, name: &str, structure: &impl Stored) -> io::Result<()> {
        let mut sections = Vec::new();
        structure.store(name, &mut sections);
        for (name, bytes) in sections {
            if self.table.iter().all(|entry| entry.name() != name.as_bytes()) {
                self.write_all(bytes)?;
                self.end_section(&name)?;
            }
        }
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<()> {
        let table: &[u8] = cast_slice(&self.table);
        let mut header = Header {
            magic: MAGIC,
            version: VERSION,
            section_count: self.table.len() as u32,
            file_len: self.start + table.len() as u64,
            table_checksum: xxh3_64(table),
            ..Header::zeroed()
        };
        header.checksum = header.computed_checksum();
        self.file.write_all(table)?;
        self.file.rewind()?;
        self.file.write_all(bytes_of(&header))
    }
}

impl Write for FileWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // In pieces that are still in the cache when they are hashed.
        let written = self.file.write(&bytes[..bytes.len().min(256 << 10)])?;
        self.hasher.update(&bytes[..written]);
        self.len += written as u64;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
