//! Reads the values that sampling needs from a record: its weight, its key and its cost.
//!
//! A [`Column`] is what the user asked for, by name or by number. Detection looks each one up in
//! the [`Header`] and builds [`Columns`], which reads the values from one row at a time.
//! [`ColumnValues`] is the fast path that reads them from a whole batch. A format whose records are
//! not rows of a table supplies a [`FieldReader`].

mod by_column;
mod by_row;
mod column;
pub mod computed;
mod field_reader;
mod header;
mod key;
mod weights;

pub use by_column::ColumnValues;
pub use by_row::{Bad, Columns, Scratch, ShortRows, Width};
pub use column::{Column, ColumnSource, column_label, list_names};
pub use field_reader::{Absence, Example, FieldReader, ReaderMemory, Reason, Values};
pub use header::Header;
pub use key::{KeyList, group_name, is_empty_key, split_key};
pub use weights::Weights;
