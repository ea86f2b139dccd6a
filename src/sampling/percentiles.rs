//! Compares the arrival times of unweighted records without computing them.
//!
//! A record's *percentile* is the chance that another record arrives before it, `1 - exp(-time)`.
//! Percentiles are spread evenly from 0 to 1, and are in the same order as the times. A time takes
//! a logarithm to compute, but a percentile takes only a multiplication. A split has to place every
//! record of the input, and would otherwise spend most of its time on logarithms.
//!
//! Only the times define a seeded sample. Rounding can put two percentiles in the wrong order if
//! they are closer than [`ROUNDING`], so the code that compares percentiles has to check for that.

use super::arrivals::{ArrivalTime, ArrivalTimes, BLOCK};
use super::random::{Seed, exponential};

/// An upper bound, with a wide margin, on the rounding error in the difference of two percentiles.
pub(super) const ROUNDING: f64 = 1e-14;

/// Computes the percentile of any unweighted record from its number. One block of records is
/// cached, so lookups are fastest in increasing order of record number.
pub struct Percentiles {
    times: ArrivalTimes,
    /// The index of the cached block, or `u64::MAX` before the first lookup.
    block: u64,
    /// The earliest arrival time in the cached block.
    least: f64,
    /// The value of `exp(-least)`.
    scale: f64,
    /// The random number of each record in the cached block.
    uniforms: [f64; BLOCK as usize],
}

impl Percentiles {
    pub fn new(seed: &Seed) -> Self {
        let (times, uniforms) = (ArrivalTimes::new(seed), [0.0; BLOCK as usize]);
        Self { times, block: u64::MAX, least: 0.0, scale: 1.0, uniforms }
    }

    /// Returns the percentile of the record at position `number` of the input.
    #[inline]
    pub fn of(&mut self, number: u64) -> f64 {
        let uniform = self.uniform(number);
        // The time is `least - ln(1 - uniform)`, so this is `1 - exp(-time)`.
        1.0 - self.scale * (1.0 - uniform)
    }

    /// Returns the exact arrival time of the unweighted record at position `number` of the input.
    #[inline]
    pub fn time(&mut self, number: u64) -> ArrivalTime {
        let uniform = self.uniform(number);
        ArrivalTime::new(self.least + exponential(uniform))
    }

    #[inline]
    fn uniform(&mut self, number: u64) -> f64 {
        if number / BLOCK != self.block {
            self.load(number / BLOCK);
        }
        self.uniforms[(number % BLOCK) as usize]
    }

    fn load(&mut self, block: u64) {
        let (least, uniforms) = self.times.random_numbers(block);
        (self.block, self.least, self.uniforms) = (block, least, *uniforms);
        self.scale = libm::exp(-least);
    }
}

/// Returns the index of the part that `--stable` gives to a key with this percentile. `ends` holds
/// the parts' cumulative shares in ascending order. The result is `ends.len()` if no part takes it.
#[inline]
pub fn stable_part(percentile: f64, ends: &[f64]) -> usize {
    let part = ends.partition_point(|&end| end < percentile - ROUNDING);
    match ends.get(part) {
        Some(&end) if end <= percentile + ROUNDING => part_by_time(percentile, ends),
        _ => part,
    }
}

/// Finds a key's part by comparing arrival times, as `docs/seeds.md` defines it. This is the
/// reference implementation of [`stable_part`].
#[cold]
fn part_by_time(percentile: f64, ends: &[f64]) -> usize {
    let time = ArrivalTime::new(exponential(percentile));
    ends.partition_point(|&end| ArrivalTime::quantile(end) < time)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::sampling::Weight;
    use crate::sampling::random::uniform;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn a_percentile_agrees_with_the_arrival_time(seed: u64, numbers: [u32; 8]) {
            let seed = Seed::from(seed);
            let (mut percentiles, mut times) = (Percentiles::new(&seed), ArrivalTimes::new(&seed));
            for number in numbers.map(u64::from) {
                let time = times.arrival(number, Weight::ONE, ArrivalTime::NEVER).unwrap();
                prop_assert_eq!(percentiles.time(number), time);
                let exact = -libm::expm1(-time.ratio(ArrivalTime::new(1.0)));
                prop_assert!((percentiles.of(number) - exact).abs() < ROUNDING / 20.0);
            }
        }

        #[test]
        fn a_key_gets_the_same_part_by_percentile_as_by_time(
            hash: u64,
            // Some ends are only a few units in the last place away from the key's percentile.
            offsets in prop::collection::vec(prop_oneof![-1e-15..1e-15, -1e-13..1e-13, -1.0..1.0], 1..5),
        ) {
            let percentile = uniform(hash);
            let mut ends: Vec<f64> =
                offsets.iter().map(|offset| f64::clamp(percentile + offset, 0.0, 1.0)).collect();
            ends.sort_by(f64::total_cmp);
            prop_assert_eq!(stable_part(percentile, &ends), part_by_time(percentile, &ends));
        }
    }
}
