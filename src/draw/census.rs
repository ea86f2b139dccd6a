//! A first pass that counts the records of each key.

use anyhow::Result;

use super::{Run, all_records};
use crate::filter::FilterRule;
use crate::filter::{KeyId, Pick, Rank, Ranks, SharedKeyTable};
use crate::records::{Error, Problem};
use crate::sampling::Weight;

/// What a stratum has to draw from: records, or clusters.
#[derive(Clone, Copy, Debug)]
pub struct Population {
    /// A key that is in it.
    pub id: KeyId,
    pub units: u64,
    /// Those whose weight is not 0.
    pub drawable: u64,
}

impl Population {
    /// The one stratum of a sample without groups.
    pub fn whole(units: u64) -> Self {
        Self { id: KeyId::NO_KEY, units, drawable: units }
    }
}

#[derive(Default)]
pub struct Census {
    /// One for each key, in order of [`Rank`]. Records without keys all have the same.
    pub populations: Vec<Population>,
    ranks: Ranks,
}

impl Census {
    pub fn take(run: &mut Run<'_>, groups: &SharedKeyTable) -> Result<Self> {
        if run.plan.read_options.reads_columns() {
            return Self::take_and(run, groups, |_, _| Ok(()));
        }
        let units = count_records(run)?;
        let mut census = Self::default();
        census.ranks.assign(KeyId::NO_KEY);
        census.populations.push(Population::whole(units));
        Ok(census)
    }

    /// Also shows `visit` every good record, in order.
    pub fn take_and(
        run: &mut Run<'_>,
        groups: &SharedKeyTable,
        mut visit: impl FnMut(Rank, &Pick) -> Result<()> + Send,
    ) -> Result<Self> {
        let mut census = Self::default();
        let memory_limit = run.plan.memory_limit;
        let selection = all_records(run.plan, groups);
        run.inputs.expect_another_pass();
        run.look_over(selection, |picks, _| {
            for (pick, _) in picks.iter() {
                let id = pick.key;
                let (rank, is_new) = census.ranks.assign(id);
                if is_new {
                    census.populations.push(Population { id, units: 0, drawable: 0 });
                }
                let population = &mut census.populations[rank.index()];
                population.units += 1;
                population.drawable += u64::from(pick.weight() != Weight::ZERO);
                visit(rank, &pick)?;
            }
            memory_limit.require(groups.read().memory() + census.memory(), "the table of keys")
        })?;
        Ok(census)
    }

    /// The rank of the key of a record that a later pass has picked.
    pub fn rank(&self, pick: &Pick) -> Result<Rank> {
        let rank = self.ranks.get(pick.key);
        rank.ok_or_else(|| Error::new(None, None, Problem::Changed).into())
    }

    pub fn memory(&self) -> usize {
        self.ranks.memory() + size_of_val(&self.populations[..])
    }
}

/// Makes a pass to count the good records, whatever their keys and weights.
pub fn count_records(run: &mut Run<'_>) -> Result<u64> {
    run.inputs.expect_another_pass();
    run.look_over(FilterRule::Nothing, |_, _| Ok(()))?;
    Ok(run.inputs.tally().good_records())
}
