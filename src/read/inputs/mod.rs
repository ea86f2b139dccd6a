//! Presents all the inputs as one stream of checked records, which can be read one or more times.
//!
//! [`Inputs`] opens each input, has `detect` find its layout, and runs the read loop of `scan` on
//! it. The caller supplies a [`Filter`], which chooses records from each batch, and gets their
//! weights and keys from a [`Checker`]. The command's designs and the library's `Reader` both read
//! through this folder.

mod checker;
mod locate;
mod passes;
mod plan;
mod replaced;
mod side_by_side;
mod tally;
#[cfg(all(test, feature = "cli"))]
mod tests;

pub use checker::{Checker, Filter};
pub use locate::{FEW_INPUTS, PlainFile};
pub use passes::{Delivery, Inputs};
pub use plan::{HeldWarnings, InputPlan, Listener, Numbering};
pub use tally::Tally;
