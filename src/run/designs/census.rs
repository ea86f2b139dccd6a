//! Takes a census, and keeps its counts for the passes that follow.
//!
//! A census is needed when the size of the sample depends on the number of records or clusters, as
//! with `-k 10%`. The sample is then drawn in a later pass.

use anyhow::Result;
use foldhash::HashMap;

use super::run::Run;
use crate::read::syntax::{Error, Problem};
use crate::run::filter::{FilterRule, KeyId, Pick, Rank, Ranks, SharedKeyTable};
use crate::sampling::{ArrivalTime, KeyArrivalTimes, Weight};
use crate::sys::hints;

/// The number of units (records or clusters) that there are to draw from, in one group, in one
/// cluster, or in the whole input.
#[derive(Clone, Copy, Debug)]
pub struct Population {
    /// The id of the group or cluster key of the first record that was counted here.
    pub key: KeyId,
    pub units: u64,
    /// The number of records or clusters that can be drawn, which excludes those of weight 0.
    pub drawable: u64,
}

impl Population {
    /// Returns the counts for an input that has `units` records or clusters, and no groups or
    /// weights.
    pub fn whole(units: u64) -> Self {
        Self { key: KeyId::NO_KEY, units, drawable: units }
    }

    pub fn empty(key: KeyId) -> Self {
        Self { key, units: 0, drawable: 0 }
    }
}

#[derive(Default)]
pub struct Census {
    /// The records of each key, indexed by [`Rank`]. Without keys, there is one entry for all the
    /// records.
    pub populations: Vec<Population>,
    ranks: Ranks,
}

impl Census {
    /// Reads the inputs to count their records, and adds each key that it meets to `keys`.
    pub fn take(run: &mut Run<'_>, keys: &SharedKeyTable) -> Result<Self> {
        if run.plan.read_options.reads_columns() {
            return Self::take_visiting(run, keys, |_, _| Ok(()));
        }
        let units = count_records(run)?;
        let mut census = Self::default();
        census.ranks.assign(KeyId::NO_KEY);
        census.populations.push(Population::whole(units));
        Ok(census)
    }

    /// Takes the census, and also calls `visit` for every record that is not bad, in input order.
    pub fn take_visiting(
        run: &mut Run<'_>,
        keys: &SharedKeyTable,
        mut visit: impl FnMut(Rank, &Pick) -> Result<()> + Send,
    ) -> Result<Self> {
        let mut census = Self::default();
        let (memory_limit, mut ranked) = (run.plan.memory_limit, Vec::new());
        run.read_in_advance(run.every_record(keys), |picks, _| {
            // With many keys, each step misses the cache. Taking one step for all the records
            // before the next lets those misses overlap.
            ranked.clear();
            ranked.extend(picks.iter().map(|(pick, _)| (Rank(0), pick)));
            ranked.iter().for_each(|(_, pick)| census.ranks.prefetch(pick.key));
            for (rank, pick) in &mut ranked {
                let is_new;
                (*rank, is_new) = census.ranks.assign(pick.key);
                if is_new {
                    census.populations.push(Population::empty(pick.key));
                }
                hints::prefetch_whole(&census.populations[rank.index()]);
            }
            for &(rank, pick) in &ranked {
                let population = &mut census.populations[rank.index()];
                population.units += 1;
                population.drawable += u64::from(pick.weight() != Weight::ZERO);
                visit(rank, &pick)?;
            }
            memory_limit.require(keys.read().memory() + census.memory(), "the table of keys")
        })?;
        Ok(census)
    }

    /// Returns the rank of a pick from a later pass. Fails if the census did not see its key, which
    /// means that the input has changed since.
    pub fn rank(&self, pick: &Pick) -> Result<Rank> {
        let rank = self.ranks.get(pick.key);
        rank.ok_or_else(|| Error::new(None, None, Problem::Changed).into())
    }

    pub fn ranks(&self) -> &Ranks {
        &self.ranks
    }

    pub fn memory(&self) -> usize {
        self.ranks.memory() + size_of_val(&self.populations[..])
    }
}

/// The keys of a census with clusters, taken apart into their groups and their clusters.
pub struct ClusterKeys {
    /// The records of each group, with the groups in order of first appearance. Without `-g`, there
    /// is one entry, unless the input is empty.
    pub groups: Vec<Population>,
    /// The rank of each key's group, indexed by the rank of the key.
    pub group_of: Vec<Rank>,
    /// The keys, with their clusters in random order, and with the keys of a cluster together.
    pub sorted: Vec<ClusterKey>,
}

/// A key, which stands for the records that one cluster has in one group.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct ClusterKey {
    /// The arrival time that the cluster has with a weight of 1.
    pub time: ArrivalTime,
    /// The rank of the cluster's first key, which identifies the cluster.
    pub cluster: Rank,
    pub rank: Rank,
}

impl ClusterKeys {
    /// The bytes that this takes for each key.
    pub const MEMORY: usize = size_of::<Rank>() + size_of::<ClusterKey>();

    /// Also counts the records whose `--cluster-by` columns are empty, for the note about them.
    pub fn new(run: &mut Run<'_>, census: &Census, keys: &SharedKeyTable) -> Self {
        let (table, times) = (keys.read(), KeyArrivalTimes::new(&run.plan.seed));
        let split =
            |rank: Rank| run.plan.grouping.split(table.key(census.populations[rank.index()].key));
        let (mut groups, mut group_ranks) = (Vec::new(), HashMap::default());
        let count = census.populations.len();
        let (mut group_of, mut sorted) = (Vec::with_capacity(count), Vec::with_capacity(count));
        for (rank, &Population { key, units, .. }) in (0..).map(Rank).zip(&census.populations) {
            let (group, cluster) = split(rank);
            let group = *group_ranks.entry(group).or_insert(Rank(groups.len() as u32));
            if group.index() == groups.len() {
                groups.push(Population::empty(key));
            }
            groups[group.index()].units += units;
            groups[group.index()].drawable += units;
            if run.plan.grouping.is_empty_cluster(cluster) {
                run.empty_cluster_keys += units;
            }
            group_of.push(group);
            sorted.push(ClusterKey { time: times.time(cluster, Weight::ONE), cluster: rank, rank });
        }
        sorted.sort_unstable();
        // The keys of one cluster have the same time. Two clusters can also have it, by chance.
        for tied in sorted.chunk_by_mut(|a, b| a.time == b.time) {
            for index in 1..tied.len() {
                let cluster = split(tied[index].rank).1;
                let first = tied.iter().find(|key| split(key.rank).1 == cluster);
                tied[index].cluster = first.unwrap_or(&tied[index]).rank;
            }
            tied.sort_unstable();
        }
        Self { groups, group_of, sorted }
    }
}

pub fn count_records(run: &mut Run<'_>) -> Result<u64> {
    run.read_in_advance(FilterRule::Nothing, |_, _| Ok(()))?;
    Ok(run.inputs.tally().good_records())
}
