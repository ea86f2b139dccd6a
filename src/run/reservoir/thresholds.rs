//! The copies of the thresholds that the filter threads read.
//!
//! A threshold starts at `NEVER`, which accepts every record, and only falls.

use crate::run::filter::{
    FilterRule, Grouping, KeyId, KeyTable, SharedKeyTable, SharedThreshold, Unit,
};
use crate::sampling::ArrivalTime;

/// A threshold here may lag behind the reservoir's own, but is never earlier, so the filters drop
/// no record that could be drawn.
pub struct FilterThresholds {
    pub(super) grouping: Grouping,
    /// The threshold of a sample that has no groups.
    whole_input: SharedThreshold,
    /// The keys of the groups or clusters. Each group's threshold is stored with its key.
    pub keys: SharedKeyTable,
}

impl FilterThresholds {
    /// A reservoir can have groups or clusters, but not both, because checking that no cluster is in
    /// two groups takes an extra pass.
    pub fn new(grouping: Grouping) -> Self {
        assert!(!grouping.has_groups() || grouping.unit() == Unit::Record);
        let whole_input = SharedThreshold::new(ArrivalTime::NEVER);
        Self { grouping, whole_input, keys: SharedKeyTable::default() }
    }

    pub fn rule(&self) -> FilterRule<'_> {
        match self.grouping.unit() {
            _ if self.grouping.has_groups() => FilterRule::ArrivesByGroupThreshold(&self.keys),
            Unit::Record => FilterRule::ArrivesBy(&self.whole_input),
            Unit::Cluster => FilterRule::ClusterArrivesBy(&self.whole_input, Some(&self.keys)),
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
    pub(super) fn of<'a>(&'a self, table: &'a KeyTable, id: KeyId) -> &'a SharedThreshold {
        if self.grouping.has_groups() { table.threshold(id) } else { &self.whole_input }
    }
}
