//! `Table`.

use std::cell::{OnceCell, RefCell};
use std::io::{self, Write};
use std::mem;
use std::ops::ControlFlow;

use xpaccel_index::{Column, Document, ExtractOptions, Inference, RowBatch, Table, TableFormat, TableWriter, XPath};
use xpaccel_proto::v1::{self as wire, DocumentFailure, DocumentRef, TableRequest, TableResponse};

use super::collection::{Collection, Members};
use super::packer::{MESSAGE_BYTES, Packer};
use super::{Reading, convert};
use crate::fault::{Fault, Reason, Result};
use crate::workers::Emit;

/// The tags and lengths of a column or a failure.
const RECORD_BYTES: usize = 64;

/// The messages of the answer, which the table's writer shares with the reports of bad documents.
struct Outbox<'a>(RefCell<Packer<'a, TableResponse>>);

impl Outbox<'_> {
    fn add(&self, bytes: usize, add: impl FnOnce(&mut TableResponse)) -> Result<()> {
        self.0.borrow_mut().reserve(bytes).map(add)
    }

    fn report(&self, failure: DocumentFailure) -> Result<()> {
        let bytes = RECORD_BYTES + failure.document.len() + failure.message.len();
        self.add(bytes, |message| message.failures.push(failure))
    }
}

impl Write for &Outbox<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let piece = &bytes[..bytes.len().min(MESSAGE_BYTES)];
        // Only a stopped job fails here, and the job knows why it was stopped.
        self.add(piece.len(), |message| message.data.extend_from_slice(piece))
            .map_err(|_| io::ErrorKind::BrokenPipe)?;
        Ok(piece.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(super) fn table(
    collection: &Collection,
    mut request: TableRequest,
    emit: Emit<TableResponse>,
) -> Result<TableResponse> {
    let mut members = match (request.prefix.take(), mem::take(&mut request.documents)) {
        (Some(prefix), documents) if documents.is_empty() => Members::Prefix(prefix),
        (None, documents) if !documents.is_empty() => Members::Named(documents),
        _ => return Err(Fault::new(Reason::INVALID_FIELD, "name at least one document, or else give a prefix")),
    };
    let (rows, format) = (XPath::parse(&request.rows)?, format(request.format));
    let format = if request.describe_only { None } else { Some(format?) };
    convert::strategy(request.strategy)?;
    let document_column = Some(request.document_column.clone()).filter(|name| !name.is_empty());
    let context = convert::context_xpath(&request.context_xpath)?;
    let outbox = Outbox(Packer::new(TableResponse::default(), emit).into());
    let call = Call { collection, request: &request, context, outbox, document_count: OnceCell::new() };
    let table = match &request.columns[..] {
        [] => call.infer(&rows, &mut members)?.table(rows, document_column)?,
        given => Table::new(rows, given.iter().map(column).collect::<Result<_>>()?, document_column)?,
    };
    format.map_or_else(|| call.describe(&table), |format| call.write(&table, format, &members))?;
    Ok(TableResponse { document_count: call.document_count.into_inner(), ..call.outbox.0.into_inner().message })
}

struct Call<'a, 'e> {
    collection: &'a Collection<'a>,
    request: &'a TableRequest,
    context: Option<XPath>,
    outbox: Outbox<'e>,
    /// Of the first pass, since a second leaves the bad ones out.
    document_count: OnceCell<u64>,
}

impl Call<'_, '_> {
    /// Ties `members` to the revisions that it saw, since a later one could have leaves with no column.
    fn infer(&self, rows: &XPath, members: &mut Members) -> Result<Inference> {
        let (mut inference, mut seen) = (Inference::default(), Vec::new());
        self.for_each(members, |name, revision, document, options| {
            if self.may_match(document, rows, options) {
                inference.add(document.leaves(rows, &options.query)?);
            }
            seen.push(DocumentRef { name: name.to_owned(), revision });
            Ok(())
        })?;
        *members = Members::Named(seen);
        Ok(inference)
    }

    fn describe(&self, table: &Table) -> Result<()> {
        table.columns().iter().try_for_each(|column| {
            let (name, xpath) = (column.name().to_owned(), column.xpath().as_str().to_owned());
            let bytes = RECORD_BYTES + name.len() + xpath.len();
            let column = wire::Column { name, xpath, r#type: column.column_type().to_string() };
            self.outbox.add(bytes, |message| message.columns.push(column))
        })
    }

    fn write(&self, table: &Table, format: TableFormat, members: &Members) -> Result<()> {
        let mut writer = TableWriter::new(&self.outbox, table, format).raw(self.request.raw);
        let (mut row_count, mut hints, mut written) = (0, Vec::new(), Ok(()));
        self.for_each(members, |name, revision, document, options| {
            convert::gather(&mut hints, table.hints(document, &options.query.bindings));
            let is_single = matches!(members, Members::Named(named) if named.len() == 1);
            if is_single {
                self.outbox.0.borrow_mut().set(|message| message.revision = revision);
            }
            // A single document is not skipped, so that a wrong column is an error as it is on a local file.
            if written.is_err() || (!is_single && !self.may_match(document, table.rows(), options)) {
                return Ok(());
            }
            let each = |batch: RowBatch| {
                row_count += batch.nodes().len() as u64;
                self.outbox.0.borrow_mut().set(|message| message.row_count = row_count);
                written = writer.write(&batch);
                if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            };
            if self.request.keep_going {
                Ok(table.read_checked(document, name, options, each)?)
            } else {
                Ok(table.read(document, name, options, each)?)
            }
        })?;
        let finished = written.and_then(|()| writer.finish());
        let guarded_cells = finished.map_err(|error| Fault::new(Reason::QUERY_LIMIT, error.to_string()))?;
        let hints = convert::hints(hints);
        self.outbox.add(0, |last| (last.guarded_cells, last.hints) = (guarded_cells, hints))
    }

    /// The summary rules out only what starts from the document node.
    fn may_match(&self, document: &Document, rows: &XPath, options: &ExtractOptions) -> bool {
        self.context.is_some() || document.may_match(rows, &options.query.bindings)
    }

    fn for_each(
        &self,
        members: &Members,
        mut each: impl FnMut(&str, u64, &Document, &ExtractOptions) -> Result<()>,
    ) -> Result<()> {
        let request = self.request;
        let count = self.collection.for_each(members, |name, opened| {
            let outcome = opened.and_then(|Reading { document, revision, options: query }| {
                let mut options = ExtractOptions::default();
                (options.query, options.offset) = (query, request.offset);
                options.query.bindings = convert::bindings(request.bindings.clone(), &document)?;
                options.query.strategy = convert::strategy(request.strategy)?;
                convert::start_from(self.context.as_ref(), &document, &mut options.query)?;
                options.query.limit = request.limit;
                each(name, revision, &document, &options)
            });
            outcome.or_else(|fault| self.outbox.report(self.collection.excuse(name, fault, request.keep_going)?))
        })?;
        self.document_count.get_or_init(|| count);
        Ok(())
    }
}

pub(super) fn column(column: &wire::Column) -> Result<Column> {
    let convert = || {
        let column_type = if column.r#type.is_empty() { Default::default() } else { column.r#type.parse()? };
        Column::new(&column.name, column_type, column.xpath.parse()?)
    };
    let name_it = |fault: Fault| Fault::new(fault.reason, format!("column {:?}: {}", column.name, fault.message));
    convert().map_err(Fault::from).map_err(name_it)
}

fn format(number: i32) -> Result<TableFormat> {
    Ok(match convert::enumerated("format", number)? {
        wire::TableFormat::Csv => TableFormat::Csv,
        wire::TableFormat::Tsv => TableFormat::Tsv,
        wire::TableFormat::JsonLines => TableFormat::JsonLines,
        #[cfg(feature = "arrow")]
        wire::TableFormat::Unspecified => TableFormat::ArrowStream,
        #[cfg(feature = "arrow")]
        wire::TableFormat::ArrowFile => TableFormat::ArrowFile,
        #[cfg(feature = "parquet")]
        wire::TableFormat::Parquet => TableFormat::Parquet,
        _ => {
            let message = "the server was built without the feature for this format; ask for CSV, TSV or JSON Lines";
            return Err(Fault::new(Reason::INVALID_FIELD, message));
        }
    })
}
