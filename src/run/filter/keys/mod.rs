//! The table of the keys seen so far, which all the filter threads share.
//!
//! The table gives each distinct key a small id, which is stored with a record in place of the key.
//! It also holds each group's threshold. One lookup therefore gives a filter all that it needs to
//! test a record. A design that has already drawn its clusters sets their thresholds in the same way.

mod batch_search;

use std::hash::BuildHasher;
use std::mem;
use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use batch_search::BatchSearch;
use foldhash::HashSet;
use hashbrown::HashTable;

use super::grouping::{Grouping, Rank, Ranks};
use crate::read::columns::KeyList;
use crate::sampling::ArrivalTime;

/// A threshold that the reservoir sets and the filter threads read.
///
/// The value only falls while filters are reading it. A filter that sees an old value therefore
/// keeps some records needlessly, but never misses one, so relaxed memory ordering is enough.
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
        // An unchanged value is not written, because any write evicts the cache line from the other
        // cores.
        if self.get() != time {
            self.0.store(time.to_bits(), Relaxed);
        }
    }
}

/// The id of a key in a [`KeyTable`]. Ids count up from 0 in an order that varies with thread
/// timing, so no output may depend on their values. For a number that is the same in every run, use
/// a [`Rank`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct KeyId(pub(super) u32);

impl KeyId {
    /// The placeholder id that every record gets when no group or cluster keys are looked up.
    pub const NO_KEY: Self = Self(0);

    /// Returns the id that a key has after [`SharedKeyTable::renumber`].
    pub fn of_rank(rank: Rank) -> Self {
        Self(rank.0)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Default)]
pub struct SharedKeyTable {
    table: RwLock<KeyTable>,
    /// The number of records of each key, by id. They are counted only for `--add count`.
    counts: Mutex<Vec<u64>>,
}

/// The distinct keys, each with its id and its group's threshold.
#[derive(Default)]
pub struct KeyTable {
    ids: HashTable<KeyId>,
    slots: Vec<KeySlot>,
    /// The bytes of all the keys that are longer than 15 bytes, concatenated.
    long_keys: Vec<u8>,
    hasher: foldhash::fast::RandomState,
    named: Option<NamedGroups>,
}

/// The only groups that a table has to tell apart.
struct NamedGroups {
    grouping: Grouping,
    names: HashSet<Vec<u8>>,
    /// The number of keys of other groups that have been added.
    other_keys: usize,
    /// The id that all further keys of other groups share, once there are enough of them.
    others: Option<KeyId>,
}

impl NamedGroups {
    /// This many keys of other groups still get ids of their own. They take little memory, and a
    /// key that is in the table is found sooner than one that is not.
    const MOST_OTHER_KEYS: usize = 1 << 14;

    fn lacks(&self, key: &[u8]) -> bool {
        !self.names.contains(&*self.grouping.group_name(key))
    }
}

struct KeySlot {
    key: StoredKey,
    threshold: SharedThreshold,
}

/// A key in 16 bytes. A key of up to 15 bytes is stored inline, padded with zeros and with its length
/// in the last byte, so two such keys can be compared as integers. For a longer key, the bytes hold
/// its start and end offsets in `long_keys`, and the last byte is 0xff.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct StoredKey([u8; 16]);

impl StoredKey {
    const LONGEST: usize = 15;
    /// A value that equals no stored key, because its last byte is neither a length nor 0xff.
    const NONE: Self = Self([0x80; 16]);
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

    /// Does the same as [`of_short`](Self::of_short) for the key at `span` in `text`, which must be
    /// short enough. It loads 16 bytes and clears those after the key, so that no branch depends on
    /// the key's length. Returns `None` if `text` ends within those 16 bytes.
    #[inline]
    fn of_short_in(text: &[u8], span: &Range<u32>) -> Option<Self> {
        /// The 16 bytes from index `16 - n` are a mask that selects the first `n` of 16 bytes.
        static FIRST: [[u8; 16]; 2] = [[0xff; 16], [0; 16]];
        let load = |bytes: &[u8], at| Some(u128::from_le_bytes(*bytes.get(at..)?.first_chunk()?));
        let length = (span.end - span.start) as usize % 16;
        let key = load(text, span.start as usize)? & load(FIRST.as_flattened(), 16 - length)?;
        Some(Self::new(key as u64, (key >> 64) as u64 | (length as u64) << 56))
    }

    #[inline]
    fn bytes<'a>(&'a self, long_keys: &'a [u8]) -> &'a [u8] {
        let inline = self.0.get(..usize::from(self.0[Self::LONGEST]));
        inline.unwrap_or_else(|| &long_keys[self.long_span()])
    }

    /// Returns the byte range of a long key in `long_keys`. For a short key it is meaningless.
    #[inline]
    fn long_span(self) -> Range<usize> {
        let words = u128::from_le_bytes(self.0);
        words as u64 as usize..((words >> 64) as u64 ^ Self::LONG) as usize
    }
}

impl SharedKeyTable {
    pub fn read(&self) -> RwLockReadGuard<'_, KeyTable> {
        self.table.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, KeyTable> {
        self.table.write().unwrap_or_else(PoisonError::into_inner)
    }

    /// Lets the groups that are not among `names` share an id, so that they take little memory.
    /// The table must still be empty.
    pub fn tell_apart_only(&self, names: HashSet<Vec<u8>>, grouping: Grouping) {
        self.write().named = Some(NamedGroups { grouping, names, other_keys: 0, others: None });
    }

    /// Returns the id of each of `keys`, and the current threshold of its group. New keys are added
    /// to the table.
    pub fn find_or_add_all(&self, keys: KeyList<'_>) -> Vec<(KeyId, ArrivalTime)> {
        let (mut search, table) = (BatchSearch::new(keys), self.read());
        search.run(&table);
        let BatchSearch { mut found, mut missed, .. } = search;
        missed.retain(|&at| table.find(keys.get(at)).map(|hit| found[at] = hit).is_none());
        drop(table);
        if !missed.is_empty() {
            let mut table = self.write();
            for (at, key) in missed.into_iter().map(|at| (at, keys.get(at))) {
                found[at] = table.find(key).unwrap_or_else(|| table.add(key));
            }
        }
        found
    }

    /// Gives each key its rank as its id, which saves later passes a cache miss for each record.
    /// `swap` is called with the indexes of each two ids that are exchanged on the way.
    pub fn renumber(&self, mut ranks: Ranks, mut swap: impl FnMut(usize, usize)) {
        let KeyTable { ids, slots, named, .. } = &mut *self.write();
        let mut new_ids: Vec<_> =
            (0..slots.len() as u32).map(|id| KeyId(ranks.assign(KeyId(id)).0.0)).collect();
        let others = named.as_mut().and_then(|named| named.others.as_mut());
        ids.iter_mut().chain(others).for_each(|id| *id = new_ids[id.index()]);
        for index in 0..slots.len() {
            while let other = new_ids[index].index()
                && other != index
            {
                new_ids.swap(index, other);
                slots.swap(index, other);
                swap(index, other);
            }
        }
    }

    /// Counts one record for each of `ids`.
    pub fn count(&self, ids: impl Iterator<Item = KeyId> + Clone) {
        let Some(last) = ids.clone().map(|id| id.index()).max() else { return };
        let mut counts = self.counts.lock().unwrap_or_else(PoisonError::into_inner);
        if counts.len() <= last {
            counts.resize(last + 1, 0);
        }
        ids.for_each(|id| counts[id.index()] += 1);
    }

    /// Returns the count of each of `ids`, and resets all the counts. Without `--add count`, the
    /// result is empty.
    pub fn take_counts(&self, ids: impl IntoIterator<Item = KeyId>) -> Vec<u64> {
        let counts = mem::take(&mut *self.counts.lock().unwrap_or_else(PoisonError::into_inner));
        ids.into_iter().map_while(|id| counts.get(id.index()).copied()).collect()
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

    /// Returns whether `id` stands for the same single group in every run. Once unnamed groups share
    /// an id, only the named groups do, because thread timing decides which others have their own.
    pub fn tells_apart(&self, id: KeyId) -> bool {
        self.named.as_ref().is_none_or(|named| named.others.is_none() || !named.lacks(self.key(id)))
    }

    pub fn len(&self) -> usize {
        self.slots.len()
    }

    pub fn memory(&self) -> usize {
        self.ids.allocation_size() + size_of_val(&self.slots[..]) + self.long_keys.len()
    }

    #[inline]
    fn hash(&self, key: &[u8]) -> u64 {
        match StoredKey::of_short(key) {
            Some(short) => self.hash_short(short),
            None => self.hasher.hash_one(key),
        }
    }

    #[inline]
    fn hash_short(&self, key: StoredKey) -> u64 {
        self.hasher.hash_one(u128::from_le_bytes(key.0))
    }

    #[inline(always)]
    fn find(&self, key: &[u8]) -> Option<(KeyId, ArrivalTime)> {
        let found = match StoredKey::of_short(key) {
            Some(short) => self.ids.find(self.hash(key), |id| self.slots[id.index()].key == short),
            None => self.ids.find(self.hash(key), |&id| self.key(id) == key),
        };
        let id =
            found.copied().or_else(|| self.named.as_ref().filter(|it| it.lacks(key))?.others)?;
        Some((id, self.threshold(id).get()))
    }

    fn add(&mut self, key: &[u8]) -> (KeyId, ArrivalTime) {
        let id = KeyId(self.slots.len() as u32);
        if let Some(named) = self.named.as_mut().filter(|named| named.lacks(key)) {
            named.other_keys += 1;
            named.others = (named.other_keys == NamedGroups::MOST_OTHER_KEYS).then_some(id);
        }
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

/// Returns the id of each of `keys` in `table`. Without a table, each gets [`KeyId::NO_KEY`].
pub fn key_ids(table: Option<&SharedKeyTable>, keys: KeyList<'_>) -> Vec<KeyId> {
    match table {
        Some(table) => table.find_or_add_all(keys).iter().map(|&(id, _)| id).collect(),
        None => vec![KeyId::NO_KEY; keys.spans.len()],
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    /// Looks up one key without [`BatchSearch`].
    fn find_or_add(table: &SharedKeyTable, key: &str) -> (KeyId, ArrivalTime) {
        let mut table = table.write();
        table.find(key.as_bytes()).unwrap_or_else(|| table.add(key.as_bytes()))
    }

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn keys_share_an_id_only_if_they_are_equal(keys in prop::collection::vec("[\0a]{0,4}|a{0,17}[\0b]a{0,3}", 0..400)) {
            let (table, mut plain) = (SharedKeyTable::default(), std::collections::HashMap::new());
            for key in &keys {
                let next = KeyId(plain.len() as u32);
                let id = find_or_add(&table, key).0;
                prop_assert_eq!(id, *plain.entry(key).or_insert(next));
                prop_assert_eq!(table.read().key(id).to_vec(), key.as_bytes());
            }
        }

        #[test]
        fn renumbering_gives_each_key_its_rank(order in Just(Vec::from_iter(0..40)).prop_shuffle()) {
            let (table, mut ranks) = (SharedKeyTable::default(), Ranks::default());
            let mut keys: Vec<_> = (0..40).map(|length| "k".repeat(length)).collect();
            keys.iter().for_each(|key| _ = find_or_add(&table, key));
            order.iter().for_each(|&id| _ = ranks.assign(KeyId(id)));
            table.renumber(ranks, |one, other| keys.swap(one, other));
            for (rank, (key, length)) in (0..).zip(keys.iter().zip(order)) {
                prop_assert_eq!((find_or_add(&table, key).0, key.len()), (KeyId(rank), length as usize));
            }
        }

        #[test]
        fn a_batch_of_lookups_agrees_with_single_ones(
            keys in prop::collection::vec("[\0a]{0,4}|a{0,35}[\0b-z]a{0,3}", 0..600),
            known in 0..600usize,
        ) {
            let table = SharedKeyTable::default();
            for (key, number) in keys.iter().take(known).zip(1..) {
                let (id, _) = find_or_add(&table, key);
                table.read().threshold(id).set(ArrivalTime::from_bits(number));
            }
            let (text, mut end) = (keys.concat(), 0);
            let span = |key: &String| {
                end += key.len() as u32;
                end - key.len() as u32..end
            };
            let spans: Vec<_> = keys.iter().map(span).collect();
            let found = table.find_or_add_all(KeyList { text: text.as_bytes(), spans: &spans });
            let singly = keys.iter().map(|key| find_or_add(&table, key));
            prop_assert_eq!(found, singly.collect::<Vec<_>>());
        }
    }
}
