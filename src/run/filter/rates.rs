//! The sampling rate of each group, for `-p` with `--quota`.
//!
//! Only the groups that a `--quota` names are in the table, and it never grows. An endless input
//! may therefore have any number of other groups without using more memory.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::HashMap;

use super::keys::KeyId;
use crate::read::columns::{group_name, split_key};
use crate::sampling::ArrivalTime;

/// Maps a group's name to its sampling rate: the probability that each of its records is kept.
pub struct GroupRates {
    group_columns: usize,
    /// The number of columns in a record's key: first the `-g` columns, then those of
    /// `--cluster-by`.
    key_columns: usize,
    ids: HashMap<Vec<u8>, KeyId>,
    /// The rate of each group, indexed by the values of `ids`. The entry at [`KeyId::NO_KEY`] is
    /// the default, for all the groups that have no `--quota`.
    rates: Vec<GroupRate>,
}

struct GroupRate {
    rate: f64,
    threshold: ArrivalTime,
    /// True once a record of the group has been read.
    has_appeared: AtomicBool,
}

impl GroupRates {
    /// `quotas` gives the name and the rate of each group that does not have the `default` rate.
    pub fn new(
        default: f64,
        quotas: impl Iterator<Item = (Vec<u8>, f64)>,
        group_columns: usize,
        key_columns: usize,
    ) -> Self {
        let (names, rates): (Vec<_>, Vec<_>) = quotas.unzip();
        let group_rate = |rate| GroupRate {
            rate,
            threshold: ArrivalTime::quantile(rate),
            has_appeared: AtomicBool::new(false),
        };
        Self {
            group_columns,
            key_columns,
            ids: names.into_iter().zip((1..).map(KeyId)).collect(),
            rates: [default].into_iter().chain(rates).map(group_rate).collect(),
        }
    }

    /// Finds the group of a record with this key. Returns the group's id, and the largest random
    /// sort key with which a record of that group is kept.
    #[inline]
    pub(super) fn find(&self, key: &[u8]) -> (KeyId, ArrivalTime) {
        let name = group_name(key, self.group_columns, self.key_columns);
        let id = self.ids.get(&*name).copied().unwrap_or(KeyId::NO_KEY);
        let GroupRate { threshold, has_appeared, .. } = &self.rates[id.index()];
        // The flag is written only once, because an atomic write for every record would make the
        // threads compete for its cache line.
        if !has_appeared.load(Relaxed) {
            has_appeared.store(true, Relaxed);
        }
        (id, *threshold)
    }

    pub(super) fn cluster_columns(&self) -> usize {
        self.key_columns - self.group_columns
    }

    /// Returns the part of a record's key that identifies its cluster.
    pub(super) fn cluster<'k>(&self, key: &'k [u8]) -> &'k [u8] {
        split_key(key, self.group_columns).1
    }

    /// Returns the sampling rate of the group with this `id`, as returned by `find`.
    pub fn rate(&self, id: KeyId) -> f64 {
        self.rates[id.index()].rate
    }

    /// Returns true if a `--quota` names the group `name`, and a record of that group has been
    /// read.
    pub fn has_appeared(&self, name: &[u8]) -> bool {
        self.ids.get(name).is_some_and(|id| self.rates[id.index()].has_appeared.load(Relaxed))
    }
}
