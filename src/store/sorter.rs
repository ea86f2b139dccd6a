//! Sorting entries, in memory while they fit and through a temporary file when they do not.

use std::thread;

use anyhow::Result;

use super::budget::Budget;
use super::log::{ALIGN, Entry, Log};
use super::runs::{Merge, Runs};
use crate::message::temporary_file_error;
use crate::sys::hints;
use crate::sys::threads::Threads;

/// What entries are sorted by. Equals stay in the order in which they were pushed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    GroupThenTime,
    TimeThenGroup,
    Number,
}

impl Order {
    /// A key that leaves its low 32 bits free.
    #[inline]
    pub(super) fn key(self, entry: &Entry<'_>) -> u128 {
        let (group, time) = (u128::from(entry.group), u128::from(entry.time.to_bits()));
        match self {
            Self::GroupThenTime => group << 96 | time << 32,
            Self::TimeThenGroup => time << 64 | group << 32,
            Self::Number => u128::from(entry.number) << 64,
        }
    }
}

/// The most that the free bits of a key can point into.
const LARGEST_RUN: u64 = (ALIGN as u64) << 32;

pub struct Sorter {
    order: Order,
    threads: Threads,
    log: Log,
    runs: Option<Runs>,
}

impl Sorter {
    pub fn new(order: Order, threads: Threads) -> Self {
        Self { order, threads, log: Log::default(), runs: None }
    }

    #[inline]
    pub fn push(&mut self, entry: Entry<'_>) -> Result<()> {
        if self.log.bytes().len() as u64 >= LARGEST_RUN {
            self.spill()?;
        }
        self.log.reserve(&entry)?;
        self.log.push(entry);
        Ok(())
    }

    /// Pushes, then spills if that has gone past `budget`.
    pub fn push_within(&mut self, entry: Entry<'_>, budget: Budget) -> Result<()> {
        self.push(entry)?;
        if budget.allows(self.memory()) { Ok(()) } else { self.spill() }
    }

    /// The memory needed to hold and to sort the entries that have not been spilled.
    pub fn memory(&self) -> usize {
        self.log.bytes().len() + self.log.count() * size_of::<u128>()
    }

    /// Drops entries, though not those already spilled.
    pub fn retain(&mut self, keep: impl FnMut(&Entry<'_>) -> bool) {
        self.log.retain(keep);
    }

    /// Moves the entries in memory to disk, as one sorted run.
    pub fn spill(&mut self) -> Result<()> {
        let keys = self.sorted_keys();
        let runs = match &mut self.runs {
            Some(runs) => runs,
            none => none.insert(Runs::new().map_err(temporary_file_error)?),
        };
        runs.add((0..keys.len()).map(|place| fetch(&self.log, &keys, place)))
            .map_err(temporary_file_error)?;
        self.log.clear();
        Ok(())
    }

    pub fn finish(mut self, budget: Budget) -> Result<Sorted> {
        if self.runs.is_some() {
            self.spill()?;
        }
        Ok(match self.runs.take() {
            None => Sorted(Source::Memory { keys: self.sorted_keys(), log: self.log, next: 0 }),
            Some(runs) => {
                drop(self.log);
                Sorted(Source::Disk(runs.merge(self.order, budget).map_err(temporary_file_error)?))
            }
        })
    }

    /// Each entry's key, with its offset in the free bits.
    fn sorted_keys(&self) -> Vec<u128> {
        let mut keys = Vec::with_capacity(self.log.count());
        hints::prefer_huge_pages(&keys);
        let entries = self.log.with_offsets();
        keys.extend(
            entries.map(|(offset, entry)| self.order.key(&entry) | (offset / ALIGN) as u128),
        );
        let threads = if keys.len() < PARALLEL_SORT { 1 } else { self.threads.count(8) };
        sort(&mut keys, threads);
        keys
    }
}

/// Fewer keys than this are sorted before a thread would start.
const PARALLEL_SORT: usize = 1 << 15;

fn sort(keys: &mut [u128], threads: usize) {
    if threads < 2 || keys.len() < PARALLEL_SORT {
        return keys.sort_unstable();
    }
    let (low, _, high) = keys.select_nth_unstable(keys.len() / threads * (threads / 2));
    let helped = thread::scope(|scope| {
        let helper = thread::Builder::new().spawn_scoped(scope, || sort(low, threads / 2));
        sort(high, threads - threads / 2);
        helper.is_ok()
    });
    if !helped {
        low.sort_unstable();
    }
}

/// Sorted order is random order in memory, so ask for entries well before they are needed.
#[inline]
fn fetch<'a>(log: &'a Log, keys: &[u128], place: usize) -> Entry<'a> {
    let offset = |key: u128| key as u32 as usize * ALIGN;
    if let Some(&ahead) = keys.get(place + 16) {
        for line in 0..3 {
            hints::prefetch(log.bytes(), offset(ahead) + 64 * line);
        }
    }
    Entry::unpack(&log.bytes()[offset(keys[place])..])
}

pub struct Sorted(Source);

enum Source {
    Memory { log: Log, keys: Vec<u128>, next: usize },
    Disk(Merge),
}

impl Sorted {
    #[inline]
    pub fn next(&mut self) -> Result<Option<Entry<'_>>> {
        match &mut self.0 {
            Source::Memory { log, keys, next } => {
                *next += 1;
                Ok((*next <= keys.len()).then(|| fetch(log, keys, *next - 1)))
            }
            Source::Disk(merge) => Ok(merge.next().map_err(temporary_file_error)?),
        }
    }

    /// All the entries at once, unless they were spilled.
    pub fn in_memory(&self) -> Option<impl Iterator<Item = Entry<'_>>> {
        let Source::Memory { log, keys, .. } = &self.0 else { return None };
        Some((0..keys.len()).map(|place| fetch(log, keys, place)))
    }
}
