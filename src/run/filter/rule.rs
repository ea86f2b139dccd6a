//! The settings of a filter: which records it keeps, and what it passes on to its caller.

use std::num::NonZeroU64;

use super::keys::SharedKeyTable;
use super::rates::GroupRates;
use super::threshold::SharedThreshold;

/// The test that decides which records a filter keeps. If a variant holds a key table, each record
/// that is kept is tagged with the id that its group or cluster key has in that table.
#[derive(Clone, Copy)]
pub enum FilterRule<'a> {
    /// Keeps no record. The inputs are read only to count and validate their records.
    Nothing,
    /// Keeps every valid record, without computing random sort keys.
    All(Option<&'a SharedKeyTable>),
    /// Keeps the records whose random sort key is at most the threshold.
    ArrivesBy(&'a SharedThreshold),
    /// Keeps the records whose random sort key is at most their own group's threshold, which is
    /// looked up in the key table.
    ArrivesByGroupThreshold(&'a SharedKeyTable),
    /// Keeps every record of the clusters whose random sort key is at most the threshold. A
    /// cluster's sort key is a seeded hash of its `--cluster-by` values.
    ClusterArrivesBy(&'a SharedThreshold, Option<&'a SharedKeyTable>),
    /// For `-p` with `--quota`: keeps each record, or each whole cluster, with the probability that
    /// is set for its group. Each record that is kept is tagged with its group's id in the table of
    /// rates.
    ArrivesByGroupRate(&'a GroupRates),
    /// Keeps the records whose number leaves `remainder` when it is divided by `step`.
    Every { step: NonZeroU64, remainder: u64 },
}

/// What a filter does with the records that fail its test, and with malformed records.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rejected {
    Dropped,
    /// Rejected records are passed on along with the accepted ones. They are marked by a weight of
    /// 0 and the sort key `ArrivalTime::NEVER`.
    Delivered,
}

/// Whether a filter copies the text of the records that it keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecordText {
    Copied,
    /// Records are passed on with an empty text. This speeds up a pass that only counts records or
    /// adds up weights.
    Omitted,
}

impl RecordText {
    /// Returns the record's text for `Copied`, and an empty slice for `Omitted`. `record` is called
    /// only for `Copied`.
    #[inline]
    pub(super) fn of<'a>(self, record: impl FnOnce() -> &'a [u8]) -> &'a [u8] {
        if self == Self::Copied { record() } else { b"" }
    }
}
