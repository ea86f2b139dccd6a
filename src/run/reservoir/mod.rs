//! The part of sampling that runs in input order: keeping the earliest arrivals of each stratum.
//!
//! The filters pass on the records that arrive by the threshold, and a reservoir stores them as
//! candidates. As candidates accumulate, it lowers the thresholds, so that fewer and fewer records
//! pass the filters.
//!
//! There are two reservoirs, which differ in where a sample ends. [`Reservoir`] stops after a
//! number of records or clusters, and [`BudgetReservoir`] stops at a total cost. Both keep their
//! candidates in a [`CandidateStore`](store::CandidateStore), which discards those that can no
//! longer be drawn, and spills the others if memory runs short.

mod by_budget;
mod by_count;
mod repeating;
mod sorted_candidates;
mod store;
mod strata;
mod thresholds;

pub use by_budget::{BudgetReservoir, UnmetBudget, UnmetCause, WithinBudget};
pub use by_count::{CountedStratum, Reservoir};
pub use sorted_candidates::{SortedCandidates, StratumOutcome};
pub use store::{RecordNumbers, StoreOptions};
pub use strata::ReservoirDesign;
pub use thresholds::FilterThresholds;
