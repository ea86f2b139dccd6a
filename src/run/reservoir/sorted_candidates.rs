//! What a [`Reservoir`](super::Reservoir) holds when the input ends, and how the sample is read
//! from it.
//!
//! Without replacement, the sample is the first `k` candidates of each stratum, its *winners*. With
//! replacement, [`repeating`] draws `k` times from among those.

use std::iter::repeat_n;

use anyhow::{Context, Result};

use super::candidate::Candidate;
use super::design::{ReservoirDesign, ReservoirUnit};
use super::repeating;
use super::strata::{Positions, Stratum, WITH_REPLACEMENT};
use super::thresholds::Thresholds;
use crate::run::filter::KeyId;
use crate::sampling::{Replacement, Streams};
use crate::store::{Sorted, SortedArena};

/// The records that a reservoir has kept, sorted by stratum and then by arrival time (their random
/// sort key).
pub struct SortedCandidates {
    pub(super) design: ReservoirDesign,
    pub(super) strata: Vec<Stratum>,
    pub(super) thresholds: Thresholds,
    pub(super) sorted: Sorted<Candidate>,
}

/// The sample size that was requested from one stratum, and how many records or clusters it can
/// supply.
#[derive(Clone, Copy)]
pub struct StratumOutcome {
    pub key: KeyId,
    pub asked: u64,
    /// A lower bound on the number of records or clusters that can be drawn. It is exact whenever it
    /// is less than `asked`.
    pub drawable: u64,
}

impl SortedCandidates {
    pub fn replacement(&self) -> Replacement {
        self.design.replacement
    }

    pub fn strata(&self) -> impl ExactSizeIterator<Item = StratumOutcome> {
        self.strata.iter().map(|stratum| StratumOutcome {
            key: stratum.key,
            asked: stratum.size(self.design),
            drawable: stratum.drawable,
        })
    }

    /// Visits each record that is in the sample once, in sorted order.
    pub fn winners(
        &mut self,
        mut visit: impl FnMut(&Stratum, Candidate, &[u8]) -> Result<()> + Send,
    ) -> Result<()> {
        let unit = self.design.unit;
        let mut positions = Positions::new(unit);
        let mut size = 0;
        self.sorted.try_for_each(|candidate, record| {
            let stratum = &self.strata[unit.stratum(candidate.rank)];
            let position = positions.next(&candidate);
            if position == 1 {
                size = stratum.size(self.design);
            }
            if position <= size { visit(stratum, candidate, record) } else { Ok(()) }
        })
    }

    /// Calls `visit` with the position in the input of each sampled record, in no particular order.
    pub fn winning_numbers(
        &mut self,
        mut visit: impl FnMut(u64) -> Result<()> + Send,
    ) -> Result<()> {
        let Some(arena) = if_all_are_winners(&mut self.sorted, &self.strata, self.design) else {
            return self.winners(|_, winner, _| visit(winner.number));
        };
        let stored = arena.unsorted().map(|(candidate, _)| candidate);
        stored.filter(|each| self.thresholds.admit(each)).try_for_each(|each| visit(each.number))
    }

    /// Reorders the sampled records so that those of each part (an output of `--split` or
    /// `--folds`) are together, and returns the size of each part. `deal` is called once for each
    /// record, with the index of its stratum, and returns the part that the record goes to.
    ///
    /// Returns `None` without calling `deal` if the records cannot be reordered in place.
    pub fn group_by_part(
        &mut self,
        parts: usize,
        deal: impl FnMut(usize) -> usize,
    ) -> Option<Vec<u64>> {
        let arena = if_all_are_winners(&mut self.sorted, &self.strata, self.design)?;
        let strata = self.strata.iter().enumerate();
        let strata =
            strata.flat_map(|(index, stratum)| repeat_n(index, stratum.winners(self.design)));
        Some(arena.group_by_part(strata.map(deal), parts))
    }

    /// Visits the next `count` records after [`group_by_part`](Self::group_by_part) has succeeded.
    pub fn next_records(
        &mut self,
        count: u64,
        visit: impl FnMut(Candidate, &[u8]) -> Result<()> + Send,
    ) -> Result<()> {
        self.sorted.try_for_next(count, visit)
    }

    /// Visits the records drawn, in order of drawing. With replacement, each stratum gets its own
    /// random number generator, `repeats.get(*next_stream)`, and `next_stream` is incremented after
    /// each stratum.
    pub fn draws(
        &mut self,
        repeats: &Streams,
        next_stream: &mut u64,
        mut visit: impl FnMut(Candidate, &[u8]) -> Result<()> + Send,
    ) -> Result<()> {
        if self.design.replacement == Replacement::Without {
            return self.winners(|_, winner, record| visit(winner, record));
        }
        let unit = self.design.unit;
        let arena = self.sorted.in_memory();
        let arena = &*arena.with_context(|| format!("{WITH_REPLACEMENT} was spilled to disk"))?;
        for indexes in arena.runs(|candidate| unit.stratum(candidate.rank)) {
            let stratum = &self.strata[unit.stratum(arena.get(indexes.start).0.rank)];
            let (k, rng) = (stratum.size(self.design), repeats.get(*next_stream));
            if unit == ReservoirUnit::Cluster {
                repeating::clusters(arena, k, rng, &mut visit)?;
            } else {
                repeating::records(arena, indexes, k, rng, &mut visit)?;
            }
            *next_stream += 1;
        }
        Ok(())
    }
}

/// Returns the sorted candidates if they are exactly the sample: they are in memory, and each one is
/// a single record that is drawn exactly once.
fn if_all_are_winners<'a>(
    sorted: &'a mut Sorted<Candidate>,
    strata: &[Stratum],
    design: ReservoirDesign,
) -> Option<&'a mut SortedArena<Candidate>> {
    let winners: usize = strata.iter().map(|stratum| stratum.winners(design)).sum();
    let draws_records_once =
        design.replacement == Replacement::Without && design.unit != ReservoirUnit::Cluster;
    sorted.in_memory().filter(|arena| draws_records_once && arena.len() == winners)
}
