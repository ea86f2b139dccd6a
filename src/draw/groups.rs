//! The keys seen so far, shared by all threads.

use std::hash::BuildHasher;
use std::mem;
use std::num::NonZeroU32;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use hashbrown::HashTable;

use super::plan::Unit;
use crate::sampling::ArrivalTime;
use crate::store::Entry;

/// The latest time at which a record can still matter. It only falls while threads read it, so a
/// stale value lets through too much, never too little.
#[derive(Debug)]
pub struct SharedThreshold(AtomicU64);

impl SharedThreshold {
    pub fn new(time: ArrivalTime) -> Self {
        Self(AtomicU64::new(time.to_bits()))
    }

    #[inline]
    pub fn get(&self) -> ArrivalTime {
        ArrivalTime::from_bits(self.0.load(Relaxed))
    }

    pub fn set(&self, time: ArrivalTime) {
        // Any store takes the cache line away from the other cores.
        if self.get() != time {
            self.0.store(time.to_bits(), Relaxed);
        }
    }
}

/// Stands for a key. Ids count up from 0 in an order that varies with thread timing, so no result
/// may rest on them. The entries that filters pick carry it as their group.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GroupId(pub u32);

impl GroupId {
    pub fn of(picked: &Entry<'_>) -> Self {
        Self(picked.group)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A group's place in order of first appearance, from 0. Unlike its [`GroupId`], it follows from the
/// input alone, so output may rest on it. The entries in a reservoir carry it as their group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Rank(pub u32);

impl Rank {
    pub fn of(stored: &Entry<'_>) -> Self {
        Self(stored.group)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The index of the stratum that the group is in.
    pub fn stratum(self, unit: Unit) -> usize {
        if unit == Unit::RecordInGroup { self.0 as usize } else { 0 }
    }
}

#[derive(Default)]
pub struct Ranks {
    /// Each rank plus one, which leaves `None` a value and so halves the size.
    by_id: Vec<Option<NonZeroU32>>,
    /// How many of `by_id` are `Some`.
    seen: u32,
}

impl Ranks {
    /// A group's rank, and whether this is its first appearance.
    #[inline]
    pub fn get(&mut self, id: GroupId) -> (Rank, bool) {
        if self.by_id.len() <= id.index() {
            self.by_id.resize(id.index() + 1, None);
        }
        let rank = &mut self.by_id[id.index()];
        let is_new = rank.is_none();
        self.seen += u32::from(is_new);
        let next = NonZeroU32::MIN.saturating_add(self.seen - 1);
        (Rank(rank.get_or_insert(next).get() - 1), is_new)
    }

    pub fn known(&self, id: GroupId) -> Option<Rank> {
        Some(Rank((*self.by_id.get(id.index())?)?.get() - 1))
    }

    pub fn memory(&self) -> usize {
        size_of_val(&self.by_id[..])
    }
}

/// Gives each key an id and a threshold.
#[derive(Default)]
pub struct Groups(RwLock<GroupTable>);

#[derive(Default)]
pub struct GroupTable {
    ids: HashTable<GroupId>,
    /// In order of id.
    groups: Vec<Group>,
    /// The keys that are too long for a tag, end to end.
    long_keys: Vec<u8>,
    hasher: foldhash::fast::RandomState,
}

struct Group {
    tag: Tag,
    threshold: SharedThreshold,
}

/// A short key itself, with zeros after it and its length in the last byte. For a long key, where it
/// starts and ends in `long_keys`, with all the bits of the last byte set.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Tag([u8; 16]);

impl Tag {
    const LONGEST: usize = 15;
    const LONG: u64 = 0xff << 56;

    #[inline(always)]
    fn new(low: u64, high: u64) -> Self {
        Self((u128::from(high) << 64 | u128::from(low)).to_le_bytes())
    }

    /// The key is read in two or three pieces that may overlap, which is quicker than copying it.
    #[inline(always)]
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

    #[inline(always)]
    fn key<'a>(&'a self, long_keys: &'a [u8]) -> &'a [u8] {
        let words = u128::from_le_bytes(self.0);
        let long =
            || &long_keys[words as u64 as usize..((words >> 64) as u64 ^ Self::LONG) as usize];
        self.0.get(..usize::from(self.0[Self::LONGEST])).unwrap_or_else(long)
    }
}

impl Groups {
    pub fn read(&self) -> RwLockReadGuard<'_, GroupTable> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, GroupTable> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }

    /// For one batch of records.
    pub fn session(&self) -> Session<'_> {
        Session { groups: self, reading: None, writing: None }
    }

    pub fn clear(&self) {
        *self.write() = GroupTable::default();
    }
}

impl GroupTable {
    #[inline]
    pub fn key(&self, id: GroupId) -> &[u8] {
        self.groups[id.index()].tag.key(&self.long_keys)
    }

    #[inline]
    pub fn threshold(&self, id: GroupId) -> &SharedThreshold {
        &self.groups[id.index()].threshold
    }

    pub fn memory(&self) -> usize {
        self.ids.allocation_size() + size_of_val(&self.groups[..]) + self.long_keys.len()
    }

    #[inline(always)]
    fn hash(&self, key: &[u8]) -> u64 {
        match Tag::of_short(key) {
            Some(tag) => self.hasher.hash_one(u128::from_le_bytes(tag.0)),
            None => self.hasher.hash_one(key),
        }
    }

    #[inline(always)]
    fn find(&self, key: &[u8]) -> Option<(GroupId, ArrivalTime)> {
        let &id = match Tag::of_short(key) {
            Some(tag) => self.ids.find(self.hash(key), |id| self.groups[id.index()].tag == tag),
            None => self.ids.find(self.hash(key), |&id| self.key(id) == key),
        }?;
        Some((id, self.threshold(id).get()))
    }

    fn add(&mut self, key: &[u8]) -> (GroupId, ArrivalTime) {
        let id = GroupId(self.groups.len() as u32);
        let tag = Tag::of_short(key).unwrap_or_else(|| {
            let start = self.long_keys.len() as u64;
            self.long_keys.extend_from_slice(key);
            Tag::new(start, self.long_keys.len() as u64 | Tag::LONG)
        });
        self.groups.push(Group { tag, threshold: SharedThreshold::new(ArrivalTime::NEVER) });
        // A full table is made afresh, as going through the keys in order misses the cache less.
        let is_full = self.ids.len() == self.ids.capacity();
        let mut ids = mem::take(&mut self.ids);
        if is_full {
            ids = HashTable::with_capacity(2 * id.index());
        }
        for id in (ids.len() as u32..=id.0).map(GroupId) {
            ids.insert_unique(self.hash(self.key(id)), id, |&id| self.hash(self.key(id)));
        }
        self.ids = ids;
        (id, ArrivalTime::NEVER)
    }
}

/// Shares the table with other threads until it meets a new key, and from then on has it alone.
/// New keys come in runs, so that takes far fewer locks than one for each.
pub struct Session<'a> {
    groups: &'a Groups,
    reading: Option<RwLockReadGuard<'a, GroupTable>>,
    writing: Option<RwLockWriteGuard<'a, GroupTable>>,
}

impl Session<'_> {
    /// The id and the threshold of the group with this key.
    #[inline(always)]
    pub fn group(&mut self, key: &[u8]) -> (GroupId, ArrivalTime) {
        if let Some(table) = &self.reading
            && let Some(found) = table.find(key)
        {
            return found;
        }
        self.lock_and_find(key)
    }

    #[inline(never)]
    fn lock_and_find(&mut self, key: &[u8]) -> (GroupId, ArrivalTime) {
        if self.writing.is_none()
            && let Some(found) = self.reading.get_or_insert_with(|| self.groups.read()).find(key)
        {
            return found;
        }
        self.reading = None;
        let table = self.writing.get_or_insert_with(|| self.groups.write());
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
            let (groups, mut plain) = (Groups::default(), std::collections::HashMap::new());
            for key in &keys {
                let next = GroupId(plain.len() as u32);
                let id = groups.session().group(key.as_bytes()).0;
                prop_assert_eq!(id, *plain.entry(key).or_insert(next));
                prop_assert_eq!(groups.read().key(id).to_vec(), key.as_bytes());
            }
        }
    }
}
