//! From text to records and their columns. Nothing here knows about randomness.

mod annotate;
mod batch;
mod column_values;
mod columns;
pub mod detect;
mod dialect;
mod error;
pub mod formats;
mod header;
mod number;
mod options;
mod problem;
mod row;
pub mod scan;
mod split;
mod weights;
mod words;

#[cfg(any(test, fuzzing))]
pub mod checks;

pub use annotate::{Added, Annotator};
pub use batch::{Batch, Position};
pub use column_values::ColumnValues;
pub use columns::{Columns, Place, Scratch, ShortRows, key_values, split_key};
pub use dialect::{Dialect, Escape, Framing, LineEnd, Prefix, Quoting, RuleRef, Separator};
pub use error::{Cause, Error, ErrorKind};
pub use header::{Column, Header};
pub use number::{Decimal, Unusable};
pub use options::{BadRecords, Depth, HeaderRow, InputKind, Quotes, ReadOptions};
pub use problem::{Fault, Problem, RecordFlaw, Setting};
pub use row::Row;
pub use split::{Isa, Role};
pub use weights::Weights;

/// The most bytes in a record, unless the user or the format says otherwise.
pub const LONGEST_RECORD: usize = 256 << 20;

#[cfg(test)]
mod tests;
