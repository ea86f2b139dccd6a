//! The keys seen so far, shared by all threads.

use std::hash::BuildHasher;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use hashbrown::HashTable;

use crate::sampling::Time;

/// The latest time at which a record can still matter. It only falls while threads read it, so a
/// stale value lets through too much, never too little.
#[derive(Debug)]
pub struct Cutoff(AtomicU64);

impl Cutoff {
    pub fn new(time: Time) -> Self {
        Self(AtomicU64::new(time.to_bits()))
    }

    #[inline]
    pub fn get(&self) -> Time {
        Time::from_bits(self.0.load(Relaxed))
    }

    pub fn set(&self, time: Time) {
        self.0.store(time.to_bits(), Relaxed);
    }
}

/// Gives each key an id and a cut-off. Ids depend on thread timing, so no result may depend on them.
#[derive(Default)]
pub struct Groups(RwLock<Table>);

#[derive(Default)]
pub struct Table {
    ids: HashTable<u32>,
    groups: Vec<Group>,
    keys: Vec<u8>,
    hasher: foldhash::fast::RandomState,
}

struct Group {
    key: std::ops::Range<usize>,
    cutoff: Cutoff,
}

impl Groups {
    pub fn read(&self) -> RwLockReadGuard<'_, Table> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, Table> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }

    /// For one batch of records.
    pub fn session(&self) -> Session<'_> {
        Session { groups: self, reading: None, writing: None }
    }

    pub fn clear(&self) {
        *self.write() = Table::default();
    }
}

impl Table {
    pub fn key(&self, id: u32) -> &[u8] {
        &self.keys[self.groups[id as usize].key.clone()]
    }

    pub fn cutoff(&self, id: u32) -> &Cutoff {
        &self.groups[id as usize].cutoff
    }

    pub fn memory(&self) -> usize {
        self.ids.allocation_size() + size_of_val(&self.groups[..]) + self.keys.len()
    }

    #[inline(always)]
    fn find(&self, key: &[u8]) -> Option<(u32, Time)> {
        let &id = self.ids.find(self.hasher.hash_one(key), |&id| self.key(id) == key)?;
        Some((id, self.cutoff(id).get()))
    }

    fn add(&mut self, key: &[u8]) -> (u32, Time) {
        let Self { ids, groups, keys, hasher } = self;
        let id = groups.len() as u32;
        groups.push(Group {
            key: keys.len()..keys.len() + key.len(),
            cutoff: Cutoff::new(Time::NEVER),
        });
        keys.extend_from_slice(key);
        let hash = |&id: &u32| hasher.hash_one(&keys[groups[id as usize].key.clone()]);
        ids.insert_unique(hash(&id), id, hash);
        (id, Time::NEVER)
    }
}

/// Shares the table with other threads until it meets a new key, and from then on has it alone.
/// New keys come in runs, so that takes far fewer locks than one for each.
pub struct Session<'a> {
    groups: &'a Groups,
    reading: Option<RwLockReadGuard<'a, Table>>,
    writing: Option<RwLockWriteGuard<'a, Table>>,
}

impl Session<'_> {
    /// The id and the cut-off of the group with this key.
    #[inline(always)]
    pub fn group(&mut self, key: &[u8]) -> (u32, Time) {
        let found = self.reading.as_ref().and_then(|table| table.find(key));
        found.unwrap_or_else(|| self.lock_and_find(key))
    }

    #[inline(never)]
    fn lock_and_find(&mut self, key: &[u8]) -> (u32, Time) {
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
