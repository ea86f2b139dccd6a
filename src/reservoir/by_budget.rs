//! The reservoir of `--budget`. It takes the records of each stratum in order of arrival, and stops
//! before the first one that would bring their total cost over the budget.
//!
//! Suppose that the candidates that have arrived by some time already cost too much. Records that
//! are read later can only add to that total, so nothing that arrives after that time can be drawn.
//! The time is therefore a threshold, and memory follows the size of the sample.

use anyhow::Result;

use super::candidate::Candidate;
use super::design::ReservoirUnit;
use super::store::{CandidateStore, Standing, StoppingRule, StoreOptions};
use super::thresholds::FilterThresholds;
use crate::filter::{Cost, Measure, Pick, Rank, Ranks};
use crate::sampling::ArrivalTime;
use crate::store::{Arena, Sorted};

pub struct BudgetReservoir<'a> {
    unit: ReservoirUnit,
    rule: StopAtCost,
    filters: &'a FilterThresholds,
    ranks: Ranks,
    store: CandidateStore<Cost>,
    /// True if some candidate costs more than the whole budget by itself.
    has_oversized: bool,
}

impl<'a> BudgetReservoir<'a> {
    /// Each stratum gets the whole `budget`. `unit` must be a kind of record, since the cost of a
    /// cluster is not known until the input ends.
    pub fn new(
        unit: ReservoirUnit,
        budget: Cost,
        options: StoreOptions,
        filters: &'a FilterThresholds,
    ) -> Self {
        // The other half of the memory is for the sorted list that `before_sweep` makes.
        let options = StoreOptions { memory_limit: options.memory_limit.divided(2), ..options };
        Self {
            unit,
            rule: StopAtCost { budget },
            filters,
            ranks: Ranks::default(),
            store: CandidateStore::new(unit, options),
            has_oversized: false,
        }
    }

    /// Takes in the picks of one chunk. `cost_of` gives the cost of a pick with the given text.
    pub fn accept<M: Measure>(
        &mut self,
        picks: &Arena<Pick<M>>,
        cost_of: impl Fn(&Pick<M>, &[u8]) -> Cost,
    ) -> Result<()> {
        let table = self.filters.keys.read();
        for (pick, record) in picks.iter() {
            let (rank, is_new) = self.ranks.assign(pick.key);
            if is_new {
                self.store.add_stratum(ArrivalTime::NEVER);
            }
            self.filters.of(self.unit, &table, pick.key).set(self.store.threshold(rank.index()));
            let cost = cost_of(&pick, record);
            let candidate = Candidate { rank, time: pick.time, number: pick.number, measure: cost };
            self.has_oversized |= self.store.offer(candidate, record)? && cost > self.rule.budget;
        }
        let tables = table.memory() + self.ranks.memory() + self.store.thresholds_memory();
        self.store.memory_limit().require(tables, "the table of keys")?;
        self.store.stay_within_memory(&self.rule, 0)
    }

    pub fn finish(self) -> Result<WithinBudget> {
        let Self { rule, has_oversized, store, .. } = self;
        Ok(WithinBudget { sorted: store.finish()?.0, rule, has_oversized })
    }
}

/// The sample that a [`BudgetReservoir`] has drawn.
pub struct WithinBudget {
    sorted: Sorted<Candidate<Cost>>,
    rule: StopAtCost,
    has_oversized: bool,
}

impl WithinBudget {
    /// Visits the number and the text of each record of the sample, in order of drawing.
    pub fn draws(&mut self, mut visit: impl FnMut(u64, &[u8]) -> Result<()> + Send) -> Result<()> {
        let mut spending = Spending::new(self.rule.budget);
        self.sorted.try_for_each(|candidate, record| match spending.add(&candidate) {
            Standing::Before => visit(candidate.number, record),
            Standing::AtEnd | Standing::After => Ok(()),
        })
    }

    /// Counts the strata whose sample is empty because their first arrival is over the budget.
    pub fn empty_strata(&mut self) -> Result<u64> {
        if !self.has_oversized {
            return Ok(0);
        }
        let (mut previous, mut empty) = (None, 0);
        self.sorted.try_for_each(|candidate, _| {
            let is_first = previous.replace(candidate.rank) != Some(candidate.rank);
            empty += u64::from(is_first && candidate.cost() > self.rule.budget);
            Ok(())
        })?;
        Ok(empty)
    }
}

/// Ends a stratum's sample at the first candidate that goes over the budget. That candidate is not
/// drawn, but it stays in the store, since without it a later and cheaper one would seem to fit.
struct StopAtCost {
    budget: Cost,
}

impl StoppingRule<Cost> for StopAtCost {
    // Each sweep needs a sort, so sweeps are further apart than in the other reservoir.
    const GROWTH_PERCENT: usize = 100;

    fn ranking(&self) -> impl FnMut(&Candidate<Cost>) -> Standing {
        let mut spending = Spending::new(self.budget);
        move |candidate| spending.add(candidate)
    }

    fn fewest_kept(&self) -> Option<u64> {
        Some(0)
    }

    fn before_sweep(&self, store: &mut CandidateStore<Cost>) {
        let mut costs: Vec<_> =
            store.unspilled().map(|each| (each.rank, each.time, each.cost())).collect();
        costs.sort_by_key(|&(rank, time, _)| (rank, time));
        let mut spending = Spending::new(self.budget);
        for (rank, time, measure) in costs {
            if spending.add(&Candidate { rank, time, number: 0, measure }) == Standing::AtEnd {
                store.lower_threshold(rank.index(), time);
            }
        }
    }
}

/// The running total of a stratum's costs, for candidates that are visited in sorted order.
struct Spending {
    budget: Cost,
    stratum: Rank,
    total: Cost,
}

impl Spending {
    fn new(budget: Cost) -> Self {
        Self { budget, stratum: Rank(0), total: Cost(0.0) }
    }

    fn add(&mut self, candidate: &Candidate<Cost>) -> Standing {
        let before = if candidate.rank == self.stratum { self.total } else { Cost(0.0) };
        self.stratum = candidate.rank;
        self.total = Cost(before.0 + candidate.cost().0);
        match (before > self.budget, self.total > self.budget) {
            (true, _) => Standing::After,
            (false, true) => Standing::AtEnd,
            (false, false) => Standing::Before,
        }
    }
}
