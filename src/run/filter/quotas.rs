//! Looks up the `--quota` of a group from a record's key.
//!
//! Only the groups that a quota names are in the table, and it never grows. An endless input may
//! therefore have any number of other groups without using more memory.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::HashMap;

use super::grouping::Grouping;
use super::keys::KeyId;
use crate::sampling::{ArrivalTime, SampleSize};

/// One `--quota`. `T` is the kind of size that the job takes, such as a [`SampleSize`] for `-k` or
/// a [`Rate`] for `-p`.
#[derive(Clone, Debug)]
pub struct Quota<T = SampleSize> {
    /// The group's name as the user wrote it, with commas between the values of several columns.
    pub key: Vec<u8>,
    pub size: T,
}

/// The chance with which `-p` keeps a record, and the threshold that gives that chance.
#[derive(Clone, Copy, Debug)]
pub struct Rate {
    pub chance: f64,
    pub threshold: ArrivalTime,
}

impl Rate {
    pub fn new(chance: f64) -> Self {
        Self { chance, threshold: ArrivalTime::quantile(chance) }
    }
}

/// Gives each group its size, and remembers which quotas have matched a group of the input.
pub struct QuotaTable<'a, T> {
    pub(super) grouping: Grouping,
    quotas: &'a [Quota<T>],
    /// The quotas have ids from 1. All the other groups share [`KeyId::NO_KEY`].
    ids: HashMap<&'a [u8], KeyId>,
    /// For each id, the size and whether it has been looked up.
    sizes: Vec<(T, AtomicBool)>,
}

impl<'a, T: Copy> QuotaTable<'a, T> {
    pub fn new(quotas: &'a [Quota<T>], default: T, grouping: Grouping) -> Self {
        let ids = quotas.iter().map(|quota| &quota.key[..]).zip((1..).map(KeyId)).collect();
        let sizes = [default].into_iter().chain(quotas.iter().map(|quota| quota.size));
        Self { grouping, quotas, ids, sizes: sizes.map(|size| (size, false.into())).collect() }
    }

    /// Returns the id and the size of the group that `key` belongs to.
    #[inline]
    pub fn find(&self, key: &[u8]) -> (KeyId, T) {
        let id = self.ids.get(&*self.grouping.group_name(key)).copied().unwrap_or(KeyId::NO_KEY);
        let (size, has_matched) = &self.sizes[id.index()];
        // The flag is written only once, because an atomic write for every record would make the
        // threads compete for its cache line.
        if !has_matched.load(Relaxed) {
            has_matched.store(true, Relaxed);
        }
        (id, *size)
    }

    /// Returns the size that [`find`](Self::find) gave along with `id`.
    pub fn size(&self, id: KeyId) -> T {
        self.sizes[id.index()].0
    }

    /// Returns the quotas that have not matched any key so far.
    pub fn unmatched(&self) -> impl Iterator<Item = &'a Quota<T>> {
        let quotas = self.quotas.iter().zip(&self.sizes[1..]);
        quotas.filter(|(_, (_, has_matched))| !has_matched.load(Relaxed)).map(|(quota, _)| quota)
    }
}
