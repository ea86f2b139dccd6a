//! The thresholds of the strata: the reservoir's own, and the copies that the filter threads read.
//!
//! A stratum's threshold is a time by which enough candidates have arrived to fill its sample. No
//! record that arrives later can be drawn. A threshold starts at "never" and only falls.

use super::candidate::Candidate;
use super::design::ReservoirUnit;
use crate::filter::{FilterRule, KeyId, KeyTable, SharedKeyTable, SharedThreshold};
use crate::sampling::ArrivalTime;

/// The reservoir's own threshold for each stratum. They are in a vector of their own, and not with
/// the other facts about each stratum, so that they stay in the cache during a sweep.
pub struct Thresholds {
    unit: ReservoirUnit,
    pub(super) by_stratum: Vec<ArrivalTime>,
}

impl Thresholds {
    pub fn new(unit: ReservoirUnit) -> Self {
        Self { unit, by_stratum: Vec::new() }
    }

    /// Returns true if `candidate` arrives at or before the threshold of its stratum.
    #[inline]
    pub fn admit<M>(&self, candidate: &Candidate<M>) -> bool {
        candidate.time <= self.by_stratum[self.unit.stratum(candidate.rank)]
    }
}

/// The state that a reservoir shares with the filters. A threshold here may lag behind the
/// reservoir's own, but is never earlier, so the filters drop no record that could be drawn.
pub struct FilterThresholds {
    /// The threshold of a sample that has no groups.
    whole_input: SharedThreshold,
    /// The keys of the groups or clusters. Each group's threshold is stored with its key.
    pub keys: SharedKeyTable,
}

impl FilterThresholds {
    pub fn new() -> Self {
        let whole_input = SharedThreshold::new(ArrivalTime::NEVER);
        Self { whole_input, keys: SharedKeyTable::default() }
    }

    /// Returns the rule by which filters pick the candidates for a sample of `unit`.
    pub fn rule(&self, unit: ReservoirUnit) -> FilterRule<'_> {
        match unit {
            ReservoirUnit::Record => FilterRule::ArrivesBy(&self.whole_input),
            ReservoirUnit::RecordInGroup => FilterRule::ArrivesByGroupThreshold(&self.keys),
            ReservoirUnit::Cluster => {
                FilterRule::ClusterArrivesBy(&self.whole_input, Some(&self.keys))
            }
        }
    }

    /// Forgets all keys and raises the threshold again, to start a new sample. No filter may be
    /// running, since filters rely on thresholds only falling.
    pub fn reset(&self) {
        self.whole_input.set(ArrivalTime::NEVER);
        self.keys.clear();
    }

    /// Returns the threshold that the filters apply to records with the key `id`. `table` is
    /// `self.keys`, which the caller has already locked.
    #[inline]
    pub(super) fn of<'a>(
        &'a self,
        unit: ReservoirUnit,
        table: &'a KeyTable,
        id: KeyId,
    ) -> &'a SharedThreshold {
        if unit == ReservoirUnit::RecordInGroup { table.threshold(id) } else { &self.whole_input }
    }
}
