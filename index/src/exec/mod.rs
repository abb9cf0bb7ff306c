//! Evaluates plans, each expression for a whole vector of contexts at a time.
//!
//! A node-set for one context is a set (`sets`), and for many a chain of relations (`chain`). A predicate selects
//! from a set (`select`). Scalars are columns with a row for each context (`numbers`, `strings`, `compare`).

mod aggregates;
mod batch;
mod chain;
mod chunks;
mod compare;
mod extract;
mod focus;
mod join;
mod numbers;
mod positions;
mod probe;
mod ranges;
mod search;
mod select;
mod sets;
mod shared;
mod strings;

use std::borrow::Cow;
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;

use focus::Focus;
use foldhash::HashSet;
pub(crate) use probe::Probe;

use crate::error::Error;
use crate::model::NodeId;
use crate::plan::{Expr, Planner, Type};
use crate::step::{Stepper, Stop};
use crate::value::{NodeSet, Value};

type Text<'a> = Cow<'a, [u8]>;

/// The value of an expression that does not depend on its context, once it is known.
#[derive(Default)]
struct Slot<'d> {
    nodes: OnceLock<Vec<u32>>,
    /// The string values of `nodes`.
    values: OnceLock<HashSet<&'d [u8]>>,
    truth: OnceLock<bool>,
    number: OnceLock<f64>,
    string: OnceLock<Vec<u8>>,
}

pub(crate) struct Executor<'d> {
    stepper: Stepper<'d>,
    slots: Vec<Slot<'d>>,
    /// One for each step of the plan, if it is being analyzed.
    pub probes: Vec<Probe>,
    /// Evaluating a predicate can fail, so it must not see nodes that the query does not reach.
    is_fragile: bool,
    /// Set while contexts are cut into chunks for threads, which inner predicates then do not do again.
    is_chunking: AtomicBool,
}

impl<'d> Executor<'d> {
    pub fn new(stepper: Stepper<'d>, planner: &Planner<'_>) -> Self {
        Executor {
            stepper,
            slots: std::iter::repeat_with(Slot::default).take(planner.slots).collect(),
            probes: Vec::new(),
            is_fragile: planner.has_open_patterns,
            is_chunking: AtomicBool::new(false),
        }
    }

    pub fn evaluate(&self, expr: &Expr<'_>, context: NodeId, limit: usize) -> Result<Value, Stop> {
        let context = [self.number(context)?];
        let focus = Focus::only(&context);
        Ok(match expr.ty {
            Type::Nodes => {
                let nodes = self.compute_set(expr, &focus, limit)?;
                Value::Nodes(if self.stepper.has_namespace_nodes(&nodes) {
                    self.stepper
                        .in_document_order(nodes)
                        .iter()
                        .take(limit)
                        .map(|&node| self.stepper.id(node))
                        .collect()
                } else {
                    let mut ranks = if nodes.len() > limit { nodes[..limit].to_vec() } else { nodes.into_owned() };
                    ranks.shrink_to(2 * ranks.len());
                    NodeSet::from_ranks(ranks)
                })
            }
            Type::Boolean => Value::Boolean(self.truths(expr, &focus)?[0]),
            Type::Number => Value::Number(self.numbers(expr, &focus)?[0]),
            Type::String => Value::String(String::from_utf8_lossy(&self.strings(expr, &focus)?[0]).into_owned()),
        })
    }

    /// Checks an id from the caller.
    #[inline]
    fn number(&self, id: NodeId) -> Result<u32, Stop> {
        let tree = self.stepper.tree;
        if id.get() < tree.len().into() || tree.find(id).is_some() {
            return self.stepper.number(id);
        }
        Err(Error::NoSuchNode { id, node_count: tree.len().into() }.into())
    }
}

/// Threads that get here together may each compute the value, which is better than one waiting for the other.
fn once<T>(cell: &OnceLock<T>, compute: impl FnOnce() -> Result<T, Stop>) -> Result<&T, Stop> {
    match cell.get() {
        Some(known) => Ok(known),
        None => compute().map(|value| cell.get_or_init(|| value)),
    }
}
