//! Going through an arena in sorted order.
//!
//! Sorted order is random order in memory, so this is bound by cache misses. Entries are asked for
//! well before they are needed, and for a large arena several threads do the fetching.

use std::iter;
use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use super::arena::Arena;
use super::entry::{Entry, Packed};
use super::handles::offset_mask;
use crate::sys::hints::{self, CACHE_LINE};
use crate::sys::sequencer::Sequencer;
use crate::sys::threads::Threads;

/// Threads copy about this many bytes at a time, which stay in cache until they are visited.
const BLOCK: usize = 256 << 10;
/// An entry is asked for so many places before it is needed.
const AHEAD: usize = 32;

pub struct Arranged {
    arena: Arena,
    /// In order. An entry that has none is left out.
    handles: Vec<u64>,
    offset_mask: u64,
    /// Offsets into a typical entry that reach all its cache lines, or the first three.
    prefetch_steps: [usize; 3],
    threads: Threads,
}

impl Arranged {
    pub(super) fn new(arena: Arena, handles: Vec<u64>, threads: Threads) -> Self {
        let reach = (arena.bytes().len() / handles.len().max(1)).min(2 * CACHE_LINE);
        let offset_mask = offset_mask(&arena);
        Self { arena, handles, offset_mask, prefetch_steps: [0, reach / 2, reach], threads }
    }

    /// The arena, emptied for use again.
    pub(super) fn recycle(mut self) -> Arena {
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

    /// Puts the entries in order of their `parts`, which are given in the present order. Returns how
    /// many each part has.
    pub fn group_by_part(&mut self, parts: impl Iterator<Item = u32>, count: usize) -> Vec<u64> {
        let mut grouped = vec![Vec::new(); count];
        for (handle, part) in self.handles.drain(..).zip(parts) {
            grouped[part as usize].push(handle);
        }
        self.handles.extend(grouped.iter().flatten());
        grouped.iter().map(|handles| handles.len() as u64).collect()
    }

    #[inline(always)]
    pub fn get(&self, place: usize) -> Entry<'_> {
        self.packed(place).unpack()
    }

    /// The places of each run of entries with the same `label`. A label must have only one run.
    pub fn runs<T: PartialEq>(
        &self,
        label: impl Fn(&Entry<'_>) -> T,
    ) -> impl Iterator<Item = Range<usize>> {
        let label = move |handle: &u64| {
            label(&self.arena.at((handle & self.offset_mask) as usize).unpack())
        };
        let mut start = 0;
        iter::from_fn(move || {
            let rest = &self.handles[start..];
            let first = label(rest.first()?);
            let is_in_run = |handle: &u64| label(handle) == first;
            // Most runs are short, so the search doubles its reach until it is past the end.
            let mut reach = 1;
            while rest.get(reach).is_some_and(is_in_run) {
                reach *= 2;
            }
            let run = start..start + rest[..reach.min(rest.len())].partition_point(is_in_run);
            start = run.end;
            Some(run)
        })
    }

    /// Starts loading the entry at `place`, which may be out of range.
    #[inline(always)]
    pub fn prefetch(&self, place: usize) {
        if let Some(handle) = self.handles.get(place) {
            let start = (handle & self.offset_mask) as usize;
            for step in self.prefetch_steps {
                hints::prefetch(self.arena.bytes(), start + step);
            }
        }
    }

    #[inline]
    pub fn entries(&self, places: Range<usize>) -> impl Iterator<Item = Entry<'_>> {
        places.map(
            #[inline(always)]
            |place| self.fetch(place).unpack(),
        )
    }

    /// As they were pushed, which is quickest, and with any that were left out of the order.
    pub fn unsorted(&self) -> impl Iterator<Item = Entry<'_>> {
        self.arena.iter()
    }

    /// For places that are taken in order.
    #[inline(always)]
    fn fetch(&self, place: usize) -> Packed<'_> {
        self.prefetch(place + AHEAD);
        self.packed(place)
    }

    #[inline(always)]
    fn packed(&self, place: usize) -> Packed<'_> {
        self.arena.at((self.handles[place] & self.offset_mask) as usize)
    }

    pub fn try_for_each<E: Send>(
        &self,
        places: Range<usize>,
        visit: impl FnMut(Entry<'_>) -> Result<(), E> + Send,
    ) -> Result<(), E> {
        let per_block = (BLOCK * self.len()).div_ceil(self.arena.bytes().len().max(1));
        let blocks = places.len().div_ceil(per_block.max(1));
        // Long records have few misses to hide, and would be costly to copy.
        let threads = if blocks < 8 || per_block < 64 { 1 } else { self.threads.count(4) };
        if threads == 1 {
            return self.entries(places).try_for_each(visit);
        }
        let (next_block, visitor) = (AtomicUsize::new(0), Sequencer::new((visit, Ok(()))));
        let work = || {
            let (_guard, mut copy) = (visitor.close_on_panic(), Arena::default());
            loop {
                let block = next_block.fetch_add(1, Relaxed);
                copy.clear();
                let start = places.start + block * per_block;
                for place in start..places.end.min(start + per_block) {
                    copy.push_packed(self.fetch(place));
                }
                let visited = visitor.pass(block as u64, |(visit, result)| {
                    *result = copy.iter().try_for_each(visit);
                    result.is_ok() && block + 1 < blocks
                });
                if !visited {
                    return;
                }
            }
        };
        thread::scope(|scope| {
            for _ in 1..threads {
                let _ = thread::Builder::new().spawn_scoped(scope, work);
            }
            work();
        });
        visitor.into_inner().1
    }
}
