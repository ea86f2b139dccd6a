//! Keeps the `k` smallest items of a stream.
//!
//! The library's `Keys` engine and `--merge` use [`BottomK`] to keep the earliest arrivals.
//! [`Ranked`] attaches an arrival time to an item.

use std::cmp::Ordering;

use crate::sys::hints;

/// Keeps the `k` smallest items that are pushed, in amortized constant time per item.
///
/// Items are appended until there are `2k`, and then the larger half is dropped. For large `k` this
/// is faster than a heap, in which every insertion causes cache misses.
#[derive(Clone, Debug)]
pub struct BottomK<T> {
    k: usize,
    items: Vec<T>,
}

impl<T: Ord> BottomK<T> {
    pub fn new(k: u64) -> Self {
        Self { k: usize::try_from(k).unwrap_or(usize::MAX), items: Vec::new() }
    }

    pub fn k(&self) -> usize {
        self.k
    }

    /// Adds an item, and prunes the list once it holds `2k` items. After pruning, returns the
    /// largest item that was kept, so that the caller can stop pushing larger ones.
    #[inline]
    pub fn push(&mut self, item: T) -> Option<&T> {
        self.items.push(item);
        if self.items.len() / 2 >= self.k { self.prune() } else { None }
    }

    /// Starts loading the memory that the next [`push`](Self::push) will write to.
    #[inline]
    pub fn prefetch(&self) {
        hints::prefetch(&self.items, self.items.len());
    }

    /// Drops all but the `k` smallest items, and returns the largest of those. Returns `None` if
    /// there are fewer than `k` items, or if `k` is zero.
    pub fn prune(&mut self) -> Option<&T> {
        if self.items.len() < self.k {
            return None;
        }
        if let Some(last) = self.k.checked_sub(1) {
            self.items.select_nth_unstable(last);
        }
        self.items.truncate(self.k);
        self.items.last()
    }

    /// Returns the `k` smallest items in increasing order.
    pub fn into_sorted(mut self) -> Vec<T> {
        self.prune();
        self.items.sort_unstable();
        self.items
    }

    /// Returns the bytes allocated for the list, not counting any memory that the items point to.
    pub fn memory(&self) -> usize {
        self.items.capacity() * size_of::<T>()
    }
}

/// An item that is compared only by its `rank`.
#[derive(Clone, Debug)]
pub struct Ranked<R, T> {
    pub rank: R,
    pub item: T,
}

impl<R: Ord, T> Ord for Ranked<R, T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.rank.cmp(&other.rank)
    }
}

impl<R: Ord, T> PartialOrd for Ranked<R, T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<R: Ord, T> PartialEq for Ranked<R, T> {
    fn eq(&self, other: &Self) -> bool {
        self.rank == other.rank
    }
}

impl<R: Ord, T> Eq for Ranked<R, T> {}
