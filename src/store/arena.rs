//! A growable buffer that holds entries end to end, with no allocation for each record.
//!
//! Each reading thread uses an arena to collect its picks, and a [`Sorter`](super::Sorter) uses one
//! for the entries that it has in memory.
//!
//! Every record that passes a filter is pushed and read back, so the functions that do so are
//! `#[inline(always)]`. Without the attribute the compiler does not inline them, and a run that
//! keeps many records takes 10% to 20% longer.

use std::collections::TryReserveError;
use std::marker::PhantomData;

use super::entry::{EncodedEntry, Fields, LONGEST_HEADER};
use crate::sys::hints;

/// A buffer of records, each stored with a value of type `F`, in the order in which they were
/// pushed.
#[derive(Debug)]
pub struct Arena<F> {
    bytes: Vec<u8>,
    fields: PhantomData<F>,
}

impl<F> Default for Arena<F> {
    fn default() -> Self {
        Self { bytes: Vec::new(), fields: PhantomData }
    }
}

impl<F: Fields> Arena<F> {
    #[inline(always)]
    pub fn push(&mut self, fields: F, record: &[u8]) {
        let start = self.bytes.len();
        // Append room for the longest possible header, write the header, and cut off what is
        // unused. Appending a constant number of bytes is faster than appending the exact number.
        self.bytes.extend_from_slice(&[0; LONGEST_HEADER]);
        let header = self.bytes.last_chunk_mut();
        let used = header.map_or(0, |header| fields.to_raw().write_header(record.len(), header));
        self.bytes.truncate(start + used);
        self.bytes.extend_from_slice(record);
    }

    #[inline]
    pub(super) fn push_encoded(&mut self, entry: EncodedEntry<'_>) {
        self.bytes.extend_from_slice(entry.bytes());
    }

    /// Makes room for an entry that holds `record`. [`push`](Self::push) aborts if memory runs out,
    /// whereas this returns an error, so call it before each push to an arena that may grow very
    /// large.
    #[inline]
    pub(super) fn reserve(&mut self, record: &[u8]) -> Result<(), TryReserveError> {
        hints::reserve(&mut self.bytes, LONGEST_HEADER + record.len())
    }

    #[inline]
    pub fn iter(&self) -> Entries<'_, F> {
        Entries::starting_at(&self.bytes, 0)
    }

    /// Returns the entry that starts `offset` bytes into the arena.
    #[inline]
    pub(super) fn at(&self, offset: usize) -> EncodedEntry<'_> {
        EncodedEntry(&self.bytes[offset..])
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Removes the entries that `keep` rejects, and moves the others up to close the gaps.
    pub(super) fn retain(&mut self, mut keep: impl FnMut(F) -> bool) {
        let (mut from, mut to) = (0, 0);
        while from < self.bytes.len() {
            let size = self.at(from).size();
            if keep(self.at(from).decode().0) {
                self.bytes.copy_within(from..from + size, to);
                to += size;
            }
            from += size;
        }
        self.bytes.truncate(to);
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
    }
}

/// An iterator over the fields and the record of each entry in an arena.
pub struct Entries<'a, F> {
    bytes: &'a [u8],
    /// The offset in `bytes` of the next entry.
    pub(super) offset: usize,
    fields: PhantomData<F>,
}

impl<'a, F> Entries<'a, F> {
    /// Iterates over an arena's `bytes`, from the entry that starts at `offset`.
    pub(super) fn starting_at(bytes: &'a [u8], offset: usize) -> Self {
        Self { bytes, offset, fields: PhantomData }
    }
}

impl<'a, F: Fields> Iterator for Entries<'a, F> {
    type Item = (F, &'a [u8]);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        if self.offset == self.bytes.len() {
            return None;
        }
        let entry = EncodedEntry(&self.bytes[self.offset..]);
        self.offset += entry.size();
        Some(entry.decode())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::store::RawFields;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn entries_come_back_as_they_went_in(
            fields in prop::collection::vec(
                (
                    prop::array::uniform3(prop_oneof![Just(0), any::<u64>()]),
                    0..3u32,
                    prop_oneof![0..9usize, 4093..4098usize],
                ),
                0..9,
            ),
        ) {
            let text: Vec<_> = (0..5000).map(|place| place as u8).collect();
            let entry = |&([key, number, label], amount, length): &([u64; 3], u32, usize)| {
                (RawFields { key, number, amount: amount.into(), label: label as u32 }, &text[1..=length])
            };
            let mut arena = Arena::default();
            fields.iter().map(entry).for_each(|(fields, record)| arena.push(fields, record));
            prop_assert!(arena.iter().eq(fields.iter().map(entry)));
        }
    }
}
