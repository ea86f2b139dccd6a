//! Takes a census, and keeps its counts for the passes that follow.
//!
//! A census is needed when the size of the sample depends on the number of records or clusters, as
//! with `-k 10%`. The sample is then drawn in a later pass.

use anyhow::Result;

use super::run::Run;
use crate::read::framing::Batch;
use crate::read::inputs::{Checker, Filter};
use crate::read::syntax::Error;
use crate::run::filter::{FilterRule, KeyId, Rank, Ranks, SharedKeyTable, key_ids};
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

pub struct Census {
    /// The records of each key, indexed by [`Rank`]. Without keys, there is one entry for all the
    /// records.
    pub populations: Vec<Population>,
}

impl Census {
    /// Reads the inputs to count their records, and adds each key that it meets to `keys`.
    pub fn take(run: &mut Run<'_>, keys: &SharedKeyTable) -> Result<Self> {
        let options = &run.plan.read_options;
        if options.weight.is_some() {
            Self::take_visiting(run, keys, |_, _| Ok(()))
        } else if options.reads_columns() {
            Ok(Self::new(count_by_key(run, keys, size_of::<Population>(), NO_VISITS)?, &[]))
        } else {
            Ok(Self { populations: vec![Population::whole(count_records(run)?)] })
        }
    }

    /// Takes the census, and also calls `visit` for every record that is not bad, in input order.
    pub fn take_visiting(
        run: &mut Run<'_>,
        keys: &SharedKeyTable,
        mut visit: impl FnMut(Rank, Weight) -> Result<()> + Send,
    ) -> Result<Self> {
        let mut drawable = Vec::new();
        let visit = |rank: Rank, weight| {
            if rank.index() == drawable.len() {
                drawable.push(0);
            }
            drawable[rank.index()] += u64::from(weight != Weight::ZERO);
            visit(rank, weight)
        };
        let records = count_by_key(run, keys, size_of::<Population>(), Some(visit))?;
        Ok(Self::new(records, &drawable))
    }

    /// Both lists are in order of rank. `drawable` is empty if no record can have weight 0.
    fn new(records: Vec<u64>, drawable: &[u64]) -> Self {
        let population = |(rank, units): (Rank, _)| {
            let drawable = drawable.get(rank.index()).copied().unwrap_or(units);
            Population { key: KeyId::of_rank(rank), units, drawable }
        };
        Self { populations: (0..).map(Rank).zip(records).map(population).collect() }
    }

    /// Returns the rank of a key that a later pass has met.
    #[inline]
    pub fn rank(&self, key: KeyId) -> Result<Rank> {
        Ok(Rank::after_census(key, self.populations.len())?)
    }
}

/// The last argument of [`count_by_key`] for a caller that needs only the counts.
pub const NO_VISITS: Option<fn(Rank, Weight) -> Result<()>> = None;

/// Reads the inputs, and returns the number of records of each key, by rank. The keys are added to
/// `keys`, with their ranks as their ids. `visit` is called for every record that is not bad, in
/// input order. Fails unless the memory limit leaves the caller `spare` bytes for each key.
pub fn count_by_key(
    run: &mut Run<'_>,
    keys: &SharedKeyTable,
    spare: usize,
    mut visit: Option<impl FnMut(Rank, Weight) -> Result<()> + Send>,
) -> Result<Vec<u64>> {
    // Until the pass is over, the counts are indexed by the ids of their keys.
    let (mut counts, mut ranks, mut uncounted) = (Vec::new(), Ranks::default(), Vec::new());
    let count = |counts: &mut Vec<u64>, ids: &mut Vec<KeyId>| {
        counts.resize(keys.read().len().max(1), 0);
        ids.drain(..).for_each(|id| counts[id.index()] += 1)
    };
    let memory_limit = run.plan.memory_limit;
    list_records(run, keys, |records| {
        uncounted.extend(records.iter().map(|record| record.key));
        for &Listed { key, weight, .. } in records {
            match &mut visit {
                Some(visit) => visit(ranks.assign(key).0, weight)?,
                None => ranks.add(key),
            }
        }
        // Chunks are delivered on different cores, and a count that one core has changed is slow
        // for the next to load. So ids are collected until there are as many as there are keys, and
        // one core then adds them all to the counts.
        if uncounted.len() >= ranks.len() {
            count(&mut counts, &mut uncounted);
        }
        let memory = ranks.len() * (size_of::<u64>() + size_of::<KeyId>() + spare);
        memory_limit.require(keys.read().memory() + ranks.memory() + memory, "the table of keys")
    })?;
    count(&mut counts, &mut uncounted);
    let found = ranks.len();
    keys.renumber(ranks, |one, other| counts.swap(one, other));
    counts.truncate(found);
    Ok(counts)
}

pub fn count_records(run: &mut Run<'_>) -> Result<u64> {
    run.inputs.expect_another_pass();
    run.read::<Weight>(FilterRule::Nothing, |_, _| Ok(()))?;
    Ok(run.inputs.tally().good_records())
}

/// What a pass that copies no text reports about a record.
pub struct Listed {
    pub number: u64,
    pub key: KeyId,
    pub weight: Weight,
}

/// Makes a pass that another will follow. Calls `deliver` with the records of each chunk that are
/// not bad, in input order, and adds their keys to `keys`.
pub fn list_records(
    run: &mut Run<'_>,
    keys: &SharedKeyTable,
    mut deliver: impl FnMut(&[Listed]) -> Result<()> + Send,
) -> Result<()> {
    let keys = run.plan.grouping.has_keys().then_some(keys);
    run.inputs.expect_another_pass();
    run.inputs.read(
        || Lister { keys, records: Vec::new() },
        |lister, _| deliver(&lister.records).map(|()| lister.records.clear()),
    )
}

struct Lister<'a> {
    keys: Option<&'a SharedKeyTable>,
    records: Vec<Listed>,
}

impl Filter for Lister<'_> {
    type Error = Error;

    fn filter(&mut self, batch: &Batch<'_>, checker: &mut Checker<'_>) -> Result<(), Error> {
        if !checker.columns().any() {
            let listed = |number| Listed { number, key: KeyId::NO_KEY, weight: Weight::ONE };
            self.records.extend(batch.numbers().map(listed));
            return Ok(());
        }
        let (first, (values, result)) = (batch.numbers().start, checker.read(batch));
        for (place, key) in values.good_places().zip(key_ids(self.keys, values.keys(batch))) {
            let (number, weight) = (first + place as u64, values.weights.get(place));
            self.records.push(Listed { number, key, weight });
        }
        result
    }
}
