//! Reservoir sampling by arrival times: the half of the `keys` engine that runs in input order.
//!
//! What the filters pick is appended to one arena. Beside it, each stratum keeps only its earliest
//! times, from which it lowers its threshold. Now and then the arena is swept of what the thresholds
//! have passed.

mod candidates;
mod footprint;
mod repeating;
mod strata;

use anyhow::Result;
pub use candidates::{EmptyStrata, SortedCandidates};
use footprint::Footprint;
pub use strata::Candidate;
use strata::{Cutoffs, Places, Stratum};

use super::Run;
use super::plan::{Design, Plan, Unit};
use crate::filter::FilterRule;
use crate::filter::{KeyId, KeyTable, Pick, Ranks, SharedKeyTable, SharedThreshold};
use crate::sampling::{ArrivalTime, KthEarliest, Replacement, SampleSize};
use crate::store::{Arena, MemoryLimit, SortOrder, Sorter};
use crate::sys::hints;

/// The size of a store of records at which it is first swept.
pub const FIRST_SWEEP: usize = 256 << 10;
const MANY_STRATA: usize = 100;
const REPLACEMENT: &str = "a sample with replacement";

/// What the reservoir shares with the filters.
pub struct Thresholds {
    pub threshold: SharedThreshold,
    pub groups: SharedKeyTable,
}

impl Thresholds {
    pub fn new() -> Self {
        Self {
            threshold: SharedThreshold::new(ArrivalTime::NEVER),
            groups: SharedKeyTable::default(),
        }
    }

    /// The threshold that filters use for the records of `id`. `table` is that of `groups`.
    #[inline]
    pub fn of<'a>(&'a self, unit: Unit, table: &'a KeyTable, id: KeyId) -> &'a SharedThreshold {
        if unit == Unit::RecordInGroup { table.threshold(id) } else { &self.threshold }
    }

    pub fn selection(&self, unit: Unit) -> FilterRule<'_> {
        match unit {
            Unit::Record => FilterRule::ArrivesBy(&self.threshold),
            Unit::RecordInGroup => FilterRule::ArrivesByGroupThreshold(&self.groups),
            Unit::Cluster | Unit::ClusterInGroup => {
                FilterRule::ClusterArrivesBy(&self.threshold, Some(&self.groups))
            }
        }
    }
}

pub struct Reservoir<'a> {
    design: Design,
    /// Each is at or after the threshold of its stratum, so the filters drop no record that matters.
    thresholds: &'a Thresholds,
    /// How many to draw from a stratum that is yet to appear, if that is known.
    k_of_new: Option<u64>,
    memory_limit: MemoryLimit,
    /// Otherwise all are stored as 0, which takes no room.
    keeps_numbers: bool,
    ranks: Ranks,
    /// In order of [`Rank`].
    strata: Vec<Stratum>,
    cutoffs: Cutoffs,
    /// The sum of the memory of the strata's `times`.
    times_memory: usize,
    /// Has every record so far that arrives by its stratum's threshold, and maybe others. Each
    /// entry's group is its [`Rank`].
    sorter: Sorter<Candidate>,
    /// The size of `sorter` at which to sweep. It grows by half, so sweeps cost constant time a record.
    sweep_at: usize,
    /// Whether a threshold has fallen since the last sweep.
    has_losers: bool,
    /// How many records the last compaction left on disk.
    compacted: u64,
}

impl<'a> Reservoir<'a> {
    pub fn new(plan: &Plan, design: Design, thresholds: &'a Thresholds) -> Self {
        let (memory_limit, threads) = (plan.memory_for_each_store(), plan.tuning.threads);
        // Draws with replacement queue each record's next arrival, which can take as much again.
        let memory_limit =
            memory_limit.divided(if design.replacement == Replacement::With { 2 } else { 1 });
        let order = if design.unit == Unit::Cluster {
            SortOrder::KeyThenLabel
        } else {
            SortOrder::LabelThenKey
        };
        Self {
            design,
            thresholds,
            k_of_new: if let SampleSize::Count(k) = design.quota { Some(k) } else { None },
            memory_limit,
            keeps_numbers: plan.needs_numbers(),
            ranks: Ranks::default(),
            strata: Vec::new(),
            cutoffs: Cutoffs::default(),
            times_memory: 0,
            sorter: Sorter::new(order, threads),
            sweep_at: FIRST_SWEEP,
            has_losers: false,
            compacted: 0,
        }
    }

    /// Starts the strata that a census has found, in order: each with a key that is in it, how many
    /// to draw and a first threshold.
    pub fn with_strata(mut self, strata: impl Iterator<Item = (KeyId, u64, ArrivalTime)>) -> Self {
        let (thresholds, unit) = (self.thresholds, self.design.unit);
        let table = thresholds.groups.read();
        for (id, k, threshold) in strata {
            if unit == Unit::RecordInGroup {
                self.ranks.assign(id);
            }
            let shared = thresholds.of(unit, &table, id);
            shared.set(threshold);
            self.start_stratum(id, Some(k), shared);
        }
        self.k_of_new = Some(0);
        self
    }

    /// How many have entered each stratum.
    pub fn candidates(&self) -> impl Iterator<Item = u64> {
        self.strata.iter().map(|stratum| stratum.candidates)
    }

    /// Makes a pass over the input.
    pub fn fill(mut self, run: &mut Run<'_>) -> Result<Self> {
        run.select(self.thresholds.selection(self.design.unit), |picks, _| self.accept(picks))?;
        Ok(self)
    }

    pub fn accept(&mut self, picks: &Arena<Pick>) -> Result<()> {
        let (thresholds, unit) = (self.thresholds, self.design.unit);
        let table = thresholds.groups.read();
        let shared = |id| thresholds.of(unit, &table, id);
        if self.strata.len() > MANY_STRATA {
            self.prefetch_strata(picks);
        }
        for (pick, record) in picks.iter() {
            let id = pick.key;
            let (rank, is_new) = self.ranks.assign(id);
            let stratum = unit.stratum(rank);
            if stratum == self.strata.len() {
                self.start_stratum(id, self.k_of_new, shared(id));
            }
            let (stratum, cutoff) = (&mut self.strata[stratum], &mut self.cutoffs.0[stratum]);
            if stratum.candidates == 0 {
                stratum.first_record = pick.number;
            }
            // A cluster enters the stratum once, with its first record.
            let enters = unit != Unit::Cluster || is_new;
            stratum.candidates += u64::from(enters);
            stratum.arrivals += u64::from(enters && pick.time != ArrivalTime::NEVER);
            if pick.time > *cutoff || pick.time == ArrivalTime::NEVER {
                // The filter has let it through, so it may not know how far the threshold has fallen.
                shared(id).set(*cutoff);
                continue;
            }
            let number = if self.keeps_numbers { pick.number } else { 0 };
            self.sorter
                .push(Candidate { rank, time: pick.time, number, weight: pick.weight() }, record)?;
            if let (true, Some(times)) = (enters, &mut stratum.times) {
                let before = times.memory();
                if let Some(last) = times.push(pick.time) {
                    (*cutoff, self.has_losers) = (last.min(*cutoff), true);
                    shared(id).set(*cutoff);
                }
                self.times_memory = self.times_memory + times.memory() - before;
            }
        }
        self.stay_within_memory(table.memory())
    }

    /// Strata are out of the cache, or in that of another core. Asking for all that `picks` need lets
    /// the waits overlap.
    fn prefetch_strata(&self, picks: &Arena<Pick>) {
        let ranks = picks.iter().filter_map(|(pick, _)| self.ranks.get(pick.key));
        let strata: Vec<_> = ranks.map(|rank| &self.strata[rank.index()]).collect();
        strata.iter().for_each(|&stratum| hints::prefetch_whole(stratum));
        for times in strata.iter().filter_map(|stratum| stratum.times.as_ref()) {
            hints::prefetch(times.stored(), times.stored().len());
        }
    }

    fn start_stratum(&mut self, id: KeyId, k: Option<u64>, shared: &SharedThreshold) {
        if k == Some(0) {
            shared.set(ArrivalTime::MIN);
        }
        self.cutoffs.0.push(shared.get());
        self.strata.push(Stratum {
            id,
            first_record: 0,
            k,
            candidates: 0,
            arrivals: 0,
            times: k.map(KthEarliest::new),
        });
    }

    fn footprint(&self, table_memory: usize) -> Footprint {
        let strata = size_of_val(&self.strata[..]) + size_of_val(&self.cutoffs.0[..]);
        Footprint {
            tables: table_memory + strata + self.ranks.memory(),
            times: self.times_memory,
            records: self.sorter.memory(),
        }
    }

    fn stay_within_memory(&mut self, table_memory: usize) -> Result<()> {
        let memory_limit = self.memory_limit;
        let footprint = |reservoir: &Self| reservoir.footprint(table_memory);
        if self.design.unit != Unit::Record {
            memory_limit.require(footprint(self).memory_for_tables(), "the table of keys")?;
        }
        // Thresholds then fall more slowly, so more is spilled, and the result is the same.
        if !memory_limit.allows(footprint(self).memory_for_times()) {
            self.shrink_times(KthEarliest::coarsened);
        }
        if !memory_limit.allows(footprint(self).memory_for_times()) {
            self.shrink_times(|_, _| None);
        }
        let is_full = !memory_limit.allows(footprint(self).total());
        if is_full || self.sorter.memory() >= self.sweep_at {
            self.sweep();
            self.sweep_at = FIRST_SWEEP.max(self.sorter.memory() / 2 * 3);
        }
        let needed = footprint(self).memory_for_records();
        if is_full && !memory_limit.allows(needed) {
            if self.design.replacement == Replacement::With {
                memory_limit.require(needed, REPLACEMENT)?;
            }
            self.sorter.spill()?;
            self.compact()?;
        }
        Ok(())
    }

    fn shrink_times(&mut self, shrink: impl Fn(KthEarliest, u64) -> Option<KthEarliest>) {
        self.times_memory = 0;
        for stratum in &mut self.strata {
            stratum.times =
                stratum.times.take().zip(stratum.k).and_then(|(times, k)| shrink(times, k));
            self.times_memory += stratum.times.as_ref().map_or(0, KthEarliest::memory);
        }
    }

    /// Rewrites the spilled records without those that have lost, once they are several times too
    /// many. So temporary space follows the sample and not the input.
    fn compact(&mut self) -> Result<()> {
        let needed: u64 = self.strata.iter().map(Stratum::most_drawn).sum();
        let has_losers =
            self.strata.iter().any(|stratum| stratum.candidates > stratum.most_drawn());
        if !has_losers || self.sorter.spilled() < 3 * needed.max(self.compacted) {
            return Ok(());
        }
        let mut places = Places::new(self.design.unit);
        self.sorter.compact(self.memory_limit, |entry| {
            let stratum = self.design.unit.stratum(entry.rank);
            let (k, place) = (self.strata[stratum].k, places.next(entry));
            if k == Some(place) {
                self.cutoffs.0[stratum] = entry.time;
            }
            k.is_none_or(|k| place <= k)
        })?;
        self.compacted = self.sorter.spilled();
        Ok(())
    }

    fn sweep(&mut self) {
        if std::mem::take(&mut self.has_losers) {
            self.sorter.retain(|entry| self.cutoffs.admit(entry, self.design.unit));
        }
    }

    pub fn finish(mut self) -> Result<SortedCandidates> {
        for (stratum, cutoff) in self.strata.iter_mut().zip(&mut self.cutoffs.0) {
            if let Some(last) = stratum.times.take().and_then(KthEarliest::finish) {
                *cutoff = last.min(*cutoff);
            }
        }
        let Self { design, strata, cutoffs, sorter, memory_limit, .. } = self;
        let sorted =
            sorter.finish_keeping(memory_limit, |entry| cutoffs.admit(entry, design.unit))?;
        Ok(SortedCandidates { design, strata, cutoffs, sorted })
    }
}
