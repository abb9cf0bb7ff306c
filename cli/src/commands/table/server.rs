//! A table of a server's documents, which the server writes.

use std::io::Write;

use anyhow::{Context, Result, anyhow, bail};
use xpaccel_client::Client;
use xpaccel_client::proto::{DocumentRef, TableRequest};
use xpaccel_index::Column;

use super::{Format, Table, Tally, describe};
use crate::destination::Destination;
use crate::remote::{advise, bindings, stored_name, strategy, wire_column};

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
            ..Default::default()
        };
        let (mut responses, mut columns) = (client.table_stream(request).await?, Vec::new());
        while let Some(response) = responses.message().await? {
            out.write_all(&response.data).with_context(|| self.writing())?;
            response.failures.iter().for_each(|failure| tally.fail(&anyhow!("{}", failure.message)));
            tally.hints.extend(response.hints.iter().map(advise));
            (tally.rows, tally.guarded_cells) = (response.row_count, response.guarded_cells);
            for column in response.columns {
                columns.push(Column::new(&column.name, column.r#type.parse()?, column.xpath.parse()?)?);
            }
        }
        describe(&columns, out).with_context(|| self.writing())
    }
}
