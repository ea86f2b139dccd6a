//! Records which positions of the input were drawn, so that `--rest` can write all the other
//! records.
//!
//! A small sample's positions are kept as a list, which can overflow into a temporary file. Once
//! the list takes more memory than one bit for every record of the input, it is replaced by such a
//! bitmap.

use std::ops::Range;

use anyhow::Result;

use crate::store::{MemoryLimit, RecordNumber, SortOrder, Sorted, Sorter};
use crate::sys::threads::Threads;

/// Collects record numbers in any order. A number may be added more than once.
pub struct DrawnNumbers {
    numbers: Numbers,
    /// The number of 64-bit words in a bitmap of all the records.
    words: usize,
    memory_limit: MemoryLimit,
}

enum Numbers {
    Listed(Sorter<RecordNumber>),
    Bitmap(Vec<u64>),
}

impl DrawnNumbers {
    pub(super) fn new(records: u64, memory_limit: MemoryLimit, threads: Threads) -> Self {
        let numbers = Numbers::Listed(Sorter::new(SortOrder::Number, threads));
        // The list of numbers and the bitmap each get half of the memory limit, since both exist
        // while the list is being converted to the bitmap.
        Self {
            numbers,
            words: records.div_ceil(64) as usize,
            memory_limit: memory_limit.divided(2),
        }
    }

    #[inline]
    pub fn add(&mut self, number: u64) -> Result<()> {
        let set =
            |bitmap: &mut [u64], number: u64| bitmap[(number / 64) as usize] |= 1 << (number % 64);
        match &mut self.numbers {
            Numbers::Bitmap(bitmap) => set(bitmap, number),
            Numbers::Listed(list) => {
                list.push_within(RecordNumber(number), b"", self.memory_limit)?;
                if list.memory() >= self.words * size_of::<u64>() && list.spilled() == 0 {
                    let mut bitmap = vec![0; self.words];
                    list.unspilled().for_each(|number| set(&mut bitmap, number.0));
                    self.numbers = Numbers::Bitmap(bitmap);
                }
            }
        }
        Ok(())
    }

    pub(super) fn in_order(self) -> Result<DrawnInOrder> {
        Ok(match self.numbers {
            Numbers::Bitmap(bitmap) => DrawnInOrder::Bitmap(bitmap),
            Numbers::Listed(list) => {
                let mut later = list.finish(self.memory_limit)?;
                DrawnInOrder::Listed { next: later.next()?.map(|(number, _)| number.0), later }
            }
        })
    }
}

/// A cursor that yields the numbers of the drawn records in ascending order.
pub(super) enum DrawnInOrder {
    Listed { next: Option<u64>, later: Sorted<RecordNumber> },
    Bitmap(Vec<u64>),
}

impl DrawnInOrder {
    /// Appends the drawn numbers within `range` to `found`. Each call's range must start where the
    /// previous one ended.
    pub fn list(&mut self, range: Range<u64>, found: &mut Vec<u64>) -> Result<()> {
        match self {
            Self::Listed { next, later } => {
                while let Some(number) = next.filter(|&number| number < range.end) {
                    found.extend((found.last() != Some(&number)).then_some(number));
                    *next = later.next()?.map(|(number, _)| number.0);
                }
            }
            Self::Bitmap(bitmap) => {
                for word in range.start / 64..range.end.div_ceil(64) {
                    let mut bits = bitmap.get(word as usize).copied().unwrap_or(0);
                    while bits != 0 {
                        let number = 64 * word + u64::from(bits.trailing_zeros());
                        found.extend(range.contains(&number).then_some(number));
                        bits &= bits - 1;
                    }
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn gives_the_numbers_in_order_whether_in_a_list_on_disk_or_in_a_bitmap(
            numbers in prop::collection::vec(prop_oneof![0..5000u64, 0..9u64], 0..90),
            memory_limit in prop::sample::select(&[300, 1 << 20][..]),
            step in 1..700u64,
        ) {
            let mut drawn = DrawnNumbers::new(5000, MemoryLimit::new(Some(memory_limit)), Threads::ONE);
            numbers.iter().for_each(|&number| drawn.add(number).unwrap());
            let (mut drawn, mut found) = (drawn.in_order().unwrap(), Vec::new());
            for start in (0..5000).step_by(step as usize) {
                drawn.list(start..start + step, &mut found).unwrap();
                prop_assert!(found.last() < Some(&(start + step)));
            }
            prop_assert!(found.into_iter().eq((0..5000).filter(|number| numbers.contains(number))));
        }
    }
}
