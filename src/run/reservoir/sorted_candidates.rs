//! What a [`Reservoir`](super::Reservoir) holds when the input ends, and how the sample is read
//! from it.
//!
//! Without replacement, the sample is the first `k` candidates of each stratum, its *winners*. With
//! replacement, [`repeating`] draws `k` times from among those.

use anyhow::{Context, Result};

use super::repeating;
use super::store::{Candidate, Thresholds};
use super::strata::{Positions, ReservoirDesign, Stratum, WITH_REPLACEMENT};
use crate::run::filter::{KeyId, Unit};
use crate::sampling::{Replacement, Streams};
use crate::store::{Sorted, SortedArena};

/// A reservoir's candidates, sorted by stratum and then by arrival time.
pub struct SortedCandidates {
    pub(super) design: ReservoirDesign,
    pub(super) strata: Vec<Stratum>,
    pub(super) thresholds: Thresholds,
    pub(super) sorted: Sorted<Candidate>,
    /// True if the candidates are exactly the sample: they are in memory, and each one is a single
    /// record that is drawn without replacement.
    pub(super) all_are_winners: bool,
    /// The number of records in each group, in order of rank. It is empty without `--add count`.
    pub group_counts: Vec<u64>,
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

    pub fn strata(&self) -> impl ExactSizeIterator<Item = StratumOutcome> + Clone {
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
        let grouping = self.thresholds.grouping;
        let mut positions = Positions::new(grouping);
        let mut size = 0;
        self.sorted.try_for_each(|candidate, record| {
            let stratum = &self.strata[candidate.stratum(grouping)];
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
        let Some(arena) = self.sorted.in_memory().filter(|_| self.all_are_winners) else {
            return self.winners(|_, winner, _| visit(winner.number));
        };
        let stored = arena.unsorted().map(|(candidate, _)| candidate);
        stored.filter(|each| self.thresholds.admit(each)).try_for_each(|each| visit(each.number))
    }

    /// Returns the sampled records, so that they can be rearranged where they are, along with the
    /// number of them in each stratum. Returns `None` if the candidates are not exactly the sample.
    pub fn in_place(
        &mut self,
    ) -> Option<(&mut SortedArena<Candidate>, impl Iterator<Item = usize>)> {
        let arena = self.sorted.in_memory().filter(|_| self.all_are_winners)?;
        Some((arena, self.strata.iter().map(|stratum| stratum.winners(self.design))))
    }

    /// Visits the next `count` records, after they have been rearranged [in place](Self::in_place).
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
        let grouping = self.thresholds.grouping;
        let arena = self.sorted.in_memory();
        let arena = &*arena.with_context(|| format!("{WITH_REPLACEMENT} was spilled to disk"))?;
        for indexes in arena.runs(|candidate| candidate.stratum(grouping)) {
            let stratum = &self.strata[arena.get(indexes.start).0.stratum(grouping)];
            let (k, rng) = (stratum.size(self.design), repeats.get(*next_stream));
            if grouping.unit() == Unit::Cluster {
                repeating::clusters(arena, k, rng, &mut visit)?;
            } else {
                repeating::records(arena, indexes, k, rng, &mut visit)?;
            }
            *next_stream += 1;
        }
        Ok(())
    }
}
