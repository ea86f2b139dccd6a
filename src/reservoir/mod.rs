//! The part of sampling that runs in input order: keeping the records that arrive earliest.
//!
//! Every record has a random arrival time, and a sample consists of the earliest arrivals of each
//! *stratum*. A stratum is a group under `-g`, and otherwise the whole input. A reservoir receives
//! the filters' picks and stores them as *candidates*. As candidates accumulate, it lowers each
//! stratum's threshold, so that the filters pick fewer and fewer records.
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
