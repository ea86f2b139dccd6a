//! The census: a first pass over the inputs, which counts the records of each key.
//!
//! A design takes a census when the size of its sample depends on the sizes of the strata. It then
//! draws the sample in a later pass.

use anyhow::Result;

use super::run::Run;
use crate::columns::{is_empty_key, split_key};
use crate::filter::{FilterRule, KeyId, KeyTable, Pick, Rank, Ranks, SharedKeyTable};
use crate::plan::{Plan, Strata};
use crate::sampling::Weight;
use crate::syntax::{Error, Problem};

/// The number of units (records or clusters) that there are to draw from, in one stratum or under
/// one key.
#[derive(Clone, Copy, Debug)]
pub struct Population {
    /// The key of the first record that was counted.
    pub key: KeyId,
    pub units: u64,
    /// The number of units whose weight is not 0.
    pub drawable: u64,
}

impl Population {
    /// Returns the only stratum of a sample that has neither groups nor weights.
    pub fn whole(units: u64) -> Self {
        Self { key: KeyId::NO_KEY, units, drawable: units }
    }

    pub fn empty(key: KeyId) -> Self {
        Self { key, units: 0, drawable: 0 }
    }
}

#[derive(Default)]
pub struct Census {
    /// The number of records under each key, in order of first appearance, so a [`Rank`] is an
    /// index into this list. If the plan reads no keys, all the records are counted together.
    pub populations: Vec<Population>,
    ranks: Ranks,
}

impl Census {
    /// Makes a pass to count the records, and enters their keys in `keys`.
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

    /// Takes a census, and also calls `visit` for every good record, in input order.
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

    /// Returns the rank of the key of a record that a later pass has picked. If the census did not
    /// see that key, the input has changed between the passes, which is an error.
    pub fn rank(&self, pick: &Pick) -> Result<Rank> {
        let rank = self.ranks.get(pick.key);
        rank.ok_or_else(|| Error::new(None, None, Problem::Changed).into())
    }

    /// Returns the number of records whose `--cluster-by` columns are all empty.
    pub fn empty_cluster_keys(&self, keys: &KeyTable, strata: Strata, plan: &Plan) -> u64 {
        let cluster_columns = plan.read_options.keys.len() - strata.key_columns();
        let is_empty = |population: &&Population| {
            is_empty_key(
                split_key(keys.key(population.key), strata.key_columns()).1,
                cluster_columns,
            )
        };
        self.populations.iter().filter(is_empty).map(|population| population.units).sum()
    }

    pub fn memory(&self) -> usize {
        self.ranks.memory() + size_of_val(&self.populations[..])
    }
}

/// Makes a pass to count the good records, whatever their keys and weights are.
pub fn count_records(run: &mut Run<'_>) -> Result<u64> {
    run.read_in_advance(FilterRule::Nothing, |_, _| Ok(()))?;
    Ok(run.inputs.tally().good_records())
}
