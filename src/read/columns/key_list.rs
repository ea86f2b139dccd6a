//! Builds the keys of a whole batch of records, for the fast path in `by_column.rs`.
//!
//! A key is the value that `-g` or `--cluster-by` groups records by. A key of one unquoted column is
//! used where it lies in the text. Any other key is copied into a buffer, in exactly the encoding of
//! [`Columns::read`](super::Columns::read), which is the reference implementation.

use std::ops::Range;

use crate::read::framing::{Batch, Dialect, row, widen};
use crate::read::syntax::QUOTE;

/// The number of bytes in the length that precedes each value of a key but the last.
const LENGTH: usize = size_of::<u32>();
/// A value of up to this many bytes is copied as a block of this size, which takes no branches.
const BLOCK: usize = 32;

/// The key of each record in a batch.
#[derive(Clone, Copy, Debug)]
pub struct KeyList<'a> {
    /// A buffer that contains the keys, and possibly other bytes around them.
    pub text: &'a [u8],
    /// The byte range of each key in `text`.
    pub spans: &'a [Range<u32>],
}

impl<'a> KeyList<'a> {
    /// Returns the key of the record at position `place` in the batch.
    #[inline]
    pub fn get(self, place: usize) -> &'a [u8] {
        &self.text[widen(&self.spans[place])]
    }

    /// Calls `map` on each key and returns the results in order.
    #[inline(never)]
    pub fn map<T>(self, mut map: impl FnMut(&[u8]) -> T) -> Vec<T> {
        let mut mapped = Vec::with_capacity(self.spans.len());
        for span in self.spans {
            mapped.push(map(&self.text[widen(span)]));
        }
        mapped
    }
}

/// The buffers behind a [`KeyList`], which are reused from batch to batch.
#[derive(Debug, Default)]
pub(super) struct KeyBuilder {
    /// For each key column, the byte range of its field in each record.
    fields: Vec<Vec<Range<u32>>>,
    /// True if the keys are in `copies`, and false if they are the fields of the only key column.
    are_copied: bool,
    copies: Vec<u8>,
    /// The byte range of each key in `copies`.
    spans: Vec<Range<u32>>,
}

impl KeyBuilder {
    /// Returns a list for each of the key's `columns`, which the caller must fill with the byte
    /// range of that column's field in each record.
    pub fn fields(&mut self, columns: usize) -> &mut [Vec<Range<u32>>] {
        self.fields.resize_with(columns, Vec::new);
        &mut self.fields
    }

    /// Builds the keys of `batch`, once the lists of [`fields`](Self::fields) have been filled.
    pub fn build(&mut self, batch: &Batch<'_>) {
        let is_quoted = |field: &Range<u32>| batch.text[field.start as usize] == QUOTE;
        self.are_copied = match &self.fields[..] {
            [only] => batch.dialect.quoting.is_enabled() && only.iter().any(is_quoted),
            _ => true,
        };
        if self.are_copied {
            self.copy(batch);
        }
    }

    /// Returns the keys of `batch`, which [`build`](Self::build) must have been called on.
    pub fn list<'a>(&'a self, batch: &Batch<'a>) -> KeyList<'a> {
        match &self.fields[..] {
            [only] if !self.are_copied => KeyList { text: batch.text, spans: only },
            _ => KeyList { text: &self.copies, spans: &self.spans },
        }
    }

    /// Concatenates the values of each record's key columns in `copies`.
    fn copy(&mut self, batch: &Batch<'_>) {
        let Batch { text, dialect, .. } = *batch;
        // If there is no key column, every key keeps this empty range.
        self.spans.resize(batch.index.records, 0..0);
        let Some((last, others)) = self.fields.split_last() else { return };
        // A value is never longer than its field.
        let size = |fields: &Vec<Range<u32>>| {
            let text: u32 = fields.iter().map(|field| field.end - field.start).sum();
            text as usize + LENGTH * fields.len()
        };
        let room = self.fields.iter().map(size).sum::<usize>() + BLOCK;
        self.copies.resize(room.max(self.copies.len()), 0);
        let (copies, mut end) = (&mut self.copies[..], 0);
        for (place, (span, last)) in self.spans.iter_mut().zip(last).enumerate() {
            let start = end;
            for fields in others {
                let length = copy_value(text, &fields[place], dialect, &mut copies[end + LENGTH..]);
                copies[end..end + LENGTH].copy_from_slice(&(length as u32).to_le_bytes());
                end += LENGTH + length;
            }
            end += copy_value(text, last, dialect, &mut copies[end..]);
            *span = start as u32..end as u32;
        }
    }
}

/// Writes the unquoted value of `field` to the start of `out`, and returns its length. Up to
/// [`BLOCK`] bytes of `out` may be overwritten, however short the value is.
// Inlining this saves a call for every field of a key.
#[inline(always)]
fn copy_value(text: &[u8], field: &Range<u32>, dialect: &Dialect, out: &mut [u8]) -> usize {
    let (start, length) = (field.start as usize, (field.end - field.start) as usize);
    match text.get(start..start + BLOCK) {
        Some(block) if length <= BLOCK && block[0] != QUOTE => {
            out[..BLOCK].copy_from_slice(block);
            length
        }
        _ => copy_any_value(&text[widen(field)], dialect, out),
    }
}

#[inline(never)]
fn copy_any_value(field: &[u8], dialect: &Dialect, out: &mut [u8]) -> usize {
    let value = row::value(field, dialect);
    out[..value.len()].copy_from_slice(&value);
    value.len()
}
