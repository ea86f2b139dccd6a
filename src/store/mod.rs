//! Holding records until they are printed, within a memory budget.

mod arranged;
mod budget;
mod held;
mod log;
mod runs;
mod sorter;

pub use budget::Budget;
pub use held::{Held, Meter};
pub use log::{Entry, Log};
pub use sorter::{Order, Sorted, Sorter};
