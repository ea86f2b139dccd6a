//! The reservoir of `--budget`. It takes the records of each stratum in order of arrival, and stops
//! before the first one that would bring their total cost over the budget.
//!
//! Suppose that the stored records with times up to `t` already cost more than the budget. Records
//! that are read later can only add to that total, so no record with a time after `t` can be drawn.
//! Such records are discarded, which keeps memory use proportional to the size of the sample.

use anyhow::Result;

use super::store::{Candidate, CandidateStore, Standing, StoppingRule, StoreOptions};
use super::thresholds::FilterThresholds;
use crate::run::filter::{Cost, KeyId, Measure, Pick, Rank, Ranks};
use crate::sampling::ArrivalTime;
use crate::store::{Arena, Sorted};

/// A sample is considered nearly full if it uses at least this share of its budget.
const NEARLY_FULL: f64 = 0.9;

/// A function that returns the budget of the stratum with a given key. Without `-g`, the key is empty.
type BudgetByKey<'a> = &'a (dyn Fn(&[u8]) -> Cost + Sync);

pub struct BudgetReservoir<'a> {
    budget_of: BudgetByKey<'a>,
    rule: StopAtCost,
    filters: &'a FilterThresholds,
    ranks: Ranks,
    store: CandidateStore<Cost>,
    /// True if some stored record costs more than `1 − NEARLY_FULL` of its stratum's budget. Only
    /// such a record can fail to fit while the sample is still far below the budget.
    has_costly_candidate: bool,
}

impl<'a> BudgetReservoir<'a> {
    /// Creates an empty reservoir. The run must have no clusters, since the total cost of a
    /// cluster's records is not known until the input ends.
    pub fn new(
        budget_of: BudgetByKey<'a>,
        options: StoreOptions,
        filters: &'a FilterThresholds,
    ) -> Self {
        // The store gets half of the memory limit. The other half is for the list of costs that
        // `before_sweep` sorts.
        let options = StoreOptions { memory_limit: options.memory_limit.divided(2), ..options };
        Self {
            budget_of,
            rule: StopAtCost { strata: Vec::new() },
            filters,
            ranks: Ranks::default(),
            store: CandidateStore::new(filters.grouping, options),
            has_costly_candidate: false,
        }
    }

    /// Stores those of one chunk's `picks` that may still be drawn. `cost_of` returns what a record
    /// counts against the budget.
    pub fn accept<M: Measure>(
        &mut self,
        picks: &Arena<Pick<M>>,
        cost_of: impl Fn(&Pick<M>, &[u8]) -> Cost,
    ) -> Result<()> {
        let table = self.filters.keys.read();
        for (pick, record) in picks.iter() {
            let (rank, is_new) = self.ranks.assign(pick.key);
            if is_new {
                let has_key = self.filters.grouping.has_groups();
                let budget = (self.budget_of)(if has_key { table.key(pick.key) } else { b"" });
                self.rule.strata.push(StratumBudget { key: pick.key, budget, stored: Cost(0.0) });
                self.store.add_stratum(ArrivalTime::NEVER);
            }
            self.filters.of(&table, pick.key).set(self.store.threshold(rank.index()));
            let cost = cost_of(&pick, record);
            let candidate = Candidate { rank, time: pick.time, number: pick.number, measure: cost };
            if self.store.offer(candidate, record)? {
                let stratum = &mut self.rule.strata[rank.index()];
                stratum.stored.0 += cost.0;
                self.has_costly_candidate |= cost.0 > (1.0 - NEARLY_FULL) * stratum.budget.0;
            }
        }
        // The groups' budgets are smaller than these tables, and fit in the half of the memory limit
        // that the store does not get.
        let tables = table.memory() + self.ranks.memory() + self.store.thresholds_memory();
        self.store.memory_limit().require(tables, "the table of keys")?;
        self.store.stay_within_memory(&self.rule, 0)
    }

    pub fn finish(self) -> Result<WithinBudget> {
        let Self { rule, has_costly_candidate, store, filters, .. } = self;
        let group_counts = filters.keys.take_counts(rule.strata.iter().map(|stratum| stratum.key));
        Ok(WithinBudget { sorted: store.finish()?.0, rule, has_costly_candidate, group_counts })
    }
}

pub struct WithinBudget {
    sorted: Sorted<Candidate<Cost>>,
    rule: StopAtCost,
    has_costly_candidate: bool,
    /// The number of records in each group, in order of rank. It is empty without `--add count`.
    pub group_counts: Vec<u64>,
}

/// A stratum whose sample falls short of its budget.
#[derive(Clone, Copy)]
pub struct UnmetBudget {
    pub key: KeyId,
    pub budget: Cost,
    pub spent: Cost,
    pub cause: UnmetCause,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum UnmetCause {
    /// Every record of the stratum was drawn.
    RanOut,
    /// The next record would have exceeded the budget.
    NextTooCostly,
}

impl UnmetBudget {
    pub fn is_nearly_full(&self) -> bool {
        self.spent.0 >= NEARLY_FULL * self.budget.0
    }
}

impl WithinBudget {
    /// Visits each record of the sample, in order of drawing.
    pub fn draws(
        &mut self,
        mut visit: impl FnMut(Candidate<Cost>, &[u8]) -> Result<()> + Send,
    ) -> Result<()> {
        let mut spending = Spending::new(&self.rule.strata);
        self.sorted.try_for_each(|candidate, record| match spending.add(&candidate) {
            Standing::Before => visit(candidate, record),
            Standing::AtEnd | Standing::After => Ok(()),
        })
    }

    pub fn has_strata(&self) -> bool {
        !self.rule.strata.is_empty()
    }

    /// Returns the strata that ran out of records before meeting a finite budget, and those whose
    /// sample ended before it was nearly full.
    pub fn unmet_budgets(&mut self) -> Result<Vec<UnmetBudget>> {
        let strata = &self.rule.strata;
        // If every stratum has stored more than its budget and no single record is very costly,
        // every sample is nearly full, and there is no need to read it. The factor 1.001 allows for
        // rounding, because `stored` adds up the costs in a different order than the sample does.
        let has_plenty = |stratum: &StratumBudget| stratum.stored.0 > 1.001 * stratum.budget.0;
        if !self.has_costly_candidate && strata.iter().all(has_plenty) {
            return Ok(Vec::new());
        }
        let nothing_spent = |&StratumBudget { key, budget, .. }| UnmetBudget {
            key,
            budget,
            spent: Cost(0.0),
            cause: UnmetCause::RanOut,
        };
        let mut unmet: Vec<_> = strata.iter().map(nothing_spent).collect();
        let mut spending = Spending::new(strata);
        self.sorted.try_for_each(|candidate, _| {
            let stratum = &mut unmet[candidate.rank.index()];
            match spending.add(&candidate) {
                Standing::Before => stratum.spent = spending.total,
                Standing::AtEnd | Standing::After => stratum.cause = UnmetCause::NextTooCostly,
            }
            Ok(())
        })?;
        unmet.retain(|stratum| match stratum.cause {
            UnmetCause::RanOut => stratum.spent < stratum.budget && stratum.budget.0.is_finite(),
            UnmetCause::NextTooCostly => !stratum.is_nearly_full(),
        });
        Ok(unmet)
    }
}

/// The stopping rule of `--budget`: a stratum's sample ends at the first record, in sorted order,
/// that takes the total cost over the budget. That record is not drawn, but it stays in the store,
/// since without it a later and cheaper one would seem to fit.
struct StopAtCost {
    /// The strata in order of rank.
    strata: Vec<StratumBudget>,
}

struct StratumBudget {
    key: KeyId,
    budget: Cost,
    /// The total cost of every record that was stored for this stratum, including those that have
    /// since been discarded.
    stored: Cost,
}

impl StoppingRule<Cost> for StopAtCost {
    // Let the store double in size between sweeps. That is less often than for `-k`, because under
    // `--budget` each sweep needs a sort.
    const GROWTH_PERCENT: usize = 100;

    fn ranking(&self) -> impl FnMut(&Candidate<Cost>) -> Standing {
        let mut spending = Spending::new(&self.strata);
        move |candidate| spending.add(candidate)
    }

    fn fewest_kept(&self) -> Option<u64> {
        Some(0)
    }

    fn before_sweep(&self, store: &mut CandidateStore<Cost>) {
        let mut costs: Vec<_> =
            store.unspilled().map(|each| (each.rank, each.time, each.cost())).collect();
        costs.sort_by_key(|&(rank, time, _)| (rank, time));
        let mut spending = Spending::new(&self.strata);
        for (rank, time, measure) in costs {
            if spending.add(&Candidate { rank, time, number: 0, measure }) == Standing::AtEnd {
                store.lower_threshold(rank.index(), time);
            }
        }
    }
}

/// The running total of a stratum's costs, for candidates that are visited in sorted order.
struct Spending<'a> {
    strata: &'a [StratumBudget],
    stratum: Rank,
    total: Cost,
}

impl<'a> Spending<'a> {
    fn new(strata: &'a [StratumBudget]) -> Self {
        Self { strata, stratum: Rank(0), total: Cost(0.0) }
    }

    fn add(&mut self, candidate: &Candidate<Cost>) -> Standing {
        let before = if candidate.rank == self.stratum { self.total } else { Cost(0.0) };
        self.stratum = candidate.rank;
        self.total = Cost(before.0 + candidate.cost().0);
        let budget = self.strata[candidate.rank.index()].budget;
        match (before > budget, self.total > budget) {
            (true, _) => Standing::After,
            (false, true) => Standing::AtEnd,
            (false, false) => Standing::Before,
        }
    }
}
