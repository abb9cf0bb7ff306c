//! Sends a workload's calls, in a closed loop or at a fixed rate.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Result;
use parking_lot::Mutex;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::Semaphore;

use super::Pace;
use super::connection::{Connection, Outcome};
use super::oracle::Oracle;
use super::report::{Memory, Run, Tally};
use super::server::Server;
use super::workload::Workload;

const PROGRESS_INTERVAL: Duration = Duration::from_secs(1);

struct Shared {
    workload: Workload,
    oracle: Arc<Oracle>,
    connections: Vec<Connection>,
    tallies: Mutex<Vec<Tally>>,
}

impl Shared {
    async fn call(&self, number: u64, due: Instant) {
        let (kind, call) = self.workload.call(number);
        let connection = &self.connections[(number % self.connections.len() as u64) as usize];
        let outcome = connection.call(call, &self.oracle).await;
        let latency = due.elapsed();
        self.tallies.lock()[kind].add(outcome, latency);
    }
}

/// A run that is connected and has its calls ready.
pub struct Runner<'a> {
    name: String,
    server: &'a Server,
    pace: Pace,
    shared: Arc<Shared>,
    runtime: Runtime,
}

impl<'a> Runner<'a> {
    pub fn new(name: &str, server: &'a Server, oracle: Arc<Oracle>, workload: Workload, pace: Pace) -> Result<Self> {
        let runtime = Builder::new_multi_thread().worker_threads(pace.connections.get()).enable_all().build()?;
        let connect = |_| runtime.block_on(Connection::open(server, pace.timeout));
        let connections = (0..pace.connections.get()).map(connect).collect::<Result<_>>()?;
        let tallies = workload.kinds.iter().map(|_| Tally::new()).collect::<Result<_>>()?;
        let shared = Arc::new(Shared { workload, oracle, connections, tallies: Mutex::new(tallies) });
        Ok(Runner { name: name.to_owned(), server, pace, shared, runtime })
    }

    /// Returns when every call has ended.
    pub fn run(&self) -> Run {
        let (start, (running, ended)) = (Instant::now(), mpsc::channel::<()>());
        let mut memory = Vec::new();
        let elapsed = thread::scope(|scope| {
            let memory = &mut memory;
            scope.spawn(move || {
                while ended.recv_timeout(PROGRESS_INTERVAL) == Err(mpsc::RecvTimeoutError::Timeout) {
                    memory.extend(self.progress(start));
                }
            });
            match self.pace.rate {
                Some(rate) => self.at_rate(start, rate.get()),
                None => self.in_closed_loop(start),
            }
            drop(running);
            start.elapsed()
        });
        let Shared { workload, tallies, .. } = &*self.shared;
        let tallies = tallies.lock();
        let row = |(tally, &kind): (&Tally, _)| tally.row(kind, workload.batch, elapsed);
        let rows = tallies.iter().zip(&workload.kinds).map(row).collect();
        Run { name: self.name.clone(), seconds: elapsed.as_secs_f64(), rows, memory }
    }

    fn in_closed_loop(&self, start: Instant) {
        let (count, duration) = (self.pace.count.unwrap_or(u64::MAX), self.pace.duration);
        let numbers = Arc::new(AtomicU64::new(0));
        let caller = |_| {
            let (shared, numbers) = (self.shared.clone(), numbers.clone());
            self.runtime.spawn(async move {
                loop {
                    let (number, now) = (numbers.fetch_add(1, Ordering::Relaxed), Instant::now());
                    if number >= count || now - start >= duration {
                        return;
                    }
                    shared.call(number, now).await;
                }
            })
        };
        let callers: Vec<_> = (0..self.pace.concurrency.get()).map(caller).collect();
        for caller in callers {
            self.runtime.block_on(caller).expect("a caller does not panic");
        }
    }

    /// Paced by this thread, since tokio's timers are only good to a millisecond.
    fn at_rate(&self, start: Instant, rate: u64) {
        let room = self.pace.max_in_flight.get().min(1 << 24);
        let in_flight = Arc::new(Semaphore::new(room));
        for number in 0..self.pace.count.unwrap_or(u64::MAX) {
            let offset = Duration::from_secs_f64(number as f64 / rate as f64);
            if offset.max(start.elapsed()) >= self.pace.duration {
                break;
            }
            thread::sleep(offset.saturating_sub(start.elapsed()));
            let shared = self.shared.clone();
            if let Ok(permit) = in_flight.clone().try_acquire_owned() {
                self.runtime.spawn(async move {
                    shared.call(number, start + offset).await;
                    drop(permit);
                });
            } else {
                let (kind, _) = shared.workload.call(number);
                shared.tallies.lock()[kind].add(Outcome::Failed("NOT_SENT".to_owned()), Duration::ZERO);
            }
        }
        drop(self.runtime.block_on(in_flight.acquire_many(room as u32)));
    }

    fn progress(&self, start: Instant) -> Option<Memory> {
        let sum = |count: fn(&Tally) -> u64| self.shared.tallies.lock().iter().map(count).sum::<u64>();
        let (right, failed, wrong) = (sum(Tally::right), sum(Tally::failed), sum(|tally| tally.wrong));
        let seconds = start.elapsed().as_secs_f64();
        let memory =
            self.server.memory().map(|(heap_bytes, resident_bytes)| Memory { seconds, heap_bytes, resident_bytes });
        let heap =
            memory.as_ref().map_or(String::new(), |now| format!(", server heap {} MB", now.heap_bytes / 1_000_000));
        eprintln!("{}: {seconds:.0} s, {right} right, {failed} failed, {wrong} wrong{heap}", self.name);
        memory
    }
}
