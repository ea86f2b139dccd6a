//! The kinds of sample that a reservoir can draw in one pass, without first counting the records of
//! each group.

use crate::run::filter::Rank;
use crate::sampling::{Replacement, SampleSize};

/// Describes a sample in which the same `size`, such as 100 records or 10%, applies to every group,
/// or to the whole input if there are no groups.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReservoirDesign {
    pub size: SampleSize,
    pub replacement: Replacement,
    pub unit: ReservoirUnit,
}

/// What a reservoir draws. It has no variant for clusters within groups, because checking that no
/// cluster is in two groups takes an extra pass over the input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReservoirUnit {
    /// Records, from the whole input.
    Record,
    /// Records, from each group separately (`-g`).
    RecordInGroup,
    /// Whole clusters. A cluster is all the records that agree in the `--cluster-by` columns.
    Cluster,
}

impl ReservoirUnit {
    /// Returns the index of a record's stratum. Under `-g` that is `rank`, the index of the
    /// record's group. Otherwise the whole input is stratum 0.
    pub(super) fn stratum(self, rank: Rank) -> usize {
        if self == Self::RecordInGroup { rank.index() } else { 0 }
    }
}
