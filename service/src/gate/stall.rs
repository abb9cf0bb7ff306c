//! Ends the calls of clients that stop sending or reading, which would otherwise keep their places for good.

use std::pin::Pin;
use std::sync::{Arc, Weak};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::Bytes;
use http::HeaderMap;
use http_body::{Body as HttpBody, Frame};
use parking_lot::Mutex;
use tokio::time::{Instant, Sleep, sleep};
use tonic::Status;
use tonic::body::Body;

use crate::fault::Fault;

/// A response this short fits a client's first window, and needs no timer.
const UNWATCHED_BYTES: usize = 16 << 10;

type Polled = Poll<Option<Result<Frame<Bytes>, Status>>>;

/// A request that fails once the server has waited too long for more of it.
pub struct Incoming {
    body: Body,
    timeout: Duration,
    timer: Option<Pin<Box<Sleep>>>,
}

impl Incoming {
    pub fn watch(body: Body, timeout: Duration) -> Body {
        Body::new(Incoming { body, timeout, timer: None })
    }
}

impl HttpBody for Incoming {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled {
        if let Poll::Ready(frame) = Pin::new(&mut self.body).poll_frame(cx) {
            self.timer = None;
            return Poll::Ready(frame);
        }
        let timeout = self.timeout;
        ready!(self.timer.get_or_insert_with(|| Box::pin(sleep(timeout))).as_mut().poll(cx));
        Poll::Ready(Some(Err(Fault::stalled(timeout).into())))
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }
}

/// A response that is dropped, with its place and its work, once its last part has waited too long to be sent.
/// Nothing polls it then, so a task of its own has to look.
pub struct Outgoing {
    state: Arc<Mutex<State>>,
    timeout: Duration,
    sent_bytes: usize,
}

enum State {
    /// With the time since which the transport has asked for no more.
    Open(Body, Option<Instant>),
    Stalled,
    Ended,
}

impl Outgoing {
    pub fn watch(body: Body, timeout: Duration) -> Body {
        if body.is_end_stream() {
            return body;
        }
        Body::new(Outgoing { state: Arc::new(Mutex::new(State::Open(body, None))), timeout, sent_bytes: 0 })
    }
}

async fn drop_when_stalled(state: Weak<Mutex<State>>, timeout: Duration) {
    loop {
        // Short naps let this task end soon after its response.
        sleep((timeout / 4).clamp(Duration::from_millis(1), Duration::from_secs(1))).await;
        let Some(state) = state.upgrade() else { return };
        let mut state = state.lock();
        if matches!(*state, State::Open(_, Some(since)) if since.elapsed() >= timeout) {
            *state = State::Stalled;
            return;
        }
    }
}

impl HttpBody for Outgoing {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled {
        let this = self.get_mut();
        let mut state = this.state.lock();
        let State::Open(body, waiting_since) = &mut *state else {
            let is_news = matches!(std::mem::replace(&mut *state, State::Ended), State::Stalled);
            let mut trailers = HeaderMap::new();
            let status = is_news.then(|| Status::from(Fault::stalled(this.timeout)).add_header(&mut trailers));
            return Poll::Ready(status.map(|written| written.map(|()| Frame::trailers(trailers))));
        };
        *waiting_since = None;
        let frame = ready!(Pin::new(body).poll_frame(cx));
        if let Some(data) = frame.as_ref().and_then(|frame| frame.as_ref().ok()?.data_ref()) {
            *waiting_since = Some(Instant::now());
            let was_watched = this.sent_bytes > UNWATCHED_BYTES;
            this.sent_bytes = this.sent_bytes.saturating_add(data.len());
            if !was_watched && this.sent_bytes > UNWATCHED_BYTES {
                tokio::spawn(drop_when_stalled(Arc::downgrade(&this.state), this.timeout));
            }
        }
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        match &*self.state.lock() {
            State::Open(body, _) => body.is_end_stream(),
            State::Stalled => false,
            State::Ended => true,
        }
    }
}
