//! A first pass that counts the records of each key.

use anyhow::Result;

use super::Run;
use super::filter::Selection;
use super::groups::{GroupId, Groups, Rank, Ranks};
use crate::records::{Error, Problem};
use crate::sampling::Weight;
use crate::store::Entry;

/// What a stratum has to draw from: records, or clusters.
#[derive(Clone, Copy, Debug)]
pub struct Population {
    /// A key that is in it.
    pub id: GroupId,
    pub units: u64,
    /// Those whose weight is not 0.
    pub drawable: u64,
}

impl Population {
    /// The one stratum of a sample without groups.
    pub fn whole(units: u64) -> Self {
        Self { id: GroupId(0), units, drawable: units }
    }
}

#[derive(Default)]
pub struct Census {
    /// One for each key, in order of [`Rank`]. Records without keys all have the same.
    pub populations: Vec<Population>,
    ranks: Ranks,
}

impl Census {
    pub fn take(run: &mut Run<'_>, groups: &Groups) -> Result<Self> {
        if run.plan.read_options.reads_columns() {
            return Self::take_and(run, groups, |_, _| Ok(()));
        }
        let units = count_records(run)?;
        let mut census = Self::default();
        census.ranks.get(GroupId(0));
        census.populations.push(Population::whole(units));
        Ok(census)
    }

    /// Also shows `visit` every good record, in order.
    pub fn take_and(
        run: &mut Run<'_>,
        groups: &Groups,
        mut visit: impl FnMut(Rank, &Entry<'_>) -> Result<()> + Send,
    ) -> Result<Self> {
        let mut census = Self::default();
        let memory_limit = run.plan.memory_limit;
        let selection = Selection::all(run.plan, groups);
        run.inputs.expect_another_pass();
        run.look_over(selection, |picks, _| {
            for entry in picks.iter() {
                let id = GroupId::of(&entry);
                let (rank, is_new) = census.ranks.get(id);
                if is_new {
                    census.populations.push(Population { id, units: 0, drawable: 0 });
                }
                let population = &mut census.populations[rank.index()];
                population.units += 1;
                population.drawable += u64::from(entry.weight != Weight::ZERO);
                visit(rank, &entry)?;
            }
            memory_limit.require(groups.read().memory() + census.memory(), "the table of keys")
        })?;
        Ok(census)
    }

    /// The rank of the key of a record that a later pass has picked.
    pub fn rank(&self, picked: &Entry<'_>) -> Result<Rank> {
        let rank = self.ranks.known(GroupId::of(picked));
        rank.ok_or_else(|| Error::new(None, None, Problem::Changed).into())
    }

    pub fn memory(&self) -> usize {
        self.ranks.memory() + size_of_val(&self.populations[..])
    }
}

/// Makes a pass to count the good records, whatever their keys and weights.
pub fn count_records(run: &mut Run<'_>) -> Result<u64> {
    run.inputs.expect_another_pass();
    run.look_over(Selection::Nothing, |_, _| Ok(()))?;
    Ok(run.inputs.tally().good_records())
}
