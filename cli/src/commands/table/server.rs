//! A table of a server's documents, which the server writes.

use std::io::Write;

use anyhow::{Context, Result, anyhow, bail};
use xpaccel_client::Client;
use xpaccel_client::proto::{DocumentRef, TableRequest};
use xpaccel_index::Column;

use super::{Format, Table, Tally, describe};
use crate::destination::Destination;
use crate::progress;
use crate::remote::{advise, bindings, check_prefix, context_xpath, stored_name, strategy, wire_column};

impl Table {
    pub(super) async fn ask_server(
        &self,
        client: &Client,
        format: Format,
        out: &mut Destination,
        tally: &mut Tally,
    ) -> Result<()> {
        if self.inputs.is_empty() && self.prefix.is_none() {
            bail!("with --server, name a stored document or pass --prefix; `xpaccel list` shows them");
        }
        let is_collection = self.inputs.len() != 1;
        let request = TableRequest {
            documents: self
                .inputs
                .iter()
                .map(|word| stored_name(word).map(DocumentRef::from))
                .collect::<Result<_>>()?,
            prefix: self.prefix.clone(),
            rows: self.rows.clone(),
            columns: self.columns.iter().map(wire_column).collect(),
            bindings: Some(bindings(&self.evaluation)),
            strategy: strategy(&self.evaluation).into(),
            limit: self.limit,
            document_column: self.document_column(is_collection).unwrap_or_default(),
            keep_going: is_collection,
            format: format.names().1.into(),
            raw: self.raw,
            describe_only: self.describe,
            context_xpath: context_xpath(&self.evaluation),
            ..Default::default()
        };
        progress::wait_for_server();
        // A table with no rows is held back until it is known not to hide a failure.
        let (mut held, mut failures, mut documents) = (Vec::new(), 0, None);
        let (mut responses, mut columns) = (client.table_stream(request).await?, Vec::new());
        while let Some(response) = responses.message().await? {
            progress::advance(response.data.len() as u64);
            held.extend_from_slice(&response.data);
            if response.row_count > 0 {
                out.write_all(&held).with_context(|| self.writing())?;
                held.clear();
            }
            (failures, documents) = (failures + response.failures.len() as u64, response.document_count);
            response.failures.iter().for_each(|failure| tally.fail(&anyhow!("{}", failure.message)));
            tally.hints.extend(response.hints.iter().map(advise));
            (tally.rows, tally.guarded_cells) = (response.row_count, response.guarded_cells);
            for column in response.columns {
                columns.push(Column::new(&column.name, column.r#type.parse()?, column.xpath.parse()?)?);
            }
        }
        check_prefix(self.prefix.as_deref(), documents)?;
        if !tally.has_only_failed() {
            out.write_all(&held).with_context(|| self.writing())?;
        }
        describe(if documents == Some(failures) { &[] } else { &columns }, out).with_context(|| self.writing())
    }
}
