//! A document with the structures derived from it, and its way from XML to memory or to a file.

use std::fs::File;
use std::io::{Read, Write};
use std::sync::OnceLock;

use crate::document::{Builder, FileReader, FileWriter, FormatError, Section, Sections, Stored, Tree};
use crate::error::Error;
use crate::partitions::{ByName, ByValue, Summary};
use crate::rtree::{Leaves, RTree};
use crate::xml::{self, ReadOptions};

/// With fewer nodes, a second thread costs more than it saves.
const PARALLEL_FROM: u32 = 50_000;

/// A derived structure comes from the file or is built when it is first asked for. The planner looks into the
/// cells instead, to use only what is there.
pub(crate) struct Store {
    pub tree: Tree,
    pub rtree: OnceLock<RTree>,
    pub by_name: OnceLock<ByName>,
    pub summary: OnceLock<Summary>,
    pub by_value: OnceLock<ByValue>,
    pub warnings: Vec<String>,
    file: Option<FileReader>,
}

impl Store {
    /// Reads XML into columns, and derives nothing.
    pub fn parse(
        input: &mut (dyn Read + Send),
        options: &ReadOptions<'_>,
        text_output: Option<&mut dyn Write>,
    ) -> Result<Store, Error> {
        let mut builder = Builder::new(text_output);
        let outcome = xml::read(input, options, &mut builder)?;
        Ok(Store {
            tree: builder.finish(&outcome.vocabulary),
            rtree: OnceLock::new(),
            by_name: OnceLock::new(),
            summary: OnceLock::new(),
            by_value: OnceLock::new(),
            warnings: outcome.warnings,
            file: None,
        })
    }

    /// Reads XML and writes all of its index to an empty file. Returns the reader's warnings.
    pub fn write(input: &mut (dyn Read + Send), options: &ReadOptions<'_>, file: &File) -> Result<Vec<String>, Error> {
        let mut writer = FileWriter::new(file)?;
        let mut store = Store::parse(input, options, Some(&mut writer))?;
        writer.end_section(Tree::TEXT_SECTION)?;
        store.tree.attach_text(writer.map_last()?);
        store.derive_beside(|| {
            writer.add("tree", &store.tree)?;
            writer.add("rtree", &store.rtree().leaves)?;
            writer.add("by_name", store.by_name())?;
            writer.add("summary", store.summary())
        })?;
        writer.add("by_value", store.by_value())?;
        writer.finish()?;
        Ok(store.warnings)
    }

    pub fn open(bytes: Section<u8>) -> Result<Store, FormatError> {
        fn cell<T>(stored: Option<T>) -> OnceLock<T> {
            stored.map_or_else(OnceLock::new, OnceLock::from)
        }
        let file = FileReader::open(bytes)?;
        let tree = Tree::restore("tree", &file)?;
        if !(1..u32::MAX as usize).contains(&tree.labels.len()) {
            return Err(FormatError::damaged("its number of nodes is impossible"));
        }
        Ok(Store {
            tree,
            rtree: cell(file.optional::<Leaves>("rtree")?.map(RTree::from)),
            by_name: cell(file.optional("by_name")?),
            summary: cell(file.optional("summary")?),
            by_value: cell(file.optional("by_value")?),
            warnings: Vec::new(),
            file: Some(file),
        })
    }

    pub fn verify(&self, checked: &mut dyn FnMut(u64)) -> Result<(), FormatError> {
        self.file.as_ref().map_or(Ok(()), |file| file.verify(checked))
    }

    pub fn derive_all(&self) {
        self.derive_beside(|| {
            self.rtree();
            self.by_name();
        });
    }

    /// Builds the summary and the value index, on another thread than `work` where that pays.
    fn derive_beside<T>(&self, work: impl FnOnce() -> T) -> T {
        let result = std::thread::scope(|scope| {
            if self.tree.len() >= PARALLEL_FROM {
                // If no thread can be had, the call below does its work.
                let _ = std::thread::Builder::new().spawn_scoped(scope, || self.by_value());
            }
            work()
        });
        self.by_value();
        result
    }

    pub fn rtree(&self) -> &RTree {
        self.rtree.get_or_init(|| Leaves::build(&self.tree).into())
    }

    pub fn by_name(&self) -> &ByName {
        self.by_name.get_or_init(|| ByName::build(&self.tree))
    }

    pub fn summary(&self) -> &Summary {
        self.summary.get_or_init(|| Summary::build(&self.tree))
    }

    fn by_value(&self) -> &ByValue {
        self.by_value.get_or_init(|| ByValue::build(&self.tree, self.summary()))
    }

    /// The length of the file, or of the structures that are in memory.
    pub fn byte_len(&self) -> u64 {
        fn len(structure: Option<&impl Stored>) -> usize {
            let mut sections = Sections::new();
            structure.inspect(|&structure| structure.store("", &mut sections));
            sections.iter().map(|(_, bytes)| bytes.len()).sum()
        }
        let in_memory = || {
            let lists = len(self.by_name.get()) + len(self.summary.get()) + len(self.by_value.get());
            len(Some(&self.tree)) + len(self.rtree.get().map(|rtree| &rtree.leaves)) + lists
        };
        self.file.as_ref().map_or_else(in_memory, |file| file.bytes().len()) as u64
    }
}
