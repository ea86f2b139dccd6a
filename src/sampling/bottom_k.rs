//! The k least items of a stream.

use std::cmp::Ordering;

/// Keeps the `k` least items it is given, at a constant cost per item.
///
/// Items are appended until there are `2k`, and then the greater half goes. For large `k` that
/// beats a heap, whose every insertion misses the cache.
#[derive(Clone, Debug)]
pub struct BottomK<T> {
    k: usize,
    items: Vec<T>,
}

impl<T: Ord> BottomK<T> {
    pub fn new(k: u64) -> Self {
        Self { k: usize::try_from(k).unwrap_or(usize::MAX), items: Vec::new() }
    }

    /// Adds an item. If that leads to pruning, returns the greatest survivor: from then on,
    /// nothing greater need be pushed.
    #[inline]
    pub fn push(&mut self, item: T) -> Option<&T> {
        self.items.push(item);
        if self.items.len() / 2 >= self.k { self.prune() } else { None }
    }

    /// Drops all but the `k` least items, and returns the greatest of them if there are that many.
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

    /// The `k` least items, least first.
    pub fn into_sorted(mut self) -> Vec<T> {
        self.prune();
        self.items.sort_unstable();
        self.items
    }

    /// The items so far, in no order.
    pub fn items(&self) -> &[T] {
        &self.items
    }

    /// The bytes that the list of items takes.
    pub fn memory(&self) -> usize {
        self.items.capacity() * size_of::<T>()
    }
}

/// An item that is ordered by its rank alone.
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
