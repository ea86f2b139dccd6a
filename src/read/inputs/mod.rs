//! Presents all the inputs as one stream of checked records, which can be read one or more times.
//!
//! [`Inputs`] opens each input, has `detect` find its layout, and runs the read loop of `scan` on
//! it. The caller supplies a [`Filter`], which chooses records from each batch, and gets their
//! weights and keys from a [`Checker`]. The sampling designs in `draw` and the library's `Reader`
//! both read through this folder.

mod checker;
mod driver;
mod inputs;
mod listener;
mod locate;
mod plan;
mod replaced;
mod side_by_side;
mod source_opener;
mod tally;
#[cfg(all(test, feature = "cli"))]
mod tests;

pub use checker::{Checker, Filter, RowValues};
pub use driver::{Driver, ItemMaker};
pub use inputs::{Delivery, Inputs};
pub use listener::Listener;
pub use locate::{FEW_INPUTS, PlainFile};
pub use plan::{InputPlan, Numbering};
pub use tally::Tally;
