//! One call's work, as its thread, its client and the supervisor share it.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use parking_lot::Mutex;
use tokio::runtime::Handle;
use tokio::sync::Notify;
use xpaccel_index::Cancel;

use crate::fault::{Fault, Result};

/// Which limits apply to a job.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// Bounded in time.
    Query,
    /// Bounded by its size alone, and at low priority from the start.
    Upload,
}

pub struct Job {
    /// What the engine polls.
    pub cancel: Cancel,
    pub(super) kind: Kind,
    pub(super) deadline: Option<Instant>,
    pub(super) waiting_since: Mutex<Option<Instant>>,
    pub(super) waits_for_store: AtomicBool,
    stopped: OnceLock<Fault>,
    wake: Notify,
    runtime: Handle,
}

impl Job {
    pub(super) fn new(kind: Kind, deadline: Option<Instant>) -> Job {
        Job {
            cancel: Cancel::default(),
            kind,
            deadline,
            waiting_since: Mutex::new(None),
            waits_for_store: AtomicBool::new(false),
            stopped: OnceLock::new(),
            wake: Notify::new(),
            runtime: Handle::current(),
        }
    }

    /// Ends the evaluation, or the wait for the client. The first cause is the one reported.
    pub(super) fn stop(&self, cause: Fault) {
        let _ = self.stopped.set(cause);
        self.cancel.cancel();
        self.wake.notify_one();
    }

    /// Fails once the job is stopped.
    pub fn check(&self) -> Result<()> {
        self.stopped.get().cloned().map_or(Ok(()), Err)
    }

    /// The store bounds its own waits, so they do not count as evaluation.
    pub fn wait_for_store<T>(&self, work: impl FnOnce() -> T) -> T {
        self.waits_for_store.store(true, Ordering::Relaxed);
        let outcome = work();
        self.waits_for_store.store(false, Ordering::Relaxed);
        outcome
    }

    /// Blocks until the client has sent or read something, or the job is stopped.
    pub fn wait_for_client<T>(&self, progress: impl Future<Output = T>) -> Result<T> {
        self.check()?;
        *self.waiting_since.lock() = Some(Instant::now());
        let outcome = self.runtime.block_on(async {
            tokio::select! {
                value = progress => Some(value),
                () = self.wake.notified() => None,
            }
        });
        *self.waiting_since.lock() = None;
        self.check()?;
        outcome.ok_or_else(Fault::cancelled)
    }
}
