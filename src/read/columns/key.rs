//! Takes keys apart, and builds those of a whole batch for the fast path in `by_column.rs`.
//!
//! A key holds the values of the `-g` columns, followed by those of the `--cluster-by` columns. Each
//! value but the last is preceded by its length, in four little-endian bytes. Seeded cluster
//! samples and partial samples depend on this encoding, so it must not change.
//! [`Columns::read`](super::Columns::read) is its reference implementation.

use std::borrow::Cow;
use std::ops::Range;

use crate::read::framing::{Batch, Dialect, row, widen};
use crate::read::syntax::QUOTE;

/// The number of bytes in the length that precedes each value of a key but the last.
const LENGTH: usize = size_of::<u32>();
/// A value of up to this many bytes is copied as a block of this size, which takes no branches.
const BLOCK: usize = 32;

/// Splits an encoded key after its first `columns` values. The key must have more values than that.
/// The second half is the same as the key that the remaining columns alone would produce.
pub fn split_key(key: &[u8], columns: usize) -> (&[u8], &[u8]) {
    key.split_at(key_values(key, usize::MAX).take(columns).map(|value| LENGTH + value.len()).sum())
}

/// Decodes a key that was built from `columns` columns, and returns its values.
fn key_values(mut key: &[u8], columns: usize) -> impl Iterator<Item = &[u8]> {
    (0..columns).rev().map_while(move |following| {
        if following == 0 {
            return Some(key);
        }
        let (length, rest) = key.split_first_chunk()?;
        let (value, rest) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        key = rest;
        Some(value)
    })
}

/// Returns the first `group_columns` values of a key that has `columns` values, with commas between
/// them. That is how the user names a group in `--quota`, and how messages show it.
#[inline]
pub fn group_name(key: &[u8], group_columns: usize, columns: usize) -> Cow<'_, [u8]> {
    let mut values = key_values(key, columns).take(group_columns);
    match group_columns {
        1 => values.next().unwrap_or_default().into(),
        _ => values.collect::<Vec<_>>().join(&b',').into(),
    }
}

/// Returns whether all the values of a key are empty. The key must have `columns` values.
#[inline]
pub fn is_empty_key(key: &[u8], columns: usize) -> bool {
    key.len() + LENGTH == columns * LENGTH
}

/// The keys of a batch's good records, in input order.
#[derive(Clone, Copy, Debug)]
pub struct KeyList<'a> {
    /// A buffer that contains the keys, and possibly other bytes around them.
    pub text: &'a [u8],
    /// The byte range of each key in `text`.
    pub spans: &'a [Range<u32>],
}

impl<'a> KeyList<'a> {
    #[inline]
    pub fn get(self, index: usize) -> &'a [u8] {
        &self.text[widen(&self.spans[index])]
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

/// The buffers behind a [`KeyList`], which are reused from batch to batch. A key of one unquoted
/// column is used where it lies in the text, and any other key is copied.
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

    /// Starts a list whose keys are added one by one, with [`push`](Self::push).
    pub fn clear(&mut self) {
        self.are_copied = true;
        self.copies.clear();
        self.spans.clear();
    }

    #[inline]
    pub fn push(&mut self, key: &[u8]) {
        let start = self.copies.len() as u32;
        self.copies.extend_from_slice(key);
        self.spans.push(start..self.copies.len() as u32);
    }

    /// Returns the keys that were built or added last. They must be those of `batch`.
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
