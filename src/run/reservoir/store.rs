//! Stores a reservoir's candidates, the records that may still be drawn. The memory and disk space
//! used are proportional to the size of the sample.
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
use crate::run::filter::Measure;
use crate::sampling::ArrivalTime;
use crate::store::{MemoryLimit, SortOrder, Sorted, Sorter};
use crate::sys::hints;
use crate::sys::threads::Threads;

/// Until the stored records take this many bytes, it is not worth scanning them to remove those
/// that cannot be drawn.
const FIRST_SWEEP: usize = 256 << 10;
/// The temporary file is rewritten without the records that cannot be drawn once it holds this many
/// times as many records as have to be kept.
const COMPACTION_FACTOR: u64 = 3;

/// The settings of a `CandidateStore`: the memory and threads that it may use, and whether it keeps
/// each record's position in the input.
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
    /// The percentage by which the store may grow before the next sweep, which removes the records
    /// that cannot be drawn.
    const GROWTH_PERCENT: usize;

    /// Returns a function that is called with candidates in sorted order, and says where each one
    /// lies relative to the end of its stratum's sample.
    fn ranking(&self) -> impl FnMut(&Candidate<M>) -> Standing;

    /// Returns a lower bound on how many records would remain if the temporary file were rewritten
    /// without those that cannot be drawn. Returns `None` if a rewrite would remove nothing.
    fn fewest_kept(&self) -> Option<u64>;

    /// Called just before the store removes the records that are past their thresholds, so that the
    /// rule can lower the thresholds first.
    fn before_sweep(&self, _store: &mut CandidateStore<M>) {}

    /// Returns `None` if the records may be moved to a temporary file. Otherwise returns a phrase
    /// that names them in the memory limit error, such as "a sample with replacement".
    fn cannot_spill(&self) -> Option<&'static str> {
        None
    }
}

/// Whether a stored record, in sorted order, comes before, at or after the point where its
/// stratum's sample ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Before,
    /// The sample ends at this record. No record that sorts after it can be drawn, so its sort key
    /// can become the stratum's threshold.
    AtEnd,
    After,
}

/// Holds the records that may still be drawn: those whose arrival time (random sort key) is at most
/// their stratum's threshold. Records that a lowered threshold has ruled out are not removed at
/// once, so some of those are here as well.
pub struct CandidateStore<M> {
    unit: ReservoirUnit,
    options: StoreOptions,
    sorter: Sorter<Candidate<M>>,
    thresholds: Thresholds,
    /// When the records in memory reach this many bytes, those that cannot be drawn are removed.
    sweep_at: usize,
    /// True if a threshold has been lowered since the records in memory were last checked, so that
    /// some of them may be past it and can be removed.
    has_losers: bool,
    /// The number of records that were left in the temporary file when it was last rewritten.
    compacted: u64,
}

impl<M: Measure> CandidateStore<M> {
    pub fn new(unit: ReservoirUnit, options: StoreOptions) -> Self {
        // Clusters sort by their random sort key, and then by cluster index (the label), so that
        // each cluster's records stay together. Other records sort by group index (the label), and
        // then by their random sort key.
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

    /// Starts loading a stratum's threshold into the CPU cache.
    pub fn prefetch_threshold(&self, stratum: usize) {
        hints::prefetch(&self.thresholds.by_stratum, stratum);
    }

    /// Sets a stratum's threshold to `time`, unless the threshold is already earlier.
    pub fn lower_threshold(&mut self, stratum: usize, time: ArrivalTime) {
        let threshold = &mut self.thresholds.by_stratum[stratum];
        *threshold = time.min(*threshold);
        self.has_losers = true;
    }

    /// Stores a record unless its arrival time (random sort key) is past its stratum's threshold or
    /// its weight is 0. Returns whether it was stored.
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

    /// Frees memory as needed: removes the records that cannot be drawn, moves the others to a
    /// temporary file, and rewrites that file when it has grown too large. Call this after each
    /// input chunk. `other_memory` is the bytes of the limit that the reservoir is using for other
    /// things.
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
        // If memory was full, move the records to disk unless they have room to grow by a quarter.
        // With less room, memory would be full again almost at once.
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
