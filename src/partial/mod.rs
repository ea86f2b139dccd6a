//! Partial samples: their text form, and merging them. `docs/partial-format.md` is the reference.

mod ledger;
mod line;
mod merge;
mod writer;

pub use line::{Member, Origin, Pick, Settings, Shape};
pub use merge::{Merged, Merger};
pub use writer::Writer;
