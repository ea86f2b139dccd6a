//! Finds where records and their fields begin and end in a buffer of text.
//!
//! A [`Splitter`] follows a [`Dialect`] to build an [`Index`] of the records, with a vector (SIMD)
//! scan where the text is regular and an exact [`Scanner`] where it is not. The folders above see
//! the result as a [`Batch`] of [`Row`]s. This folder does no input or output, and does not know
//! what a field means.
//!
//! In this folder, a "row" is anything that a scanner can find next: a record, a comment line or an
//! empty row.

mod batch;
mod column_finder;
mod dialect;
mod field_ends;
mod index;
mod lanes;
mod line_rule;
pub mod row;
mod scanner;
mod splitter;
mod vector;
mod words;

pub use batch::{Batch, Position, RecordCursor, StartLines};
pub use column_finder::{ColumnFinder, widen};
pub use dialect::{Dialect, Framing, RuleRef};
pub use field_ends::Coverage;
pub use index::{EmptyRows, Index, RowInfo, RowKind};
pub use lanes::{Isa, Kernel, Lanes};
pub use line_rule::{
    LONGEST_RECORD, LineRule, LineTest, MoreInput, PlainLines, RecordState, Role,
    is_likely_fastq_start,
};
pub use row::Row;
pub use scanner::Scanner;
pub use splitter::{Detail, Splitter};
