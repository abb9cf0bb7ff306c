//! Reading a streamed answer, and joining its messages.

use tokio::time::{Instant, timeout_at};
use tonic::{Status, Streaming};

use crate::Error;
use crate::proto::value::Kind;
use crate::proto::{
    ExplainResponse, GetNodesResponse, GetPathSummaryResponse, Node, QueryResponse, StepResponse, TableResponse,
    WindowResponse,
};

/// The messages of one answer, as the server cut it. Dropping it cancels the call.
#[derive(Debug)]
pub struct Responses<T> {
    pub(crate) stream: Streaming<T>,
    pub(crate) deadline: Option<Instant>,
}

impl<T> Responses<T> {
    /// The next message, or `None` after the last.
    pub async fn message(&mut self) -> Result<Option<T>, Error> {
        within(self.deadline, self.stream.message()).await
    }

    pub(crate) async fn join(mut self, append: fn(&mut T, T)) -> Result<T, Error>
    where
        T: Default,
    {
        let mut whole = T::default();
        while let Some(part) = self.message().await? {
            append(&mut whole, part);
        }
        Ok(whole)
    }
}

/// tonic's timer covers only the wait for the headers, and reports a cancellation.
pub(crate) async fn within<T>(
    deadline: Option<Instant>,
    call: impl Future<Output = Result<T, Status>>,
) -> Result<T, Error> {
    let Some(deadline) = deadline else { return call.await.map_err(Error::of_status) };
    match timeout_at(deadline, call).await {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(status)) if Instant::now() < deadline => Err(Error::of_status(status)),
        _ => Err(Error::deadline()),
    }
}

pub(crate) fn append_step(whole: &mut StepResponse, part: StepResponse) {
    whole.revision = part.revision;
    whole.results.reserve(part.results.len());
    for result in part.results {
        match whole.results.last_mut() {
            Some(last) if last.context_index == result.context_index => {
                last.nodes.extend(result.nodes);
                last.count += result.count;
            }
            _ => whole.results.push(result),
        }
    }
}

pub(crate) fn append_window(whole: &mut WindowResponse, part: WindowResponse) {
    whole.revision = part.revision;
    whole.nodes.extend(part.nodes);
}

pub(crate) fn append_get_nodes(whole: &mut GetNodesResponse, part: GetNodesResponse) {
    whole.revision = part.revision;
    append_nodes(&mut whole.nodes, part.nodes);
}

pub(crate) fn append_query(whole: &mut QueryResponse, part: QueryResponse) {
    (whole.revision, whole.document, whole.count) = (part.revision, part.document, part.count);
    whole.document_count = part.document_count;
    whole.warnings.extend(part.warnings);
    whole.hints.extend(part.hints);
    append_nodes(&mut whole.nodes, part.nodes);
    let Some(value) = part.value else { return };
    match (&mut whole.value.get_or_insert_default().kind, value.kind) {
        (Some(Kind::Nodes(sequence)), Some(Kind::Nodes(more))) => sequence.nodes.extend(more.nodes),
        (Some(Kind::StringValue(text)), Some(Kind::StringValue(more))) => text.push_str(&more),
        (kind, first) => *kind = first,
    }
}

pub(crate) fn append_paths(whole: &mut GetPathSummaryResponse, part: GetPathSummaryResponse) {
    whole.revision = part.revision;
    whole.paths.extend(part.paths);
}

pub(crate) fn append_explain(whole: &mut ExplainResponse, part: ExplainResponse) {
    whole.revision = part.revision;
    whole.plan.push_str(&part.plan);
    whole.svg.push_str(&part.svg);
    whole.hints.extend(part.hints);
}

pub(crate) fn append_table(whole: &mut TableResponse, part: TableResponse) {
    (whole.revision, whole.row_count, whole.guarded_cells) = (part.revision, part.row_count, part.guarded_cells);
    whole.document_count = part.document_count;
    whole.data.extend(part.data);
    whole.columns.extend(part.columns);
    whole.failures.extend(part.failures);
    whole.hints.extend(part.hints);
}

fn append_nodes(nodes: &mut Vec<Node>, parts: Vec<Node>) {
    for part in parts {
        match nodes.last_mut() {
            Some(last) if last.continued => {
                last.content.push_str(&part.content);
                last.continued = part.continued;
            }
            _ => nodes.push(part),
        }
    }
}
