//! Work on many inputs at once, with the results in the inputs' order.

use std::num::NonZero;
use std::ops::ControlFlow;
use std::sync::mpsc;
use std::thread;

use anyhow::{Context, Result};

/// Gives `take` the `work` of each item, in order, until it fails. A worker runs at most two items ahead, which bounds
/// the memory that results hold. One item starts no thread.
pub fn for_each_in_order<I: Send, O: Send>(
    items: Vec<I>,
    work: impl Fn(I) -> O + Sync,
    take: impl FnMut(O) -> Result<()>,
) -> Result<()> {
    if items.len() <= 1 {
        return items.into_iter().map(work).try_for_each(take);
    }
    stream_in_order(items, 1, |item, _| work(item), take)
}

/// The same for `work` that emits any number of results before the one that it returns, and is told to break once
/// nobody takes them. Of each worker's results, at most `ahead` wait.
pub fn stream_in_order<I: Send, O: Send>(
    items: Vec<I>,
    ahead: usize,
    work: impl Fn(I, &mut dyn FnMut(O) -> ControlFlow<()>) -> O + Sync,
    mut take: impl FnMut(O) -> Result<()>,
) -> Result<()> {
    let count = items.len();
    let workers = if count > 1 { thread::available_parallelism().map_or(1, NonZero::get).min(count) } else { 1 };
    let mut shares: Vec<Vec<I>> = (0..workers).map(|_| Vec::new()).collect();
    for (index, item) in items.into_iter().enumerate() {
        shares[index % workers].push(item);
    }
    thread::scope(|scope| {
        let start = |share: Vec<I>| {
            let (sender, receiver) = mpsc::sync_channel(ahead);
            let send = move |result, is_last| match sender.send((result, is_last)) {
                Ok(()) => ControlFlow::Continue(()),
                Err(_) => ControlFlow::Break(()),
            };
            let work = &work;
            let run = move |item| send(work(item, &mut |result| send(result, false)), true);
            scope.spawn(move || share.into_iter().try_for_each(run));
            receiver
        };
        let receivers: Vec<_> = shares.into_iter().map(start).collect();
        receivers.iter().cycle().take(count).try_for_each(|results| {
            loop {
                let (result, is_last) = results.recv().context("a worker stopped")?;
                take(result)?;
                if is_last {
                    return Ok(());
                }
            }
        })
    })
}
