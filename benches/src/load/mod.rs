//! The load-test harness: it sends a mix of calls to a server, times them, and checks every answer.

mod connection;
mod oracle;
mod report;
mod run;
mod scenarios;
mod server;
mod workload;

use std::num::NonZero;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::Parser;

pub use report::Report;
use scenarios::{Bench, Scenario};
use workload::Mix;

/// Put load on an xpaccel server, and check its answers against the engine's own
#[derive(Clone, Parser)]
#[command(name = "load-test")]
pub struct Options {
    /// The XML to store and to ask about
    document: PathBuf,
    /// Sets of runs that are compared with each other. Without one, the options describe a single run
    #[arg(long, value_delimiter = ',')]
    scenario: Vec<Scenario>,
    /// Also write the report to this file as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    #[command(flatten)]
    server: server::Options,
    #[command(flatten)]
    calls: Calls,
    #[command(flatten)]
    pace: Pace,
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Calls")]
struct Calls {
    /// Weights of step, query, window, put and health, as in step=90,query=9,put=1
    #[arg(long, default_value = "step=1")]
    mix: Mix,
    /// The contexts in one Step
    #[arg(long, default_value = "1", value_name = "N")]
    batch: NonZero<usize>,
    /// The axis of a Step
    #[arg(long, default_value = "child")]
    axis: String,
    /// The node test of a Step
    #[arg(long, default_value = "*", value_name = "TEST")]
    node_test: String,
    /// The nodes from which contexts are drawn
    #[arg(long, default_value = "//*", value_name = "XPATH")]
    contexts: String,
    /// What a Query asks; may be given many times
    #[arg(long = "query", default_value = "/*/*/*[1]/*", value_name = "XPATH")]
    queries: Vec<String>,
    /// What keeps the server busy in the busy scenario
    #[arg(long, value_name = "XPATH")]
    #[arg(default_value = "count(//*[count(following::*[position() mod 7 = last() mod 5]) = 1])")]
    slow_query: String,
    /// Seeds the choice of contexts and calls
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Pace")]
struct Pace {
    /// Callers that each wait for an answer before they call again
    #[arg(long, default_value = "32", value_name = "N")]
    concurrency: NonZero<usize>,
    /// Start this many calls a second whatever the server does, and time each from when it was due
    #[arg(long, value_name = "N")]
    rate: Option<NonZero<u64>>,
    /// At a fixed rate, calls beyond this many in flight are counted as NOT_SENT
    #[arg(long, default_value = "4096", value_name = "N")]
    max_in_flight: NonZero<usize>,
    /// Start no call after this time
    #[arg(long, default_value = "5s", value_name = "TIME", value_parser = humantime::parse_duration)]
    duration: Duration,
    /// The same for the run at twice the sustainable rate
    #[arg(long, default_value = "10min", value_name = "TIME", value_parser = humantime::parse_duration)]
    overload_duration: Duration,
    /// Start no more calls than this
    #[arg(long, value_name = "N")]
    count: Option<u64>,
    /// The deadline of a call
    #[arg(long, default_value = "60s", value_name = "TIME", value_parser = humantime::parse_duration)]
    timeout: Duration,
    /// The connections that the callers share, each with a thread of its own
    #[arg(long, default_value = "1", value_name = "N")]
    connections: NonZero<usize>,
}

/// Does all that the options ask for. Progress goes to standard error.
pub fn run(options: &Options) -> Result<Report> {
    let mut bench = Bench::start(options)?;
    let measured = match &options.scenario[..] {
        [] => bench.single(),
        scenarios => scenarios.iter().try_for_each(|&scenario| bench.scenario(scenario)),
    };
    let report = bench.finish();
    measured?;
    if let Some(path) = &options.json {
        let json = serde_json::to_string_pretty(&report)?;
        std::fs::write(path, json).with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(report)
}
