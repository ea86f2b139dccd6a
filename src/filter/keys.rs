//! The table of the keys seen so far, which all the filter threads share.
//!
//! A key is the value of a record's `-g` and `--cluster-by` columns. The table gives each distinct
//! key a small id, which is stored with a record in place of the key. It also holds each group's
//! threshold: the largest random sort key with which a record of the group can still be drawn. One
//! lookup therefore gives a filter all that it needs to test a record.

use std::hash::BuildHasher;
use std::mem;
use std::sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use hashbrown::HashTable;

use super::threshold::SharedThreshold;
use crate::sampling::ArrivalTime;

/// The id of a key in a [`KeyTable`]. Ids count up from 0 in an order that varies with thread
/// timing, so no output may depend on their values. For a number that is the same in every run, use
/// a [`Rank`](super::Rank).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct KeyId(pub(super) u32);

impl KeyId {
    /// The placeholder id that every record gets when no group or cluster keys are looked up.
    pub const NO_KEY: Self = Self(0);

    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

/// A [`KeyTable`] behind a lock.
#[derive(Default)]
pub struct SharedKeyTable(RwLock<KeyTable>);

/// A hash table of the distinct group and cluster keys. For each, it holds an id and a threshold,
/// which is the largest random sort key with which a record of that group can still be drawn.
#[derive(Default)]
pub struct KeyTable {
    ids: HashTable<KeyId>,
    /// Each key and its threshold, indexed by key id.
    slots: Vec<KeySlot>,
    /// The bytes of all the keys that are longer than 15 bytes, concatenated.
    long_keys: Vec<u8>,
    hasher: foldhash::fast::RandomState,
}

struct KeySlot {
    key: StoredKey,
    threshold: SharedThreshold,
}

/// A key in 16 bytes. A key of up to 15 bytes is stored inline, padded with zeros and with its length
/// in the last byte, so two such keys can be compared as integers. For a longer key, the bytes hold
/// its start and end offsets in `long_keys`, and the last byte is 0xff.
#[derive(Clone, Copy, PartialEq, Eq)]
struct StoredKey([u8; 16]);

impl StoredKey {
    const LONGEST: usize = 15;
    /// The marker of a key that is too long to store inline: 0xff in the last of the 16 bytes,
    /// which is the top byte of the second 64-bit word.
    const LONG: u64 = 0xff << 56;

    #[inline]
    fn new(low: u64, high: u64) -> Self {
        Self((u128::from(high) << 64 | u128::from(low)).to_le_bytes())
    }

    /// Returns the inline form of `key`, if it is short enough. The key is loaded in two or three
    /// pieces of fixed size that may overlap, which is faster than a copy of variable length.
    #[inline]
    fn of_short(key: &[u8]) -> Option<Self> {
        let length = Some(key.len()).filter(|&length| length <= Self::LONGEST)?;
        let byte = |at: usize| u64::from(key[at]) << (8 * at);
        let half = |bytes: &[u8; 4]| u64::from(u32::from_le_bytes(*bytes));
        let (low, high) = if let (Some(&first), Some(&last)) = (key.first_chunk(), key.last_chunk())
        {
            (
                u64::from_le_bytes(first),
                u64::from_le_bytes(last) >> 8 >> (8 * (Self::LONGEST - length)),
            )
        } else if let (Some(first), Some(last)) = (key.first_chunk(), key.last_chunk()) {
            (half(first) | half(last) << (8 * (length - 4)), 0)
        } else if length > 0 {
            (byte(0) | byte(length / 2) | byte(length - 1), 0)
        } else {
            (0, 0)
        };
        Some(Self::new(low, high | (length as u64) << 56))
    }

    #[inline]
    fn bytes<'a>(&'a self, long_keys: &'a [u8]) -> &'a [u8] {
        let words = u128::from_le_bytes(self.0);
        let long =
            || &long_keys[words as u64 as usize..((words >> 64) as u64 ^ Self::LONG) as usize];
        self.0.get(..usize::from(self.0[Self::LONGEST])).unwrap_or_else(long)
    }
}

impl SharedKeyTable {
    pub fn read(&self) -> RwLockReadGuard<'_, KeyTable> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, KeyTable> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts a series of lookups. The result holds a lock, so keep it for only one batch of records.
    pub fn lookup(&self) -> KeyLookup<'_> {
        KeyLookup { table: self, reading: None, writing: None }
    }

    pub fn clear(&self) {
        *self.write() = KeyTable::default();
    }
}

impl KeyTable {
    #[inline]
    pub fn key(&self, id: KeyId) -> &[u8] {
        self.slots[id.index()].key.bytes(&self.long_keys)
    }

    #[inline]
    pub fn threshold(&self, id: KeyId) -> &SharedThreshold {
        &self.slots[id.index()].threshold
    }

    pub fn memory(&self) -> usize {
        self.ids.allocation_size() + size_of_val(&self.slots[..]) + self.long_keys.len()
    }

    #[inline]
    fn hash(&self, key: &[u8]) -> u64 {
        match StoredKey::of_short(key) {
            Some(short) => self.hasher.hash_one(u128::from_le_bytes(short.0)),
            None => self.hasher.hash_one(key),
        }
    }

    #[inline(always)]
    fn find(&self, key: &[u8]) -> Option<(KeyId, ArrivalTime)> {
        let &id = match StoredKey::of_short(key) {
            Some(short) => self.ids.find(self.hash(key), |id| self.slots[id.index()].key == short),
            None => self.ids.find(self.hash(key), |&id| self.key(id) == key),
        }?;
        Some((id, self.threshold(id).get()))
    }

    fn add(&mut self, key: &[u8]) -> (KeyId, ArrivalTime) {
        let id = KeyId(self.slots.len() as u32);
        let stored = StoredKey::of_short(key).unwrap_or_else(|| {
            let start = self.long_keys.len() as u64;
            self.long_keys.extend_from_slice(key);
            StoredKey::new(start, self.long_keys.len() as u64 | StoredKey::LONG)
        });
        self.slots
            .push(KeySlot { key: stored, threshold: SharedThreshold::new(ArrivalTime::NEVER) });
        // A full hash table is rebuilt from the keys in order of id. Letting it grow by itself would
        // visit the keys in hash order, with a cache miss for each.
        let is_full = self.ids.len() == self.ids.capacity();
        let mut ids = mem::take(&mut self.ids);
        if is_full {
            ids = HashTable::with_capacity(2 * id.index());
        }
        for id in (ids.len() as u32..=id.0).map(KeyId) {
            ids.insert_unique(self.hash(self.key(id)), id, |&id| self.hash(self.key(id)));
        }
        self.ids = ids;
        (id, ArrivalTime::NEVER)
    }
}

/// One thread's access to the table for one batch. It holds the read lock until it meets a new key,
/// and the write lock from then on. New keys tend to come close together, so keeping the write lock
/// is much cheaper than taking it again for each.
pub struct KeyLookup<'a> {
    table: &'a SharedKeyTable,
    reading: Option<RwLockReadGuard<'a, KeyTable>>,
    writing: Option<RwLockWriteGuard<'a, KeyTable>>,
}

impl KeyLookup<'_> {
    /// Returns the id of `key` and the current threshold of its group. A new key is added to the
    /// table.
    // This runs for every record. Inlining it, with `find` and the closures that call it, makes a
    // run with `-g` up to 10% faster.
    #[inline(always)]
    pub fn find_or_add(&mut self, key: &[u8]) -> (KeyId, ArrivalTime) {
        if let Some(table) = &self.reading
            && let Some(found) = table.find(key)
        {
            return found;
        }
        self.lock_and_find(key)
    }

    #[inline(never)]
    fn lock_and_find(&mut self, key: &[u8]) -> (KeyId, ArrivalTime) {
        if self.writing.is_none()
            && let Some(found) = self.reading.get_or_insert_with(|| self.table.read()).find(key)
        {
            return found;
        }
        self.reading = None;
        let table = self.writing.get_or_insert_with(|| self.table.write());
        table.find(key).unwrap_or_else(|| table.add(key))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn keys_share_an_id_only_if_they_are_equal(keys in prop::collection::vec("[\0a]{0,4}|a{0,17}[\0b]a{0,3}", 0..400)) {
            let (table, mut plain) = (SharedKeyTable::default(), std::collections::HashMap::new());
            for key in &keys {
                let next = KeyId(plain.len() as u32);
                let id = table.lookup().find_or_add(key.as_bytes()).0;
                prop_assert_eq!(id, *plain.entry(key).or_insert(next));
                prop_assert_eq!(table.read().key(id).to_vec(), key.as_bytes());
            }
        }
    }
}
