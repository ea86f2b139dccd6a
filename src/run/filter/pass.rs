//! The settings for one pass: which records its filters pick, and what they add to them.

use std::num::NonZeroU64;

use super::keys::{SharedKeyTable, SharedThreshold};
use super::quotas::{QuotaTable, Rate};
use crate::read::formats::Added;
use crate::read::inputs::Numbering;
use crate::sampling::Seed;

#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub seed: &'a Seed,
    pub rule: FilterRule<'a>,
    pub rejected: Rejected,
    pub numbering: Numbering,
    /// The fields of `--add`. The filter appends `line` and `file` to the records that it keeps.
    /// For `count`, it counts the records of each group that has a threshold.
    pub added: &'a [Added],
}

/// The test that decides which records a filter keeps. If a variant holds a key table, each record
/// that is kept is tagged with the id that its group or cluster key has in that table.
#[derive(Clone, Copy)]
pub enum FilterRule<'a> {
    /// Keeps no record. The inputs are read only to count and validate their records.
    Nothing,
    /// Keeps every record that is not bad, without computing arrival times.
    All(Option<&'a SharedKeyTable>),
    /// Keeps the records that arrive by the threshold.
    ArrivesBy(&'a SharedThreshold),
    /// Keeps the records that arrive by their own group's threshold, which is in the key table.
    ArrivesByGroupThreshold(&'a SharedKeyTable),
    /// Keeps every record of the clusters that arrive by the threshold.
    ClusterArrivesBy(&'a SharedThreshold, Option<&'a SharedKeyTable>),
    /// For `-p` with `--quota`: keeps each record, or each whole cluster, at its group's rate. Each
    /// pick is tagged with its group's id in the table of rates.
    ArrivesByGroupRate(&'a QuotaTable<'a, Rate>),
    /// Keeps the records whose number leaves `remainder` when it is divided by `step`.
    Every { step: NonZeroU64, remainder: u64 },
}

/// What a filter does with the records that fail its test, and with bad records.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rejected {
    Dropped,
    /// Rejected records are passed on along with the accepted ones. They are marked by a weight of
    /// 0 and the time `ArrivalTime::NEVER`.
    Delivered,
}
