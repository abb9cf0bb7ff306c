//! Sets of runs, and the figures that compare them.

use std::num::NonZero;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use tempfile::TempDir;
use tokio::runtime::{Builder, Runtime};

use super::connection::Connection;
use super::oracle::Oracle;
use super::report::{Figure, Memory, Report, Row, Run};
use super::run::Runner;
use super::server::Server;
use super::workload::{Kind, Mix, Workload};
use super::{Calls, Options, Pace};

const ONE: NonZero<usize> = NonZero::<usize>::MIN;
const BATCH: NonZero<usize> = NonZero::new(1000).unwrap();
const LARGE_BATCH: NonZero<usize> = NonZero::new(10_000).unwrap();
const ROUNDS: u32 = 7;
const WARM_UP: Duration = Duration::from_millis(300);
const CLEAN_UP: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Scenario {
    /// A Step of one context against the health check
    Floor,
    /// Batches of 1,000 contexts against single calls
    Batches,
    /// One call of 10,000 contexts against 10,000 calls
    OneCall,
    /// Small calls beside a large upload and a slow query
    Busy,
    /// Twice the sustainable rate, while the document is replaced again and again
    Overload,
}

/// A server that holds the document, and what was measured on it so far.
pub struct Bench<'a> {
    options: &'a Options,
    oracle: Arc<Oracle>,
    report: Report,
    connection: Connection,
    runtime: Runtime,
    server: Server,
    /// Last, so that it outlives the server.
    _scratch: TempDir,
}

impl<'a> Bench<'a> {
    pub fn start(options: &'a Options) -> Result<Self> {
        let scratch = tempfile::tempdir()?;
        let replaces = options.scenario.contains(&Scenario::Overload)
            || options.calls.mix.0.iter().any(|&(kind, _)| kind == Kind::Put);
        let oracle = Arc::new(Oracle::new(&options.document, replaces.then(|| scratch.path()))?);
        let server = Server::new(&options.server, &scratch.path().join("data"))?;
        let runtime = Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
        let connection = runtime.block_on(Connection::open(&server, Duration::from_secs(3600)))?;
        let stored = runtime.block_on(connection.put(&oracle.name, &options.document));
        oracle.admits(stored.context("cannot store the document")?.0, 1);
        Ok(Bench { options, oracle, report: Report::default(), connection, runtime, server, _scratch: scratch })
    }

    /// Deletes what was stored.
    pub fn finish(mut self) -> Report {
        self.report.healthy_at_end = self.runtime.block_on(async {
            let client = self.connection.client.with_timeout(CLEAN_UP);
            for name in [&self.oracle.name, &self.oracle.other_name] {
                match client.delete(name.as_str()).await {
                    Err(error) if error.code() != tonic::Code::NotFound => eprintln!("cannot delete {name}: {error}"),
                    _ => {}
                }
            }
            self.connection.is_healthy().await.unwrap_or(false)
        });
        self.report
    }

    pub fn single(&mut self) -> Result<()> {
        self.measure("mix", &self.options.calls, self.options.pace.clone()).map(drop)
    }

    pub fn scenario(&mut self, scenario: Scenario) -> Result<()> {
        let warm_up = Pace { duration: WARM_UP.min(self.options.pace.duration), ..self.many() };
        self.runner("warm-up", &self.only(Kind::Step, BATCH), warm_up)?.run();
        match scenario {
            Scenario::Floor => self.floor(),
            Scenario::Batches => self.batches(),
            Scenario::OneCall => self.one_call(),
            Scenario::Busy => self.busy(),
            Scenario::Overload => self.overload(),
        }
    }

    fn floor(&mut self) -> Result<()> {
        let (floor, latency) = self.in_turns("one caller", self.alone(), |row| row.p50_us)?;
        self.figure("p50 of a Step of one context, over the health check's", latency, floor, "at most 1.5");
        let (floor, rate) = self.in_turns("many callers", self.many(), |row| Some(row.per_second))?;
        self.figure("Its throughput, over the health check's", rate, floor, "at least 0.6");
        Ok(())
    }

    /// The health check's value and a small call's, from the round with the median ratio. Short turns keep a machine
    /// whose speed drifts from favouring either.
    fn in_turns(
        &mut self,
        callers: &str,
        pace: Pace,
        value: fn(&Row) -> Option<f64>,
    ) -> Result<(Option<f64>, Option<f64>)> {
        let pace = Pace { duration: pace.duration / ROUNDS, ..pace };
        let run = |name, kind| {
            self.runner(&format!("{name}, {callers}"), &self.only(kind, ONE), pace.clone()).map(|it| it.run())
        };
        let round = |_| Ok([run("health", Kind::Health)?, run("one context", Kind::Step)?]);
        let mut rounds = (0..ROUNDS).map(round).collect::<Result<Vec<_>>>()?;
        let values = |[health, step]: &[Run; 2]| (value(&health.rows[0]), value(&step.rows[0]));
        let ratio =
            |round: &[Run; 2]| values(round).0.zip(values(round).1).map_or(f64::NAN, |(health, step)| step / health);
        rounds.sort_by(|a, b| ratio(a).total_cmp(&ratio(b)));
        let median = rounds.swap_remove(rounds.len() / 2);
        let figures = values(&median);
        // A wrong answer counts in whichever round it came.
        let wrong = rounds.into_iter().flatten().filter(|run| run.rows.iter().any(|row| row.wrong > 0));
        self.report.runs.extend(median.into_iter().chain(wrong));
        Ok(figures)
    }

    fn batches(&mut self) -> Result<()> {
        let single = self.measure("single contexts", &self.only(Kind::Step, ONE), self.many())?;
        let batched = self.measure("batches of 1,000", &self.only(Kind::Step, BATCH), self.many())?;
        let [batched, single] = [batched, single].map(|run| run.rows[0].contexts_per_second);
        self.figure("Contexts a second in batches of 1,000, over single calls", batched, single, "at least 100");
        Ok(())
    }

    fn one_call(&mut self) -> Result<()> {
        let times = |count| Pace { count: Some(count), duration: Duration::MAX, ..self.alone() };
        let (each, whole) = (times(LARGE_BATCH.get() as u64), times(21));
        let calls = self.measure("10,000 calls in turn", &self.only(Kind::Step, ONE), each)?;
        let call = self.measure("10,000 contexts a call", &self.only(Kind::Step, LARGE_BATCH), whole)?;
        let what = "Time of 10,000 calls, over one call of 10,000 contexts";
        self.figure(what, Some(calls.seconds * 1e6), call.rows[0].p50_us, "at least 50");
        Ok(())
    }

    fn busy(&mut self) -> Result<()> {
        let small = self.only(Kind::Step, ONE);
        let idle = self.measure("small calls, idle", &small, self.alone())?;
        // The slow query ends by its deadline, with the run.
        let until_the_end = Pace { timeout: self.options.pace.duration, ..self.alone() };
        let runs = together(&[
            self.runner("small calls, busy", &small, self.alone())?,
            self.runner("uploads beside them", &self.only(Kind::Upload, ONE), self.alone())?,
            self.runner("slow query beside them", &self.only(Kind::Slow, ONE), until_the_end)?,
        ]);
        let what = "p99 of small calls beside an upload and a slow query, over their idle p99";
        self.figure(what, runs[0].rows[0].p99_us, idle.rows[0].p99_us, "at most 20");
        self.report.runs.extend(runs);
        Ok(())
    }

    fn overload(&mut self) -> Result<()> {
        let mix = Mix(vec![(Kind::Step, 8), (Kind::Query, 1), (Kind::Window, 1)]);
        let reads = Calls { mix, batch: BATCH, ..self.options.calls.clone() };
        let sustained = self.measure("sustainable", &reads, self.many())?;
        let rate = 2.0 * sustained.rows.iter().map(|row| row.per_second).sum::<f64>();
        let rate = Some(NonZero::new(rate as u64).context("the server sustains no calls at all")?);
        let duration = self.options.pace.overload_duration;
        let runs = together(&[
            self.runner("overload", &reads, Pace { rate, duration, ..self.many() })?,
            self.runner("replacements beside it", &self.only(Kind::Put, ONE), Pace { duration, ..self.alone() })?,
        ]);
        let wrong: u64 = runs.iter().flat_map(|run| &run.rows).map(|row| row.wrong).sum();
        self.figure("Wrong answers at twice the sustainable rate", Some(wrong as f64), Some(1.0), "0");
        let memory = &runs[0].memory;
        let peak = |quarter: usize| {
            let period: &[Memory] = &memory[memory.len() * quarter / 4..memory.len() * (quarter + 1) / 4];
            period.iter().map(|sample| sample.heap_bytes as f64).reduce(f64::max)
        };
        self.figure("Server's peak heap in the last quarter of that run, over the second", peak(3), peak(1), "about 1");
        self.report.runs.extend(runs);
        Ok(())
    }

    fn only(&self, kind: Kind, batch: NonZero<usize>) -> Calls {
        Calls { mix: Mix(vec![(kind, 1)]), batch, ..self.options.calls.clone() }
    }

    fn many(&self) -> Pace {
        Pace { rate: None, ..self.options.pace.clone() }
    }

    fn alone(&self) -> Pace {
        Pace { concurrency: ONE, connections: ONE, ..self.many() }
    }

    fn runner(&self, name: &str, calls: &Calls, pace: Pace) -> Result<Runner<'_>> {
        Runner::new(name, &self.server, self.oracle.clone(), Workload::new(calls, &self.oracle)?, pace)
    }

    fn measure(&mut self, name: &str, calls: &Calls, pace: Pace) -> Result<Run> {
        let run = self.runner(name, calls, pace)?.run();
        self.report.runs.push(run.clone());
        Ok(run)
    }

    fn figure(&mut self, what: &str, measured: Option<f64>, base: Option<f64>, target: &'static str) {
        let value = measured.zip(base).map(|(measured, base)| measured / base).filter(|ratio| ratio.is_finite());
        self.report.figures.push(Figure { what: what.to_owned(), value, target });
    }
}

fn together(runners: &[Runner]) -> Vec<Run> {
    thread::scope(|scope| {
        let threads: Vec<_> = runners.iter().map(|runner| scope.spawn(|| runner.run())).collect();
        threads.into_iter().map(|thread| thread.join().expect("a run does not panic")).collect()
    })
}
