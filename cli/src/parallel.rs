//! Work on many inputs at once, with the results in the inputs' order.

use std::num::NonZero;
use std::sync::mpsc;
use std::thread;

use anyhow::{Context, Result};

/// Gives `take` the `work` of each item, in order, until it fails. A worker runs at most two items ahead, which bounds
/// the memory that results hold. One item starts no thread.
pub fn for_each_in_order<I: Send, O: Send>(
    items: Vec<I>,
    work: impl Fn(I) -> O + Sync,
    mut take: impl FnMut(O) -> Result<()>,
) -> Result<()> {
    let count = items.len();
    let workers = if count > 1 { thread::available_parallelism().map_or(1, NonZero::get).min(count) } else { 1 };
    if workers == 1 {
        return items.into_iter().map(work).try_for_each(take);
    }
    let mut shares: Vec<Vec<I>> = (0..workers).map(|_| Vec::new()).collect();
    for (index, item) in items.into_iter().enumerate() {
        shares[index % workers].push(item);
    }
    thread::scope(|scope| {
        let start = |share: Vec<I>| {
            let (sender, receiver) = mpsc::sync_channel(1);
            let work = &work;
            scope.spawn(move || share.into_iter().all(|item| sender.send(work(item)).is_ok()));
            receiver
        };
        let receivers: Vec<_> = shares.into_iter().map(start).collect();
        receivers.iter().cycle().take(count).try_for_each(|results| take(results.recv().context("a worker stopped")?))
    })
}
