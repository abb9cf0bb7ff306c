//! The thread that holds running jobs to their limits, whether or not their streams are being polled.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use parking_lot::MutexGuard;

use super::priority::Thread;
use super::{Job, Kind, Pool};
use crate::config::Limits;
use crate::fault::{Fault, Reason};

const TICK: Duration = Duration::from_millis(10);
/// After this much evaluation a job gives way to shorter ones.
const LARGE: Duration = Duration::from_millis(10);
/// After this much evaluation a job needs one of `max_long_calls` places.
const LONG: Duration = Duration::from_secs(1);

pub struct Running {
    pub job: Arc<Job>,
    pub lowered: bool,
    thread: Thread,
    /// The time not spent waiting for the client or the store, sampled at each tick.
    busy: Duration,
    sampled: Instant,
    long: bool,
}

impl Running {
    pub fn new(job: Arc<Job>, thread: Thread) -> Running {
        let lowered = job.kind == Kind::Upload;
        if lowered {
            thread.lower();
        }
        Running { job, lowered, thread, busy: Duration::ZERO, sampled: Instant::now(), long: false }
    }

    /// Why the job must stop, if it must.
    fn inspect(&mut self, now: Instant, limits: &Limits, long_calls: &mut usize) -> Option<Fault> {
        let waiting_since = *self.job.waiting_since.lock();
        if waiting_since.is_none() && !self.job.waits_for_store.load(Ordering::Relaxed) {
            self.busy += now - self.sampled;
        }
        self.sampled = now;
        if self.busy >= LARGE && !self.lowered {
            self.thread.lower();
            self.lowered = true;
        }
        if self.job.deadline.is_some_and(|deadline| deadline <= now) {
            return Some(Fault::deadline());
        }
        if waiting_since.is_some_and(|since| now - since >= limits.stall_timeout) {
            return Some(Fault::stalled(limits.stall_timeout));
        }
        if self.job.kind == Kind::Upload {
            return None;
        }
        if self.busy >= limits.max_query_time {
            let message = format!("the call ran for over {:?} (--max-query-time); ask for less", limits.max_query_time);
            return Some(Fault::new(Reason::TIME_LIMIT, message));
        }
        if self.busy >= LONG && !self.long {
            if *long_calls >= limits.max_long_calls {
                return Some(Fault::overloaded("long calls", "--max-long-calls"));
            }
            *long_calls += 1;
            self.long = true;
        }
        None
    }
}

pub(super) fn run(pool: &Pool, limits: &Limits) {
    let mut state = pool.state.lock();
    while !state.closed {
        // It sleeps while the server is idle, and at most one call a tick pays for waking it.
        if !state.active {
            pool.supervisor_needed.wait(&mut state);
        }
        MutexGuard::unlocked(&mut state, || std::thread::sleep(TICK));
        let now = Instant::now();
        let mut long_calls = state.running.values().filter(|running| running.long).count();
        for running in state.running.values_mut() {
            if let Some(cause) = running.inspect(now, limits, &mut long_calls) {
                running.job.stop(cause);
            }
        }
        state.active = !state.running.is_empty();
    }
}
