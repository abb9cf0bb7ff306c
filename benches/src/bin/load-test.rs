//! The load-test harness. It exits with 1 after a wrong answer, a run without answers, or a lost server.

use std::process::ExitCode;

use clap::Parser;
use xpaccel_benches::load::{Options, run};

/// The harness shares the cores with the server, so it should take as little of them as it can.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    match run(&Options::parse()) {
        Ok(report) => {
            print!("{report}");
            ExitCode::from(u8::from(!report.passed()))
        }
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        }
    }
}
