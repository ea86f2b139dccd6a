//! Draws with replacement (`-r`) from a reservoir's candidates.
//!
//! [`Repeats`] says which candidate each draw takes. This module fetches those records, which lie at
//! random indexes in memory, and hides the cache misses that this causes.

use std::ops::Range;
use std::sync::mpsc::sync_channel;
use std::{iter, thread};

use anyhow::Result;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::store::Candidate;
use crate::sampling::Repeats;
use crate::store::SortedArena;

/// How many records are prefetched together, so that their cache misses overlap. Without the
/// prefetch, five million draws from as many lines take about 15% longer.
const FETCHED_AT_ONCE: usize = 128;
/// How many drawn indexes are sent at a time from the thread that draws them to the thread that
/// fetches the records.
const BATCH: usize = 8192;

/// Draws `k` times from the records at `indexes`, and visits each record drawn.
pub fn records(
    arena: &SortedArena<Candidate>,
    indexes: Range<usize>,
    k: u64,
    rng: Xoshiro256PlusPlus,
    mut visit: impl FnMut(Candidate, &[u8]) -> Result<()>,
) -> Result<()> {
    let batches = || {
        let firsts = arena
            .entries(indexes.clone())
            .map(|(candidate, _)| (candidate.time, candidate.weight()));
        let firsts = in_batches(firsts, FETCHED_AT_ONCE).flatten();
        let draws = Repeats::new(firsts, rng.clone()).draws(k);
        in_batches(draws.map(|index| indexes.start + index), BATCH)
    };
    let mut visit_batch = |batch: Vec<usize>| {
        batch.chunks(FETCHED_AT_ONCE).try_for_each(|indexes| {
            indexes.iter().for_each(|&index| arena.prefetch(index));
            indexes.iter().try_for_each(|&index| {
                let (drawn, record) = arena.get(index);
                visit(drawn, record)
            })
        })
    };
    if k < 4 * BATCH as u64 || arena.threads().count(2) == 1 {
        return batches().try_for_each(visit_batch);
    }
    // A second thread makes the draws, while this one fetches the records and visits them.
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

/// Draws `k` times from all the clusters, and visits the records of each cluster drawn.
pub fn clusters(
    arena: &SortedArena<Candidate>,
    k: u64,
    rng: Xoshiro256PlusPlus,
    mut visit: impl FnMut(Candidate, &[u8]) -> Result<()>,
) -> Result<()> {
    let clusters: Vec<_> = arena.runs(|candidate| candidate.rank).collect();
    let firsts = clusters.iter().map(|indexes| arena.get(indexes.start));
    Repeats::new(firsts.map(|(candidate, _)| (candidate.time, candidate.weight())), rng)
        .draws(k)
        .try_for_each(|drawn| {
            arena
                .entries(clusters[drawn].clone())
                .try_for_each(|(drawn, record)| visit(drawn, record))
        })
}
