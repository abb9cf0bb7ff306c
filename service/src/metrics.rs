//! Prometheus metrics, and the HTTP endpoint that shows them.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use http::header::{CONTENT_TYPE, WWW_AUTHENTICATE};
use http::{HeaderValue, Request, Response, StatusCode};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;
use tokio::net::TcpListener;
use tonic::Code;

use crate::calls::Accelerator;
use crate::gate::{Access, Right};

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// By their numbers.
const CODES: [&str; 17] = [
    "OK",
    "CANCELLED",
    "UNKNOWN",
    "INVALID_ARGUMENT",
    "DEADLINE_EXCEEDED",
    "NOT_FOUND",
    "ALREADY_EXISTS",
    "PERMISSION_DENIED",
    "RESOURCE_EXHAUSTED",
    "FAILED_PRECONDITION",
    "ABORTED",
    "OUT_OF_RANGE",
    "UNIMPLEMENTED",
    "INTERNAL",
    "UNAVAILABLE",
    "DATA_LOSS",
    "UNAUTHENTICATED",
];

/// Values come from fixed sets, never from a request.
type Labels<const N: usize> = [(&'static str, &'static str); N];

#[derive(Clone)]
pub struct Metrics {
    calls: Family<Labels<2>, Counter>,
    seconds: Family<Labels<1>, Histogram>,
}

impl Metrics {
    pub fn new() -> Metrics {
        let seconds = Family::<_, _>::new_with_constructor(|| Histogram::new(exponential_buckets(25e-6, 4.0, 12)));
        Metrics { calls: Family::default(), seconds }
    }

    pub fn record(&self, method: &'static str, code: Code, elapsed: Duration) {
        self.calls.get_or_create(&[("method", method), ("code", CODES[code as usize])]).inc();
        self.seconds.get_or_create(&[("method", method)]).observe(elapsed.as_secs_f64());
    }

    fn render(&self, accelerator: &Accelerator) -> String {
        let gauge = |value: usize| ConstGauge::new(value as i64);
        let mut registry = Registry::with_prefix("xpaccel");
        registry.register("calls", "Calls that have ended", self.calls.clone());
        registry.register("call_seconds", "Time from a call's start to its status", self.seconds.clone());
        registry.register("running_calls", "Calls that hold a worker thread", gauge(accelerator.workers.running()));
        registry.register("open_documents", "Documents kept mapped", gauge(accelerator.catalog.open_count()));
        let mut text = String::new();
        // Writing to a string cannot fail.
        let _ = encode(&mut text, &registry);
        text
    }
}

/// Answers `GET /metrics`.
#[derive(Clone)]
pub struct Endpoint {
    pub metrics: Metrics,
    pub access: Arc<Access>,
    pub accelerator: Arc<Accelerator>,
}

impl Endpoint {
    pub async fn serve(self, listener: TcpListener) -> Infallible {
        // Dropped with this future, which ends the connections.
        let mut connections = tokio::task::JoinSet::new();
        loop {
            let Ok((stream, _)) = listener.accept().await else {
                // Out of descriptors, most likely.
                tokio::time::sleep(Duration::from_millis(100)).await;
                continue;
            };
            while connections.try_join_next().is_some() {}
            let endpoint = self.clone();
            let service = service_fn(move |request| std::future::ready(Ok::<_, Infallible>(endpoint.answer(&request))));
            let mut http = http1::Builder::new();
            connections.spawn(http.timer(TokioTimer::new()).serve_connection(TokioIo::new(stream), service));
        }
    }

    fn answer<B>(&self, request: &Request<B>) -> Response<String> {
        let (status, (header, value), body) = match self.access.check(request.headers(), Right::Read) {
            Err(fault) => (StatusCode::UNAUTHORIZED, (WWW_AUTHENTICATE, "Bearer"), fault.message),
            Ok(()) if request.uri().path() == "/metrics" => {
                (StatusCode::OK, (CONTENT_TYPE, OPEN_METRICS), self.metrics.render(&self.accelerator))
            }
            Ok(()) => (StatusCode::NOT_FOUND, (CONTENT_TYPE, "text/plain"), "metrics are at /metrics".to_owned()),
        };
        let mut response = Response::new(body);
        *response.status_mut() = status;
        response.headers_mut().insert(header, HeaderValue::from_static(value));
        response
    }
}
