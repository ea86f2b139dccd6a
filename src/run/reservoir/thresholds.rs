//! The thresholds of the strata: the reservoir's own, and the copies that the filter threads read.
//!
//! A stratum's threshold is a cutoff on arrival times, the records' random sort keys. Enough
//! records to fill the sample are at or below it, so no record beyond it can be drawn. A threshold
//! starts at `NEVER`, which accepts every record, and only decreases.

use super::candidate::Candidate;
use super::design::ReservoirUnit;
use crate::run::filter::{FilterRule, KeyId, KeyTable, SharedKeyTable, SharedThreshold};
use crate::sampling::ArrivalTime;

/// For each stratum, the largest sort key that can still be drawn. These thresholds have a vector
/// to themselves, apart from the rest of each stratum's state, so that they stay in the CPU cache
/// while all the stored records are checked against them.
pub struct Thresholds {
    unit: ReservoirUnit,
    pub(super) by_stratum: Vec<ArrivalTime>,
}

impl Thresholds {
    pub fn new(unit: ReservoirUnit) -> Self {
        Self { unit, by_stratum: Vec::new() }
    }

    /// Returns true if `candidate` may still be drawn: its random sort key is at most its stratum's
    /// threshold.
    #[inline]
    pub fn admit<M>(&self, candidate: &Candidate<M>) -> bool {
        candidate.time <= self.by_stratum[self.unit.stratum(candidate.rank)]
    }
}

/// The thresholds (the largest sort keys that can still be drawn) as the reading threads see them
/// when they filter records. A threshold here may lag behind the reservoir's own, but is never
/// lower, so the filters drop no record that could be drawn.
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

    /// Returns the rule by which the reading threads decide which records to keep for a sample of
    /// `unit`.
    pub fn rule(&self, unit: ReservoirUnit) -> FilterRule<'_> {
        match unit {
            ReservoirUnit::Record => FilterRule::ArrivesBy(&self.whole_input),
            ReservoirUnit::RecordInGroup => FilterRule::ArrivesByGroupThreshold(&self.keys),
            ReservoirUnit::Cluster => {
                FilterRule::ClusterArrivesBy(&self.whole_input, Some(&self.keys))
            }
        }
    }

    /// Forgets all group and cluster keys, and resets the threshold to accept every record, to
    /// start a new sample. No reading thread may be running, since those rely on thresholds only
    /// decreasing.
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
