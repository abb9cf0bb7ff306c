//! Lets the store's blocking callers wait for the bucket's asynchronous client.

use std::io;

use tokio::runtime::{Builder, Handle, Runtime};
use tokio::task::coop::unconstrained;

/// Threads of its own drive the sockets and timers, so a caller may block any thread, even that of another runtime.
pub struct Reactor {
    runtime: Option<Runtime>,
    handle: Handle,
}

impl Reactor {
    pub fn start() -> io::Result<Reactor> {
        let runtime = Builder::new_multi_thread().worker_threads(2).thread_name("bucket").enable_all().build()?;
        Ok(Reactor { handle: runtime.handle().clone(), runtime: Some(runtime) })
    }

    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }

    /// Polls on the calling thread, so the future may borrow, and may read and write files.
    pub fn wait<T>(&self, future: impl Future<Output = T>) -> T {
        let _context = self.handle.enter();
        pollster::block_on(unconstrained(future))
    }
}

impl Drop for Reactor {
    /// A plain drop panics on a thread of another runtime.
    fn drop(&mut self) {
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}
