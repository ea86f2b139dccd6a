//! Reads the entries of an arena in sorted order. The entries stay where they are, and a sorted
//! list of handles gives their offsets.
//!
//! Consecutive entries in sorted order are far apart in memory, so cache misses limit the speed.
//! Entries are therefore prefetched well before they are needed, and several threads share the
//! fetching of a large arena. Without the prefetch, a sample of a million lines takes about a
//! quarter longer.

use std::iter;
use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::arena::Arena;
use super::entry::{EncodedEntry, Fields};
use super::handles::offset_mask;
use super::memory_limit::MemoryLimit;
use crate::sys::hints::{self, CACHE_LINE};
use crate::sys::sequencer::Sequencer;
use crate::sys::threads::{Threads, share};

/// When several threads read the entries, each copies about this many bytes of them at a time. A
/// block of this size is still in the CPU cache when its entries are visited.
const BLOCK: usize = 256 << 10;
/// How many entries ahead of the current one to prefetch.
const PREFETCH_DISTANCE: usize = 32;

/// An arena together with the order of its entries. An entry is addressed by its index in that order.
pub struct SortedArena<F> {
    arena: Arena<F>,
    /// One number for each entry, in sorted order, with the entry's offset in its low bits. Entries
    /// that were filtered out during the sort are still in the arena, but are not listed here.
    handles: Vec<u64>,
    offset_mask: u64,
    /// The three offsets from the start of an entry that are prefetched. They cover an entry of
    /// average size, or its first three cache lines if it is longer.
    prefetch_steps: [usize; 3],
    /// The number of entries that take about [`BLOCK`] bytes.
    per_block: usize,
    threads: Threads,
}

impl<F: Fields> SortedArena<F> {
    pub(super) fn new(arena: Arena<F>, handles: Vec<u64>, threads: Threads) -> Self {
        let reach = (arena.bytes().len() / handles.len().max(1)).min(2 * CACHE_LINE);
        let offset_mask = offset_mask(arena.bytes());
        let per_block = (BLOCK * handles.len()).div_ceil(arena.bytes().len().max(1));
        Self {
            arena,
            handles,
            offset_mask,
            prefetch_steps: [0, reach / 2, reach],
            per_block,
            threads,
        }
    }

    /// Frees the handles and returns the emptied arena, so that its buffer can be used again.
    pub(super) fn recycle(mut self) -> Arena<F> {
        hints::release(self.handles);
        self.arena.clear();
        self.arena
    }

    pub fn threads(&self) -> Threads {
        self.threads
    }

    pub fn len(&self) -> usize {
        self.handles.len()
    }

    /// Reorders the entries so that those of each of `count` parts are together, keeping their order
    /// within a part. `parts` gives the part of each entry in turn. Returns the size of each part.
    pub fn group_by_part(&mut self, parts: impl Iterator<Item = usize>, count: usize) -> Vec<u64> {
        let mut grouped = vec![Vec::new(); count];
        for (handle, part) in self.handles.drain(..).zip(parts) {
            grouped[part].push(handle);
        }
        self.handles.extend(grouped.iter().flatten());
        grouped.iter().map(|handles| handles.len() as u64).collect()
    }

    /// Lengthens each run of consecutive entries by repeating it. `runs` gives the old and the new
    /// length of every run. Returns `None`, and changes nothing, if that would exceed `limit`.
    pub fn repeat(&mut self, runs: &[(usize, u64)], limit: MemoryLimit) -> Option<()> {
        let total =
            runs.iter().try_fold(0usize, |sum, run| sum.checked_add(run.1.try_into().ok()?))?;
        let memory = total.checked_mul(size_of::<u64>())?.checked_add(self.arena.bytes().len())?;
        let (mut old_end, mut end) = (self.len(), total);
        limit.allows(memory).then(|| hints::reserve(&mut self.handles, total - old_end))?.ok()?;
        self.handles.resize(total, 0);
        // The last run is moved first, so that no run is overwritten before it has been moved.
        for &(old, new) in runs.iter().rev() {
            let start = end - new as usize;
            self.handles.copy_within(old_end - old..old_end, start);
            (start + old..end).for_each(|index| self.handles[index] = self.handles[index - old]);
            (old_end, end) = (old_end - old, start);
        }
        Some(())
    }

    /// Puts the entries of each part in the order in which they were pushed. The parts are
    /// consecutive, and have these `sizes`.
    pub fn unsort_parts(&mut self, sizes: &[u64]) {
        let mut later = &mut self.handles[..];
        for part in sizes.iter().filter_map(|&size| later.split_off_mut(..size as usize)) {
            part.sort_unstable_by_key(|handle| handle & self.offset_mask);
        }
    }

    #[inline]
    pub fn get(&self, index: usize) -> (F, &[u8]) {
        self.encoded(index).decode()
    }

    /// Returns the range of indexes of each run of consecutive entries with the same `label`. Entries
    /// with equal labels must all be next to each other.
    pub fn runs<T: PartialEq>(&self, label: impl Fn(F) -> T) -> impl Iterator<Item = Range<usize>> {
        let label = move |handle: &u64| {
            label(self.arena.at((handle & self.offset_mask) as usize).decode().0)
        };
        let mut start = 0;
        iter::from_fn(move || {
            let rest = &self.handles[start..];
            let first = label(rest.first()?);
            let is_in_run = |handle: &u64| label(handle) == first;
            // Most runs are short, so an exponential search finds the end sooner than a binary one.
            let mut reach = 1;
            while rest.get(reach).is_some_and(is_in_run) {
                reach *= 2;
            }
            let run = start..start + rest[..reach.min(rest.len())].partition_point(is_in_run);
            start = run.end;
            Some(run)
        })
    }

    /// Prefetches the entry at `index`. Does nothing if `index` is out of range.
    #[inline]
    pub fn prefetch(&self, index: usize) {
        if let Some(handle) = self.handles.get(index) {
            let start = (handle & self.offset_mask) as usize;
            for step in self.prefetch_steps {
                hints::prefetch(self.arena.bytes(), start + step);
            }
        }
    }

    #[inline]
    pub fn entries(&self, indexes: Range<usize>) -> impl Iterator<Item = (F, &[u8])> {
        indexes.map(
            // Inlining this saves a call for every entry, or about 5% of a shuffle's instructions.
            #[inline(always)]
            |index| self.fetch(index).decode(),
        )
    }

    /// Returns the entries in the order in which they were pushed, which is the fastest way to read
    /// them. This includes the entries that the `keep` filter of `Sorter::finish_keeping` left out.
    pub fn unsorted(&self) -> impl Iterator<Item = (F, &[u8])> {
        self.arena.iter()
    }

    /// Returns the entry at `index`. Also prefetches a later entry, which a caller that reads in
    /// sorted order will need soon.
    #[inline]
    fn fetch(&self, index: usize) -> EncodedEntry<'_> {
        self.prefetch(index + PREFETCH_DISTANCE);
        self.encoded(index)
    }

    #[inline]
    fn encoded(&self, index: usize) -> EncodedEntry<'_> {
        self.arena.at((self.handles[index] & self.offset_mask) as usize)
    }

    /// Visits the entries at `indexes` in order. If there are many, several threads each copy a block
    /// of them into their cache, and then take turns to call `visit`.
    pub fn try_for_each<E: Send>(
        &self,
        indexes: Range<usize>,
        mut visit: impl FnMut(F, &[u8]) -> Result<(), E> + Send,
    ) -> Result<(), E> {
        let per_block = self.per_block;
        let blocks = indexes.len().div_ceil(per_block.max(1));
        // Use one thread if there are few blocks, since more would cost more than they save. The
        // same goes for long records, which cause few cache misses for their size and are costly to
        // copy.
        let threads = if blocks < 8 || per_block < 64 { 1 } else { self.threads.count(4) };
        if threads == 1 {
            return self.entries(indexes).try_for_each(|(fields, record)| visit(fields, record));
        }
        let (next_block, visitor) = (AtomicUsize::new(0), Sequencer::new((visit, Ok(()))));
        share(threads, || {
            let (_guard, mut copy) = (visitor.close_on_panic(), Arena::<F>::default());
            loop {
                let block = next_block.fetch_add(1, Relaxed);
                copy.clear();
                let start = indexes.start + block * per_block;
                for index in start..indexes.end.min(start + per_block) {
                    copy.push_encoded(self.fetch(index));
                }
                let visited = visitor.pass(block as u64, |(visit, result)| {
                    *result = copy.iter().try_for_each(|(fields, record)| visit(fields, record));
                    result.is_ok() && block + 1 < blocks
                });
                if !visited {
                    return;
                }
            }
        });
        visitor.into_inner().1
    }
}
