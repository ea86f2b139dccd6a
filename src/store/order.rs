//! The orders in which entries can be sorted.

use super::entry::Entry;

/// What entries are sorted by. Equals stay in the order in which they were pushed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    GroupThenTime,
    TimeThenGroup,
    Number,
}

/// Compared part by part.
pub(super) type SortKey = [u64; 2];

impl Order {
    #[inline(always)]
    pub(super) fn sort_key(self, entry: &Entry<'_>) -> SortKey {
        let (group, time) = (u64::from(entry.group), entry.time.to_bits());
        match self {
            Self::GroupThenTime => [group, time],
            Self::TimeThenGroup => [time, group],
            Self::Number => [0, entry.number],
        }
    }
}

/// The least and the greatest value of each part of some sort keys.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bounds {
    least: SortKey,
    most: SortKey,
}

impl Bounds {
    pub const EMPTY: Self = Self { least: [u64::MAX; 2], most: [0; 2] };

    #[inline(always)]
    pub fn with(self, key: SortKey) -> Self {
        Self {
            least: [0, 1].map(|part| self.least[part].min(key[part])),
            most: [0, 1].map(|part| self.most[part].max(key[part])),
        }
    }

    /// How many bits a [`squeezed`](Self::squeezed) key has.
    pub fn bits(self) -> u32 {
        self.bits_of(0) + self.bits_of(1)
    }

    /// A key within these bounds as one number, in the same order and with no bit to spare.
    #[inline(always)]
    pub fn squeezed(self, key: SortKey) -> u128 {
        u128::from(key[0] - self.least[0]) << self.bits_of(1) | u128::from(key[1] - self.least[1])
    }

    #[inline(always)]
    fn bits_of(self, part: usize) -> u32 {
        u64::BITS - self.most[part].saturating_sub(self.least[part]).leading_zeros()
    }
}
