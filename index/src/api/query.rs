//! Evaluates expressions and batches of steps.

use std::ops::ControlFlow;

use super::{Document, Step, XPath};
use crate::error::Error;
use crate::exec::Executor;
use crate::model::NodeId;
use crate::options::QueryOptions;
use crate::plan::{self, Planner};
use crate::step::{Budget, Stepper, Stop};
use crate::value::{Batch, Value};

impl Document {
    /// Evaluates an expression.
    pub fn query(&self, xpath: &XPath, options: &QueryOptions) -> Result<Value, Error> {
        let (planner, plan) = self.plan(xpath, options)?;
        self.executor(&planner, options).evaluate(&plan, options.context, limit(options)).map_err(Stop::into_error)
    }

    /// Takes `steps` from each sequence of `contexts`. Each result is in document order and free of duplicates.
    ///
    /// The whole batch shares one pass over the index for each step.
    pub fn step(&self, contexts: &Batch, steps: &[Step], options: &QueryOptions) -> Result<Batch, Error> {
        let mut results = Batch::new();
        self.step_chunks(contexts, steps, options, |chunk| {
            if results.is_empty() {
                results = chunk;
            } else {
                chunk.iter().for_each(|sequence| results.push(sequence.iter().copied()));
            }
            ControlFlow::Continue(())
        })?;
        Ok(results)
    }

    /// Like [`Document::step`], in bounded memory: `each` gets the results of consecutive runs of contexts, until
    /// it breaks.
    pub fn step_chunks(
        &self,
        contexts: &Batch,
        steps: &[Step],
        options: &QueryOptions,
        mut each: impl FnMut(Batch) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let (planner, steps) = self.plan_steps(steps, contexts.len(), options)?;
        self.executor(&planner, options).step(contexts, &steps, &mut each).map_err(Stop::into_error)
    }

    /// The length of each result of [`Document::step`], most often found without listing its nodes.
    pub fn step_counts(&self, contexts: &Batch, steps: &[Step], options: &QueryOptions) -> Result<Vec<u64>, Error> {
        let (planner, steps) = self.plan_steps(steps, contexts.len(), options)?;
        self.executor(&planner, options).step_counts(contexts, &steps).map_err(Stop::into_error)
    }

    pub(crate) fn plan<'d>(
        &'d self,
        xpath: &'d XPath,
        options: &'d QueryOptions,
    ) -> Result<(Planner<'d>, plan::Expr<'d>), Error> {
        let mut planner = Planner::new(self.store(), &options.bindings, options.strategy);
        let plan = planner.query(xpath.as_str(), xpath.ast(), options.context == NodeId::DOCUMENT)?;
        Ok((planner, plan))
    }

    fn plan_steps<'d>(
        &'d self,
        steps: &'d [Step],
        contexts: usize,
        options: &'d QueryOptions,
    ) -> Result<(Planner<'d>, Vec<plan::Step<'d>>), Error> {
        let mut planner = Planner::new(&self.0, &options.bindings, options.strategy);
        let written = steps.iter().map(|step| {
            let predicates = step.predicates.iter().map(|predicate| (predicate.as_str(), predicate.ast())).collect();
            planner.written(step.axis, (&step.text, 0, &step.test), predicates)
        });
        let steps = planner.steps(written.collect::<Result<_, _>>()?, contexts)?;
        Ok((planner, steps))
    }

    pub(super) fn executor<'d>(&'d self, planner: &Planner<'_>, options: &'d QueryOptions) -> Executor<'d> {
        Executor::new(
            Stepper::new(&self.0, Budget { cancel: &options.cancel, max_memory: options.max_memory }),
            planner,
        )
    }
}

pub(super) fn limit(options: &QueryOptions) -> usize {
    options.limit.and_then(|limit| limit.try_into().ok()).unwrap_or(usize::MAX)
}
