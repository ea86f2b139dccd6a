//! The settings of a filter: which records it picks, and what it delivers of them.

use std::num::NonZeroU64;

use super::keys::SharedKeyTable;
use super::rates::GroupRates;
use super::threshold::SharedThreshold;

/// The test by which a filter picks records. Where a rule has a key table, each pick carries the id
/// of its key in that table.
#[derive(Clone, Copy)]
pub enum FilterRule<'a> {
    /// Picks no record. The pass only counts and checks the records.
    Nothing,
    /// Picks every good record, without working out arrival times.
    All(Option<&'a SharedKeyTable>),
    /// Picks the records that arrive at or before the threshold.
    ArrivesBy(&'a SharedThreshold),
    /// Picks the records that arrive at or before their own group's threshold, which is in the table.
    ArrivesByGroupThreshold(&'a SharedKeyTable),
    /// Picks every record of the clusters that arrive at or before the threshold. A cluster's
    /// arrival time is worked out from its key.
    ClusterArrivesBy(&'a SharedThreshold, Option<&'a SharedKeyTable>),
    /// Picks the records, or the clusters, that arrive by the fixed threshold of their group. Each
    /// pick carries the id of its group's rate.
    ArrivesByGroupRate(&'a GroupRates),
    /// Picks the records that arrive at or before the threshold, with a time that is worked out from
    /// the record's own text, as a cluster's is from its key. No column may be read.
    TextArrivesBy(&'a SharedThreshold),
    /// Picks the records whose number leaves `remainder` when it is divided by `step`.
    Every { step: NonZeroU64, remainder: u64 },
}

/// What a filter does with the records that it does not pick, including bad ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rejected {
    Dropped,
    /// They are delivered among the picks, with a weight of 0 and a time that never arrives.
    Delivered,
}

/// Whether a filter copies the text of the records that it picks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecordText {
    Copied,
    /// Every pick has an empty text. A pass that only counts records or adds up weights is faster so.
    Omitted,
}

impl RecordText {
    /// Returns the text to store for a pick. `record` is called only if the text is wanted.
    #[inline]
    pub(super) fn of<'a>(self, record: impl FnOnce() -> &'a [u8]) -> &'a [u8] {
        if self == Self::Copied { record() } else { b"" }
    }
}
