//! Reading the columns of records that are not a table's rows.

use std::fmt::Debug;
use std::ops::Range;

use super::column::Column;
use crate::syntax::Problem;

/// A way of finding a record's columns.
pub trait FieldReader: Debug + Send + Sync {
    /// Returns the index by which `column` is to be asked for, or says why there is no such column.
    fn select(&mut self, column: &Column, example: &Example<'_>) -> Result<usize, Problem>;

    /// Adds one value to `values` for each of `columns`, in order. `record` has no last line end.
    /// The error completes the sentence "the record …".
    fn read(
        &self,
        record: &[u8],
        columns: &[usize],
        values: &mut Values,
    ) -> Result<(), &'static str>;

    /// How messages speak of a column, as in `column 6 (QUAL)`.
    fn label(&self, column: usize) -> String;

    /// What every input of a run must have in common, in words.
    fn shape(&self) -> String {
        String::new()
    }

    /// How stored partials name this way of reading, and a column. Neither may ever change.
    fn stored_kind(&self) -> &'static str;

    fn stored_column(&self, column: usize) -> String {
        (column + 1).to_string()
    }
}

/// The start of an input, from which a reader learns its columns.
pub struct Example<'a> {
    pub header: &'a [u8],
    /// Without their last line ends.
    pub records: &'a [&'a [u8]],
}

/// The values of one record's columns. The buffers are reused from record to record.
#[derive(Debug, Default)]
pub struct Values {
    bytes: Vec<u8>,
    /// Nothing for a column that the record lacks.
    places: Vec<Option<Range<usize>>>,
    /// Whether the first value is a number by its format's grammar, and so has a decimal point.
    starts_with_number: bool,
    /// A buffer that the reader for `--fields` reuses.
    pub groups: Option<regex::bytes::CaptureLocations>,
}

impl Values {
    #[inline]
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.places.clear();
        self.starts_with_number = false;
    }

    #[inline]
    pub fn push(&mut self, value: Option<&[u8]>) {
        match value {
            Some(value) => self.push_with(|bytes| bytes.extend_from_slice(value)),
            None => self.places.push(None),
        }
    }

    /// Adds the value that `write` appends.
    #[inline]
    pub fn push_with(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        let start = self.bytes.len();
        write(&mut self.bytes);
        self.places.push(Some(start..self.bytes.len()));
    }

    #[inline]
    pub fn push_number(&mut self, number: &[u8]) {
        self.starts_with_number |= self.places.is_empty();
        self.push(Some(number));
    }

    #[inline]
    pub fn get(&self, place: usize) -> Option<&[u8]> {
        Some(&self.bytes[self.places.get(place)?.clone()?])
    }

    pub fn starts_with_number(&self) -> bool {
        self.starts_with_number
    }
}
