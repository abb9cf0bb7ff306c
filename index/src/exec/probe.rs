//! Counts what each step does, for `explain`.

use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::Executor;
use crate::plan::{Planner, Step};
use crate::step::Trace;

pub(crate) type Probe = Mutex<Counts>;

#[derive(Default)]
pub(crate) struct Counts {
    pub contexts: u64,
    pub nodes: u64,
    pub touched: u64,
    /// With its predicates, and summed over threads.
    pub time: Duration,
    /// The contexts, until there are as many as the document has nodes.
    pub context_nodes: Vec<u32>,
}

impl Executor<'_> {
    pub fn with_probes(mut self, planner: &Planner<'_>, is_wanted: bool) -> Self {
        self.probes.resize_with(if is_wanted { planner.steps } else { 0 }, Probe::default);
        self
    }

    /// Runs a step's work, and counts its result with `len`.
    #[inline]
    pub(super) fn probed<T, E>(
        &self,
        step: &Step<'_>,
        contexts: &[u32],
        len: impl FnOnce(&T) -> usize,
        work: impl FnOnce(&mut Trace) -> Result<T, E>,
    ) -> Result<T, E> {
        let probe = self.probes.get(step.id).map(|probe| (probe, Instant::now()));
        let mut trace = Trace::default();
        let result = work(&mut trace)?;
        if let Some((probe, start)) = probe {
            let counts = &mut *probe.lock();
            counts.time += start.elapsed();
            counts.contexts += contexts.len() as u64;
            counts.nodes += len(&result) as u64;
            counts.touched += trace.touched;
            let room = self.stepper.tree.len() as usize - counts.context_nodes.len();
            counts.context_nodes.extend(contexts.iter().take(room));
        }
        Ok(result)
    }
}
