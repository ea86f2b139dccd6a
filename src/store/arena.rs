//! Entries packed end to end.

use std::collections::TryReserveError;

use super::entry::{Entry, LONGEST_HEADER, Packed};
use crate::sys::hints;

/// How many bytes ahead a walk through an arena prefetches.
const AHEAD: usize = 2048;

/// Entries in the order in which they were pushed.
#[derive(Debug, Default)]
pub struct Arena {
    bytes: Vec<u8>,
}

impl Arena {
    #[inline(always)]
    pub fn push(&mut self, entry: Entry<'_>) {
        let start = self.bytes.len();
        // Adding a fixed amount and cutting back is quicker than adding just enough.
        self.bytes.extend_from_slice(&[0; LONGEST_HEADER]);
        let length = self.bytes.last_chunk_mut().map_or(0, |header| entry.write_header(header));
        self.bytes.truncate(start + length);
        self.bytes.extend_from_slice(entry.record);
    }

    #[inline(always)]
    pub(super) fn push_packed(&mut self, packed: Packed<'_>) {
        self.bytes.extend_from_slice(packed.bytes());
    }

    /// Makes room for `entry` in an arena that may grow very large.
    #[inline]
    pub(super) fn reserve(&mut self, entry: &Entry<'_>) -> Result<(), TryReserveError> {
        hints::reserve(&mut self.bytes, LONGEST_HEADER + entry.record.len())
    }

    #[inline]
    pub fn iter(&self) -> Entries<'_> {
        Entries { arena: self, offset: 0 }
    }

    #[inline(always)]
    pub(super) fn at(&self, offset: usize) -> Packed<'_> {
        Packed(&self.bytes[offset..])
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub(super) fn retain(&mut self, mut keep: impl FnMut(&Entry<'_>) -> bool) {
        let (mut from, mut to) = (0, 0);
        while from < self.bytes.len() {
            hints::prefetch(&self.bytes, from + AHEAD);
            let size = self.at(from).size();
            if keep(&self.at(from).unpack()) {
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

pub struct Entries<'a> {
    arena: &'a Arena,
    /// Where the next one starts.
    pub(super) offset: usize,
}

impl<'a> Iterator for Entries<'a> {
    type Item = Entry<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Entry<'a>> {
        if self.offset == self.arena.bytes.len() {
            return None;
        }
        // Each offset comes from the entry before, so the processor cannot look ahead unaided.
        hints::prefetch(&self.arena.bytes, self.offset + AHEAD);
        let packed = self.arena.at(self.offset);
        self.offset += packed.size();
        Some(packed.unpack())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::sampling::{ArrivalTime, Weight};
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
            let entry = |&([time, number, group], weight, length): &([u64; 3], u32, usize)| Entry {
                time: ArrivalTime::from_bits(time),
                number,
                weight: Weight::from(weight),
                group: group as u32,
                record: &text[1..=length],
            };
            let mut arena = Arena::default();
            fields.iter().for_each(|fields| arena.push(entry(fields)));
            prop_assert!(arena.iter().eq(fields.iter().map(entry)));
        }
    }
}
