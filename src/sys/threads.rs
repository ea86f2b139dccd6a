//! Decides how many threads a piece of work gets.
//!
//! The `-j` flag becomes a [`Threads`] value, which is passed to everything that works in parallel:
//! reading, decompressing, sorting and compressing. Each of those calls [`Threads::count`].

use std::num::NonZeroUsize;
use std::panic::resume_unwind;
use std::thread;

/// The user's limit on the number of threads.
#[derive(Clone, Copy, Debug)]
pub enum Threads {
    /// Use as many threads as the work can keep busy, up to the number of cores.
    Auto,
    /// Use this many threads, or the number of cores if that is smaller.
    AtMost(NonZeroUsize),
    /// Use exactly this many threads, so that a test behaves the same on every machine.
    #[cfg(any(test, fuzzing))]
    Exactly(usize),
}

impl Threads {
    pub const ONE: Self = Self::AtMost(NonZeroUsize::MIN);

    /// Returns the number of threads to use. `useful` is the most that the work can keep busy, and
    /// applies only if the user has set no limit.
    pub fn count(self, useful: usize) -> usize {
        let cores = || thread::available_parallelism().map_or(1, usize::from);
        match self {
            Self::Auto => useful.min(cores()),
            Self::AtMost(most) => most.get().min(cores()),
            #[cfg(any(test, fuzzing))]
            Self::Exactly(count) => count,
        }
    }
}

/// Runs `first` on a new thread and `second` on this one, and returns both results. If no thread
/// can be started, runs both on this thread, one after the other.
pub fn join<T: Send>(mut first: impl FnMut() -> T + Send, second: impl FnOnce() -> T) -> [T; 2] {
    let (helped, second) = thread::scope(|scope| {
        let helper = thread::Builder::new().spawn_scoped(scope, &mut first).ok();
        let second = second();
        (helper.map(|helper| helper.join().unwrap_or_else(|panic| resume_unwind(panic))), second)
    });
    [helped.unwrap_or_else(first), second]
}
