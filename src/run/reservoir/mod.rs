//! The part of sampling that runs in input order: keeping the records with the smallest random sort
//! keys.
//!
//! A record's random sort key is called its *arrival time*, and a sample consists of the earliest
//! records of each *stratum*. A stratum is a group under `-g`, and otherwise the whole input. Each
//! stratum has a *threshold*, the latest time that can still be drawn. A filter on each reading
//! thread passes on the records that are within the threshold, and a reservoir stores them as
//! *candidates*. As candidates accumulate, it lowers the thresholds, so that fewer and fewer
//! records pass the filters.
//!
//! There are two reservoirs, which differ in where a sample ends. [`Reservoir`] stops after a number
//! of records or clusters, and [`BudgetReservoir`] stops at a total cost. Both keep their candidates
//! in a [`CandidateStore`](store::CandidateStore), which discards those that can no longer be
//! drawn, and moves the others to disk if memory runs short.

mod by_budget;
mod by_count;
mod candidate;
mod design;
mod repeating;
mod sorted_candidates;
mod store;
mod strata;
mod thresholds;

pub use by_budget::{BudgetReservoir, UnmetBudget, UnmetCause, WithinBudget};
pub use by_count::{CountedStratum, Reservoir};
pub use design::{ReservoirDesign, ReservoirUnit};
pub use sorted_candidates::{SortedCandidates, StratumOutcome};
pub use store::{RecordNumbers, StoreOptions};
pub use thresholds::FilterThresholds;
