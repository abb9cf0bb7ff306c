//! Lengths of time on the command line.

use std::time::Duration;

/// Seconds, or a time with units such as `500ms` or `2min`.
pub fn time(word: &str) -> Result<Duration, humantime::DurationError> {
    let bare = word.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    bare.map_or_else(|| humantime::parse_duration(word), Ok)
}

pub fn seconds(time: Duration) -> String {
    format!("{}s", time.as_secs_f64())
}
