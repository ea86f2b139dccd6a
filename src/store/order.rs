//! The orders in which stored records can be sorted, and how a sort key is packed into as few bits
//! as possible.

use super::entry::RawFields;

/// Selects the [`RawFields`] by which entries are sorted. The sort is stable: entries that compare
/// equal stay in the order in which they were pushed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SortOrder {
    LabelThenKey,
    KeyThenLabel,
    Number,
}

/// The two numbers by which an entry is sorted. The second breaks ties in the first.
pub(super) type SortKey = [u64; 2];

impl SortOrder {
    #[inline]
    pub(super) fn sort_key(self, fields: RawFields) -> SortKey {
        match self {
            Self::LabelThenKey => [fields.label.into(), fields.key],
            Self::KeyThenLabel => [fields.key, fields.label.into()],
            Self::Number => [0, fields.number],
        }
    }
}

/// The minimum and maximum of a set of sort keys. A key is a pair of numbers, and each of the two
/// has its own minimum and maximum.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bounds {
    least: SortKey,
    most: SortKey,
}

impl Bounds {
    pub const EMPTY: Self = Self { least: [u64::MAX; 2], most: [0; 2] };

    /// Widens the bounds to include `key`.
    #[inline]
    pub fn with(self, key: SortKey) -> Self {
        Self {
            least: [0, 1].map(|index| self.least[index].min(key[index])),
            most: [0, 1].map(|index| self.most[index].max(key[index])),
        }
    }

    /// Returns the number of bits in a [`compact`](Self::compact) key.
    pub fn bits(self) -> u32 {
        self.bits_of(0) + self.bits_of(1)
    }

    /// Turns a key within these bounds into a single number of as few bits as possible. The numbers
    /// compare in the same way as the keys do.
    #[inline]
    pub fn compact(self, key: SortKey) -> u128 {
        u128::from(key[0] - self.least[0]) << self.bits_of(1) | u128::from(key[1] - self.least[1])
    }

    #[inline]
    fn bits_of(self, index: usize) -> u32 {
        u64::BITS - self.most[index].saturating_sub(self.least[index]).leading_zeros()
    }
}
