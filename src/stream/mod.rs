//! All the inputs as one stream of checked records, read once or several times.

mod checker;
mod driver;
mod inputs;
mod side_by_side;
mod tally;

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

pub use checker::{Checker, Picker, RowValues};
pub use driver::Driver;
use encoding_rs::Encoding;
pub use inputs::{Delivery, FEW_INPUTS, Inputs, PlainFile};
pub use tally::Tally;

use crate::input::Source;
use crate::records::scan::Tuning;
use crate::records::{Error, ReadOptions};
use crate::sys::signals::Interrupt;

/// What to read, and how.
#[derive(Clone, Copy)]
pub struct InputPlan<'a> {
    pub sources: &'a [Source],
    pub encoding: Option<&'static Encoding>,
    pub options: &'a ReadOptions,
    pub tuning: Tuning,
}

/// Whether records must be numbered, and delivered, straight through all the inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Numbering {
    Consecutive,
    /// It is enough that the numbers rise.
    Rising,
}

/// Whoever follows the reading.
pub trait Listener: Sync {
    /// Something was in doubt or left out, and reading goes on.
    fn warn(&self, warning: Error);

    /// The input is going to be read once more.
    fn another_pass(&self) {}

    /// A count to which every byte read is added.
    fn progress(&self) -> Arc<AtomicU64> {
        Arc::default()
    }

    /// Lets Ctrl-C end the reading of a pipe.
    fn interrupt(&self) -> Option<Arc<Interrupt>> {
        None
    }
}
