//! Sorts any number of entries: in memory while they fit, and through a temporary file otherwise.
//!
//! The caller decides when to move entries to the file, by calling [`spill`](Sorter::spill), since
//! it may be able to free memory by dropping entries instead.

use std::mem;

use anyhow::{Result, anyhow};

use super::arena::Arena;
use super::entry::Fields;
use super::handles::{Boundary, Handles, PARALLEL_SORT};
use super::memory_limit::MemoryLimit;
use super::order::{Bounds, SortOrder};
use super::runs::Runs;
use super::sorted::Sorted;
use super::sorted_arena::SortedArena;
use crate::message::temporary_file_error;
use crate::sys::hints;
use crate::sys::threads::Threads;

#[cfg(test)]
thread_local! {
    /// How many times this thread has moved entries to a temporary file. A test of low memory reads
    /// this to check that the file was really used.
    pub static SPILLS: std::cell::Cell<u64> = const { std::cell::Cell::new(0) };
}

/// Collects entries with fields of type `F`, and gives them back in order.
pub struct Sorter<F> {
    order: SortOrder,
    threads: Threads,
    pending: Arena<F>,
    /// The number of entries in `pending`.
    count: usize,
    /// The sort key of every entry in `pending` is within these bounds.
    bounds: Bounds,
    /// Offsets at which `pending` can be divided between threads, in ascending order.
    boundaries: Vec<Boundary>,
    runs: Option<Runs>,
}

impl<F: Fields> Sorter<F> {
    pub fn new(order: SortOrder, threads: Threads) -> Self {
        Self {
            order,
            threads,
            pending: Arena::default(),
            count: 0,
            bounds: Bounds::EMPTY,
            boundaries: Vec::new(),
            runs: None,
        }
    }

    #[inline]
    pub fn push(&mut self, fields: F, record: &[u8]) -> Result<()> {
        self.pending.reserve(record).map_err(|_| out_of_memory())?;
        self.pending.push(fields, record);
        self.count += 1;
        if self.count.is_multiple_of(PARALLEL_SORT) {
            self.boundaries.push(self.end());
        }
        self.bounds = self.bounds.with(self.order.sort_key(fields.to_raw()));
        Ok(())
    }

    fn end(&self) -> Boundary {
        Boundary { offset: self.pending.bytes().len(), entries_before: self.count }
    }

    /// Adds an entry. If the entries in memory then exceed `memory_limit`, spills them.
    pub fn push_within(
        &mut self,
        fields: F,
        record: &[u8],
        memory_limit: MemoryLimit,
    ) -> Result<()> {
        self.push(fields, record)?;
        if memory_limit.allows(self.memory()) { Ok(()) } else { self.spill() }
    }

    /// Returns the bytes needed for the entries in memory, including 8 bytes each for sorting them.
    pub fn memory(&self) -> usize {
        self.pending.bytes().len() + self.count * size_of::<u64>()
    }

    /// Returns the fields of the entries in memory, in the order in which they were pushed.
    pub fn unspilled(&self) -> impl Iterator<Item = F> {
        self.pending.iter().map(|(fields, _)| fields)
    }

    /// Removes the entries in memory that `keep` rejects. Entries on disk are not affected.
    pub fn retain(&mut self, mut keep: impl FnMut(F) -> bool) {
        self.pending.retain(|fields| {
            let stays = keep(fields);
            self.count -= usize::from(!stays);
            stays
        });
        self.boundaries = vec![self.end()];
    }

    /// Moves the entries in memory to disk, as one sorted run.
    pub fn spill(&mut self) -> Result<()> {
        #[cfg(test)]
        SPILLS.set(SPILLS.get() + 1);
        let sorted = self.take_sorted(|_| true)?;
        let runs = match &mut self.runs {
            Some(runs) => runs,
            none => none.insert(Runs::new().map_err(temporary_file_error)?),
        };
        runs.add(&sorted).map_err(temporary_file_error)?;
        self.pending = sorted.recycle();
        Ok(())
    }

    /// The number of entries on disk.
    pub fn spilled(&self) -> u64 {
        self.runs.as_ref().map_or(0, Runs::entries)
    }

    /// Rewrites the entries on disk without those that `keep` rejects. `keep` is called in sorted
    /// order. Call this only right after [`spill`](Self::spill), when no entries are in memory.
    pub fn compact(
        &mut self,
        memory_limit: MemoryLimit,
        mut keep: impl FnMut(F) -> bool,
    ) -> Result<()> {
        // The arena's buffer is freed, since the merge needs that memory for its own buffers.
        self.pending = Arena::default();
        let compacted = self
            .runs
            .take()
            .map(|runs| runs.compact(self.order, memory_limit, |raw| keep(F::from_raw(raw))));
        self.runs = compacted.transpose().map_err(temporary_file_error)?;
        Ok(())
    }

    pub fn finish(self, memory_limit: MemoryLimit) -> Result<Sorted<F>> {
        self.finish_keeping(memory_limit, |_| true)
    }

    /// Sorts the entries, leaving out those in memory that `keep` rejects. This is faster than
    /// calling [`retain`](Self::retain) first, because no entry has to be moved.
    pub fn finish_keeping(
        mut self,
        memory_limit: MemoryLimit,
        keep: impl Fn(F) -> bool + Sync,
    ) -> Result<Sorted<F>> {
        let sorted = self.take_sorted(keep)?;
        let Some(mut runs) = self.runs else { return Ok(Sorted::Memory(sorted, 0)) };
        runs.add(&sorted).map_err(temporary_file_error)?;
        drop(sorted);
        Ok(Sorted::Disk(runs.merge(self.order, memory_limit).map_err(temporary_file_error)?))
    }

    fn take_sorted(&mut self, keep: impl Fn(F) -> bool + Sync) -> Result<SortedArena<F>> {
        let boundaries =
            [vec![Boundary::default()], mem::take(&mut self.boundaries), vec![self.end()]].concat();
        let arena = mem::take(&mut self.pending);
        let count = mem::take(&mut self.count);
        let maker =
            Handles::new(arena.bytes(), self.order, mem::replace(&mut self.bounds, Bounds::EMPTY));
        let threads = if count < PARALLEL_SORT { 1 } else { self.threads.count(8) };
        let mut handles = hints::zeros(count).ok_or_else(out_of_memory)?;
        let kept = maker.make(&boundaries, &mut handles, &|raw| keep(F::from_raw(raw)), threads);
        handles.truncate(kept);
        maker.sort(&mut handles, threads);
        Ok(SortedArena::new(arena, handles, self.threads))
    }
}

#[cold]
fn out_of_memory() -> anyhow::Error {
    anyhow!("out of memory; lower --max-memory, so that the sample spills to disk")
}
