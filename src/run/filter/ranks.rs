//! Numbers the group and cluster keys in the order in which they first appear in the input.
//!
//! The filter threads give out [`KeyId`]s in an order that depends on thread timing. Code that
//! receives the records in input order converts each id to a [`Rank`], which is the same in every
//! run.

use std::num::NonZeroU32;

use super::keys::KeyId;

/// The position of a group or cluster key in order of first appearance in the input, from 0. Unlike
/// a [`KeyId`], a rank does not depend on thread timing, so it is safe to use it in deciding what
/// is drawn and in what order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Rank(pub u32);

impl Rank {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Maps the id of each key seen so far to its rank: its position in order of first appearance.
#[derive(Default)]
pub struct Ranks {
    /// Each key's position in order of first appearance, indexed by key id. The value stored is the
    /// position plus one, so that an `Option` of it fits in four bytes.
    by_id: Vec<Option<NonZeroU32>>,
    /// The number of distinct keys seen so far.
    seen: u32,
}

impl Ranks {
    /// Returns a key's position in order of first appearance, and true if this is its first
    /// appearance. A new key is given the next position.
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

    /// Returns a key's position in order of first appearance, or `None` if it has not appeared.
    pub fn get(&self, id: KeyId) -> Option<Rank> {
        Some(Rank((*self.by_id.get(id.index())?)?.get() - 1))
    }

    pub fn memory(&self) -> usize {
        size_of_val(&self.by_id[..])
    }
}
