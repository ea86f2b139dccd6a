//! Sorts the entries of an arena without moving them, by sorting a 64-bit *handle* for each.
//!
//! The low bits of a handle hold its entry's offset in the arena. The other bits hold as many of the
//! leading bits of the entry's sort key as fit. Sorting the handles as plain integers therefore
//! sorts the entries, except for the few whose keys agree in all those bits. Each set of such ties
//! gets new handles, made from the bits in which its keys differ, and is sorted again.

use super::arena::Entries;
use super::entry::{EncodedEntry, RawFields};
use super::order::{Bounds, SortKey, SortOrder};
use crate::sys::threads::join;

/// The fewest entries that are worth sorting on several threads. Fewer are sorted in less time than
/// it takes to start a thread.
pub const PARALLEL_SORT: usize = 1 << 15;

/// Returns a mask of enough low bits to hold any byte offset into `arena`.
pub fn offset_mask(arena: &[u8]) -> u64 {
    (arena.len() as u64).next_power_of_two() - 1
}

/// A boundary between two entries, at which an arena can be divided between threads.
#[derive(Clone, Copy, Default)]
pub struct Boundary {
    pub offset: usize,
    pub entries_before: usize,
}

/// Makes and sorts the handles of the entries in `arena`. Every sort key must be within `bounds`.
#[derive(Clone, Copy)]
pub struct Handles<'a> {
    arena: &'a [u8],
    order: SortOrder,
    bounds: Bounds,
    offset_bits: u32,
    /// How many low bits of a sort key, as `Bounds::compact` packs it, are dropped so that the key
    /// and an offset fit together in 64 bits.
    lost_bits: u32,
}

impl<'a> Handles<'a> {
    pub fn new(arena: &'a [u8], order: SortOrder, bounds: Bounds) -> Self {
        let offset_bits = offset_mask(arena).count_ones();
        let lost_bits = bounds.bits().saturating_sub(u64::BITS - offset_bits);
        Self { arena, order, bounds, offset_bits, lost_bits }
    }

    #[inline]
    fn handle(&self, key: SortKey, offset: usize) -> u64 {
        let top = self.bounds.compact(key) >> self.lost_bits;
        (top as u64) << self.offset_bits | offset as u64
    }

    /// Makes a handle for each entry that `keep` accepts, from the first of `boundaries` to the
    /// last. Writes the handles to the start of `room`, and returns how many there are.
    ///
    /// `room` must have exactly one slot for each entry in that range, kept or not.
    pub fn make(
        &self,
        boundaries: &[Boundary],
        room: &mut [u64],
        keep: &(impl Fn(RawFields) -> bool + Sync),
        threads: usize,
    ) -> usize {
        if threads < 2 || boundaries.len() < 3 {
            let (mut entries, mut kept) =
                (Entries::starting_at(self.arena, boundaries[0].offset), 0);
            for _ in 0..room.len() {
                let (offset, Some((fields, _))) = (entries.offset, entries.next()) else { break };
                if keep(fields) {
                    room[kept] = self.handle(self.order.sort_key(fields), offset);
                    kept += 1;
                }
            }
            return kept;
        }
        let middle = boundaries.len() / 2;
        let cut = boundaries[middle].entries_before - boundaries[0].entries_before;
        let (front, back) = room.split_at_mut(cut);
        let [in_front, in_back] = join(
            || self.make(&boundaries[..=middle], front, keep, threads / 2),
            || self.make(&boundaries[middle..], back, keep, threads - threads / 2),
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

    /// Splits `handles` around a pivot, as quicksort does, so that two threads can sort the two
    /// sides. The low side gets about `share / whole` of them. Handles with equal key bits end up
    /// on the same side.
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

    /// Finishes sorting `handles`, which hold only the leading bits of each sort key. Each run of
    /// handles that are equal in those bits is sorted again by the rest of the key.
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
                    *handle = finer.handle(self.key_at(offset(*handle)), offset(*handle));
                }
                finer.sort(tied, threads);
            }
        }
    }

    #[inline]
    fn key_at(&self, offset: usize) -> SortKey {
        self.order.sort_key(EncodedEntry(&self.arena[offset..]).decode().0)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::select;
    use rand::Rng;

    use super::*;
    use crate::sampling::{Purpose, Streams};
    use crate::store::{MemoryLimit, Sorter};
    use crate::sys::threads::Threads;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(120))]

        #[test]
        fn agrees_with_a_stable_sort(
            order in select(&[SortOrder::LabelThenKey, SortOrder::KeyThenLabel, SortOrder::Number][..]),
            // The random fields are ANDed with these masks. The third mask leaves a few bits that
            // are far apart, so that the sort needs several rounds of tie-breaking.
            masks in prop::array::uniform3(select(&[0, 3, 0xc000_0001_8000_0003, u64::MAX][..])),
            count in prop_oneof![5 => 0..300usize, 1 => 3 * PARALLEL_SORT..4 * PARALLEL_SORT],
            threads in 1..5usize,
            seed: u64,
        ) {
            let mut rng = Streams::new(&seed.into(), Purpose::Arrivals).get(0);
            let records: Vec<_> = (0..count).map(usize::to_le_bytes).collect();
            let mut entries = Vec::new();
            let mut sorter = Sorter::new(order, Threads::Exactly(threads));
            // Some entries are removed halfway through by `retain`, and others at the end.
            let stays = |fields: RawFields, step| fields.amount as u64 % step != seed % 9;
            for (index, record) in records.iter().enumerate() {
                if index == count / 2 && seed.is_multiple_of(2) {
                    sorter.retain(|fields| stays(fields, 3));
                    entries.retain(|&(fields, _)| stays(fields, 3));
                }
                let [key, number, label] = masks.map(|mask| rng.next_u64() & mask);
                let fields = RawFields { key, number, amount: index as f64, label: label as u32 };
                entries.push((fields, &record[..]));
                sorter.push(fields, record).unwrap();
            }
            entries.sort_by_key(|&(fields, _)| order.sort_key(fields));
            entries.retain(|&(fields, _)| stays(fields, 7));
            let mut sorted = sorter.finish_keeping(MemoryLimit::new(None), |fields| stays(fields, 7)).unwrap();
            for entry in entries {
                prop_assert_eq!(sorted.next().unwrap(), Some(entry));
            }
            prop_assert_eq!(sorted.next().unwrap(), None);
        }
    }
}
