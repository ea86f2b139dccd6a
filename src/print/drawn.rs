//! The numbers of the records drawn, which `--rest` leaves out.

use std::ops::Range;

use anyhow::Result;

use crate::store::{MemoryLimit, RecordNumber, SortOrder, Sorted, Sorter};
use crate::sys::threads::Threads;

/// Takes the numbers in any order. They are listed until a bitmap would be smaller.
pub struct Drawn {
    numbers: Numbers,
    /// The words in a bitmap of all the records.
    words: usize,
    memory_limit: MemoryLimit,
}

enum Numbers {
    Listed(Sorter<RecordNumber>),
    Bitmap(Vec<u64>),
}

impl Drawn {
    pub(super) fn new(records: u64, memory_limit: MemoryLimit, threads: Threads) -> Self {
        let numbers = Numbers::Listed(Sorter::new(SortOrder::Number, threads));
        // The list and the bitmap exist together for a moment.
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

pub(super) enum DrawnInOrder {
    Listed { next: Option<u64>, later: Sorted<RecordNumber> },
    Bitmap(Vec<u64>),
}

impl DrawnInOrder {
    /// Appends to `found` those in `range`, which must go on from the range before.
    pub fn list(&mut self, range: Range<u64>, found: &mut Vec<u64>) -> Result<()> {
        match self {
            Self::Listed { next, later } => {
                while let Some(number) = next.filter(|&number| number < range.end) {
                    found.push(number);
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
        fn gives_the_numbers_in_order_whether_listed_spilled_or_mapped(
            numbers in prop::collection::hash_set(0..5000u64, 0..90),
            memory_limit in prop::sample::select(&[300, 1 << 20][..]),
            step in 1..700u64,
        ) {
            let mut drawn = Drawn::new(5000, MemoryLimit::new(Some(memory_limit)), Threads::ONE);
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
