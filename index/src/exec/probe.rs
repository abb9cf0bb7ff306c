//! Counts what each step does, for `explain`.

use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::Executor;
use crate::plan::Step;
use crate::rtree::Window;
use crate::step::Trace;

/// The most contexts and windows of a step that are kept for its picture.
const SAMPLE: usize = 1 << 20;

pub(crate) type Probe = Mutex<Counts>;

#[derive(Default)]
pub(crate) struct Counts {
    pub contexts: u64,
    pub nodes: u64,
    pub touched: u64,
    /// With its predicates, and summed over threads.
    pub time: Duration,
    pub context_sample: Vec<u32>,
    pub windows: Vec<Window>,
}

impl Executor<'_> {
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
        let mut trace = Trace { touched: 0, windows: probe.map(|_| Vec::new()) };
        let result = work(&mut trace)?;
        if let Some((probe, start)) = probe {
            let counts = &mut *probe.lock();
            counts.time += start.elapsed();
            counts.contexts += contexts.len() as u64;
            counts.nodes += len(&result) as u64;
            counts.touched += trace.touched;
            counts.context_sample.extend(contexts.iter().take(SAMPLE - counts.context_sample.len()));
            counts.windows.extend(trace.windows.into_iter().flatten().take(SAMPLE - counts.windows.len()));
        }
        Ok(result)
    }
}
