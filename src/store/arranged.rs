//! Going through a log in sorted order.
//!
//! Sorted order is random order in memory, so this is bound by cache misses. Entries are asked for
//! well before they are needed, and for a large log several threads do the fetching.

use std::ops::Range;
use std::sync::mpsc::sync_channel;
use std::thread;

use super::log::{ALIGN, Entry, Log};
use crate::sys::hints;
use crate::sys::threads::Threads;

/// Threads copy about this many bytes at a time, which stay in cache until they are visited.
const BLOCK: usize = 256 << 10;

pub struct Arranged {
    pub log: Log,
    /// In order. The low 32 bits of each are its entry's offset, in units of [`ALIGN`].
    pub keys: Vec<u128>,
    pub threads: Threads,
}

impl Arranged {
    #[inline]
    pub fn entries(&self, places: Range<usize>) -> impl Iterator<Item = Entry<'_>> {
        let (bytes, offset) = (self.log.bytes(), |key: u128| key as u32 as usize * ALIGN);
        (places.start..places.end.min(self.keys.len())).map(move |place| {
            if let Some(&ahead) = self.keys.get(place + 32) {
                (0..3).for_each(|line| hints::prefetch(bytes, offset(ahead) + 64 * line));
            }
            Entry::unpack(&bytes[offset(self.keys[place])..])
        })
    }

    pub fn try_for_each<E>(
        &self,
        mut visit: impl FnMut(Entry<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let blocks = self.log.bytes().len() / BLOCK;
        let per_block = self.keys.len().div_ceil(blocks.max(1));
        // Long records have few misses to hide, and would be costly to copy.
        let helpers = if blocks < 8 || per_block < 64 { 1 } else { self.threads.count(4) };
        if helpers == 1 {
            return self.entries(0..usize::MAX).try_for_each(visit);
        }
        let block = |number: usize| self.entries(number * per_block..(number + 1) * per_block);
        thread::scope(|scope| {
            let start = |first: usize| {
                let (sender, receiver) = sync_channel(4);
                let mut copies = (first..blocks)
                    .step_by(helpers)
                    .map(move |number| Log::of(block(number), BLOCK * 5 / 4));
                let _ = thread::Builder::new().spawn_scoped(scope, move || {
                    copies.try_for_each(|copy| sender.send(copy)).is_ok()
                });
                receiver
            };
            let receivers: Vec<_> = (0..helpers).map(start).collect();
            (0..blocks).try_for_each(|number| match receivers[number % helpers].recv() {
                Ok(copy) => copy.iter().try_for_each(&mut visit),
                // That helper could not be started.
                Err(_) => block(number).try_for_each(&mut visit),
            })
        })
    }
}
