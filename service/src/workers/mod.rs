//! The threads that do the calls' work, away from those that serve connections.
//!
//! Every admitted call gets a thread at once, so none queues behind another and the system shares the cores among
//! them. A supervisor stops those that pass a limit, and lowers the priority of those that turn out to be large.
//! Since a thread cannot raise its priority again it then ends with its call, which tokio's blocking pool cannot do.

mod job;
mod priority;
mod replies;
mod supervisor;
#[cfg(test)]
mod tests;

use std::collections::{HashMap, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};
use std::{io, mem};

use parking_lot::{Condvar, Mutex, MutexGuard};
use tokio::sync::mpsc::error::TrySendError;
use tokio::sync::{mpsc, oneshot};
use tonic::Status;

pub use job::{Job, Kind};
pub use replies::Replies;
use supervisor::Running;

use crate::config::Limits;
use crate::fault::{Fault, Reason, Result};
use crate::gate::Ticket;

const IDLE_LIFETIME: Duration = Duration::from_secs(10);
/// Idle threads take calls in turn, so under steady traffic none reaches its lifetime, and each keeps megabytes in the
/// allocator. This bounds what a burst leaves behind.
const IDLE_PER_CORE: usize = 16;

/// Sends any message but a call's last, and blocks while the client is behind.
pub type Emit<'a, T> = &'a mut dyn FnMut(T) -> Result<()>;

type Task = Box<dyn FnOnce() + Send>;

pub struct Workers(Arc<Pool>);

struct Pool {
    state: Mutex<State>,
    work_arrived: Condvar,
    supervisor_needed: Condvar,
    max_idle: usize,
}

#[derive(Default)]
struct State {
    /// Each has a thread on its way to it.
    handed_over: VecDeque<(Arc<Job>, Task)>,
    idle: usize,
    running: HashMap<ThreadId, Running>,
    /// Whether the supervisor is ticking.
    active: bool,
    closed: bool,
}

impl Workers {
    pub fn new(limits: Limits) -> io::Result<Workers> {
        let pool = Arc::new(Pool {
            state: Mutex::default(),
            work_arrived: Condvar::new(),
            supervisor_needed: Condvar::new(),
            max_idle: IDLE_PER_CORE * thread::available_parallelism().map_or(1, usize::from),
        });
        let supervised = pool.clone();
        thread::Builder::new().name("supervisor".into()).spawn(move || supervisor::run(&supervised, &limits))?;
        Ok(Workers(pool))
    }

    /// Runs `work` on a thread of its own. It returns the call's last message, and emits any before that.
    pub async fn run<T: Send + Unpin + 'static>(
        &self,
        ticket: Ticket,
        kind: Kind,
        work: impl FnOnce(&Job, Emit<T>) -> Result<T> + Send + 'static,
    ) -> Result<Replies<T>, Status> {
        let job = Arc::new(Job::new(kind, ticket.deadline));
        let (parts, parts_out) = mpsc::channel(1);
        let (last, last_out) = oneshot::channel();
        let own = job.clone();
        let task = move || {
            let mut emit = |message| {
                own.check()?;
                match parts.try_send(message) {
                    Ok(()) => Ok(()),
                    Err(TrySendError::Full(message) | TrySendError::Closed(message)) => {
                        own.wait_for_client(parts.send(message))?.map_err(|_| Fault::cancelled())
                    }
                }
            };
            // The engine only knows that it was cancelled; the job knows why.
            let outcome = work(&own, &mut emit).map_err(|fault| own.check().err().unwrap_or(fault));
            drop(ticket);
            let _ = last.send(outcome);
        };
        self.hand_over(job.clone(), Box::new(task))?;
        Replies::start(job, parts_out, last_out).await
    }

    fn hand_over(&self, job: Arc<Job>, task: Task) -> Result<()> {
        let mut state = self.0.state.lock();
        if state.closed {
            return Err(shutting_down());
        }
        if state.idle > state.handed_over.len() {
            state.handed_over.push_back((job, task));
            drop(state);
            self.0.work_arrived.notify_one();
            return Ok(());
        }
        drop(state);
        let pool = self.0.clone();
        let spawned = thread::Builder::new().name("worker".into()).spawn(move || pool.work(job, task));
        spawned.map(drop).map_err(|_| Fault::overloaded("calls", "the system has no thread left"))
    }

    /// Stops every job, and refuses new ones.
    pub fn close(&self) {
        let mut state = self.0.state.lock();
        state.closed = true;
        state.running.values().for_each(|running| running.job.stop(shutting_down()));
        self.0.work_arrived.notify_all();
        self.0.supervisor_needed.notify_one();
    }

    pub fn running(&self) -> usize {
        self.0.state.lock().running.len()
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.close();
    }
}

impl Pool {
    fn work(&self, mut job: Arc<Job>, mut task: Task) {
        let (id, thread) = (thread::current().id(), priority::Thread::current());
        let mut state = self.state.lock();
        loop {
            if state.closed {
                job.stop(shutting_down());
            }
            state.running.insert(id, Running::new(job, thread));
            if !mem::replace(&mut state.active, true) {
                self.supervisor_needed.notify_one();
            }
            // A panic drops the call's channels, which its stream reports.
            let _ = MutexGuard::unlocked(&mut state, || catch_unwind(AssertUnwindSafe(task)));
            let lowered = state.running.remove(&id).is_some_and(|running| running.lowered);
            if lowered || state.idle >= self.max_idle + state.handed_over.len() {
                return;
            }
            state.idle += 1;
            let until = Instant::now() + IDLE_LIFETIME;
            self.work_arrived.wait_while_until(
                &mut state,
                |state| state.handed_over.is_empty() && !state.closed,
                until,
            );
            state.idle -= 1;
            let Some(next) = state.handed_over.pop_front() else { return };
            (job, task) = next;
        }
    }
}

fn shutting_down() -> Fault {
    Fault::new(Reason::SHUTTING_DOWN, "the server is stopping; try again")
}
