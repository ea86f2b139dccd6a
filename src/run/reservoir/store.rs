//! Stores a reservoir's candidates. The memory and disk space used are proportional to the size of
//! the sample.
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

use crate::run::filter::{Cost, Grouping, Measure, Rank, Unit};
use crate::sampling::{ArrivalTime, Weight};
use crate::store::{Fields, MemoryLimit, RawFields, SortOrder, Sorted, Sorter};
use crate::sys::hints;
use crate::sys::threads::Threads;

/// The numbers that are stored with a candidate. `M` is [`Cost`] under `--budget`, and otherwise
/// [`Weight`].
#[derive(Clone, Copy, Debug)]
pub struct Candidate<M = Weight> {
    /// This is 0 if the run has no keys.
    pub rank: Rank,
    pub time: ArrivalTime,
    /// The record's position in the input, or 0 under [`RecordNumbers::Dropped`].
    pub number: u64,
    pub(super) measure: M,
}

impl<M> Candidate<M> {
    #[inline]
    pub(super) fn stratum(&self, grouping: Grouping) -> usize {
        if grouping.has_groups() { self.rank.index() } else { 0 }
    }
}

impl Candidate<Weight> {
    pub fn weight(&self) -> Weight {
        self.measure
    }
}

impl Candidate<Cost> {
    pub fn cost(&self) -> Cost {
        self.measure
    }
}

impl<M: Measure> Fields for Candidate<M> {
    #[inline]
    fn to_raw(self) -> RawFields {
        let Self { rank, time, number, measure } = self;
        RawFields { key: time.to_bits(), number, amount: measure.to_amount(), label: rank.0 }
    }

    #[inline]
    fn from_raw(RawFields { key, number, amount, label }: RawFields) -> Self {
        let (time, measure) = (ArrivalTime::from_bits(key), M::from_amount(amount));
        Self { rank: Rank(label), time, number, measure }
    }
}

/// The reservoir's own threshold for each stratum. The thresholds have a vector to themselves,
/// apart from the rest of each stratum's state, so that they stay in the CPU cache while all the
/// candidates are checked against them.
pub struct Thresholds {
    pub(super) grouping: Grouping,
    pub(super) by_stratum: Vec<ArrivalTime>,
}

impl Thresholds {
    /// Returns true if `candidate` may still be drawn.
    #[inline]
    pub fn admit<M>(&self, candidate: &Candidate<M>) -> bool {
        candidate.time <= self.by_stratum[candidate.stratum(self.grouping)]
    }
}

/// Until the candidates take this many bytes, a sweep is not worth its time.
const FIRST_SWEEP: usize = 256 << 10;
/// The spilled candidates are compacted once there are this many times as many as have to be kept.
const COMPACTION_FACTOR: u64 = 3;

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
    /// The percentage by which the store may grow before the next sweep.
    const GROWTH_PERCENT: usize;

    /// Returns a function that is called with candidates in sorted order, and says where each one
    /// lies relative to the end of its stratum's sample.
    fn ranking(&self) -> impl FnMut(&Candidate<M>) -> Standing;

    /// Returns a lower bound on how many candidates would remain after a compaction, or `None` if
    /// it would remove nothing.
    fn fewest_kept(&self) -> Option<u64>;

    /// Called just before a sweep, so that the rule can lower the thresholds first.
    fn before_sweep(&self, _store: &mut CandidateStore<M>) {}

    /// Returns `None` if the candidates may spill. Otherwise returns a phrase that names them in
    /// the memory limit error, such as "a sample with replacement".
    fn cannot_spill(&self) -> Option<&'static str> {
        None
    }
}

/// Whether a stored record, in sorted order, comes before, at or after the point where its
/// stratum's sample ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Before,
    /// The sample ends at this record. No record that sorts after it can be drawn, so its arrival
    /// time can become the stratum's threshold.
    AtEnd,
    After,
}

/// Holds the candidates, including some that a lowered threshold has ruled out since the last
/// sweep.
pub struct CandidateStore<M> {
    options: StoreOptions,
    sorter: Sorter<Candidate<M>>,
    thresholds: Thresholds,
    /// The next sweep runs when the candidates in memory reach this many bytes.
    sweep_at: usize,
    /// True if a threshold has been lowered since the last sweep.
    has_losers: bool,
    /// The number of candidates that the last compaction left.
    compacted: u64,
}

impl<M: Measure> CandidateStore<M> {
    pub fn new(grouping: Grouping, options: StoreOptions) -> Self {
        // Clusters sort by arrival time and then by rank (the label), so that each cluster's
        // records stay together. Other records sort by rank, and then by arrival time.
        let order = match grouping.unit() {
            Unit::Cluster => SortOrder::KeyThenLabel,
            Unit::Record => SortOrder::LabelThenKey,
        };
        Self {
            options,
            sorter: Sorter::new(order, options.threads),
            thresholds: Thresholds { grouping, by_stratum: Vec::new() },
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

    pub fn prefetch_threshold(&self, stratum: usize) {
        hints::prefetch(&self.thresholds.by_stratum, stratum);
    }

    /// Sets a stratum's threshold to `time`, unless the threshold is already earlier.
    pub fn lower_threshold(&mut self, stratum: usize, time: ArrivalTime) {
        let threshold = &mut self.thresholds.by_stratum[stratum];
        *threshold = time.min(*threshold);
        self.has_losers = true;
    }

    /// Stores a record unless it arrives after its stratum's threshold or has weight 0. Returns
    /// whether it was stored.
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

    /// Sweeps, spills and compacts as needed. Call this after each chunk. `other_memory` is the
    /// bytes of the limit that the reservoir is using for other things.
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
                let stratum = candidate.stratum(self.thresholds.grouping);
                let threshold = &mut self.thresholds.by_stratum[stratum];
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
