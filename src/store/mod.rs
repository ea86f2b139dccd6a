//! Holding records until they are printed, within a memory memory_limit.

mod arena;
mod arranged;
mod entry;
mod handles;
mod held;
mod memory_limit;
mod order;
mod runs;
mod sorted;
mod sorter;

pub use arena::Arena;
pub use arranged::Arranged;
pub use entry::Entry;
pub use held::{Held, Meter};
pub use memory_limit::MemoryLimit;
pub use order::Order;
pub use sorted::Sorted;
pub use sorter::Sorter;

#[cfg(test)]
thread_local! {
    /// How often this thread has spilled, so that a test of spilling can tell that it did.
    pub static SPILLS: std::cell::Cell<u64> = const { std::cell::Cell::new(0) };
}
