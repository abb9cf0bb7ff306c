//! The calls.

use std::time::Duration;

use tokio::time::Instant;
use tonic::metadata::AsciiMetadataValue;
use tonic::transport::Channel;
use tonic::{Request, Response, Status, Streaming};

use crate::proto::accelerator_service_client::AcceleratorServiceClient;
use crate::proto::{
    DeleteDocumentRequest, Document, DocumentRef, ExplainRequest, ExplainResponse, GetDocumentRequest, GetNodesRequest,
    GetNodesResponse, GetPathSummaryRequest, GetPathSummaryResponse, ListDocumentsRequest, ListDocumentsResponse,
    QueryRequest, QueryResponse, StepRequest, StepResponse, TableRequest, TableResponse, WindowRequest, WindowResponse,
};
use crate::responses::{
    append_explain, append_get_nodes, append_paths, append_query, append_step, append_table, append_window, within,
};
use crate::{Builder, Error, Responses};

type Stub = AcceleratorServiceClient<Channel>;

/// tonic panics on a timeout that does not fit the eight digits of its header.
const MAX_TIMEOUT: Duration = Duration::from_secs(99_999_999);

/// A connection to one server. Clones are cheap and share it, and any number of calls may run on it at once.
#[derive(Clone, Debug)]
pub struct Client {
    pub(crate) stub: Stub,
    pub(crate) authorization: Option<AsciiMetadataValue>,
    pub(crate) timeout: Option<Duration>,
}

impl Client {
    /// Connects to `HOST:PORT`, `http://HOST:PORT`, or `https://HOST:PORT` with the system's certificates.
    pub async fn connect(url: &str) -> Result<Client, Error> {
        Client::builder(url).connect().await
    }

    /// Prepares a connection with a token, a certificate authority or compression.
    pub fn builder(url: &str) -> Builder {
        Builder::new(url)
    }

    /// A client on the same connection whose calls each end after `timeout`, on the server too.
    #[must_use]
    pub fn with_timeout(&self, timeout: Duration) -> Client {
        Client { timeout: Some(timeout.min(MAX_TIMEOUT)), ..self.clone() }
    }

    /// Describes the current revision of a document.
    pub async fn get(&self, name: &str) -> Result<Document, Error> {
        let request = GetDocumentRequest { name: name.to_owned() };
        let (response, _) =
            self.call(request, |mut stub, request| async move { stub.get_document(request).await }).await?;
        Ok(response.document.unwrap_or_default())
    }

    /// Lists all documents whose names start with `prefix`, in name order, with all pages joined.
    pub async fn list(&self, prefix: &str) -> Result<ListDocumentsResponse, Error> {
        let (mut all, mut page_token) = (ListDocumentsResponse::default(), String::new());
        loop {
            let request = ListDocumentsRequest { prefix: prefix.to_owned(), page_size: 0, page_token };
            let (page, _) =
                self.call(request, |mut stub, request| async move { stub.list_documents(request).await }).await?;
            all.documents.extend(page.documents);
            all.failures.extend(page.failures);
            page_token = page.next_page_token;
            if page_token.is_empty() {
                return Ok(all);
            }
        }
    }

    /// Removes a document: by name, or by [`Document`] only if that revision is still the current one.
    pub async fn delete(&self, document: impl Into<DocumentRef>) -> Result<(), Error> {
        let request = DeleteDocumentRequest { document: Some(document.into()) };
        self.call(request, |mut stub, request| async move { stub.delete_document(request).await }).await.map(drop)
    }

    /// Takes location steps from many contexts. The answer has exactly one result for each, in their order.
    pub async fn step(&self, request: StepRequest) -> Result<StepResponse, Error> {
        self.step_stream(request).await?.join(append_step).await
    }

    /// Like [`step`](Client::step), a message at a time.
    pub async fn step_stream(&self, request: StepRequest) -> Result<Responses<StepResponse>, Error> {
        self.call(request, |mut stub, request| async move { stub.step(request).await }).await.map(responses)
    }

    /// Finds the nodes inside a window.
    pub async fn window(&self, request: WindowRequest) -> Result<WindowResponse, Error> {
        self.window_stream(request).await?.join(append_window).await
    }

    /// Like [`window`](Client::window), a message at a time.
    pub async fn window_stream(&self, request: WindowRequest) -> Result<Responses<WindowResponse>, Error> {
        self.call(request, |mut stub, request| async move { stub.window(request).await }).await.map(responses)
    }

    /// Describes nodes, each with its whole content.
    pub async fn nodes(&self, request: GetNodesRequest) -> Result<GetNodesResponse, Error> {
        self.nodes_stream(request).await?.join(append_get_nodes).await
    }

    /// Like [`nodes`](Client::nodes), a message at a time.
    pub async fn nodes_stream(&self, request: GetNodesRequest) -> Result<Responses<GetNodesResponse>, Error> {
        self.call(request, |mut stub, request| async move { stub.get_nodes(request).await }).await.map(responses)
    }

    /// Evaluates an XPath expression on one document.
    pub async fn query(&self, request: QueryRequest) -> Result<QueryResponse, Error> {
        if request.prefix.is_some() {
            return Err(Error::of_status(Status::invalid_argument("a prefix has many answers; use query_each")));
        }
        self.query_stream(request).await?.join(append_query).await
    }

    /// Evaluates it on the documents under the request's prefix, with an answer for each that may match.
    pub async fn query_each(&self, request: QueryRequest) -> Result<Vec<QueryResponse>, Error> {
        let (mut responses, mut answers) = (self.query_stream(request).await?, Vec::<QueryResponse>::new());
        while let Some(part) = responses.message().await? {
            match answers.last_mut() {
                Some(last) if last.document == part.document && part.failure.is_none() => append_query(last, part),
                _ if part.document.is_empty() && part.failure.is_none() => {}
                _ => answers.push(part),
            }
        }
        Ok(answers)
    }

    /// Like [`query`](Client::query), a message at a time.
    pub async fn query_stream(&self, request: QueryRequest) -> Result<Responses<QueryResponse>, Error> {
        self.call(request, |mut stub, request| async move { stub.query(request).await }).await.map(responses)
    }

    /// Lists a document's distinct paths, parents first.
    pub async fn paths(&self, document: impl Into<DocumentRef>) -> Result<GetPathSummaryResponse, Error> {
        self.paths_stream(document).await?.join(append_paths).await
    }

    /// Like [`paths`](Client::paths), a message at a time.
    pub async fn paths_stream(
        &self,
        document: impl Into<DocumentRef>,
    ) -> Result<Responses<GetPathSummaryResponse>, Error> {
        let request = GetPathSummaryRequest { document: Some(document.into()) };
        self.call(request, |mut stub, request| async move { stub.get_path_summary(request).await }).await.map(responses)
    }

    /// Shows how an XPath expression is evaluated.
    pub async fn explain(&self, request: ExplainRequest) -> Result<ExplainResponse, Error> {
        let stream = self.call(request, |mut stub, request| async move { stub.explain(request).await }).await?;
        responses(stream).join(append_explain).await
    }

    /// Turns records into rows. The answer's `data` is the whole table, by default as an Arrow IPC stream.
    pub async fn table(&self, request: TableRequest) -> Result<TableResponse, Error> {
        self.table_stream(request).await?.join(append_table).await
    }

    /// Like [`table`](Client::table), a message at a time.
    pub async fn table_stream(&self, request: TableRequest) -> Result<Responses<TableResponse>, Error> {
        self.call(request, |mut stub, request| async move { stub.table(request).await }).await.map(responses)
    }

    /// Sends `message` with the token and the timeout, and returns the answer and the call's deadline.
    pub(crate) async fn call<R, T, F: Future<Output = Result<Response<T>, Status>>>(
        &self,
        message: R,
        method: impl FnOnce(Stub, Request<R>) -> F,
    ) -> Result<(T, Option<Instant>), Error> {
        let mut request = Request::new(message);
        if let Some(authorization) = &self.authorization {
            request.metadata_mut().insert("authorization", authorization.clone());
        }
        if let Some(timeout) = self.timeout {
            request.set_timeout(timeout);
        }
        let deadline = self.timeout.map(|timeout| Instant::now() + timeout);
        Ok((within(deadline, method(self.stub.clone(), request)).await?.into_inner(), deadline))
    }
}

fn responses<T>((stream, deadline): (Streaming<T>, Option<Instant>)) -> Responses<T> {
    Responses { stream, deadline }
}
