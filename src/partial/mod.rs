//! Partial samples: their text form, and merging them. `docs/partial-format.md` is the reference.

mod line;
mod merge;
mod validator;
mod writer;

pub use line::{InputShape, Member, Origin, Pick, Record, Settings};
pub use merge::{Merged, Merger};
pub use writer::Writer;
