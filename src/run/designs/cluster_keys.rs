//! Takes apart the keys of a census that has clusters, for the designs that need a list of all the
//! clusters.

use foldhash::HashMap;

use super::census::Population;
use super::run::Run;
use crate::run::filter::{KeyId, Rank, SharedKeyTable};
use crate::sampling::{ArrivalTime, KeyArrivalTimes, Weight};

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
    /// The bytes that each key takes here, together with its number of records.
    pub const MEMORY: usize = size_of::<u64>() + size_of::<Rank>() + size_of::<ClusterKey>();

    /// `records` is the result of `count_by_key`. This also counts the records whose `--cluster-by`
    /// columns are empty, for the note about them.
    pub fn new(run: &mut Run<'_>, records: &[u64], keys: &SharedKeyTable) -> Self {
        let (table, times) = (keys.read(), KeyArrivalTimes::new(&run.plan.seed));
        let split = |rank: Rank| run.plan.grouping.split(table.key(KeyId::of_rank(rank)));
        let (mut groups, mut group_ranks) = (Vec::new(), HashMap::default());
        let count = records.len();
        let (mut group_of, mut sorted) = (Vec::with_capacity(count), Vec::with_capacity(count));
        for (rank, &units) in (0..).map(Rank).zip(records) {
            let (group, cluster) = split(rank);
            let group = *group_ranks.entry(group).or_insert(Rank(groups.len() as u32));
            if group.index() == groups.len() {
                groups.push(Population::empty(KeyId::of_rank(rank)));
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
