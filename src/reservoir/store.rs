//! Stores a reservoir's candidates, in memory and disk space that follow the size of the sample.
//!
//! New candidates are only appended. Those that a falling threshold has ruled out are removed later,
//! in three ways:
//!
//! - A *sweep* removes them from memory. It runs each time that the store has grown by a set factor,
//!   so its cost per record is constant.
//! - If a sweep does not bring the store within its memory limit, the rest are *spilled* to disk.
//! - When the spilled candidates are several times too many, they are *compacted*: merged into a new
//!   file without those that have been ruled out.

use anyhow::Result;

use super::candidate::Candidate;
use super::design::ReservoirUnit;
use super::thresholds::Thresholds;
use crate::filter::Measure;
use crate::sampling::ArrivalTime;
use crate::store::{MemoryLimit, SortOrder, Sorted, Sorter};
use crate::sys::threads::Threads;

/// A store of fewer bytes than this is not worth sweeping.
const FIRST_SWEEP: usize = 256 << 10;
/// Spilled candidates are compacted once they are this many times the number that must stay.
const COMPACTION_FACTOR: u64 = 3;

/// The resources of a store, and what it has to keep.
#[derive(Clone, Copy)]
pub struct StoreOptions {
    pub memory_limit: MemoryLimit,
    pub threads: Threads,
    pub numbers: RecordNumbers,
}

/// Whether a store keeps each record's position in the input. Dropping it saves eight bytes a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecordNumbers {
    Kept,
    Dropped,
}

/// The rule that says where the sample of a stratum ends. Each kind of reservoir has one.
pub trait StoppingRule<M> {
    /// By how many percent the store grows between one sweep and the next.
    const GROWTH_PERCENT: usize;

    /// Returns a function that is called with candidates in sorted order, and says where each one
    /// lies relative to the end of its stratum's sample.
    fn ranking(&self) -> impl FnMut(&Candidate<M>) -> Standing;

    /// Returns at least how many candidates a compaction would keep, or `None` if it would keep all.
    fn fewest_kept(&self) -> Option<u64>;

    /// Called before each sweep, so that the rule can lower thresholds first.
    fn before_sweep(&self, _store: &mut CandidateStore<M>) {}

    /// If the candidates have to stay in memory, returns the words for them in the error message.
    fn cannot_spill(&self) -> Option<&'static str> {
        None
    }
}

/// Where a candidate lies relative to the end of its stratum's sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Before,
    /// No candidate after this one can be drawn, so its time is a threshold.
    AtEnd,
    After,
}

/// Holds every record so far that arrives by its stratum's threshold, and some that no longer do.
pub struct CandidateStore<M> {
    unit: ReservoirUnit,
    options: StoreOptions,
    sorter: Sorter<Candidate<M>>,
    thresholds: Thresholds,
    /// The size of the candidates in memory at which the next sweep is due.
    sweep_at: usize,
    /// True if a threshold has fallen since the last sweep, so that there is something to remove.
    has_losers: bool,
    /// The number of candidates that the last compaction left on disk.
    compacted: u64,
}

impl<M: Measure> CandidateStore<M> {
    pub fn new(unit: ReservoirUnit, options: StoreOptions) -> Self {
        // Clusters sort by time, and then by rank so that the records of each stay together. Records
        // sort by the rank of their group, and then by time.
        let order = match unit {
            ReservoirUnit::Cluster => SortOrder::KeyThenLabel,
            ReservoirUnit::Record | ReservoirUnit::RecordInGroup => SortOrder::LabelThenKey,
        };
        Self {
            unit,
            options,
            sorter: Sorter::new(order, options.threads),
            thresholds: Thresholds::new(unit),
            sweep_at: FIRST_SWEEP,
            has_losers: false,
            compacted: 0,
        }
    }

    pub fn memory_limit(&self) -> MemoryLimit {
        self.options.memory_limit
    }

    pub fn thresholds_memory(&self) -> usize {
        size_of_val(&self.thresholds.by_stratum[..])
    }

    pub fn add_stratum(&mut self, threshold: ArrivalTime) {
        self.thresholds.by_stratum.push(threshold);
    }

    pub fn threshold(&self, stratum: usize) -> ArrivalTime {
        self.thresholds.by_stratum[stratum]
    }

    /// Sets a stratum's threshold to `time`, unless the threshold is already earlier.
    pub fn lower_threshold(&mut self, stratum: usize, time: ArrivalTime) {
        let threshold = &mut self.thresholds.by_stratum[stratum];
        *threshold = time.min(*threshold);
        self.has_losers = true;
    }

    /// Stores a record if it arrives by its stratum's threshold. Returns whether it was stored.
    #[inline]
    pub fn offer(&mut self, candidate: Candidate<M>, record: &[u8]) -> Result<bool> {
        if !self.thresholds.admit(&candidate) || candidate.time == ArrivalTime::NEVER {
            return Ok(false);
        }
        let number = if self.options.numbers == RecordNumbers::Kept { candidate.number } else { 0 };
        self.sorter.push(Candidate { number, ..candidate }, record)?;
        Ok(true)
    }

    /// Returns the candidates that are in memory, in input order.
    pub fn unspilled(&self) -> impl Iterator<Item = Candidate<M>> {
        self.sorter.unspilled()
    }

    /// Sweeps, spills and compacts, as far as each is due. Call it after each chunk. `other_memory`
    /// is the part of the memory limit that the reservoir is using for other things.
    pub fn stay_within_memory<R: StoppingRule<M>>(
        &mut self,
        rule: &R,
        other_memory: usize,
    ) -> Result<()> {
        let limit = self.options.memory_limit;
        let is_full = !limit.allows(other_memory + self.sorter.memory());
        if is_full || self.sorter.memory() >= self.sweep_at {
            rule.before_sweep(self);
            if std::mem::take(&mut self.has_losers) {
                self.sorter.retain(|candidate| self.thresholds.admit(&candidate));
            }
            self.sweep_at = FIRST_SWEEP.max(self.sorter.memory() / 100 * (100 + R::GROWTH_PERCENT));
        }
        // Without room to grow by a quarter, the store would need another sweep almost at once.
        let needed = other_memory + self.sorter.memory() + self.sorter.memory() / 4;
        if is_full && !limit.allows(needed) {
            if let Some(what) = rule.cannot_spill() {
                limit.require(needed, what)?;
            }
            self.sorter.spill()?;
            self.compact_if_due(rule)?;
        }
        Ok(())
    }

    fn compact_if_due(&mut self, rule: &impl StoppingRule<M>) -> Result<()> {
        let Some(fewest_kept) = rule.fewest_kept() else { return Ok(()) };
        if self.sorter.spilled() < COMPACTION_FACTOR * fewest_kept.max(self.compacted) {
            return Ok(());
        }
        let mut standing_of = rule.ranking();
        self.sorter.compact(self.options.memory_limit, |candidate| {
            let standing = standing_of(&candidate);
            if standing == Standing::AtEnd {
                let threshold = &mut self.thresholds.by_stratum[self.unit.stratum(candidate.rank)];
                *threshold = candidate.time.min(*threshold);
            }
            standing != Standing::After
        })?;
        self.compacted = self.sorter.spilled();
        Ok(())
    }

    /// Sorts the candidates, and returns them with the final thresholds. The result may still
    /// include candidates that cannot be drawn, if they had already been written to disk. Within
    /// each stratum, those come after all the candidates that are drawn.
    pub fn finish(self) -> Result<(Sorted<Candidate<M>>, Thresholds)> {
        let Self { sorter, thresholds, options, .. } = self;
        let admit = |candidate: Candidate<M>| thresholds.admit(&candidate);
        Ok((sorter.finish_keeping(options.memory_limit, admit)?, thresholds))
    }
}
