//! Numbers the keys in the order in which they first appear in the input.
//!
//! The filter threads give out [`KeyId`]s in an order that depends on thread timing. Code that
//! receives the picks in input order converts each id to a [`Rank`], which is the same in every run.

use std::num::NonZeroU32;

use super::keys::KeyId;

/// A key's position in order of first appearance, from 0. Unlike a [`KeyId`], a rank depends only on
/// the input, so it may decide what is drawn and the order of the output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Rank(pub u32);

impl Rank {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The rank of each key that has appeared so far.
#[derive(Default)]
pub struct Ranks {
    /// Indexed by key id. Each rank is stored plus one, so that an `Option` of it fits in four bytes.
    by_id: Vec<Option<NonZeroU32>>,
    /// The number of keys that have a rank.
    seen: u32,
}

impl Ranks {
    /// Returns the rank of a key, and whether the key is new and has only now been given one.
    #[inline]
    pub fn assign(&mut self, id: KeyId) -> (Rank, bool) {
        if self.by_id.len() <= id.index() {
            self.by_id.resize(id.index() + 1, None);
        }
        let rank = &mut self.by_id[id.index()];
        let is_new = rank.is_none();
        self.seen += u32::from(is_new);
        let next = NonZeroU32::MIN.saturating_add(self.seen - 1);
        (Rank(rank.get_or_insert(next).get() - 1), is_new)
    }

    /// Returns the rank of a key, if the key has appeared.
    pub fn get(&self, id: KeyId) -> Option<Rank> {
        Some(Rank((*self.by_id.get(id.index())?)?.get() - 1))
    }

    pub fn memory(&self) -> usize {
        size_of_val(&self.by_id[..])
    }
}
