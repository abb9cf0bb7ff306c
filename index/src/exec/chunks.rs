//! Cuts rows into chunks, which bounds memory and lets threads share the work.

use std::num::NonZero;
use std::ops::Range;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::Executor;
use crate::step::Stop;

const CHUNKS: usize = 16;
/// Work that is estimated at fewer nanoseconds is done in one piece.
const CHUNKED_FROM: f64 = 100_000.0;
/// Starting a thread pays if the chunks after the first will take this long.
const PARALLEL_FROM: Duration = Duration::from_micros(800);

type Work<'a> = &'a (dyn Fn(&[u32]) -> Result<Vec<u32>, Stop> + Sync);

static CORES: LazyLock<usize> = LazyLock::new(|| thread::available_parallelism().map_or(1, NonZero::get));

/// Calls `work` on consecutive parts of `rows`: all at once, unless it asks for fewer.
pub(super) fn in_parts(rows: Range<usize>, mut work: impl FnMut(Range<usize>) -> Result<(), Stop>) -> Result<(), Stop> {
    let (mut start, mut len) = (rows.start, rows.len());
    while start < rows.end {
        let end = rows.end.min(start + len);
        match work(start..end) {
            Ok(()) => start = end,
            Err(Stop::Split(_)) if end - start > 1 => len = (end - start).div_ceil(8),
            Err(stop) => return Err(stop),
        }
    }
    Ok(())
}

impl Executor<'_> {
    /// Joins the results of `work` on parts of `items`, using other cores if that is worth it. `cost` is an
    /// estimate for one item.
    pub(super) fn in_chunks(&self, items: &[u32], cost: f64, work: Work<'_>) -> Result<Vec<u32>, Stop> {
        let whole = |items: &[u32]| {
            let mut results = Vec::new();
            in_parts(0..items.len(), |part| work(&items[part]).map(|result| results.push(result)))?;
            Ok(if results.len() == 1 { results.remove(0) } else { results.concat() })
        };
        let is_large = items.len() >= CHUNKS && cost * items.len() as f64 >= CHUNKED_FROM;
        if !is_large || self.is_chunking.swap(true, Ordering::Relaxed) {
            return whole(items);
        }
        let results = share(&items.chunks(items.len().div_ceil(CHUNKS)).collect::<Vec<_>>(), &whole);
        self.is_chunking.store(false, Ordering::Relaxed);
        Ok(results.into_iter().collect::<Result<Vec<_>, _>>()?.concat())
    }
}

/// Threads are started for the occasion, so that no query waits for a pool that another one fills.
fn share(chunks: &[&[u32]], work: Work<'_>) -> Vec<Result<Vec<u32>, Stop>> {
    let (next, results) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
    let take_one = || {
        let index = next.fetch_add(1, Ordering::Relaxed);
        let result = work(chunks.get(index)?);
        if result.is_err() {
            next.store(chunks.len(), Ordering::Relaxed);
        }
        results.lock().push((index, result));
        Some(())
    };
    let take_all = || while take_one().is_some() {};
    let start = Instant::now();
    take_one();
    thread::scope(|scope| {
        if start.elapsed() * (chunks.len() as u32 - 1) >= PARALLEL_FROM {
            // A thread that cannot be had leaves its chunks to this one.
            (1..CORES.min(CHUNKS / 2)).for_each(|_| drop(thread::Builder::new().spawn_scoped(scope, take_all)));
        }
        take_all();
    });
    let mut results = results.into_inner();
    results.sort_unstable_by_key(|&(index, _)| index);
    results.into_iter().map(|(_, result)| result).collect()
}
