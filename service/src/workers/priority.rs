//! Lowering the scheduling priority of one thread, which only Linux offers.

/// A thread of this process.
#[derive(Clone, Copy)]
pub struct Thread(#[cfg(target_os = "linux")] rustix::process::Pid);

#[cfg(target_os = "linux")]
impl Thread {
    pub fn current() -> Thread {
        Thread(rustix::thread::gettid())
    }

    /// Leaves the thread about a tenth of a core that another wants too. Threads that it starts inherit that.
    pub fn lower(self) {
        use rustix::process::{getpriority_process, setpriority_process};
        let _ = getpriority_process(Some(self.0)).and_then(|nice| setpriority_process(Some(self.0), nice + 10));
    }
}

#[cfg(not(target_os = "linux"))]
impl Thread {
    pub fn current() -> Thread {
        Thread()
    }

    pub fn lower(self) {}
}
