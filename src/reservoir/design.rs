//! The kinds of sample that a reservoir can draw by itself, without a census of the groups.

use crate::filter::Rank;
use crate::sampling::{Replacement, SampleSize};

/// A sample that takes the same size from each stratum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReservoirDesign {
    pub size: SampleSize,
    pub replacement: Replacement,
    pub unit: ReservoirUnit,
}

/// What a reservoir draws. It has no variant for clusters within groups, because checking that no
/// cluster is in two groups takes a census.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReservoirUnit {
    /// Records, from the whole input.
    Record,
    /// Records, from each group separately (`-g`).
    RecordInGroup,
    /// Keys, each with all its records (`--cluster-by`).
    Cluster,
}

impl ReservoirUnit {
    /// Returns the index of the stratum that a record belongs to, given the rank of its key.
    pub(super) fn stratum(self, rank: Rank) -> usize {
        if self == Self::RecordInGroup { rank.index() } else { 0 }
    }
}
