//! The calls of a run, made up beforehand with their right answers.

use std::str::FromStr;

use anyhow::{Context, Result, bail, ensure};
use clap::ValueEnum;
use rand::distr::weighted::WeightedIndex;
use rand::prelude::*;
use xpaccel_client::proto::{self, LocationStep, NodeSequence, QueryRequest, Range, StepRequest, WindowRequest};
use xpaccel_index::{Batch, Bindings, Document, NodeId, NodeKind, QueryOptions, Step, Strategy, Value, Window, XPath};

use super::Calls;
use super::oracle::{Answer, Oracle};

/// How many contexts the different Step calls have in all: enough to fall out of the processor's caches.
const CONTEXTS: usize = 1 << 16;
const WINDOWS: usize = 1 << 10;
/// The pre ranks that a Window call spans.
const WINDOW_SPAN: u64 = 1000;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Kind {
    Step,
    Query,
    Window,
    Put,
    Health,
    /// A put under another name.
    #[value(skip)]
    Upload,
    /// A query that takes too long to know its answer.
    #[value(skip)]
    Slow,
}

/// Kinds of call, with their weights.
#[derive(Clone)]
pub struct Mix(pub Vec<(Kind, u32)>);

impl FromStr for Mix {
    type Err = String;

    fn from_str(text: &str) -> Result<Mix, String> {
        let part = |part: &str| {
            let (kind, weight) = part.split_once('=').unwrap_or((part, "1"));
            Kind::from_str(kind, true).ok().zip(weight.parse().ok().filter(|&weight| weight > 0))
        };
        let parts = text.split(',').map(part).collect::<Option<_>>();
        parts.map(Mix).ok_or("expected step, query, window, put or health with weights, as in step=9,put=1".into())
    }
}

pub enum Request {
    Step(StepRequest),
    Query(QueryRequest),
    Window(WindowRequest),
    Replace,
    Health,
    Upload,
    Slow(QueryRequest),
}

pub struct Call {
    pub request: Request,
    /// For each version of the document.
    pub expected: Vec<Answer>,
}

pub struct Workload {
    pub kinds: Vec<Kind>,
    pub batch: usize,
    pools: Vec<Vec<Call>>,
    weights: WeightedIndex<u64>,
    seed: u64,
}

impl Workload {
    pub fn new(calls: &Calls, oracle: &Oracle) -> Result<Workload> {
        let mut maker = Maker { calls, oracle, rng: SmallRng::seed_from_u64(calls.seed) };
        let kinds: Vec<Kind> = calls.mix.0.iter().map(|&(kind, _)| kind).collect();
        let pools = kinds.iter().map(|&kind| maker.pool(kind)).collect::<Result<_>>()?;
        let weights = WeightedIndex::new(calls.mix.0.iter().map(|&(_, weight)| u64::from(weight)))?;
        Ok(Workload { kinds, batch: calls.batch.get(), pools, weights, seed: calls.seed })
    }

    /// The call with this number, and the place of its kind. Each kind goes through its calls in order.
    pub fn call(&self, number: u64) -> (usize, &Call) {
        let kind = self.weights.sample(&mut SmallRng::seed_from_u64(self.seed.rotate_left(32) ^ number));
        let pool = &self.pools[kind];
        (kind, &pool[(number % pool.len() as u64) as usize])
    }
}

struct Maker<'a> {
    calls: &'a Calls,
    oracle: &'a Oracle,
    rng: SmallRng,
}

/// The server plans for itself, so the expected answer is reached in another way.
fn as_written() -> QueryOptions {
    let mut options = QueryOptions::default();
    options.strategy = Strategy::Staircase;
    options
}

impl Maker<'_> {
    fn pool(&mut self, kind: Kind) -> Result<Vec<Call>> {
        let only = |request| Ok(vec![Call { request, expected: Vec::new() }]);
        match kind {
            Kind::Step => self.steps(),
            Kind::Query => self.calls.queries.iter().map(|xpath| self.query(xpath)).collect(),
            Kind::Window => (0..WINDOWS).map(|_| self.window()).collect(),
            Kind::Put => only(Request::Replace),
            Kind::Health => only(Request::Health),
            Kind::Upload => only(Request::Upload),
            Kind::Slow => only(Request::Slow(self.query_request(&self.calls.slow_query))),
        }
    }

    fn call(&self, request: Request, answer: impl Fn(&Document) -> Result<Answer>) -> Result<Call> {
        let expected = self.oracle.versions.iter().map(|version| answer(&version.document));
        Ok(Call { request, expected: expected.collect::<Result<_>>()? })
    }

    fn steps(&mut self) -> Result<Vec<Call>> {
        let Calls { batch, axis, node_test, contexts, .. } = self.calls;
        let steps = [Step::new(crate::axis_named(axis)?, node_test)?];
        let wire_axis = proto::Axis::from_str_name(&format!("AXIS_{}", axis.to_uppercase().replace('-', "_")));
        let wire_step = LocationStep::new(wire_axis.context("the wire API lacks this axis")?, node_test);
        let Value::Nodes(nodes) = self.oracle.original().document.query(&XPath::parse(contexts)?, &as_written())?
        else {
            bail!("--contexts {contexts} gives a scalar, not nodes");
        };
        let nodes: Vec<NodeId> = nodes.iter().collect();
        ensure!(!nodes.is_empty(), "--contexts {contexts} finds nothing in the document");
        let call = |_| {
            let drawn: Vec<NodeId> = (0..batch.get()).map(|_| nodes[self.rng.random_range(0..nodes.len())]).collect();
            let request = StepRequest {
                document: Some(self.oracle.name.as_str().into()),
                contexts: drawn.iter().map(|id| NodeSequence::from_iter([id.get()])).collect(),
                steps: vec![wire_step.clone()],
                ..Default::default()
            };
            let contexts: Batch = drawn.iter().map(|&id| [id]).collect();
            self.call(Request::Step(request), |document| {
                let results = document.step(&contexts, &steps, &as_written())?;
                Ok(Answer::of_sequences(results.iter().map(|ids| ids.iter().map(|id| id.get()))))
            })
        };
        (0..CONTEXTS.div_ceil(batch.get())).map(call).collect()
    }

    fn query_request(&self, xpath: &str) -> QueryRequest {
        QueryRequest { document: Some(self.oracle.name.as_str().into()), xpath: xpath.to_owned(), ..Default::default() }
    }

    fn query(&self, xpath: &str) -> Result<Call> {
        let parsed = XPath::parse(xpath)?;
        let request = Request::Query(self.query_request(xpath));
        self.call(request, |document| Ok(Answer::of_value(&document.query(&parsed, &as_written())?)))
    }

    fn window(&mut self) -> Result<Call> {
        let first = self.rng.random_range(0..self.oracle.original().document.node_count());
        let last = first + WINDOW_SPAN - 1;
        let request = WindowRequest {
            document: Some(self.oracle.name.as_str().into()),
            pre: Some(Range { min: Some(first), max: Some(last) }),
            kind: proto::NodeKind::Element.into(),
            ..Default::default()
        };
        let mut window = Window::default();
        (window.pre, window.kind) = (Some(first..=last), Some(NodeKind::Element));
        self.call(Request::Window(request), |document| {
            Ok(Answer::of_value(&Value::Nodes(document.window(&window, &Bindings::default())?)))
        })
    }
}
