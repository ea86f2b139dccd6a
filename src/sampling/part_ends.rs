//! Finds where each part of an unweighted `--split` ends, without sorting the records.
//!
//! The first part of a split takes the records with the lowest [percentiles](super::Percentiles),
//! the second part takes the next lowest, and so on. Once the percentile at which each part ends is
//! known, any record can be sent to its part as soon as it is read.
//!
//! Percentiles are uniform, so the `k`th lowest of `n` is close to `k / n`. A [`PartEndSearch`] keeps
//! only the percentiles in a narrow window around that value, and counts those below the window.
//! For ten million records, a window holds about 16,000 percentiles.

use super::percentiles::ROUNDING;
use crate::sys::hints;

/// For each stratum, the highest percentile that goes to each part.
pub struct PartEnds {
    /// A row for each stratum and a column for each part, in row-major order.
    table: Vec<f64>,
    parts: usize,
}

impl PartEnds {
    /// Returns the index of the part that takes a record of `stratum` with this percentile. The
    /// result is the number of parts if no part takes the record.
    #[inline]
    pub fn part(&self, stratum: usize, percentile: f64) -> usize {
        self.table[stratum * self.parts..][..self.parts].partition_point(|&end| end < percentile)
    }

    pub fn strata(&self) -> usize {
        self.table.len() / self.parts
    }

    #[inline]
    pub fn prefetch(&self, stratum: usize) {
        hints::prefetch(&self.table, stratum * self.parts);
    }
}

/// The number of strata whose percentiles are kept in one list. Each list then fits in the cache
/// while it is sorted, and so do the ends of all the lists while they grow.
const STRATA_PER_LIST: usize = 1 << (u64::BITS - PERCENTILE_BITS);
/// A percentile is kept as a multiple of 2^−53, which is far finer than [`ROUNDING`], in this many
/// low bits of a word. The other bits say which of its list's strata it belongs to.
const PERCENTILE_BITS: u32 = 54;
const STEPS: f64 = (1u64 << 53) as f64;

/// Computes [`PartEnds`] from the percentiles of all the records, which may come in any order.
pub struct PartEndSearch<'a> {
    /// The number of records in each part, with a row for each stratum.
    sizes: &'a [u64],
    parts: usize,
    /// Rows that have a window for each part and then [`Window::BEYOND`]. The first row is shared by
    /// the strata that are so small that all their percentiles are kept.
    windows: Vec<Window>,
    /// The index of each stratum's row in `windows`.
    rows: Vec<u32>,
    /// The stratum and the percentile of each record so far that lies in a window.
    kept: Vec<Vec<u64>>,
}

/// The range of percentiles in which the end of one part is expected.
#[derive(Clone, Copy)]
struct Window {
    low: f64,
    high: f64,
    /// The number of records so far that lie between the previous window and this one.
    skipped: u64,
}

impl Window {
    /// A window that holds no record, and comes after all the others. It saves a test for the end
    /// of the row.
    const BEYOND: Self = Self { low: f64::INFINITY, high: f64::INFINITY, skipped: 0 };
    const WHOLE: Self = Self { low: f64::NEG_INFINITY, ..Self::BEYOND };
}

impl<'a> PartEndSearch<'a> {
    /// Prepares a search. `strata` gives each stratum's number of records, and `sizes` has a row for
    /// each stratum with how many of those go to each of the `parts`.
    pub fn new(strata: impl ExactSizeIterator<Item = u64>, sizes: &'a [u64], parts: usize) -> Self {
        let (count, mut windows) = (strata.len(), vec![Window::WHOLE; parts + 1]);
        let add_row = |(records, sizes): (u64, &[u64])| {
            let (margin, mut rank) = (margin(records, count), 0);
            if 2.0 * margin * parts as f64 >= records as f64 {
                return 0;
            }
            for size in sizes {
                rank += size;
                let [low, high] = [-margin, margin].map(|by| (rank as f64 + by) / records as f64);
                windows.push(Window { low, high, skipped: 0 });
            }
            windows.push(Window::BEYOND);
            (windows.len() / (parts + 1) - 1) as u32
        };
        let rows = strata.zip(sizes.chunks(parts)).map(add_row).collect();
        Self {
            sizes,
            parts,
            windows,
            rows,
            kept: vec![Vec::new(); count.div_ceil(STRATA_PER_LIST)],
        }
    }

    /// Estimates the bytes that a search takes. `strata` gives each stratum's number of records.
    pub fn memory(strata: impl ExactSizeIterator<Item = u64>, parts: usize) -> usize {
        let count = strata.len();
        let kept = |records| (2.0 * margin(records, count) * parts as f64).min(records as f64);
        let tables = count * (parts + 1) * size_of::<f64>();
        // A growing list can take up to twice the room that its items need.
        tables + 2 * size_of::<u64>() * strata.map(kept).sum::<f64>() as usize
    }

    #[inline]
    pub fn offer(&mut self, stratum: usize, percentile: f64) {
        let row =
            &mut self.windows[self.rows[stratum] as usize * (self.parts + 1)..][..=self.parts];
        let window = &mut row[row.partition_point(|window| window.high < percentile)];
        if percentile < window.low {
            window.skipped += 1;
        } else {
            let word = (stratum as u64) << PERCENTILE_BITS | (percentile * STEPS) as i64 as u64;
            self.kept[stratum / STRATA_PER_LIST].push(word);
        }
    }

    #[inline]
    pub fn prefetch(&self, stratum: usize) {
        hints::prefetch(&self.rows, stratum);
    }

    /// Returns the ends of the parts. Returns `None` if an end lay outside its window, or if the
    /// records on its two sides are so close that rounding may have swapped them. That happens in
    /// about one search in 100,000 for each part, and the caller must then sort the records.
    pub fn finish(mut self) -> Option<PartEnds> {
        let mut table = Vec::with_capacity(self.sizes.len());
        self.kept.iter_mut().for_each(|list| list.sort_unstable());
        let mut lists: Vec<_> = self.kept.iter().map(Vec::as_slice).collect();
        let percentile = |word: &u64| (word % (1 << PERCENTILE_BITS)) as f64 / STEPS;
        for (stratum, (&row, sizes)) in
            self.rows.iter().zip(self.sizes.chunks(self.parts)).enumerate()
        {
            let list = &mut lists[stratum / STRATA_PER_LIST];
            let is_own =
                |word: &&u64| (*word >> PERCENTILE_BITS) as usize == stratum % STRATA_PER_LIST;
            let kept = list.split_off(..list.iter().take_while(is_own).count())?;
            let (mut rank, mut skipped) = (0, 0);
            for (size, window) in sizes.iter().zip(&self.windows[row as usize * (self.parts + 1)..])
            {
                (rank, skipped) = (rank + size, skipped + window.skipped);
                if rank == 0 {
                    table.push(f64::NEG_INFINITY);
                    continue;
                }
                let index = rank.checked_sub(skipped + 1)? as usize;
                let last = percentile(kept.get(index)?);
                let end = last + ROUNDING;
                let next_is_clear = kept.get(index + 1).is_none_or(|next| percentile(next) > end);
                table.push(
                    (window.low <= last && end <= window.high && next_is_clear).then_some(end)?,
                );
            }
        }
        Some(PartEnds { table, parts: self.parts })
    }
}

/// Returns how many records a window reaches to each side of its expected position. By Hoeffding's
/// inequality, a part's end lies further away in some stratum with a chance of under 1 in 100,000.
fn margin(records: u64, strata: usize) -> f64 {
    (records as f64 * (12.5 + libm::log(strata as f64)) / 2.0).sqrt()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::sampling::{Percentiles, Seed};
    use crate::testing::seeded;

    fn search(percentiles: &[f64], sizes: &[u64]) -> Option<PartEnds> {
        let strata = [percentiles.len() as u64];
        let mut search = PartEndSearch::new(strata.into_iter(), sizes, sizes.len());
        percentiles.iter().for_each(|&percentile| search.offer(0, percentile));
        search.finish()
    }

    #[test]
    fn a_search_that_cannot_be_sure_gives_no_answer() {
        let even: Vec<_> = (0..1000).map(|index| f64::from(index) / 1000.0).collect();
        assert!(search(&even, &[500]).is_some());
        let mut tied = even.clone();
        tied[500] = tied[499] + ROUNDING / 2.0;
        assert!(search(&tied, &[500]).is_none());
        for power in [0.2, 5.0] {
            let skewed: Vec<_> = even.iter().map(|value| value.powf(power)).collect();
            assert!(search(&skewed, &[500]).is_none());
            assert!(search(&skewed, &[30, 470, 480]).is_none());
        }
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn the_ends_divide_the_records_as_sorting_by_time_does(
            // Each stratum has the sizes of three parts and of the rest.
            counts in prop::collection::vec(prop::array::uniform4(prop_oneof![0..3u64, 0..900u64]), 1..5),
            small_strata in prop_oneof![9 => Just(0), 1 => Just(STRATA_PER_LIST + 9)],
            seed: u64,
        ) {
            let counts: Vec<_> = counts.into_iter().filter(|row| *row != [0; 4]).chain(vec![[2, 0, 1, 1]; small_strata]).collect();
            let mut percentiles = Percentiles::new(&Seed::from(seed));
            let strata = counts.iter().map(|row| row.iter().sum());
            let sizes: Vec<_> = counts.iter().flat_map(|row| &row[..3]).copied().collect();
            let (mut search, mut numbers) = (PartEndSearch::new(strata.clone(), &sizes, 3), 0..);
            let mut records = Vec::new();
            for (stratum, size) in strata.enumerate() {
                for number in numbers.by_ref().take(size as usize) {
                    search.offer(stratum, percentiles.of(number));
                    records.push((stratum, percentiles.time(number), percentiles.of(number)));
                }
            }
            let ends = search.finish().unwrap();
            records.sort_by_key(|&(stratum, time, _)| (stratum, time));
            let found = records.iter().map(|&(stratum, _, percentile)| ends.part(stratum, percentile));
            let parts = counts.iter().flat_map(|row| row.iter().enumerate());
            prop_assert!(found.eq(parts.flat_map(|(part, &size)| vec![part; size as usize])));
        }
    }
}
