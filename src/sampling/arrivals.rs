//! Arrival times: the one idea behind every kind of sample.
//!
//! Record `i` arrives at time `E / w`, where `w` is its weight and `E` is a unit exponential that
//! depends only on the seed and `i`. Taking records in order of arrival draws each in proportion
//! to its weight among those left. `docs/methods.md` has the proof.

use std::ops::Range;

use rand::Rng;
use siphasher::sip::SipHasher24;

use super::extended_float::ExtendedFloat;
use super::random::{Purpose, Seed, Streams, exponential, uniform};
use super::weight::Weight;

/// When a record arrives.
pub type ArrivalTime = ExtendedFloat;

impl ArrivalTime {
    /// The arrival time of a record of weight zero.
    pub const NEVER: Self = Self::MAX;

    /// The time by which a record of weight 1 has arrived with the given chance.
    pub fn quantile(chance: f64) -> Self {
        match chance {
            ..=0.0 => Self::MIN,
            1.0.. => Self::NEVER,
            _ => Self::new(exponential(chance)),
        }
    }

    /// A time by which `k` of `n` records of weight 1 have very likely arrived, and few more. The
    /// margin grows with the number of `strata`, so that it is as likely to do for all as for one.
    pub fn likely_threshold(k: u64, n: u64, strata: usize) -> Self {
        let margin = (4.0 + libm::log(strata as f64)) * (k as f64).sqrt();
        Self::quantile((k as f64 + margin) / n.max(1) as f64)
    }

    /// The time that a unit exponential `wait` takes at the rate `weight`.
    #[inline]
    pub(super) fn after(wait: f64, weight: Weight) -> Self {
        if weight == Weight::ZERO { Self::NEVER } else { Self::quotient(wait, weight.get()) }
    }
}

/// Records share a generator in blocks of this many.
const BLOCK: u64 = 256;

/// Gives any record's arrival time, fastest when asked about records in rising order.
///
/// A block draws its least exponential first, and every other is that least plus a fresh one. So a
/// block in which nothing arrives in time costs a single random number.
#[derive(Clone, Debug)]
pub struct ArrivalTimes {
    streams: Streams,
    /// The block that the other fields describe.
    block: u64,
    /// A lower bound on the block's exponentials.
    floor: f64,
    /// The block's least exponential, once `uniforms` has been filled.
    least: Option<f64>,
    /// The uniform behind each record's wait after the least.
    uniforms: [f64; BLOCK as usize],
}

impl ArrivalTimes {
    pub fn new(seed: &Seed) -> Self {
        Self {
            streams: Streams::new(seed, Purpose::Arrivals),
            block: u64::MAX,
            floor: 0.0,
            least: None,
            uniforms: [0.0; BLOCK as usize],
        }
    }

    /// The arrival time of record `number`, if it is no later than `threshold`.
    #[inline(always)]
    pub fn arrival(
        &mut self,
        number: u64,
        weight: Weight,
        threshold: ArrivalTime,
    ) -> Option<ArrivalTime> {
        // Zero times infinity is NaN, which fails both tests and leaves it to the exact one.
        let limit = threshold.upper_bound() * weight.get();
        self.enter(number / BLOCK);
        if self.floor > limit {
            return None;
        }
        let least = self.least.unwrap_or_else(|| self.fill());
        let uniform = self.uniforms[(number % BLOCK) as usize];
        if least + uniform > limit {
            return None;
        }
        Some(ArrivalTime::after(least + exponential(uniform), weight))
            .filter(|&time| time <= threshold)
    }

    /// Calls `visit` for those of `numbers` that arrive by `threshold`, given that all weigh 1.
    #[inline]
    pub fn arrivals(
        &mut self,
        numbers: Range<u64>,
        threshold: ArrivalTime,
        mut visit: impl FnMut(u64, ArrivalTime),
    ) {
        let limit = threshold.upper_bound();
        for block in numbers.start / BLOCK..numbers.end.div_ceil(BLOCK) {
            self.enter(block);
            if self.floor > limit {
                continue;
            }
            let least = self.least.unwrap_or_else(|| self.fill());
            let first = block * BLOCK;
            // Gather the candidates without branching: which ones pass is unpredictable.
            let mut candidates = [0u8; BLOCK as usize];
            let mut count = 0;
            for place in numbers.start.max(first) - first..(numbers.end - first).min(BLOCK) {
                candidates[count % BLOCK as usize] = place as u8;
                count += usize::from(least + self.uniforms[usize::from(place as u8)] <= limit);
            }
            for &place in &candidates[..count] {
                let time = ArrivalTime::new(least + exponential(self.uniforms[usize::from(place)]));
                if time <= threshold {
                    visit(first + u64::from(place), time);
                }
            }
        }
    }

    /// How many of `numbers`, from the first, are in blocks where no record of weight 1 arrives by
    /// `threshold`.
    #[inline]
    pub fn surely_late(&mut self, numbers: Range<u64>, threshold: ArrivalTime) -> u64 {
        let limit = threshold.upper_bound();
        let mut blocks = numbers.start / BLOCK..numbers.end.div_ceil(BLOCK);
        let first_in_time = blocks.find(|&block| {
            self.enter(block);
            self.floor <= limit
        });
        first_in_time.map_or(numbers.end, |block| numbers.start.max(block * BLOCK)) - numbers.start
    }

    #[inline(always)]
    fn enter(&mut self, block: u64) {
        if block != self.block {
            self.block = block;
            self.floor = uniform(self.streams.get(block).next_u64()) / BLOCK as f64;
            self.least = None;
        }
    }

    /// Draws the rest of the block, and returns its least exponential.
    fn fill(&mut self) -> f64 {
        let mut rng = self.streams.get(self.block);
        let least = exponential(uniform(rng.next_u64())) / BLOCK as f64;
        let place_of_least = (rng.next_u64() >> 56) as usize;
        self.uniforms.fill_with(|| uniform(rng.next_u64()));
        self.uniforms[place_of_least] = 0.0;
        *self.least.insert(least)
    }
}

/// Arrival times that follow from a key, so that a key has the same time in any input.
#[derive(Clone, Debug)]
pub struct KeyArrivalTimes(SipHasher24);

impl KeyArrivalTimes {
    pub fn new(seed: &Seed) -> Self {
        Self(Streams::new(seed, Purpose::Clusters).hasher())
    }

    /// The arrival time of `key`, if it is no later than `threshold`.
    #[inline]
    pub fn arrival(&self, key: &[u8], threshold: ArrivalTime) -> Option<ArrivalTime> {
        let uniform = uniform(self.0.hash(key));
        if uniform > threshold.upper_bound() {
            return None;
        }
        Some(ArrivalTime::new(exponential(uniform))).filter(|&time| time <= threshold)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    /// The plain twin: the definition, with no cache, bound or skipping.
    fn plain_time(seed: &Seed, number: u64, weight: Weight) -> ArrivalTime {
        let mut rng = Streams::new(seed, Purpose::Arrivals).get(number / 256);
        let draws: Vec<u64> = (0..258).map(|_| rng.next_u64()).collect();
        let mut wait = exponential(uniform(draws[0])) / 256.0;
        if draws[1] >> 56 != number % 256 {
            wait += exponential(uniform(draws[2 + number as usize % 256]));
        }
        ArrivalTime::after(wait, weight)
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn shortcuts_agree_with_the_definition(
            seed: u64,
            start in 0..2000u64,
            length in 1..600u64,
            weight in prop::sample::select(vec![0.0, 5e-324, 1e-310, 1e-9, 1.0, 3.7, f64::MAX]),
            rank in prop_oneof![0..3usize, 0..600usize],
        ) {
            let (seed, weight) = (Seed::from(seed), Weight::new(weight).unwrap());
            let numbers = start..start + length;
            let times: Vec<_> = numbers.clone().map(|n| (n, plain_time(&seed, n, weight))).collect();
            // A threshold that equals a record's time leaves the bounds no room for error.
            let mut sorted: Vec<_> = times.iter().map(|&(_, time)| time).collect();
            sorted.sort();
            let threshold = sorted[rank % sorted.len()];
            let expected: Vec<_> = times.into_iter().filter(|&(_, time)| time <= threshold).collect();

            let mut times = ArrivalTimes::new(&seed);
            let singly = numbers.clone().filter_map(|n| Some((n, times.arrival(n, weight, threshold)?)));
            prop_assert_eq!(&singly.collect::<Vec<_>>(), &expected);
            if weight == Weight::ONE {
                let late = times.surely_late(numbers.clone(), threshold);
                prop_assert!(start + late <= expected[0].0);
                let mut skipping = Vec::new();
                times.arrivals(numbers, threshold, |n, time| skipping.push((n, time)));
                prop_assert_eq!(skipping, expected);
            }
        }
    }
}
