//! Takes a census, and keeps its counts for the passes that follow.
//!
//! A census is needed when the size of the sample depends on the number of records or clusters, as
//! with `-k 10%`. The sample is then drawn in a later pass.

use anyhow::Result;

use super::run::Run;
use crate::read::syntax::{Error, Problem};
use crate::run::filter::{
    FilterRule, Grouping, KeyId, KeyTable, Pick, Rank, Ranks, SharedKeyTable,
};
use crate::sampling::Weight;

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
        let memory_limit = run.plan.memory_limit;
        run.read_in_advance(run.every_record(keys), |picks, _| {
            for (pick, _) in picks.iter() {
                let (rank, is_new) = census.ranks.assign(pick.key);
                if is_new {
                    census.populations.push(Population::empty(pick.key));
                }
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

    pub fn empty_cluster_keys(&self, keys: &KeyTable, grouping: Grouping) -> u64 {
        let is_empty = |cluster: &&Population| {
            grouping.is_empty_cluster(grouping.split(keys.key(cluster.key)).1)
        };
        self.populations.iter().filter(is_empty).map(|population| population.units).sum()
    }

    pub fn ranks(&self) -> &Ranks {
        &self.ranks
    }

    pub fn memory(&self) -> usize {
        self.ranks.memory() + size_of_val(&self.populations[..])
    }
}

pub fn count_records(run: &mut Run<'_>) -> Result<u64> {
    run.read_in_advance(FilterRule::Nothing, |_, _| Ok(()))?;
    Ok(run.inputs.tally().good_records())
}
