//! The calls of the API. Wire types meet the engine's here and nowhere else.

mod collection;
mod convert;
mod documents;
mod inspect;
mod nodes;
mod packer;
mod put;
mod query;
mod step;
mod table;

use std::sync::Arc;

use tonic::{Request, Response, Status, Streaming};
use xpaccel_index::{Cancel, Document, QueryOptions};
use xpaccel_proto::v1 as wire;
use xpaccel_proto::v1::accelerator_service_server::AcceleratorService;

use self::collection::Collection;
use crate::catalog::{Catalog, Revision};
use crate::config::Limits;
use crate::fault::Result;
use crate::gate::Ticket;
use crate::workers::{Emit, Job, Kind, Replies, Workers};

type Answer<T> = Result<Response<T>, Status>;

pub struct Accelerator {
    pub catalog: Arc<Catalog>,
    pub workers: Workers,
    pub limits: Limits,
}

/// What a call that reads a document works with.
struct Reading {
    document: Document,
    revision: u64,
    /// With the server's limits and the call's cancellation.
    options: QueryOptions,
}

impl Reading {
    fn new(Revision { number, document }: Revision, max_memory: u64, cancel: Cancel) -> Reading {
        let mut options = QueryOptions::default();
        options.max_memory = Some(max_memory);
        options.cancel = cancel;
        Reading { document, revision: number, options }
    }
}

impl Accelerator {
    async fn unary<R: Send + 'static, T: Send + Unpin + 'static>(
        &self,
        request: Request<R>,
        kind: Kind,
        work: impl FnOnce(&Catalog, R, &Job) -> Result<T> + Send + 'static,
    ) -> Answer<T> {
        let (ticket, request) = unpack(request);
        let catalog = self.catalog.clone();
        let replies = self.workers.run(ticket, kind, move |job, _| work(&catalog, request, job)).await?;
        Ok(Response::new(replies.into_first()?))
    }

    /// A call that is all the store's work.
    async fn manage<R: Send + 'static, T: Send + Unpin + 'static>(
        &self,
        request: Request<R>,
        work: fn(&Catalog, &R) -> Result<T>,
    ) -> Answer<T> {
        self.unary(request, Kind::Query, move |catalog, request, job| job.wait_for_store(|| work(catalog, &request)))
            .await
    }

    /// Opens the document that `target` finds in the request, and streams what `work` makes of it.
    async fn read<R: Send + 'static, T: Send + Unpin + 'static>(
        &self,
        request: Request<R>,
        target: fn(&R) -> &Option<wire::DocumentRef>,
        work: fn(Reading, R, Emit<T>) -> Result<T>,
    ) -> Answer<Replies<T>> {
        let (ticket, request) = unpack(request);
        let (catalog, max_memory) = (self.catalog.clone(), self.limits.max_query_memory);
        let replies = self.workers.run(ticket, Kind::Query, move |job, emit| {
            let (name, revision) = convert::target(target(&request));
            work(Reading::new(catalog.open(name, revision, job)?, max_memory, job.cancel.clone()), request, emit)
        });
        Ok(Response::new(replies.await?))
    }

    /// Streams what `work` makes of the documents that it opens.
    async fn read_many<R: Send + 'static, T: Send + Unpin + 'static>(
        &self,
        request: Request<R>,
        work: fn(&Collection, R, Emit<T>) -> Result<T>,
    ) -> Answer<Replies<T>> {
        let (ticket, request) = unpack(request);
        let (catalog, max_memory) = (self.catalog.clone(), self.limits.max_query_memory);
        let replies = self.workers.run(ticket, Kind::Query, move |job, emit| {
            work(&Collection { catalog: &catalog, job, max_memory }, request, emit)
        });
        Ok(Response::new(replies.await?))
    }
}

fn unpack<R>(request: Request<R>) -> (Ticket, R) {
    let (_, mut extensions, request) = request.into_parts();
    (extensions.remove().unwrap_or_default(), request)
}

#[tonic::async_trait]
impl AcceleratorService for Accelerator {
    type StepStream = Replies<wire::StepResponse>;
    type WindowStream = Replies<wire::WindowResponse>;
    type GetNodesStream = Replies<wire::GetNodesResponse>;
    type QueryStream = Replies<wire::QueryResponse>;
    type GetPathSummaryStream = Replies<wire::GetPathSummaryResponse>;
    type ExplainStream = Replies<wire::ExplainResponse>;
    type TableStream = Replies<wire::TableResponse>;

    async fn put_document(
        &self,
        request: Request<Streaming<wire::PutDocumentRequest>>,
    ) -> Answer<wire::PutDocumentResponse> {
        let limits = self.limits.clone();
        self.unary(request, Kind::Upload, move |catalog, parts, job| put::put(catalog, parts, job, &limits)).await
    }

    async fn get_document(&self, request: Request<wire::GetDocumentRequest>) -> Answer<wire::GetDocumentResponse> {
        self.manage(request, documents::get).await
    }

    async fn list_documents(
        &self,
        request: Request<wire::ListDocumentsRequest>,
    ) -> Answer<wire::ListDocumentsResponse> {
        self.manage(request, documents::list).await
    }

    async fn delete_document(
        &self,
        request: Request<wire::DeleteDocumentRequest>,
    ) -> Answer<wire::DeleteDocumentResponse> {
        self.manage(request, documents::delete).await
    }

    async fn step(&self, request: Request<wire::StepRequest>) -> Answer<Self::StepStream> {
        self.read(request, |request| &request.document, step::step).await
    }

    async fn window(&self, request: Request<wire::WindowRequest>) -> Answer<Self::WindowStream> {
        self.read(request, |request| &request.document, nodes::window).await
    }

    async fn get_nodes(&self, request: Request<wire::GetNodesRequest>) -> Answer<Self::GetNodesStream> {
        self.read(request, |request| &request.document, nodes::get_nodes).await
    }

    async fn query(&self, request: Request<wire::QueryRequest>) -> Answer<Self::QueryStream> {
        if request.get_ref().prefix.is_some() {
            return self.read_many(request, query::query_each).await;
        }
        self.read(request, |request| &request.document, query::query).await
    }

    async fn get_path_summary(
        &self,
        request: Request<wire::GetPathSummaryRequest>,
    ) -> Answer<Self::GetPathSummaryStream> {
        self.read(request, |request| &request.document, inspect::paths).await
    }

    async fn explain(&self, request: Request<wire::ExplainRequest>) -> Answer<Self::ExplainStream> {
        self.read(request, |request| &request.document, inspect::explain).await
    }

    async fn table(&self, request: Request<wire::TableRequest>) -> Answer<Self::TableStream> {
        self.read_many(request, table::table).await
    }
}
