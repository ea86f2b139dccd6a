//! How keys divide the input into groups and clusters, and how those are numbered.
//!
//! The filter threads give out [`KeyId`]s in an order that depends on thread timing. Code that
//! receives the records in input order converts each id to a [`Rank`], which is the same in every
//! run. After a census, the table is renumbered so that each key's id is its rank.

use std::borrow::Cow;
use std::num::NonZeroU32;

use super::keys::KeyId;
use crate::read::columns::{group_name, is_empty_key, split_key};
use crate::read::syntax::{Error, Problem};

/// Says what a run draws, and from which strata. A key has the values of the `-g` columns first,
/// and then those of `--cluster-by`.
#[derive(Clone, Copy, Debug)]
pub struct Grouping {
    pub group_columns: usize,
    pub cluster_columns: usize,
}

/// What is drawn, and what sample sizes count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    Record,
    Cluster,
}

impl Unit {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Record => "record",
            Self::Cluster => "cluster",
        }
    }
}

impl Grouping {
    pub fn has_groups(self) -> bool {
        self.group_columns > 0
    }

    pub fn has_keys(self) -> bool {
        self.group_columns + self.cluster_columns > 0
    }

    pub fn unit(self) -> Unit {
        if self.cluster_columns > 0 { Unit::Cluster } else { Unit::Record }
    }

    /// Returns the name by which `--quota` and messages know the group of `key`.
    #[inline]
    pub fn group_name(self, key: &[u8]) -> Cow<'_, [u8]> {
        group_name(key, self.group_columns, self.group_columns + self.cluster_columns)
    }

    /// Returns the group's part of `key`, and the cluster's. The run must have clusters.
    pub fn split(self, key: &[u8]) -> (&[u8], &[u8]) {
        split_key(key, self.group_columns)
    }

    /// Returns whether all the values of `cluster`, the cluster's part of a key, are empty.
    #[inline]
    pub fn is_empty_cluster(self, cluster: &[u8]) -> bool {
        is_empty_key(cluster, self.cluster_columns)
    }
}

/// A key's rank, from 0. Unlike a [`KeyId`], it is safe to use in deciding what is drawn and in what
/// order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Rank(pub u32);

impl Rank {
    /// Converts an id to a rank, after a census has found `keys` keys and renumbered them. Fails on
    /// any higher id, because a key that the census did not see means that the input has changed.
    #[inline]
    pub fn after_census(id: KeyId, keys: usize) -> Result<Self, Error> {
        if id.index() < keys {
            Ok(Self(id.0))
        } else {
            Err(Error::new(None, None, Problem::Changed))
        }
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Maps the id of each key seen so far to its rank.
#[derive(Default)]
pub struct Ranks {
    /// Each key's rank plus one, so that an `Option` of it fits in four bytes.
    by_id: Vec<Option<NonZeroU32>>,
    /// The number of distinct keys seen so far.
    seen: u32,
    /// Every id below this one is known to have a rank.
    settled: usize,
}

impl Ranks {
    /// Returns a key's rank, and true if this is its first appearance.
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

    /// Gives a key a rank if it has none. Ids are made in nearly the order of their ranks, so this
    /// seldom has to look at the table, which saves the cache miss of [`assign`](Self::assign).
    #[inline]
    pub fn add(&mut self, id: KeyId) {
        if id.index() >= self.settled {
            self.assign(id);
            self.settled +=
                self.by_id[self.settled..].iter().take_while(|rank| rank.is_some()).count();
        }
    }

    /// Returns `None` if the key has not appeared.
    #[inline]
    pub fn get(&self, id: KeyId) -> Option<Rank> {
        Some(Rank((*self.by_id.get(id.index())?)?.get() - 1))
    }

    pub fn len(&self) -> usize {
        self.seen as usize
    }

    pub fn memory(&self) -> usize {
        size_of_val(&self.by_id[..])
    }
}
