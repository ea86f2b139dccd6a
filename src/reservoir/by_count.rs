//! The reservoir of `-k`. It keeps the `k` earliest records, or clusters, of each stratum.
//!
//! The records go to a [`CandidateStore`]. Each stratum also tracks its earliest arrival times,
//! without the records, and takes the `k`th of them as its threshold.

use anyhow::Result;

use super::candidate::Candidate;
use super::design::{ReservoirDesign, ReservoirUnit};
use super::sorted_candidates::SortedCandidates;
use super::store::{CandidateStore, StoreOptions};
use super::strata::{StopAtCount, Stratum};
use super::thresholds::FilterThresholds;
use crate::filter::{FilterRule, KeyId, Pick, Ranks, SharedThreshold};
use crate::sampling::{ArrivalTime, KthEarliest, Replacement, SampleSize, Weight};
use crate::store::Arena;
use crate::sys::hints;

/// With more strata than this, they are prefetched. Fewer are likely to be in the cache already.
const MANY_STRATA: usize = 100;

/// A function that returns the sample size of the group with a given key.
type SizeByKey<'a> = &'a (dyn Fn(&[u8]) -> SampleSize + Sync);

pub struct Reservoir<'a> {
    design: ReservoirDesign,
    filters: &'a FilterThresholds,
    /// How many to draw from a stratum that has not appeared yet, if that is known.
    k_of_new_stratum: Option<u64>,
    /// If present, this gives each group's size by its key, in place of the design's size.
    size_of_group: Option<SizeByKey<'a>>,
    ranks: Ranks,
    /// The strata in order of first appearance.
    strata: Vec<Stratum>,
    /// The total memory of the strata's `kth_earliest` fields.
    times_memory: usize,
    store: CandidateStore<Weight>,
}

/// A stratum that a census has found, and what to draw from it.
pub struct CountedStratum {
    pub key: KeyId,
    pub k: u64,
    /// The threshold to start with. If it is too early, the stratum ends with too few candidates.
    pub threshold: ArrivalTime,
}

impl<'a> Reservoir<'a> {
    pub fn new(
        design: ReservoirDesign,
        mut options: StoreOptions,
        filters: &'a FilterThresholds,
    ) -> Self {
        if design.replacement == Replacement::With {
            // Drawing repeats keeps a queue of each record's next arrival, which can be as large as
            // the store.
            options.memory_limit = options.memory_limit.divided(2);
        }
        Self {
            design,
            filters,
            k_of_new_stratum: design.size.count(),
            size_of_group: None,
            ranks: Ranks::default(),
            strata: Vec::new(),
            times_memory: 0,
            store: CandidateStore::new(design.unit, options),
        }
    }

    /// Gives each stratum a size of its own, in place of the design's. `strata` must be in order of
    /// first appearance. Nothing is drawn from a stratum that is not among them.
    pub fn with_strata(mut self, strata: impl Iterator<Item = CountedStratum>) -> Self {
        let (filters, unit) = (self.filters, self.design.unit);
        let table = filters.keys.read();
        for CountedStratum { key, k, threshold } in strata {
            if unit == ReservoirUnit::RecordInGroup {
                self.ranks.assign(key);
            }
            let shared = filters.of(unit, &table, key);
            shared.set(threshold);
            self.add_stratum(key, Some(k), shared);
        }
        self.k_of_new_stratum = Some(0);
        self
    }

    /// Gives each group the size that `size_of` returns for its key. Unlike [`Self::with_strata`],
    /// this needs no census. The design's unit must be records in groups.
    pub fn with_sizes(mut self, size_of: SizeByKey<'a>) -> Self {
        self.size_of_group = Some(size_of);
        self
    }

    /// Returns the rule by which the filters must pick records for this reservoir.
    pub fn filter_rule(&self) -> FilterRule<'a> {
        self.filters.rule(self.design.unit)
    }

    /// Returns, for each stratum, how many records or clusters the filters have picked.
    pub fn picked(&self) -> impl Iterator<Item = u64> {
        self.strata.iter().map(|stratum| stratum.picked)
    }

    /// Takes in the picks of one chunk.
    pub fn accept(&mut self, picks: &Arena<Pick>) -> Result<()> {
        let (filters, unit) = (self.filters, self.design.unit);
        let table = filters.keys.read();
        let shared = |key| filters.of(unit, &table, key);
        if self.strata.len() > MANY_STRATA {
            self.prefetch_strata(picks);
        }
        for (pick, record) in picks.iter() {
            let Pick { time, number, key, .. } = pick;
            let (rank, is_new_key) = self.ranks.assign(key);
            let index = unit.stratum(rank);
            if index == self.strata.len() {
                let own_size = self.size_of_group.map(|size_of| size_of(table.key(key)));
                let k = own_size.map_or(self.k_of_new_stratum, SampleSize::count);
                self.add_stratum(key, k, shared(key));
            }
            let stratum = &mut self.strata[index];
            if stratum.picked == 0 {
                stratum.first_record = number;
            }
            // A cluster is counted only once, at its first record.
            let counts = unit != ReservoirUnit::Cluster || is_new_key;
            stratum.picked += u64::from(counts);
            stratum.drawable += u64::from(counts && !pick.never_arrives());
            let candidate = Candidate { rank, time, number, measure: pick.weight() };
            if !self.store.offer(candidate, record)? {
                // This record arrives too late to be drawn, so the filter's copy of the threshold may
                // be out of date.
                shared(key).set(self.store.threshold(index));
            } else if counts && let Some(kth_earliest) = &mut stratum.kth_earliest {
                let before = kth_earliest.memory();
                if let Some(threshold) = kth_earliest.push(time) {
                    self.store.lower_threshold(index, threshold);
                    shared(key).set(self.store.threshold(index));
                }
                self.times_memory = self.times_memory + kth_earliest.memory() - before;
            }
        }
        self.stay_within_memory(table.memory())
    }

    /// Prefetches the stratum of each pick. When there are many strata, most are not in this core's
    /// cache, and requesting them all at once lets the cache misses overlap. Without this, a run
    /// with 100,000 groups takes about 15% longer.
    fn prefetch_strata(&self, picks: &Arena<Pick>) {
        let ranks = picks.iter().filter_map(|(pick, _)| self.ranks.get(pick.key));
        ranks.for_each(|rank| hints::prefetch_whole(&self.strata[rank.index()]));
    }

    fn add_stratum(&mut self, key: KeyId, k: Option<u64>, shared: &SharedThreshold) {
        if k == Some(0) {
            shared.set(ArrivalTime::MIN);
        }
        self.store.add_stratum(shared.get());
        let kth_earliest = k.map(KthEarliest::new);
        self.strata.push(Stratum { key, first_record: 0, k, picked: 0, drawable: 0, kth_earliest });
    }

    /// Shares the memory limit among three things. The tables of keys and strata are essential, so
    /// it is an error if they do not fit. The arrival times can be approximated or dropped. The
    /// records can be spilled.
    fn stay_within_memory(&mut self, key_table_memory: usize) -> Result<()> {
        let limit = self.store.memory_limit();
        let strata = size_of_val(&self.strata[..]) + self.store.thresholds_memory();
        let tables = key_table_memory + strata + self.ranks.memory();
        // The records need as much room as the tables take, or spilling would make little progress.
        let essential = 2 * tables;
        if self.design.unit != ReservoirUnit::Record {
            limit.require(essential, "the table of keys")?;
        }
        // The times may take a quarter of what is left. With approximate times or none, thresholds
        // fall more slowly and more is spilled, but the sample is the same.
        if !limit.allows(essential + 4 * self.times_memory) {
            self.shrink_times(KthEarliest::coarsened);
        }
        if !limit.allows(essential + 4 * self.times_memory) {
            self.shrink_times(|_, _| None);
        }
        let rule = StopAtCount { design: self.design, strata: &self.strata };
        self.store.stay_within_memory(&rule, tables + self.times_memory)
    }

    /// Replaces each stratum's `kth_earliest` by what `shrink` makes of it and of the stratum's `k`.
    fn shrink_times(&mut self, shrink: impl Fn(KthEarliest, u64) -> Option<KthEarliest>) {
        self.times_memory = 0;
        for stratum in &mut self.strata {
            let times = stratum.kth_earliest.take().zip(stratum.k);
            stratum.kth_earliest = times.and_then(|(times, k)| shrink(times, k));
            self.times_memory += stratum.kth_earliest.as_ref().map_or(0, KthEarliest::memory);
        }
    }

    pub fn finish(self) -> Result<SortedCandidates> {
        let Self { design, mut strata, mut store, size_of_group, filters, .. } = self;
        if let Some(size_of) = size_of_group {
            let table = filters.keys.read();
            for stratum in strata.iter_mut().filter(|stratum| stratum.k.is_none()) {
                stratum.k = Some(size_of(table.key(stratum.key)).of(stratum.picked));
            }
        }
        for (index, stratum) in strata.iter_mut().enumerate() {
            if let Some(threshold) = stratum.kth_earliest.take().and_then(KthEarliest::finish) {
                store.lower_threshold(index, threshold);
            }
        }
        let (sorted, thresholds) = store.finish()?;
        Ok(SortedCandidates { design, strata, thresholds, sorted })
    }
}
