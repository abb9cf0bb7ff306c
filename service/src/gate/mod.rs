//! What every call passes before a byte of its request is decoded: the token check, admission and its deadline.

mod access;
mod observed;
mod stall;

use std::convert::Infallible;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use http::{HeaderMap, Request, Response};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tonic::body::Body;
use tonic::service::Routes;
use tonic::{Code, Status};
use tower_service::Service;
use xpaccel_proto::REASON_TRAILER;

pub use access::{Access, Right};
use observed::Observation;
use stall::{Incoming, Outgoing};

use crate::config::Limits;
use crate::fault::{Fault, Result};
use crate::metrics::Metrics;

/// The calls that a read token may make. Any that is not listed needs full access.
const READS: [&str; 9] =
    ["Step", "Query", "Table", "Window", "GetNodes", "GetPathSummary", "Explain", "GetDocument", "ListDocuments"];
const PUT: &str = "PutDocument";
const WRITES: [&str; 2] = [PUT, "DeleteDocument"];

/// tonic's own timer says CANCELLED instead of DEADLINE_EXCEEDED, so ours must fire before it.
const DEADLINE_LEAD: Duration = Duration::from_millis(1);

/// An admitted call's deadline and its place, which is free again once the response and the work have both ended.
#[derive(Clone, Default)]
pub struct Ticket {
    pub deadline: Option<Instant>,
    _places: Option<Arc<(OwnedSemaphorePermit, Option<OwnedSemaphorePermit>)>>,
}

#[derive(Clone)]
pub struct Gate {
    routes: Routes,
    rules: Arc<Rules>,
}

struct Rules {
    access: Arc<Access>,
    metrics: Metrics,
    calls: Arc<Semaphore>,
    uploads: Arc<Semaphore>,
    limits: Limits,
}

impl Gate {
    pub fn new(routes: Routes, access: Arc<Access>, metrics: Metrics, limits: Limits) -> Gate {
        let places = |count: usize| Arc::new(Semaphore::new(count.min(Semaphore::MAX_PERMITS)));
        let (calls, uploads) = (places(limits.max_calls), places(limits.max_uploads));
        Gate { routes: routes.prepare(), rules: Arc::new(Rules { access, metrics, calls, uploads, limits }) }
    }

    async fn pass(mut self, mut request: Request<Body>) -> Response<Body> {
        let (method, right) = classify(request.uri().path());
        let mut observation = Observation::new(method, self.rules.metrics.clone());
        if let Some(right) = right {
            match self.rules.admit(method, right, request.headers()) {
                Ok(ticket) => observation.ticket = ticket,
                Err(fault) => return observation.watch(refusal(fault)),
            }
            request.extensions_mut().insert(observation.ticket.clone());
            request = request.map(|body| Incoming::watch(body, self.rules.limits.stall_timeout));
        }
        // Stock clients all accept gzip, which is slower than most networks. Only those that send it get it.
        if request.headers().get("grpc-encoding").is_none_or(|encoding| encoding == "identity") {
            request.headers_mut().remove("grpc-accept-encoding");
        }
        let handled = self.routes.call(request);
        let Ok(mut response) = match observation.ticket.deadline {
            Some(deadline) => tokio::time::timeout_at(deadline.into(), handled)
                .await
                .unwrap_or_else(|_| Ok(refusal(Fault::deadline()))),
            None => handled.await,
        };
        if is_too_large(response.headers()) {
            response = refusal(Fault::too_large(self.rules.limits.max_request_bytes));
        }
        observation.watch(response).map(|body| Outgoing::watch(body, self.rules.limits.stall_timeout))
    }
}

impl Rules {
    fn admit(&self, method: &str, right: Right, headers: &HeaderMap) -> Result<Ticket> {
        self.access.check(headers, right)?;
        let take = |places: &Arc<Semaphore>, what, flag| {
            places.clone().try_acquire_owned().map_err(|_| Fault::overloaded(what, flag))
        };
        let call = take(&self.calls, "calls", "--max-calls")?;
        let upload = (method == PUT).then(|| take(&self.uploads, "uploads", "--max-uploads")).transpose()?;
        let timeout = headers.get("grpc-timeout").and_then(|value| parse_timeout(value.to_str().ok()?));
        let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout.saturating_sub(DEADLINE_LEAD)));
        Ok(Ticket { deadline, _places: Some(Arc::new((call, upload))) })
    }
}

impl Service<Request<Body>> for Gate {
    type Response = Response<Body>;
    type Error = Infallible;
    type Future = Pin<Box<dyn Future<Output = Result<Response<Body>, Infallible>> + Send>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<Body>) -> Self::Future {
        let gate = self.clone();
        Box::pin(async move { Ok(gate.pass(request).await) })
    }
}

/// The call's label in logs and metrics, from a fixed set, and the right that it needs.
fn classify(path: &str) -> (&'static str, Option<Right>) {
    let (service, method) = path.rsplit_once('/').unwrap_or_default();
    let among = |names: &[&'static str]| names.iter().copied().find(|name| *name == method);
    match service {
        "/xpaccel.v1.AcceleratorService" => match among(&READS) {
            Some(read) => (read, Some(Right::Read)),
            None => (among(&WRITES).unwrap_or("Unknown"), Some(Right::Write)),
        },
        "/grpc.health.v1.Health" => ("Health", None),
        "/grpc.reflection.v1.ServerReflection" | "/grpc.reflection.v1alpha.ServerReflection" => {
            ("Reflection", Some(Right::Read))
        }
        _ => ("Unknown", Some(Right::Write)),
    }
}

fn refusal(fault: Fault) -> Response<Body> {
    Status::from(fault).into_http()
}

/// Whether tonic's decoder refused a message for its size, before or after decompression. It gives no reason.
fn is_too_large(headers: &HeaderMap) -> bool {
    let code = headers.get(Status::GRPC_STATUS).map(|code| Code::from_bytes(code.as_bytes()));
    matches!(code, Some(Code::OutOfRange | Code::ResourceExhausted)) && !headers.contains_key(REASON_TRAILER)
}

/// `Timeout → 1*8DIGIT ( "H" / "M" / "S" / "m" / "u" / "n" )`
fn parse_timeout(text: &str) -> Option<Duration> {
    let (count, unit) = text.split_at_checked(text.len().checked_sub(1)?)?;
    let unit = match unit {
        "H" => Duration::from_secs(3600),
        "M" => Duration::from_secs(60),
        "S" => Duration::from_secs(1),
        "m" => Duration::from_millis(1),
        "u" => Duration::from_micros(1),
        "n" => Duration::from_nanos(1),
        _ => return None,
    };
    unit.checked_mul(count.parse().ok()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn timeouts_are_read_in_every_unit() {
        for text in ["1H", "60M", "3600S", "3600000m"] {
            assert_eq!(parse_timeout(text), Some(Duration::from_secs(3600)));
        }
        for text in ["2000u", "2000000n"] {
            assert_eq!(parse_timeout(text), Some(Duration::from_millis(2)));
        }
        for text in ["", "S", "5", "-1S", "1.5S", "5é"] {
            assert_eq!(parse_timeout(text), None);
        }
    }
}
