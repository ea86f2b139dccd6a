//! Finds where records and their fields begin and end in a buffer of text.
//!
//! A [`Dialect`] says how the text is laid out. A [`Splitter`] follows it to build an [`Index`] of
//! the records, with a vector (SIMD) scan where the text is regular and an exact [`Scanner`] where
//! it is not. The folders above see the result as a [`Batch`] of [`Row`]s. This folder does no
//! input or output, and does not know what a field means.
//!
//! In this folder, a "row" is anything that a scanner can find next: a record, a comment line or an
//! empty row.

mod bare_fields;
mod batch;
mod column_finder;
mod delimited;
mod dialect;
mod field_ends;
mod index;
mod lanes;
mod line_count;
mod line_rule;
mod plain_lines;
pub mod row;
mod row_info;
mod scanner;
mod splitter;
mod vector;
mod words;

pub use batch::{Batch, Position};
pub use column_finder::{ColumnFinder, widen};
pub use dialect::{Dialect, Framing, RuleRef};
pub use field_ends::Coverage;
pub use index::{EmptyRows, Index};
pub use lanes::{Isa, Kernel, Lanes};
pub use line_count::is_likely_fastq_start;
pub use line_rule::{LONGEST_RECORD, LineRule, LineTest, RecordState, Role};
pub use plain_lines::PlainLines;
pub use row::Row;
pub use row_info::{MoreInput, RowInfo, RowKind};
pub use scanner::Scanner;
pub use splitter::{Detail, Splitter};
