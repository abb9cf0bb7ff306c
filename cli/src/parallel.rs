//! Work on many inputs at once, with the results in the inputs' order.

use std::num::NonZero;
use std::ops::ControlFlow;
use std::sync::mpsc;
use std::{mem, thread};

use anyhow::{Context, Result};

/// Waking a thread costs as much as reading a small file, so small files travel in runs of up to this size and length.
const RUN_BYTES: u64 = 256 << 10;
const RUN_ITEMS: usize = 64;

/// Gives `take` the `work` of each item, in order, until it fails. `bytes` is an item's size, if it has one. A worker
/// is at most two items or runs ahead, which bounds the memory that results hold. One item starts no thread.
pub fn for_each_in_order<I: Send, O: Send>(
    items: Vec<I>,
    bytes: impl Fn(&I) -> Option<u64>,
    work: impl Fn(I) -> O + Sync,
    take: impl FnMut(O) -> Result<()>,
) -> Result<()> {
    if items.len() <= 1 {
        return items.into_iter().map(work).try_for_each(take);
    }
    stream_in_order(items, bytes, 1, |item, _| work(item), take)
}

/// The same for `work` that emits any number of results before the one that it returns, and is told to break once
/// nobody takes them. Of each worker's results or runs of results, at most `ahead` wait.
pub fn stream_in_order<I: Send, O: Send>(
    items: Vec<I>,
    bytes: impl Fn(&I) -> Option<u64>,
    ahead: usize,
    work: impl Fn(I, &mut dyn FnMut(O) -> ControlFlow<()>) -> O + Sync,
    mut take: impl FnMut(O) -> Result<()>,
) -> Result<()> {
    let runs = runs(items, bytes);
    let count = runs.len();
    let workers = if count > 1 { thread::available_parallelism().map_or(1, NonZero::get).min(count) } else { 1 };
    let mut shares: Vec<Vec<Vec<I>>> = (0..workers).map(|_| Vec::new()).collect();
    for (index, run) in runs.into_iter().enumerate() {
        shares[index % workers].push(run);
    }
    thread::scope(|scope| {
        let start = |share: Vec<Vec<I>>| {
            let (sender, receiver) = mpsc::sync_channel(ahead);
            let send = move |results: &mut Vec<O>, is_last| match sender.send((mem::take(results), is_last)) {
                Ok(()) => ControlFlow::Continue(()),
                Err(_) => ControlFlow::Break(()),
            };
            let work = &work;
            let work_on = move |run: Vec<I>| {
                let (mut results, length) = (Vec::new(), run.len());
                for item in run {
                    let last = work(item, &mut |result| {
                        results.push(result);
                        if results.len() >= length { send(&mut results, false) } else { ControlFlow::Continue(()) }
                    });
                    results.push(last);
                }
                send(&mut results, true)
            };
            scope.spawn(move || share.into_iter().try_for_each(work_on));
            receiver
        };
        let receivers: Vec<_> = shares.into_iter().map(start).collect();
        receivers.iter().cycle().take(count).try_for_each(|receiver| {
            loop {
                let (results, is_last) = receiver.recv().context("a worker stopped")?;
                results.into_iter().try_for_each(&mut take)?;
                if is_last {
                    return Ok(());
                }
            }
        })
    })
}

/// An item that is large, or has no size, is a run of its own.
fn runs<I>(items: Vec<I>, bytes: impl Fn(&I) -> Option<u64>) -> Vec<Vec<I>> {
    let (mut runs, mut run_bytes) = (Vec::<Vec<I>>::new(), 0u64);
    for item in items {
        let bytes = bytes(&item).unwrap_or(u64::MAX);
        run_bytes = run_bytes.saturating_add(bytes);
        match runs.last_mut() {
            Some(run) if run.len() < RUN_ITEMS && run_bytes <= RUN_BYTES => run.push(item),
            _ => {
                runs.push(vec![item]);
                run_bytes = bytes;
            }
        }
    }
    runs
}
