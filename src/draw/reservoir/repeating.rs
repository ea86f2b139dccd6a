//! Drawing with replacement from candidates in order of arrival.

use std::ops::Range;
use std::sync::mpsc::sync_channel;
use std::{iter, thread};

use anyhow::Result;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::draw::groups::Rank;
use crate::sampling::Repeats;
use crate::store::{Arranged, Entry};

/// A record that is drawn again has long left the cache, so this many are fetched at once.
const FETCHED_AT_ONCE: usize = 128;
/// Draws are made this many at a time.
const BATCH: usize = 8192;

/// Visits `k` draws from the records at `places`.
pub fn records(
    arranged: &Arranged,
    places: Range<usize>,
    k: u64,
    rng: Xoshiro256PlusPlus,
    mut visit: impl FnMut(Entry<'_>) -> Result<()>,
) -> Result<()> {
    let batches = || {
        let firsts = arranged.entries(places.clone()).map(|entry| (entry.time, entry.weight));
        let mut draws =
            Repeats::new(firsts, rng.clone()).draws(k).map(|index| places.start + index);
        iter::from_fn(move || {
            Some(draws.by_ref().take(BATCH).collect::<Vec<_>>()).filter(|batch| !batch.is_empty())
        })
    };
    let mut visit_batch = |batch: Vec<usize>| {
        batch.chunks(FETCHED_AT_ONCE).try_for_each(|places| {
            places.iter().for_each(|&place| arranged.prefetch(place));
            places.iter().try_for_each(|&place| visit(arranged.get(place)))
        })
    };
    if k < 4 * BATCH as u64 || arranged.threads().count(2) == 1 {
        return batches().try_for_each(visit_batch);
    }
    // One thread draws while this one fetches and prints.
    thread::scope(|scope| {
        let (sender, drawn) = sync_channel(4);
        let draw = move || batches().try_for_each(|batch| sender.send(batch));
        match thread::Builder::new().spawn_scoped(scope, draw) {
            Ok(_) => drawn.into_iter().try_for_each(&mut visit_batch),
            Err(_) => batches().try_for_each(&mut visit_batch),
        }
    })
}

/// Visits the records of `k` draws from all the clusters.
pub fn clusters(
    arranged: &Arranged,
    k: u64,
    rng: Xoshiro256PlusPlus,
    mut visit: impl FnMut(Entry<'_>) -> Result<()>,
) -> Result<()> {
    let clusters: Vec<_> = arranged.runs(Rank::of).collect();
    let firsts = clusters.iter().map(|places| arranged.get(places.start));
    Repeats::new(firsts.map(|entry| (entry.time, entry.weight)), rng)
        .draws(k)
        .try_for_each(|drawn| arranged.entries(clusters[drawn].clone()).try_for_each(&mut visit))
}
