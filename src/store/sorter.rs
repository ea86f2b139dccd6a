//! Sorting entries, in memory while they fit and through a temporary file when they do not.

use std::mem;

use anyhow::{Result, anyhow};

use super::arena::Arena;
use super::arranged::Arranged;
use super::entry::Entry;
use super::handles::{Handles, Mark, PARALLEL_SORT};
use super::memory_limit::MemoryLimit;
use super::order::{Bounds, Order};
use super::runs::Runs;
use super::sorted::Sorted;
use crate::message::temporary_file_error;
use crate::sys::hints;
use crate::sys::threads::Threads;

pub struct Sorter {
    order: Order,
    threads: Threads,
    /// The entries in memory.
    pending: Arena,
    /// How many they are, and bounds that their keys are within.
    count: usize,
    bounds: Bounds,
    /// Where threads can share them out, in order.
    marks: Vec<Mark>,
    runs: Option<Runs>,
}

impl Sorter {
    pub fn new(order: Order, threads: Threads) -> Self {
        Self {
            order,
            threads,
            pending: Arena::default(),
            count: 0,
            bounds: Bounds::EMPTY,
            marks: Vec::new(),
            runs: None,
        }
    }

    #[inline(always)]
    pub fn push(&mut self, entry: Entry<'_>) -> Result<()> {
        self.pending.reserve(&entry).map_err(|_| out_of_memory())?;
        self.pending.push(entry);
        self.count += 1;
        if self.count.is_multiple_of(PARALLEL_SORT) {
            self.marks.push(self.end());
        }
        self.bounds = self.bounds.with(self.order.sort_key(&entry));
        Ok(())
    }

    fn end(&self) -> Mark {
        Mark { offset: self.pending.bytes().len(), entries_before: self.count }
    }

    /// Pushes, then spills if that has gone past `memory_limit`.
    pub fn push_within(&mut self, entry: Entry<'_>, memory_limit: MemoryLimit) -> Result<()> {
        self.push(entry)?;
        if memory_limit.allows(self.memory()) { Ok(()) } else { self.spill() }
    }

    /// What it takes to hold the entries in memory, and to sort them.
    pub fn memory(&self) -> usize {
        self.pending.bytes().len() + self.count * size_of::<u64>()
    }

    /// The entries in memory, as they were pushed.
    pub fn unspilled(&self) -> impl Iterator<Item = Entry<'_>> {
        self.pending.iter()
    }

    /// Drops entries, though not those already spilled.
    pub fn retain(&mut self, mut keep: impl FnMut(&Entry<'_>) -> bool) {
        self.pending.retain(|entry| {
            let stays = keep(entry);
            self.count -= usize::from(!stays);
            stays
        });
        self.marks = vec![self.end()];
    }

    /// Moves the entries in memory to disk, as one sorted run.
    pub fn spill(&mut self) -> Result<()> {
        #[cfg(test)]
        super::SPILLS.set(super::SPILLS.get() + 1);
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

    /// Merges the entries on disk into one run of those to `keep`, which sees them in order. There
    /// must be none in memory.
    pub fn compact(
        &mut self,
        memory_limit: MemoryLimit,
        keep: impl FnMut(&Entry<'_>) -> bool,
    ) -> Result<()> {
        // The merge needs the memory.
        self.pending = Arena::default();
        let compacted = self.runs.take().map(|runs| runs.compact(self.order, memory_limit, keep));
        self.runs = compacted.transpose().map_err(temporary_file_error)?;
        Ok(())
    }

    pub fn finish(self, memory_limit: MemoryLimit) -> Result<Sorted> {
        self.finish_with(memory_limit, |_| true)
    }

    /// As [`finish`](Self::finish) after [`retain`](Self::retain), but nothing has to be moved.
    pub fn finish_with(
        mut self,
        memory_limit: MemoryLimit,
        keep: impl Fn(&Entry<'_>) -> bool + Sync,
    ) -> Result<Sorted> {
        let sorted = self.take_sorted(keep)?;
        let Some(mut runs) = self.runs else { return Ok(sorted.into()) };
        runs.add(&sorted).map_err(temporary_file_error)?;
        drop(sorted);
        Ok(runs.merge(self.order, memory_limit).map_err(temporary_file_error)?.into())
    }

    fn take_sorted(&mut self, keep: impl Fn(&Entry<'_>) -> bool + Sync) -> Result<Arranged> {
        let marks = [vec![Mark::default()], mem::take(&mut self.marks), vec![self.end()]].concat();
        let arena = mem::take(&mut self.pending);
        let count = mem::take(&mut self.count);
        let maker = Handles::new(&arena, self.order, mem::replace(&mut self.bounds, Bounds::EMPTY));
        let threads = if count < PARALLEL_SORT { 1 } else { self.threads.count(8) };
        let mut handles = hints::zeros(count).ok_or_else(out_of_memory)?;
        let kept = maker.make(&marks, &mut handles, &keep, threads);
        handles.truncate(kept);
        maker.sort(&mut handles, threads);
        Ok(Arranged::new(arena, handles, self.threads))
    }
}

#[cold]
fn out_of_memory() -> anyhow::Error {
    anyhow!("out of memory; lower --max-memory, so that the sample spills to disk")
}
