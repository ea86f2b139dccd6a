//! Looks up a group's `--quota` when the group first appears. This is for `--window` and
//! `--budget`, which read the input only once and so do not know the groups in advance.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::HashMap;

use crate::read::columns::group_name;
use crate::run::plan::Quota;

/// The `--quota` options of a run, by group name. The table also remembers which of them have
/// matched a group of the input.
pub struct QuotaTable<'a, T> {
    quotas: &'a [Quota<T>],
    /// Maps a group's name to the index of its entry in `quotas`.
    indexes: HashMap<&'a [u8], usize>,
    has_matched: Vec<AtomicBool>,
    default: T,
    /// The number of `-g` columns.
    columns: usize,
}

impl<'a, T: Copy> QuotaTable<'a, T> {
    pub fn new(quotas: &'a [Quota<T>], default: T, columns: usize) -> Self {
        let indexes = quotas.iter().map(|quota| &quota.key[..]).zip(0..).collect();
        let has_matched = quotas.iter().map(|_| AtomicBool::new(false)).collect();
        Self { quotas, indexes, has_matched, default, columns }
    }

    /// Returns the sample size or budget for the group with this key: its `--quota`, or else the
    /// default.
    pub fn size_of(&self, key: &[u8]) -> T {
        let name = group_name(key, self.columns, self.columns);
        let Some(&index) = self.indexes.get(&*name) else { return self.default };
        self.has_matched[index].store(true, Relaxed);
        self.quotas[index].size
    }

    /// Returns the quotas that have not matched any key so far.
    pub fn unmatched(&self) -> impl Iterator<Item = &'a Quota<T>> {
        let quotas = self.quotas.iter().zip(&self.has_matched);
        quotas.filter(|(_, has_matched)| !has_matched.load(Relaxed)).map(|(quota, _)| quota)
    }
}
