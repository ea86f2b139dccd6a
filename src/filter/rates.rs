//! The rate of each group, for `-p` with `--quota`.
//!
//! Only the groups that a quota names are in the table, and it never grows. A live log may therefore
//! have any number of other groups.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::HashMap;

use super::keys::KeyId;
use crate::columns::{group_name, split_key};
use crate::sampling::ArrivalTime;

/// A table of rates by the name of the group.
pub struct GroupRates {
    group_columns: usize,
    /// The number of values in a key. Those after the group's identify a cluster.
    key_columns: usize,
    ids: HashMap<Vec<u8>, KeyId>,
    /// Indexed by id. [`KeyId::NO_KEY`] stands for all the groups that have no quota.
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

    /// Returns the id and the threshold of the group that a record with this key is in.
    #[inline]
    pub(super) fn find(&self, key: &[u8]) -> (KeyId, ArrivalTime) {
        let name = group_name(key, self.group_columns, self.key_columns);
        let id = self.ids.get(&*name).copied().unwrap_or(KeyId::NO_KEY);
        let GroupRate { threshold, has_appeared, .. } = &self.rates[id.index()];
        // A store for every record would make the threads compete for the cache line.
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

    /// Returns the rate of the group whose id a pick carries.
    pub fn rate(&self, id: KeyId) -> f64 {
        self.rates[id.index()].rate
    }

    /// Returns whether any record so far was in the group that a quota names as `name`.
    pub fn has_appeared(&self, name: &[u8]) -> bool {
        self.ids.get(name).is_some_and(|id| self.rates[id.index()].has_appeared.load(Relaxed))
    }
}
