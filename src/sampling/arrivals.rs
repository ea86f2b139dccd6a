//! Arrival times, from which every kind of sample is drawn.
//!
//! Record `i` arrives at time `E / w`, where `w` is its weight and `E` is a unit exponential that
//! depends only on the seed and `i`. Taking records in order of arrival draws each in proportion
//! to its weight among those left. `docs/methods.md` has the proof.
//!
//! The command's designs and the library's `Keys` engine both get their times here.

use std::ops::Range;

use rand::Rng;
use siphasher::sip::SipHasher24;

use super::extended_float::ExtendedFloat;
use super::random::{Purpose, Seed, Streams, exponential, uniform};
use super::weight::Weight;

/// The records that arrive first form the sample.
pub type ArrivalTime = ExtendedFloat;

impl ArrivalTime {
    /// A time later than that of any record that can be drawn. A record of weight zero has this
    /// time, and as a threshold it accepts every record.
    pub const NEVER: Self = Self::MAX;

    /// Returns the threshold by which a record of weight 1 arrives with probability `chance`.
    pub fn quantile(chance: f64) -> Self {
        match chance {
            ..=0.0 => Self::MIN,
            1.0.. => Self::NEVER,
            _ => Self::new(exponential(chance)),
        }
    }

    /// Returns a threshold by which at least `k` of `n` records of weight 1 very likely arrive, but
    /// not many more than `k`.
    ///
    /// The safety margin is at least 4 standard deviations of the number that arrive by then. The
    /// margin grows with the number of `strata`, so that a shortfall in any of them stays about as
    /// unlikely as a shortfall in a single stratum.
    pub fn likely_threshold(k: u64, n: u64, strata: usize) -> Self {
        let margin = (4.0 + libm::log(strata as f64)) * (k as f64).sqrt();
        Self::quantile((k as f64 + margin) / n.max(1) as f64)
    }

    /// Returns the time `wait / weight`, where `wait` is a unit exponential random number. A weight
    /// of zero gives [`NEVER`](Self::NEVER).
    #[inline]
    pub(super) fn after(wait: f64, weight: Weight) -> Self {
        if weight == Weight::ZERO { Self::NEVER } else { Self::quotient(wait, weight.get()) }
    }
}

/// The number of consecutive records that share one random number generator. Changing this number
/// would change every seeded sample.
pub(super) const BLOCK: u64 = 256;

/// Computes the arrival time of any record from its number. One block of 256 records is cached, so
/// lookups are fastest in increasing order of record number.
///
/// A record's time is an exponentially distributed random number divided by its weight. Each block
/// draws the minimum of its 256 numbers first, and makes each of the others by adding an
/// independent exponential number to that minimum. A block whose minimum is already past the
/// threshold can therefore be rejected with a single random number.
#[derive(Clone, Debug)]
pub struct ArrivalTimes {
    streams: Streams,
    /// The index of the cached block, which the fields below describe. The value is `u64::MAX`
    /// until the first lookup.
    block: u64,
    /// A lower bound on the unweighted times of all the records in the cached block. Unlike their
    /// exact minimum, it needs no logarithm to compute.
    floor: f64,
    /// The smallest unweighted time of any record in the cached block, or `None` if `uniforms` has
    /// not been filled for this block yet.
    least: Option<f64>,
    /// One uniform random number for each record in the block. A record's time, before it is
    /// divided by the weight, is `least + exponential(uniform)`.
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

    /// Returns the arrival time of record `number`, or `None` if that is after `threshold`.
    #[inline]
    pub fn arrival(
        &mut self,
        number: u64,
        weight: Weight,
        threshold: ArrivalTime,
    ) -> Option<ArrivalTime> {
        // Two cheap comparisons with `limit` reject most records before any logarithm is taken. If
        // the threshold's bound is infinite and the weight is zero, `limit` is NaN. Both
        // comparisons are then false, and the exact comparison with `threshold` at the end decides.
        let limit = threshold.upper_bound() * weight.get();
        self.select_block(number / BLOCK);
        if self.floor > limit {
            return None;
        }
        let least = self.least.unwrap_or_else(|| self.fill_block());
        let uniform = self.uniforms[(number % BLOCK) as usize];
        if least + uniform > limit {
            return None;
        }
        Some(ArrivalTime::after(least + exponential(uniform), weight))
            .filter(|&time| time <= threshold)
    }

    /// Calls `visit` with the number and the arrival time of each record in `numbers` that arrives
    /// by `threshold`. Every record is assumed to have weight 1.
    #[inline]
    pub fn arrivals(
        &mut self,
        numbers: Range<u64>,
        threshold: ArrivalTime,
        mut visit: impl FnMut(u64, ArrivalTime),
    ) {
        let limit = threshold.upper_bound();
        for block in numbers.start / BLOCK..numbers.end.div_ceil(BLOCK) {
            self.select_block(block);
            if self.floor > limit {
                continue;
            }
            let least = self.least.unwrap_or_else(|| self.fill_block());
            let first = block * BLOCK;
            // Collect the indexes of the records that may arrive by the threshold. The loop avoids
            // branching, because the processor cannot predict which records pass.
            let mut candidates = [0u8; BLOCK as usize];
            let mut count = 0;
            for index in numbers.start.max(first) - first..(numbers.end - first).min(BLOCK) {
                candidates[count % BLOCK as usize] = index as u8;
                count += usize::from(least + self.uniforms[usize::from(index as u8)] <= limit);
            }
            for &index in &candidates[..count] {
                let time = ArrivalTime::new(least + exponential(self.uniforms[usize::from(index)]));
                if time <= threshold {
                    visit(first + u64::from(index), time);
                }
            }
        }
    }

    /// Calls `visit` with the position and the arrival time of each record that arrives by its own
    /// threshold. The record at position `place` has the number `first + place`, the weight
    /// `weights[place]` and the threshold `threshold_of(place)`. Every weight must be valid.
    ///
    /// The result is that of calling [`arrival`](Self::arrival) on each record, but most records
    /// are rejected a block at a time.
    #[inline]
    pub fn weighted_arrivals(
        &mut self,
        first: u64,
        weights: &[f64],
        threshold_of: impl Fn(usize) -> ArrivalTime,
        mut visit: impl FnMut(usize, ArrivalTime),
    ) {
        let (mut start, mut limits) = (0, [0.0; BLOCK as usize]);
        while start < weights.len() {
            // This round takes the records from position `start` to the end of their block.
            let number = first + start as u64;
            let skipped = (number % BLOCK) as usize;
            let weights = &weights[start..weights.len().min(start + BLOCK as usize - skipped)];
            // A record is surely rejected if its unweighted time is above its limit. A weight of
            // zero times an infinite bound is NaN, which must reject nothing, so it becomes
            // infinite.
            let limits = &mut limits[..weights.len()];
            for (index, (limit, weight)) in limits.iter_mut().zip(weights).enumerate() {
                let product = threshold_of(start + index).upper_bound() * weight;
                *limit = if product < f64::INFINITY { product } else { f64::INFINITY };
            }
            self.select_block(number / BLOCK);
            let floor = self.floor;
            if limits.iter().fold(false, |any, &limit| any | (floor <= limit)) {
                let least = self.least.unwrap_or_else(|| self.fill_block());
                let uniforms = &self.uniforms[skipped..];
                let (mut candidates, mut count) = ([0u8; BLOCK as usize], 0);
                let may_arrive =
                    uniforms.iter().zip(&*limits).map(|(uniform, &limit)| least + uniform <= limit);
                // Most blocks have no candidate, which vector instructions can show sooner.
                if may_arrive.clone().fold(false, |any, may_arrive| any | may_arrive) {
                    for (index, may_arrive) in may_arrive.enumerate() {
                        candidates[count % BLOCK as usize] = index as u8;
                        count += usize::from(may_arrive);
                    }
                }
                for index in candidates[..count].iter().map(|&index| usize::from(index)) {
                    let weight = Weight::new(weights[index]).unwrap_or(Weight::ZERO);
                    let time = ArrivalTime::after(least + exponential(uniforms[index]), weight);
                    if time <= threshold_of(start + index) {
                        visit(start + index, time);
                    }
                }
            }
            start += weights.len();
        }
    }

    /// Returns how many records at the start of `numbers` can be skipped, because every record in
    /// their blocks arrives after `threshold`. Every record is assumed to have weight 1.
    #[inline]
    pub fn surely_late(&mut self, numbers: Range<u64>, threshold: ArrivalTime) -> u64 {
        let limit = threshold.upper_bound();
        let mut blocks = numbers.start / BLOCK..numbers.end.div_ceil(BLOCK);
        let first_in_time = blocks.find(|&block| {
            self.select_block(block);
            self.floor <= limit
        });
        first_in_time.map_or(numbers.end, |block| numbers.start.max(block * BLOCK)) - numbers.start
    }

    /// Returns the earliest unweighted arrival time in `block`, and each record's uniform random
    /// number. A record's time is that earliest time plus `exponential(uniform)`.
    pub(super) fn random_numbers(&mut self, block: u64) -> (f64, &[f64; BLOCK as usize]) {
        self.select_block(block);
        (self.least.unwrap_or_else(|| self.fill_block()), &self.uniforms)
    }

    /// Makes `block` the cached block of records. Only the block's first random number is drawn,
    /// which is enough to set `floor`, the lower bound on its times.
    #[inline]
    fn select_block(&mut self, block: u64) {
        if block != self.block {
            self.block = block;
            self.floor = uniform(self.streams.get(block).next_u64()) / BLOCK as f64;
            self.least = None;
        }
    }

    /// Draws the random numbers of all the records in the cached block, and returns the smallest of
    /// their unweighted times.
    fn fill_block(&mut self) -> f64 {
        let mut rng = self.streams.get(self.block);
        let least = exponential(uniform(rng.next_u64())) / BLOCK as f64;
        // The top 8 bits choose which of the block's 256 records arrives first.
        let index_of_least = (rng.next_u64() >> 56) as usize;
        self.uniforms.fill_with(|| uniform(rng.next_u64()));
        self.uniforms[index_of_least] = 0.0;
        *self.least.insert(least)
    }
}

/// Computes a cluster's arrival time from a seeded hash of its `--cluster-by` values. For one seed,
/// the same values therefore get the same time in every input.
#[derive(Clone, Debug)]
pub struct KeyArrivalTimes(SipHasher24);

impl KeyArrivalTimes {
    pub fn new(seed: &Seed) -> Self {
        Self(Streams::new(seed, Purpose::Clusters).hasher())
    }

    /// Returns the seeded hash of `key` as a number between 0 and 1. A key with a higher number has
    /// a later arrival time.
    #[inline]
    pub fn percentile(&self, key: &[u8]) -> f64 {
        uniform(self.0.hash(key))
    }

    /// Returns the arrival time of the cluster with this `key`, whose records weigh `weight` in
    /// all.
    pub fn time(&self, key: &[u8], weight: Weight) -> ArrivalTime {
        ArrivalTime::after(exponential(self.percentile(key)), weight)
    }

    /// Returns the arrival time of the cluster with this `key` in a run without weights, or `None`
    /// if that is after `threshold`.
    #[inline]
    pub fn arrival(&self, key: &[u8], threshold: ArrivalTime) -> Option<ArrivalTime> {
        let uniform = self.percentile(key);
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

    /// The reference implementation, which computes a time exactly as `docs/seeds.md` defines it,
    /// with no caching, bounds or skipping.
    fn reference_time(seed: &Seed, number: u64, weight: Weight) -> ArrivalTime {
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
        fn a_batch_of_weights_agrees_with_the_definition(
            seed: u64,
            first in 0..2000u64,
            weights in prop::collection::vec(
                prop::sample::select(vec![0.0, 5e-324, 1e-9, 1.0, 1.0, 3.7, f64::MAX]),
                1..600,
            ),
            groups in 1..4usize,
            rank in prop_oneof![0..3usize, 0..600usize],
        ) {
            let seed = Seed::from(seed);
            let time = |(&weight, n)| reference_time(&seed, n, Weight::new(weight).unwrap());
            let times: Vec<_> = weights.iter().zip(first..).map(time).collect();
            // Each group's threshold is exactly the arrival time of some record, to test the
            // bounds.
            let mut sorted = times.clone();
            sorted.sort();
            let threshold_of = |place: usize| sorted[(rank << (place % groups)) % sorted.len()];
            let mut expected: Vec<_> = times.into_iter().enumerate().collect();
            expected.retain(|&(place, time)| time <= threshold_of(place));

            let mut found = Vec::new();
            let visit = |place, time| found.push((place, time));
            ArrivalTimes::new(&seed).weighted_arrivals(first, &weights, threshold_of, visit);
            prop_assert_eq!(found, expected);
        }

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
            let times: Vec<_> = numbers.clone().map(|n| (n, reference_time(&seed, n, weight))).collect();
            // Use one record's exact time as the threshold. If a shortcut's bound is even slightly
            // too tight, that record is lost and the test fails.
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
