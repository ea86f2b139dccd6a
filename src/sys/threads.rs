//! How many threads to use.

use std::num::NonZeroUsize;
use std::panic::resume_unwind;
use std::thread;

#[derive(Clone, Copy, Debug)]
pub enum Threads {
    /// As many as will help.
    Auto,
    /// No more than this, and no more than there are cores.
    AtMost(NonZeroUsize),
    #[cfg(any(test, fuzzing))]
    Exactly(usize),
}

impl Threads {
    pub const ONE: Self = Self::AtMost(NonZeroUsize::MIN);

    /// The number to use for work that can keep `useful` threads busy.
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

/// Does two jobs at once, or one after the other if no thread can be had.
pub fn join<T: Send>(mut first: impl FnMut() -> T + Send, second: impl FnOnce() -> T) -> [T; 2] {
    let (helped, second) = thread::scope(|scope| {
        let helper = thread::Builder::new().spawn_scoped(scope, &mut first).ok();
        let second = second();
        (helper.map(|helper| helper.join().unwrap_or_else(|panic| resume_unwind(panic))), second)
    });
    [helped.unwrap_or_else(first), second]
}
