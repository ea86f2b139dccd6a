//! Holds records until they are printed, and sorts them, within the limit of `--max-memory`.
//!
//! The numbers of an entry are its [`Fields`]. Each user of the store defines a type for the fields
//! that it needs.
//!
//! An [`Arena`] holds entries end to end in one buffer. A [`Sorter`] collects entries in an arena,
//! spills them if they outgrow the [`MemoryLimit`], and finally gives them back as [`Sorted`]. Code
//! that has to keep records one by one uses a `MemoryMeter` instead.

mod arena;
mod entry;
mod handles;
mod memory_limit;
mod order;
mod runs;
mod sorted;
mod sorted_arena;
mod sorter;

pub use arena::Arena;
pub use entry::{Fields, RawFields, RecordNumber};
pub use memory_limit::MemoryLimit;
pub use order::SortOrder;
pub use sorted::Sorted;
pub use sorted_arena::SortedArena;
#[cfg(test)]
pub use sorter::SPILLS;
pub use sorter::Sorter;
