//! Drawing with replacement from candidates in order of arrival.

use std::ops::Range;
use std::sync::mpsc::sync_channel;
use std::{iter, thread};

use anyhow::Result;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::strata::Candidate;
use crate::sampling::Repeats;
use crate::store::SortedArena;

/// Records are out of the cache, and the waits for them overlap if this many are fetched at once.
const FETCHED_AT_ONCE: usize = 128;
/// Draws are made this many at a time.
const BATCH: usize = 8192;

/// Visits `k` draws from the records at `places`.
pub fn records(
    arranged: &SortedArena<Candidate>,
    places: Range<usize>,
    k: u64,
    rng: Xoshiro256PlusPlus,
    mut visit: impl FnMut(Candidate, &[u8]) -> Result<()>,
) -> Result<()> {
    let batches = || {
        let firsts = arranged.entries(places.clone()).map(|(entry, _)| (entry.time, entry.weight));
        let firsts = in_batches(firsts, FETCHED_AT_ONCE).flatten();
        let draws = Repeats::new(firsts, rng.clone()).draws(k);
        in_batches(draws.map(|index| places.start + index), BATCH)
    };
    let mut visit_batch = |batch: Vec<usize>| {
        batch.chunks(FETCHED_AT_ONCE).try_for_each(|places| {
            places.iter().for_each(|&place| arranged.prefetch(place));
            places.iter().try_for_each(|&place| {
                let (drawn, record) = arranged.get(place);
                visit(drawn, record)
            })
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

fn in_batches<I: Iterator>(mut items: I, size: usize) -> impl Iterator<Item = Vec<I::Item>> {
    iter::from_fn(move || {
        Some(Vec::from_iter(items.by_ref().take(size))).filter(|batch| !batch.is_empty())
    })
}

/// Visits the records of `k` draws from all the clusters.
pub fn clusters(
    arranged: &SortedArena<Candidate>,
    k: u64,
    rng: Xoshiro256PlusPlus,
    mut visit: impl FnMut(Candidate, &[u8]) -> Result<()>,
) -> Result<()> {
    let clusters: Vec<_> = arranged.runs(|entry| entry.rank).collect();
    let firsts = clusters.iter().map(|places| arranged.get(places.start));
    Repeats::new(firsts.map(|(entry, _)| (entry.time, entry.weight)), rng).draws(k).try_for_each(
        |drawn| {
            arranged
                .entries(clusters[drawn].clone())
                .try_for_each(|(drawn, record)| visit(drawn, record))
        },
    )
}
