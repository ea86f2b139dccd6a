//! Looks up all the keys of a batch, and lists those that it did not find.
//!
//! A table of more than a few thousand keys does not stay in the cache, and a lookup then waits for
//! memory up to four times: for the hash table, the key's id, its slot and the bytes of a long key.
//! This search takes each step for a run of keys before the next step, so that the processor waits
//! for many keys at once.

use std::hash::BuildHasher;
use std::ops::Range;

use super::{KeyId, KeySlot, KeyTable, StoredKey};
use crate::read::columns::KeyList;
use crate::sampling::ArrivalTime;
use crate::sys::hints;

pub struct BatchSearch<'a> {
    keys: KeyList<'a>,
    /// The id and threshold of each key. The entries of the `missed` keys are meaningless.
    pub found: Vec<(KeyId, ArrivalTime)>,
    /// The positions of the keys that need an ordinary lookup. Such a key is new, or another key
    /// with a similar hash came first in the table.
    pub missed: Vec<usize>,
}

/// The positions of some of the keys in a run.
trait Places: ExactSizeIterator<Item = usize> + Clone {}

impl<I: ExactSizeIterator<Item = usize> + Clone> Places for I {}

impl<'a> BatchSearch<'a> {
    /// The number of keys for which one step of the lookup is taken before the next step starts.
    const RUN: usize = 128;
    /// A table of up to this many keys stays in the cache, and needs no prefetching.
    const CACHED: usize = 2000;

    pub fn new(keys: KeyList<'a>) -> Self {
        let found = vec![(KeyId::NO_KEY, ArrivalTime::NEVER); keys.spans.len()];
        Self { keys, found, missed: Vec::new() }
    }

    pub fn run(&mut self, table: &KeyTable) {
        let keys = self.keys;
        let is_short = |span: &Range<u32>| span.end - span.start <= StoredKey::LONGEST as u32;
        for (run, spans) in keys.spans.chunks(Self::RUN).enumerate() {
            let places = run * Self::RUN..run * Self::RUN + spans.len();
            if spans.iter().fold(true, |all, span| all & is_short(span)) {
                self.find_short(table, places);
                continue;
            }
            // Short and long keys are sorted apart, without a branch, because the processor could
            // not predict which kind comes next.
            let (mut short, mut long, mut shorts) = ([0; Self::RUN], [0; Self::RUN], 0);
            for (index, (place, span)) in places.zip(spans).enumerate() {
                (short[shorts % Self::RUN], long[(index - shorts) % Self::RUN]) = (place, place);
                shorts += usize::from(is_short(span));
            }
            self.find_short(table, short[..shorts].iter().copied());
            self.find_long(table, long[..spans.len() - shorts].iter().copied());
        }
    }

    #[inline(never)]
    fn find_short(&mut self, table: &KeyTable, places: impl Places) {
        let KeyList { text, spans } = self.keys;
        let load = |place: usize| {
            let key = StoredKey::of_short_in(text, &spans[place]).unwrap_or(StoredKey::NONE);
            (key, table.hash_short(key))
        };
        self.find(table, places, load, |_| (), |key, slot| slot.key == key);
    }

    #[inline(never)]
    fn find_long(&mut self, table: &KeyTable, places: impl Places) {
        let keys = self.keys;
        let load = |place| (keys.get(place), table.hasher.hash_one(keys.get(place)));
        let prefetch = |slot: &KeySlot| {
            let Range { start, end } = slot.key.long_span();
            hints::prefetch(&table.long_keys, start);
            hints::prefetch(&table.long_keys, end.wrapping_sub(1));
        };
        let is_match = |key, slot: &KeySlot| are_equal(key, slot.key.bytes(&table.long_keys));
        self.find(table, places, load, prefetch, is_match);
    }

    /// Looks up the keys at `places`. `load` returns the key at a position and its hash.
    /// `is_match` says whether a slot of the table holds that key, and `prefetch` starts loading any
    /// other memory that `is_match` will read.
    #[inline(always)]
    fn find<K: Copy + Default>(
        &mut self,
        table: &KeyTable,
        places: impl Places,
        load: impl Fn(usize) -> (K, u64),
        prefetch: impl Fn(&KeySlot),
        is_match: impl Fn(K, &KeySlot) -> bool,
    ) {
        let (slots, found) = (&table.slots[..], &mut self.found[..]);
        let mut loaded = [(K::default(), 0); BatchSearch::RUN];
        for (loaded, place) in loaded.iter_mut().zip(places.clone()) {
            *loaded = load(place);
        }
        // Guess that each key is the first candidate that the hash table offers.
        let mut guesses = [&KeyId::NO_KEY; BatchSearch::RUN];
        let guesses = &mut guesses[..places.len()];
        for (guess, &(_, hash)) in guesses.iter_mut().zip(&loaded) {
            *guess = table.ids.find(hash, |_| true).unwrap_or(&KeyId::NO_KEY);
        }
        if slots.len() > Self::CACHED {
            guesses.iter().for_each(|&id| hints::prefetch_whole(id));
            let guessed = || guesses.iter().filter_map(|id| slots.get(id.index()));
            guessed().for_each(hints::prefetch_whole);
            guessed().for_each(prefetch);
        }
        for ((place, &(key, _)), &&id) in places.zip(&loaded).zip(&*guesses) {
            match slots.get(id.index()) {
                Some(slot) if is_match(key, slot) => found[place] = (id, slot.threshold.get()),
                _ => self.missed.push(place),
            }
        }
    }
}

/// Compares two keys. Keys of 16 to 32 bytes are covered by their first and last 16 bytes, and
/// comparing those is faster than a call to `memcmp`.
#[inline(always)]
fn are_equal(a: &[u8], b: &[u8]) -> bool {
    if a.len() == b.len() && (16..=32).contains(&a.len()) {
        return a.first_chunk::<16>() == b.first_chunk() && a.last_chunk::<16>() == b.last_chunk();
    }
    a == b
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn keys_that_differ_anywhere_are_unequal(key in prop::collection::vec(any::<u8>(), 1..40)) {
            prop_assert!(are_equal(&key, &key) && !are_equal(&key, &key[1..]));
            for at in 0..key.len() {
                let mut other = key.clone();
                other[at] ^= 1;
                prop_assert!(!are_equal(&key, &other));
            }
        }
    }
}
