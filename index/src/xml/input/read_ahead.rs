//! Reads and tokenizes large inputs on a second thread.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc;
use std::{io, thread};

use super::{Chunk, Source};
use crate::xml::tokens::tokenize;

/// An input of no more chunks than this is not worth a thread.
const INLINE_CHUNKS: usize = 2;
/// Chunks that may wait for the consumer. This bounds memory.
const QUEUE_LENGTH: usize = 8;
/// With fewer chunks waiting, the consumer is about to idle, so the next chunk is left for it to tokenize.
/// That keeps both threads busy, whichever of reading, tokenizing and consuming costs most.
const LOW_WATER: usize = 3;

/// Hands chunks to `consume` on this thread, until the last one or until it returns false.
pub(in crate::xml) fn for_each_chunk(
    source: &mut Source<'_>,
    consume: &mut dyn FnMut(&mut Chunk) -> bool,
) -> io::Result<()> {
    let mut chunk = Chunk::new();
    for count in 1.. {
        source.next_chunk(&mut chunk);
        if chunk.is_last() | !consume(&mut chunk) {
            return Ok(());
        }
        if count == INLINE_CHUNKS && thread::available_parallelism().is_ok_and(|cores| cores.get() > 1) {
            break;
        }
    }

    let waiting = &AtomicUsize::new(0);
    thread::scope(|scope| {
        let (send_full, full) = mpsc::sync_channel(QUEUE_LENGTH);
        let (send_spare, spare) = mpsc::channel();
        thread::Builder::new().name("xml-reader".into()).spawn_scoped(scope, move || {
            loop {
                source.next_chunk(&mut chunk);
                if waiting.load(Relaxed) >= LOW_WATER {
                    tokenize(&chunk.text, &mut chunk.tokens);
                }
                waiting.fetch_add(1, Relaxed);
                if chunk.is_last() | send_full.send(chunk).is_err() {
                    return;
                }
                chunk = spare.try_recv().unwrap_or_else(|_| Chunk::new());
            }
        })?;
        for mut chunk in full {
            waiting.fetch_sub(1, Relaxed);
            if !consume(&mut chunk) {
                break;
            }
            // After the last chunk nobody takes spares.
            send_spare.send(chunk).ok();
        }
        Ok(())
    })
}
