//! The reservoir of `-k`. In each stratum it keeps the `k` records, or clusters, that arrive first.
//!
//! The records go to a [`CandidateStore`]. Each stratum also tracks its earliest arrival times,
//! without the records. The `k`th of them is its threshold.

use anyhow::Result;

use super::sorted_candidates::SortedCandidates;
use super::store::{Candidate, CandidateStore, StoreOptions};
use super::strata::{ReservoirDesign, StopAtCount, Stratum};
use super::thresholds::FilterThresholds;
use crate::run::filter::{FilterRule, KeyId, Pick, Ranks, SharedThreshold, Unit};
use crate::sampling::{ArrivalTime, KthEarliest, Replacement, SampleSize, Weight};
use crate::store::Arena;
use crate::sys::hints;

/// With more strata than this, each stratum's state is prefetched into the CPU cache before it is
/// used. With fewer, the state is likely to be in the cache already.
const MANY_STRATA: usize = 100;

type SizeByKey<'a> = &'a (dyn Fn(&[u8]) -> SampleSize + Sync);

pub struct Reservoir<'a> {
    design: ReservoirDesign,
    filters: &'a FilterThresholds,
    /// If present, this returns each group's sample size from its key, and overrides `design.size`.
    size_of_group: Option<SizeByKey<'a>>,
    ranks: Ranks,
    /// The strata in order of rank.
    strata: Vec<Stratum>,
    /// The bytes that all the strata together have allocated in their `kth_earliest` fields.
    times_memory: usize,
    store: CandidateStore<Weight>,
}

/// A stratum that a census has found, and how much to draw from it.
pub struct CountedStratum {
    pub key: KeyId,
    pub k: u64,
    /// The first threshold. If it is too early, the stratum ends with fewer than `k` records.
    pub threshold: ArrivalTime,
}

impl<'a> Reservoir<'a> {
    pub fn new(
        design: ReservoirDesign,
        mut options: StoreOptions,
        filters: &'a FilterThresholds,
    ) -> Self {
        if design.replacement == Replacement::With {
            // Drawing with replacement needs a queue with an entry for each record drawn. That
            // queue can be as large as the stored records, so they get only half of the memory
            // limit.
            options.memory_limit = options.memory_limit.divided(2);
        }
        Self {
            design,
            filters,
            size_of_group: None,
            ranks: Ranks::default(),
            strata: Vec::new(),
            times_memory: 0,
            store: CandidateStore::new(filters.grouping, options),
        }
    }

    /// Gives each of `strata` its own sample size, which overrides `design.size`. `strata` must be
    /// in order of rank.
    pub fn with_strata(mut self, strata: impl Iterator<Item = CountedStratum>) -> Self {
        let filters = self.filters;
        let table = filters.keys.read();
        for CountedStratum { key, k, threshold } in strata {
            if filters.grouping.has_groups() {
                self.ranks.assign(key);
            }
            let shared = filters.of(&table, key);
            shared.set(threshold);
            self.add_stratum(key, Some(k), shared);
        }
        self
    }

    /// Gives each group the sample size that `size_of` returns for its key. Unlike
    /// [`Self::with_strata`], this needs no earlier pass to find the groups.
    pub fn with_sizes(mut self, size_of: SizeByKey<'a>) -> Self {
        self.size_of_group = Some(size_of);
        self
    }

    pub fn filter_rule(&self) -> FilterRule<'a> {
        self.filters.rule()
    }

    /// Returns, for each stratum, how many records or clusters have passed the filter so far.
    pub fn picked(&self) -> impl Iterator<Item = u64> {
        self.strata.iter().map(|stratum| stratum.picked)
    }

    /// Stores those of one chunk's `picks` that may still be drawn.
    pub fn accept(&mut self, picks: &Arena<Pick>) -> Result<()> {
        let (filters, grouping) = (self.filters, self.filters.grouping);
        let table = filters.keys.read();
        let shared = |key| filters.of(&table, key);
        if self.strata.len() > MANY_STRATA {
            self.prefetch_strata(picks);
        }
        for (pick, record) in picks.iter() {
            let Pick { time, number, key, .. } = pick;
            let (rank, is_new_key) = self.ranks.assign(key);
            let candidate = Candidate { rank, time, number, measure: pick.weight() };
            let index = candidate.stratum(grouping);
            if index == self.strata.len() {
                let own_size = self.size_of_group.map(|size_of| size_of(table.key(key)));
                self.add_stratum(key, own_size.unwrap_or(self.design.size).count(), shared(key));
            }
            let stratum = &mut self.strata[index];
            if stratum.picked == 0 {
                stratum.first_record = number;
            }
            // A cluster is counted only once, at its first record.
            let counts = grouping.unit() == Unit::Record || is_new_key;
            stratum.picked += u64::from(counts);
            stratum.drawable += u64::from(counts && !pick.never_arrives());
            if !self.store.offer(candidate, record)? {
                // The filter passed a record that the store rejects, so the filter may be using an
                // outdated threshold. Give it the current one.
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

    /// Prefetches the state of the stratum of each record in `picks`. When there are many strata,
    /// most are not in this core's cache, and requesting them all at once lets the cache misses
    /// overlap. Without this, a run with 100,000 groups takes about 15% longer.
    fn prefetch_strata(&self, picks: &Arena<Pick>) {
        let ranks: Vec<_> = picks.iter().filter_map(|(pick, _)| self.ranks.get(pick.key)).collect();
        for rank in &ranks {
            hints::prefetch_whole(&self.strata[rank.index()]);
            self.store.prefetch_threshold(rank.index());
        }
        // A stratum holds the address of its list of times, so the lists need a second round.
        let lists = ranks.iter().filter_map(|rank| self.strata[rank.index()].kth_earliest.as_ref());
        lists.for_each(KthEarliest::prefetch);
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
    /// it is an error if they do not fit. Each stratum's list of its earliest times
    /// (`kth_earliest`) can be approximated or dropped. The records can spill.
    fn stay_within_memory(&mut self, key_table_memory: usize) -> Result<()> {
        let limit = self.store.memory_limit();
        let strata = size_of_val(&self.strata[..]) + self.store.thresholds_memory();
        let tables = key_table_memory + strata + self.ranks.memory();
        // Reserve as much memory for records as the tables take. With less, records would be
        // written to disk in many tiny batches.
        let essential = 2 * tables;
        if self.filters.grouping.has_keys() {
            limit.require(essential, "the table of keys")?;
        }
        // The strata's lists of earliest times may take a quarter of the remaining memory. Beyond
        // that they are replaced by histograms, and then dropped. More records are then stored and
        // spilled, but the sample is the same.
        if !limit.allows(essential + 4 * self.times_memory) {
            self.shrink_times(KthEarliest::coarsened);
        }
        if !limit.allows(essential + 4 * self.times_memory) {
            self.shrink_times(|_, _| None);
        }
        let (replacement, grouping) = (self.design.replacement, self.filters.grouping);
        let rule = StopAtCount { replacement, grouping, strata: &self.strata };
        self.store.stay_within_memory(&rule, tables + self.times_memory)
    }

    /// Saves memory by replacing each stratum's `kth_earliest` with `shrink(kth_earliest, k)`,
    /// which returns a smaller form of it, or `None` to drop it.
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
        let (mut sorted, thresholds) = store.finish()?;
        let winners: usize = strata.iter().map(|stratum| stratum.winners(design)).sum();
        let all_are_winners = design.replacement == Replacement::Without
            && filters.grouping.unit() == Unit::Record
            && sorted.in_memory().is_some_and(|arena| arena.len() == winners);
        let group_counts = filters.keys.take_counts(strata.iter().map(|stratum| stratum.key));
        Ok(SortedCandidates { design, strata, thresholds, sorted, all_are_winners, group_counts })
    }
}
