//! Sorting an arena without moving its entries, through a handle of one word for each.
//!
//! A handle has its entry's offset in the low bits, and as much of the top of its sort key as fits
//! above them. The few that tie on those bits are given handles afresh, within their own narrower
//! bounds, and sorted again.

use super::arena::Arena;
use super::entry::Entry;
use super::order::{Bounds, Order, SortKey};
use crate::sys::threads::join;

/// Fewer handles than this are sorted before a thread would start.
pub const PARALLEL_SORT: usize = 1 << 15;

/// The bits of a handle that hold the offset.
pub fn offset_mask(arena: &Arena) -> u64 {
    (arena.bytes().len() as u64).next_power_of_two() - 1
}

/// A place where an arena can be cut.
#[derive(Clone, Copy, Default)]
pub struct Mark {
    pub offset: usize,
    pub entries_before: usize,
}

/// Makes and sorts the handles of entries whose keys are within some bounds.
#[derive(Clone, Copy)]
pub struct Handles<'a> {
    arena: &'a Arena,
    order: Order,
    bounds: Bounds,
    offset_bits: u32,
    /// How many bits of a squeezed key there is no room for.
    lost_bits: u32,
}

impl<'a> Handles<'a> {
    pub fn new(arena: &'a Arena, order: Order, bounds: Bounds) -> Self {
        let offset_bits = offset_mask(arena).count_ones();
        let lost_bits = bounds.bits().saturating_sub(u64::BITS - offset_bits);
        Self { arena, order, bounds, offset_bits, lost_bits }
    }

    #[inline(always)]
    fn of(&self, key: SortKey, offset: usize) -> u64 {
        let top = self.bounds.squeezed(key) >> self.lost_bits;
        (top as u64) << self.offset_bits | offset as u64
    }

    /// Starts `room`, which has a place for each entry from the first mark to the last, with the
    /// handles of those to `keep`. Returns how many they are.
    pub fn make(
        &self,
        marks: &[Mark],
        room: &mut [u64],
        keep: &(impl Fn(&Entry<'_>) -> bool + Sync),
        threads: usize,
    ) -> usize {
        if threads < 2 || marks.len() < 3 {
            let (mut entries, mut kept) = (self.arena.iter(), 0);
            entries.offset = marks[0].offset;
            for _ in 0..room.len() {
                let (offset, Some(entry)) = (entries.offset, entries.next()) else { break };
                if keep(&entry) {
                    room[kept] = self.of(self.order.sort_key(&entry), offset);
                    kept += 1;
                }
            }
            return kept;
        }
        let middle = marks.len() / 2;
        let cut = marks[middle].entries_before - marks[0].entries_before;
        let (front, back) = room.split_at_mut(cut);
        let [in_front, in_back] = join(
            || self.make(&marks[..=middle], front, keep, threads / 2),
            || self.make(&marks[middle..], back, keep, threads - threads / 2),
        );
        if in_front < cut {
            room.copy_within(cut..cut + in_back, in_front);
        }
        in_front + in_back
    }

    pub fn sort(&self, handles: &mut [u64], threads: usize) {
        if threads < 2 || handles.len() < PARALLEL_SORT || handles.is_sorted() {
            handles.sort_unstable();
            return self.break_ties(handles, threads);
        }
        let (low, high) = self.partition(handles, threads / 2, threads);
        join(|| self.sort(low, threads / 2), || self.sort(high, threads - threads / 2));
    }

    /// Puts about the least `share` in `whole` first. Handles that tie stay together.
    fn partition<'b>(
        &self,
        handles: &'b mut [u64],
        share: usize,
        whole: usize,
    ) -> (&'b mut [u64], &'b mut [u64]) {
        let mut sample: Vec<_> = handles.iter().step_by(handles.len() / 1000).copied().collect();
        let place = sample.len() * share / whole;
        let pivot = *sample.select_nth_unstable(place).1 & !offset_mask(self.arena);
        let mut low = 0;
        for place in 0..handles.len() {
            let is_low = handles[place] < pivot;
            handles.swap(low, place);
            low += usize::from(is_low);
        }
        handles.split_at_mut(low)
    }

    fn break_ties(&self, handles: &mut [u64], threads: usize) {
        if self.lost_bits == 0 {
            return;
        }
        let mask = offset_mask(self.arena);
        let offset = |handle: u64| (handle & mask) as usize;
        for tied in handles.chunk_by_mut(|a, b| a ^ b <= mask).filter(|tied| tied.len() > 1) {
            let keys = tied.iter().map(|&handle| self.key_at(offset(handle)));
            let finer = Self::new(self.arena, self.order, keys.fold(Bounds::EMPTY, Bounds::with));
            if finer.bounds.bits() > 0 {
                for handle in tied.iter_mut() {
                    *handle = finer.of(self.key_at(offset(*handle)), offset(*handle));
                }
                finer.sort(tied, threads);
            }
        }
    }

    #[inline(always)]
    fn key_at(&self, offset: usize) -> SortKey {
        self.order.sort_key(&self.arena.at(offset).unpack())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::select;
    use rand::Rng;

    use super::*;
    use crate::sampling::{ArrivalTime, Purpose, Streams};
    use crate::store::{MemoryLimit, Sorter};
    use crate::sys::threads::Threads;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(120))]

        #[test]
        fn agrees_with_a_stable_sort(
            order in select(&[Order::GroupThenTime, Order::TimeThenGroup, Order::Number][..]),
            // Keys that differ only in a few far-apart bits tie again and again.
            masks in prop::array::uniform3(select(&[0, 3, 0xc000_0001_8000_0003, u64::MAX][..])),
            count in prop_oneof![5 => 0..300usize, 1 => 3 * PARALLEL_SORT..4 * PARALLEL_SORT],
            threads in 1..5usize,
            seed: u64,
        ) {
            let mut rng = Streams::new(&seed.into(), Purpose::Arrivals).get(0);
            let records: Vec<_> = (0..count).map(usize::to_le_bytes).collect();
            let mut entries = Vec::new();
            let mut sorter = Sorter::new(order, Threads::Exactly(threads));
            // Some go along the way, and others at the end.
            let stays = |entry: &Entry<'_>, step| u64::from(entry.record[0]) % step != seed % 9;
            for record in &records {
                if *record == records[count / 2] && seed.is_multiple_of(2) {
                    sorter.retain(|entry| stays(entry, 3));
                    entries.retain(|entry| stays(entry, 3));
                }
                let [time, number, group] = masks.map(|mask| rng.next_u64() & mask);
                let time = ArrivalTime::from_bits(time);
                entries.push(Entry { time, group: group as u32, ..Entry::plain(number, record) });
                sorter.push(entries[entries.len() - 1]).unwrap();
            }
            entries.sort_by_key(|entry| order.sort_key(entry));
            entries.retain(|entry| stays(entry, 7));
            let mut sorted = sorter.finish_with(MemoryLimit::new(None), |entry| stays(entry, 7)).unwrap();
            for entry in entries {
                prop_assert_eq!(sorted.next().unwrap(), Some(entry));
            }
            prop_assert_eq!(sorted.next().unwrap(), None);
        }
    }
}
