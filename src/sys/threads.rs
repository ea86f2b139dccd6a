//! How many threads to use.

use std::num::NonZeroUsize;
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
