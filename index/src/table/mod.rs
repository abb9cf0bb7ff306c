//! Records as typed rows, like SQL's XMLTABLE: what [`Document::extract`] finds is checked against each column's
//! type, gathered in [`RowBatch`]es, and written in a [`TableFormat`].

mod batch;
mod column;
mod convert;
mod found;
mod infer;
mod misfit;
#[cfg(test)]
mod tests;
mod time;
mod write;

use std::collections::HashSet;
use std::ops::ControlFlow;

pub use batch::{Cell, RowBatch};
pub use column::{Column, ColumnType};
pub use infer::Inference;
pub use write::{TableFormat, TableWriter};

use self::convert::Converter;
use crate::error::TableFault;
use crate::{Bindings, Document, Error, ExtractOptions, NamespaceHint, XPath};

/// How many batches of a document [`Table::read_checked`] holds before it reads the document twice instead.
const HELD_BATCHES: usize = 16;
/// A table that earns more has one cause for them all.
const MAX_HINTS: usize = 8;

/// A path that selects rows, and the columns that are evaluated from each. It fits any document.
///
/// ```
/// use std::ops::ControlFlow;
/// use xpaccel_index::{Document, ExtractOptions, LoadOptions, Table, TableFormat, TableWriter};
///
/// let xml = "<shop><book id='7'><title>Emma</title></book><book id='8'/></shop>";
/// let document = Document::read(xml.as_bytes(), &LoadOptions::default())?;
/// let table = Table::new("//book".parse()?, vec!["id:int=@id".parse()?, "title=title".parse()?], None)?;
///
/// let mut csv = Vec::new();
/// let mut writer = TableWriter::new(&mut csv, &table, TableFormat::Csv);
/// let mut written = Ok(());
/// table.read(&document, "shop.xml", &ExtractOptions::default(), |batch| {
///     written = writer.write(&batch);
///     if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
/// })?;
/// written?;
/// writer.finish()?;
/// assert_eq!(csv, b"id,title\n7,Emma\n8,\n");
/// # Ok::<(), xpaccel_index::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Table {
    rows: XPath,
    columns: Vec<Column>,
    document_column: Option<String>,
}

impl Table {
    /// `document_column` names a column that is written before the others, and holds the name of each row's document.
    pub fn new(rows: XPath, columns: Vec<Column>, document_column: Option<String>) -> Result<Table, Error> {
        if columns.is_empty() {
            return Err(TableFault::NoColumns.into());
        }
        let mut names = HashSet::new();
        for name in columns.iter().map(Column::name) {
            if document_column.as_deref() == Some(name) {
                return Err(TableFault::DocumentColumn(name.to_owned()).into());
            }
            if !names.insert(name) {
                return Err(TableFault::SameName(name.to_owned()).into());
            }
        }
        Ok(Table { rows, columns, document_column })
    }

    /// The path that selects the rows.
    pub fn rows(&self) -> &XPath {
        &self.rows
    }

    /// The columns, without the one that names documents.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// Gives `each` the rows of the document called `name`, in document order and in batches of bounded size, until it
    /// breaks. A cell that does not fit its column is an error, which may come after some batches.
    pub fn read(
        &self,
        document: &Document,
        name: &str,
        options: &ExtractOptions,
        mut each: impl FnMut(RowBatch) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let mut converter = Converter::new(document, name, &self.columns, options);
        let mut outcome = Ok(ControlFlow::Continue(()));
        document.extract(&self.rows, &self.paths(), options, |rows| {
            outcome = converter.add(&rows, &mut each);
            *outcome.as_ref().unwrap_or(&ControlFlow::Break(()))
        })?;
        if outcome?.is_continue() {
            converter.finish().map(each);
        }
        Ok(())
    }

    /// Like [`Table::read`], but checks every cell first, so that a bad document among many gives no rows at all.
    /// Memory stays bounded: a document with many rows is read twice.
    pub fn read_checked(
        &self,
        document: &Document,
        name: &str,
        options: &ExtractOptions,
        each: impl FnMut(RowBatch) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let mut held = Some(Vec::new());
        self.read(document, name, options, |batch| {
            match &mut held {
                Some(batches) if batches.len() < HELD_BATCHES => batches.push(batch),
                _ => held = None,
            }
            ControlFlow::Continue(())
        })?;
        let Some(batches) = held else { return self.read(document, name, options, each) };
        let _ = batches.into_iter().try_for_each(each);
        Ok(())
    }

    /// The plan, for a person: which columns share which steps. `analyze` runs it too, and adds counts and times.
    pub fn explain(&self, document: &Document, options: &ExtractOptions, analyze: bool) -> Result<String, Error> {
        document.explain_extract(&self.rows, &self.paths(), options, analyze)
    }

    /// [`Document::hints`] for the rows and all columns.
    pub fn hints(&self, document: &Document, bindings: &Bindings) -> Vec<NamespaceHint> {
        let mut hints = document.hints(&self.rows, bindings);
        for hint in self.columns.iter().flat_map(|column| document.hints(column.xpath(), bindings)) {
            if hints.len() < MAX_HINTS && !hints.contains(&hint) {
                hints.push(hint);
            }
        }
        hints
    }

    fn paths(&self) -> Vec<XPath> {
        self.columns.iter().map(|column| column.xpath().clone()).collect()
    }
}
