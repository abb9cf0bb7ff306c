//! Logging and counting a call when it ends, which for a stream is long after its handler has returned.

use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Instant;

use bytes::Bytes;
use http::HeaderMap;
use http_body::{Body as HttpBody, Frame};
use tonic::body::Body;
use tonic::{Code, Status};
use xpaccel_proto::REASON_TRAILER;

use super::Ticket;
use crate::metrics::Metrics;

/// Reports when dropped. A call that never got a status was cancelled.
pub struct Observation {
    method: &'static str,
    started: Instant,
    code: Code,
    metrics: Metrics,
    /// Keeps the call's place while its answer is being sent.
    pub ticket: Ticket,
}

impl Observation {
    pub fn new(method: &'static str, metrics: Metrics) -> Observation {
        Observation { method, started: Instant::now(), code: Code::Cancelled, metrics, ticket: Ticket::default() }
    }

    /// Follows the response to its status.
    pub fn watch(self, response: http::Response<Body>) -> http::Response<Body> {
        if response.headers().contains_key(Status::GRPC_STATUS) {
            self.finish(response.headers());
            return response;
        }
        response.map(|body| Body::new(Observed { body, observation: Some(self) }))
    }

    fn finish(mut self, trailers: &HeaderMap) {
        self.code = trailers.get(Status::GRPC_STATUS).map_or(Code::Unknown, |code| Code::from_bytes(code.as_bytes()));
        if self.code != Code::Ok
            && let Some(status) = Status::from_header_map(trailers)
        {
            let reason = trailers.get(REASON_TRAILER).and_then(|reason| reason.to_str().ok());
            tracing::info!(method = self.method, code = ?self.code, reason, error = ?status.message(), "call failed");
        }
    }
}

impl Drop for Observation {
    fn drop(&mut self) {
        let elapsed = self.started.elapsed();
        tracing::debug!(method = self.method, code = ?self.code, ?elapsed, "call ended");
        self.metrics.record(self.method, self.code, elapsed);
    }
}

struct Observed {
    body: Body,
    observation: Option<Observation>,
}

impl HttpBody for Observed {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let frame = ready!(Pin::new(&mut self.body).poll_frame(cx));
        if let Some(Ok(frame)) = &frame
            && let Some(trailers) = frame.trailers_ref()
            && let Some(observation) = self.observation.take()
        {
            observation.finish(trailers);
        }
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }
}
