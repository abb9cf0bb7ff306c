//! A bar on standard error for long work, if that is a terminal. A process has at most one.

use std::io::{self, IsTerminal, Read};
use std::sync::OnceLock;
use std::thread;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

/// Work that ends sooner shows nothing.
const DELAY: Duration = Duration::from_millis(500);
const REDRAW: Duration = Duration::from_millis(200);
const WITH_TOTAL: &str = "{msg} {wide_bar} {bytes}/{total_bytes}  {bytes_per_sec}  {eta} left";
const WITHOUT_TOTAL: &str = "{msg} {spinner} {bytes}  {bytes_per_sec}  {elapsed}";

static BAR: OnceLock<ProgressBar> = OnceLock::new();

/// Starts the bar, or starts it over. `total` is in bytes, and is asked for only on a terminal.
pub fn start(what: &'static str, total: impl FnOnce() -> Option<u64>) {
    if !io::stderr().is_terminal() {
        return;
    }
    let bar = BAR.get_or_init(|| {
        let bar = ProgressBar::hidden();
        let shown = bar.clone();
        let _ = thread::Builder::new().spawn(move || {
            thread::sleep(DELAY);
            while !shown.is_finished() {
                if shown.is_hidden() {
                    shown.set_draw_target(ProgressDrawTarget::stderr());
                }
                shown.tick();
                thread::sleep(REDRAW);
            }
        });
        bar
    });
    if bar.is_finished() {
        return;
    }
    let total = total();
    let template = ProgressStyle::with_template(if total.is_some() { WITH_TOTAL } else { WITHOUT_TOTAL });
    bar.set_style(template.unwrap_or_else(|_| ProgressStyle::default_bar()));
    bar.set_length(total.unwrap_or(0));
    bar.set_message(what);
    bar.reset();
}

/// Starts a spinner for a server's answer, whose length is not known.
pub fn wait_for_server() {
    start("asking the server", || None);
}

fn running() -> Option<&'static ProgressBar> {
    BAR.get().filter(|bar| !bar.is_finished())
}

pub fn is_running() -> bool {
    running().is_some()
}

pub fn advance(bytes: u64) {
    running().inspect(|bar| bar.inc(bytes));
}

pub fn reach(bytes: u64) {
    running().inspect(|bar| bar.set_position(bytes));
}

/// A reader that advances the bar.
pub fn watch(reader: impl Read + Send + 'static) -> Box<dyn Read + Send> {
    match running() {
        Some(bar) => Box::new(bar.wrap_read(reader)),
        None => Box::new(reader),
    }
}

/// Takes the bar off the terminal while `print` runs.
pub fn aside(print: impl FnOnce()) {
    match running() {
        Some(bar) => bar.suspend(print),
        None => print(),
    }
}

/// Ends the bar if results go to the terminal, where they would run into it.
pub fn make_way() {
    if is_running() && io::stdout().is_terminal() {
        finish();
    }
}

pub fn finish() {
    running().inspect(|bar| bar.finish_and_clear());
}
