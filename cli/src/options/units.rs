//! Times and sizes on the command line.

use std::time::Duration;

use bytesize::ByteSize;

pub fn size(word: &str) -> Result<ByteSize, &'static str> {
    word.parse().map_err(|_| "expected a size such as 4096, 500kB or 64MiB")
}

/// Seconds, or a time with units such as `500ms` or `2min`.
pub fn time(word: &str) -> Result<Duration, &'static str> {
    let bare = word.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    bare.map_or_else(|| humantime::parse_duration(word), Ok).map_err(|_| "expected a time such as 500ms, 30s or 1h")
}

pub fn seconds(time: Duration) -> String {
    format!("{}s", time.as_secs_f64())
}
