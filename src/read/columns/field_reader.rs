//! The interface for reading columns from records that are not rows of a table, such as JSON lines.
//!
//! Each such format implements [`FieldReader`] in `formats`. [`Columns`](super::Columns) calls the
//! reader on each record, and takes the weight and key from the [`Values`] that it fills in.

use std::any::Any;
use std::fmt::Debug;
use std::ops::Range;

use super::column::Column;
use crate::read::framing::{Batch, Coverage, Row};
use crate::read::syntax::{Decimal, Problem};

/// Why a record cannot be read, as a phrase that completes the sentence "the record …".
pub type Reason = &'static str;

/// Finds the columns in the records of one format.
pub trait FieldReader: Debug + Send + Sync {
    /// Looks up `column`, and returns the index to pass to [`read`](Self::read) for it. The error
    /// says why there is no such column.
    fn select(&mut self, column: &Column, example: &Example<'_>) -> Result<usize, Problem>;

    /// Appends one value to `values` for each of `columns`, in order. `record` is given without its
    /// final line end.
    fn read(&self, record: &[u8], columns: &[usize], values: &mut Values) -> Result<(), Reason>;

    /// Does the same as [`read`](Self::read), for one of many rows that a thread reads in turn. A
    /// reader can override this with a fast path that keeps something in `memory` from row to row.
    #[inline]
    fn read_row(
        &self,
        row: &Row<'_>,
        columns: &[usize],
        values: &mut Values,
        _memory: &mut ReaderMemory,
    ) -> Result<(), Reason> {
        self.read(row.content(), columns, values)
    }

    /// Finds `columns` in all the records of `batch` at once, and fills one list of `spans` for each
    /// column with the byte range of every record's value. A missing value gets an empty range.
    /// Returns `None` if the batch must be read row by row: a record is invalid, or a value is not a
    /// plain piece of the text. A reader without this fast path always returns `None`.
    fn find_in_batch(
        &self,
        _batch: &Batch<'_>,
        _columns: &[usize],
        _spans: &mut [Vec<Range<u32>>],
        _memory: &mut ReaderMemory,
    ) -> Option<Coverage> {
        None
    }

    /// Returns true if [`read`](Self::read) gives column `i` as the unchanged text between tabs `i`
    /// and `i + 1` of the record, and never fails. The columns of many records can then be found at
    /// once, as those of a table are, without calling `read`.
    fn is_tab_separated(&self) -> bool {
        false
    }

    /// Says what it means when [`read`](Self::read) finds no value for a column.
    fn absence(&self) -> Absence {
        Absence::Damage
    }

    /// Returns the name of a column for a message, such as `column 6 (QUAL)`.
    fn label(&self, column: usize) -> String;

    /// Describes the columns that this input declares, such as the attribute names of an ARFF file.
    /// All inputs of a run must have the same description. An empty string is not compared.
    fn column_signature(&self) -> String {
        String::new()
    }

    /// Returns the name that identifies this kind of reader in a partial sample. The name must
    /// never change.
    fn stored_kind(&self) -> &'static str;

    /// Returns the name that identifies `column` in a partial sample. The name must never change.
    fn stored_column(&self, column: usize) -> String {
        (column + 1).to_string()
    }
}

/// What it means that a record has no value for a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Absence {
    /// The record is damaged, because the format requires the column.
    Damage,
    /// The record omits the column, which the format allows, as JSON does. With `--ragged`, an
    /// omitted key column counts as empty instead of being an error.
    Omission,
    /// The record does not match the regex of `--fields`, so it has no columns at all. `--ragged`
    /// accepts such a record, unless a weight or a cost has to be read from the match.
    Mismatch,
}

/// The header and first records of an input, from which a reader learns what columns there are.
pub struct Example<'a> {
    pub header: &'a [u8],
    /// The first records, each without its final line end.
    pub records: &'a [&'a [u8]],
}

/// What a [`FieldReader`] keeps from row to row on one thread. The reader chooses the type. A memory
/// must always be used with the same reader.
#[derive(Debug, Default)]
pub struct ReaderMemory(Option<Box<dyn Any + Send>>);

impl ReaderMemory {
    /// Returns the contents, which `new` creates on the first call.
    #[inline]
    pub fn get_or_insert_with<T: Any + Send>(&mut self, new: impl FnOnce() -> T) -> &mut T {
        let contents = self.0.get_or_insert_with(|| Box::new(new()));
        contents.downcast_mut().expect("a memory serves only one reader")
    }
}

/// The values of one record's columns. The buffers are reused from record to record.
#[derive(Debug, Default)]
pub struct Values {
    bytes: Vec<u8>,
    /// The range of each value in `bytes`, or `None` for a column that the record lacks.
    ranges: Vec<Option<Range<usize>>>,
    /// True if the first value is a number in the format's own syntax, such as a JSON number. Its
    /// decimal mark is then a point, whatever `--decimal` says.
    starts_with_number: bool,
}

impl Values {
    #[inline]
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.ranges.clear();
        self.starts_with_number = false;
    }

    #[inline]
    pub fn push(&mut self, value: Option<&[u8]>) {
        match value {
            Some(value) => self.push_with(|bytes| bytes.extend_from_slice(value)),
            None => self.ranges.push(None),
        }
    }

    /// Adds a value by calling `write`, which must append the value's bytes to the buffer.
    #[inline]
    pub fn push_with(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        let start = self.bytes.len();
        write(&mut self.bytes);
        self.ranges.push(Some(start..self.bytes.len()));
    }

    /// Adds a value that is a number in the format's own syntax, and so uses a decimal point.
    #[inline]
    pub fn push_number(&mut self, number: &[u8]) {
        self.starts_with_number |= self.ranges.is_empty();
        self.push(Some(number));
    }

    #[inline]
    pub fn get(&self, index: usize) -> Option<&[u8]> {
        Some(&self.bytes[self.ranges.get(index)?.clone()?])
    }

    /// Returns the decimal mark of the first value, given that of the input's text.
    #[inline]
    pub fn first_decimal(&self, of_text: Decimal) -> Decimal {
        if self.starts_with_number { Decimal::Point } else { of_text }
    }
}
