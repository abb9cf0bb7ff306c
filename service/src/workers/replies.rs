//! The messages of one call, on their way from its worker to the connection.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use tokio::sync::{mpsc, oneshot};
use tokio_stream::{Stream, StreamExt};
use tonic::Status;

use super::Job;
use crate::fault::{Fault, Reason, Result};

/// A response stream. Dropping it, as the transport does when a client leaves, stops the work.
pub struct Replies<T> {
    ready: Option<T>,
    pending: Option<Pending<T>>,
}

struct Pending<T> {
    job: Arc<Job>,
    parts: mpsc::Receiver<T>,
    /// Apart from the others, so that a worker can always finish, and the trailers leave with the last message.
    last: oneshot::Receiver<Result<T>>,
}

impl<T: Unpin> Replies<T> {
    /// Waits for the first message, so that an early failure is a plain status and a short answer is one write.
    pub(super) async fn start(
        job: Arc<Job>,
        parts: mpsc::Receiver<T>,
        last: oneshot::Receiver<Result<T>>,
    ) -> Result<Replies<T>, Status> {
        let mut replies = Replies { ready: None, pending: Some(Pending { job, parts, last }) };
        replies.ready = replies.next().await.transpose()?;
        Ok(replies)
    }

    /// The answer of a call that has just one.
    pub fn into_first(mut self) -> Result<T> {
        self.ready.take().ok_or_else(panicked)
    }
}

impl<T: Unpin> Stream for Replies<T> {
    type Item = Result<T, Status>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        if let Some(message) = self.ready.take() {
            return Poll::Ready(Some(Ok(message)));
        }
        let Some(pending) = &mut self.pending else { return Poll::Ready(None) };
        if let Some(message) = ready!(pending.parts.poll_recv(cx)) {
            return Poll::Ready(Some(Ok(message)));
        }
        let last = ready!(Pin::new(&mut pending.last).poll(cx)).unwrap_or_else(|_| Err(panicked()));
        self.pending = None;
        Poll::Ready(Some(last.map_err(Status::from)))
    }
}

impl<T> Drop for Replies<T> {
    fn drop(&mut self) {
        if let Some(pending) = &self.pending {
            pending.job.stop(Fault::cancelled());
        }
    }
}

fn panicked() -> Fault {
    tracing::error!("a call panicked");
    Fault::new(Reason::INTERNAL, "the server failed on this call; please report it with the server's log")
}
