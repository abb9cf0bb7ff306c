//! A table of files. Workers load and read the documents, while this thread writes their rows in order.

use std::ops::ControlFlow;

use anyhow::{Context, Result, bail};
use xpaccel_index::{self as engine, Document, ExtractOptions, Inference, LoadOptions, RowBatch, TableWriter, XPath};

use super::{Format, Table, Tally, describe};
use crate::destination::Destination;
use crate::input::{Input, Inputs};
use crate::options::advise;
use crate::parallel::{for_each_in_order, stream_in_order};
use crate::{progress, report};

/// How many batches a worker may be ahead of the writer.
const BATCHES_AHEAD: usize = 2;
/// A collection that earns more has one cause for them all.
const MAX_HINTS: usize = 8;

struct Source {
    input: Input,
    /// Kept from the search for columns, if it is the only one or cannot be read again.
    loaded: Option<Document>,
}

fn bytes(source: &Result<Source>) -> Option<u64> {
    source.as_ref().ok()?.input.bytes()
}

enum Event {
    Rows(RowBatch),
    /// A document's end, with its hints.
    End(Result<(Input, Document, Vec<String>)>),
}

impl Table {
    pub(super) fn read_files(
        &self,
        rows: XPath,
        format: Format,
        out: &mut Destination,
        tally: &mut Tally,
    ) -> Result<()> {
        let mut load = self.load.options()?;
        load.lazy = true;
        let inputs = Inputs::new(&self.inputs);
        let is_output = |input: &&Input| self.output.as_ref().is_some_and(|output| input.is_at(output));
        if let Some(input) = inputs.list.iter().flatten().find(is_output) {
            bail!("{input}: the table would replace its own input; pass another name with -o");
        }
        progress::start("reading", || inputs.bytes().map(|bytes| bytes * self.passes(inputs.is_collection)));
        let Inputs { list, is_collection } = inputs;
        let mut sources = list.into_iter().map(|input| input.map(|input| Source { input, loaded: None })).collect();
        let document_column = self.document_column(is_collection);
        let table = match &self.columns[..] {
            [] => self.infer(&rows, &mut sources, &load, tally)?.table(rows, document_column)?,
            columns => engine::Table::new(rows, columns.to_vec(), document_column)?,
        };
        if self.describe {
            let is_blank = tally.has_failed && sources.is_empty();
            return describe(if is_blank { &[] } else { table.columns() }, out).with_context(|| self.writing());
        }

        let mut writer = TableWriter::new(out, &table, format.names().0).raw(self.raw);
        let read = |source: Result<Source>, emit: &mut dyn FnMut(Event) -> ControlFlow<()>| {
            Event::End(source.and_then(|source| self.read(&table, source, &load, is_collection, emit)))
        };
        stream_in_order(sources, bytes, BATCHES_AHEAD, read, |event| {
            match event {
                Event::Rows(batch) => {
                    tally.rows += batch.nodes().len() as u64;
                    writer.write(&batch).with_context(|| self.writing())?;
                }
                Event::End(Ok((input, document, hints))) => {
                    input.warn(document.warnings());
                    tally.note(hints);
                    if !is_collection {
                        // The system takes the memory back sooner than a drop does.
                        std::mem::forget(document);
                    }
                }
                Event::End(Err(error)) => {
                    tally.fail(&error);
                    // Rows that were written before the error are not a table.
                    tally.rows *= u64::from(is_collection);
                }
            }
            Ok(())
        })?;
        if !tally.has_only_failed() {
            tally.guarded_cells = writer.finish().with_context(|| self.writing())?;
        }
        Ok(())
    }

    /// How often each file is read.
    fn passes(&self, is_collection: bool) -> u64 {
        if self.columns.is_empty() && is_collection && !self.describe { 2 } else { 1 }
    }

    /// Looks at every document, so that none has a leaf without a column. A bad one is reported and left out.
    fn infer(
        &self,
        rows: &XPath,
        sources: &mut Vec<Result<Source>>,
        load: &LoadOptions,
        tally: &mut Tally,
    ) -> Result<Inference> {
        let (mut inference, is_alone) = (Inference::default(), sources.len() == 1);
        let look = |source: Result<Source>| {
            let Source { input, .. } = source?;
            let document = input.load(load)?;
            let options = self.evaluation.options(&document, &input)?;
            let leaves = document.leaves(rows, &options).map_err(|error| report::about(&input, error))?;
            let hints = if leaves.is_empty() { document.hints(rows, &options.bindings) } else { Vec::new() };
            let loaded = (is_alone || input.bytes().is_none()).then_some(document);
            anyhow::Ok((Source { input, loaded }, leaves, hints))
        };
        for_each_in_order(std::mem::take(sources), bytes, look, |outcome| {
            match outcome {
                Ok((source, leaves, hints)) => {
                    sources.push(Ok(source));
                    inference.add(leaves);
                    tally.note(hints.iter().map(advise));
                }
                Err(error) => tally.fail(&error),
            }
            Ok(())
        })?;
        Ok(inference)
    }

    fn read(
        &self,
        table: &engine::Table,
        Source { input, loaded }: Source,
        load: &LoadOptions,
        is_collection: bool,
        emit: &mut dyn FnMut(Event) -> ControlFlow<()>,
    ) -> Result<(Input, Document, Vec<String>)> {
        let document = loaded.map_or_else(|| input.load(load), Ok)?;
        let mut options = ExtractOptions::default();
        options.query = self.evaluation.options(&document, &input)?;
        options.query.limit = self.limit;
        let read = if is_collection {
            table.read_checked(&document, &input.name(), &options, |batch| emit(Event::Rows(batch)))
        } else {
            progress::start("writing", || Some(document.index_bytes()));
            let bytes_per_node = document.index_bytes() as f64 / document.node_count() as f64;
            table.read(&document, &input.name(), &options, |batch| {
                // The low half of an id is the node's rank.
                batch
                    .nodes()
                    .last()
                    .inspect(|id| progress::reach((f64::from(id.get() as u32) * bytes_per_node) as u64));
                emit(Event::Rows(batch))
            })
        };
        read.map_err(|error| report::about(&input, error))?;
        let hints = table.hints(&document, &options.query.bindings).iter().map(advise).collect();
        Ok((input, document, hints))
    }
}

impl Tally {
    fn note(&mut self, hints: impl IntoIterator<Item = String>) {
        for hint in hints {
            if self.hints.len() < MAX_HINTS && !self.hints.contains(&hint) {
                self.hints.push(hint);
            }
        }
    }
}
