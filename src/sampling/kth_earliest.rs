//! Tracks an upper bound on the `k`th earliest of a stream of arrival times.
//!
//! The reservoir of `-k` keeps a [`KthEarliest`] for each stratum, and uses the bound as that
//! stratum's threshold. At least `k` records have times within the bound, so a record with a later
//! time cannot be in the sample. A loose bound means that more records are stored, but it never
//! changes the sample.

use std::collections::BTreeMap;
use std::mem;

use super::arrivals::ArrivalTime;
use super::bottom_k::BottomK;
use crate::sys::hints;

/// Tracks the `k`th earliest time seen so far, in one of four representations. `Exact` is the
/// default, `Few` and `Several` are for a small `k`, and `Coarse` saves memory.
pub enum KthEarliest {
    /// For `k` up to [`FEW`]: the `k` earliest times in ascending order, at the end of the array.
    /// Unused slots at the front hold [`ArrivalTime::MIN`], and slots that are still waiting for a
    /// time hold [`ArrivalTime::NEVER`].
    ///
    /// This form saves an allocation for each stratum. Without it, `-k 2` with 100,000 groups takes
    /// about 15% more time and 20% more memory.
    Few([ArrivalTime; FEW]),
    /// For `k` up to [`SEVERAL`]: the `k` earliest times in ascending order. It replaces `Exact`
    /// once there are `k` times, so a stratum with fewer records allocates no more than it needs.
    ///
    /// This form's bound is always tight, so a third fewer records are stored than with `Exact`.
    Several(Box<[ArrivalTime]>),
    /// A list of the `k` earliest times, and of up to `k` later ones that have not been pruned yet.
    /// Memory use is proportional to `k`.
    Exact(BottomK<ArrivalTime>),
    /// A histogram of the times, which takes a few kilobytes and overestimates the `k`th earliest
    /// by about 2%.
    ///
    /// This form replaces `Exact` when that would take too much of `--max-memory`. Without it,
    /// drawing a million lines from 2 GB within 64 MiB writes twice as much to temporary files and
    /// takes about 40% longer.
    Coarse(Box<Histogram>),
}

/// A histogram of arrival times, with 32 buckets between one power of two and the next.
pub struct Histogram {
    k: u64,
    /// How many times fall in each bucket. Buckets after the one that holds the `k`th earliest are
    /// removed.
    counts: BTreeMap<u64, u64>,
    total: u64,
}

/// The largest `k` for which [`KthEarliest::Few`] is used.
const FEW: usize = 3;
/// The largest `k` for which [`KthEarliest::Several`] is used.
const SEVERAL: usize = 32;
/// Dropping this many low bits of a time gives its bucket in a [`Histogram`].
const FINE_BITS: u32 = 47;

impl KthEarliest {
    pub fn new(k: u64) -> Self {
        if k > FEW as u64 {
            return Self::Exact(BottomK::new(k));
        }
        let mut times = [ArrivalTime::NEVER; FEW];
        times[..FEW - k as usize].fill(ArrivalTime::MIN);
        Self::Few(times)
    }

    /// Returns a new upper bound on the `k`th earliest time, if adding `time` has given one.
    #[inline]
    pub fn push(&mut self, time: ArrivalTime) -> Option<ArrivalTime> {
        match self {
            Self::Few(times) => insert_sorted(times, time),
            Self::Several(times) => insert_sorted(times, time),
            Self::Exact(times) if times.k() <= SEVERAL => {
                times.push(time);
                let bound = *times.prune()?;
                *self = Self::Several(mem::replace(times, BottomK::new(0)).into_sorted().into());
                Some(bound)
            }
            Self::Exact(times) => times.push(time).copied(),
            Self::Coarse(histogram) => histogram.push(time),
        }
    }

    /// Starts loading the separate allocation, if any, that [`push`](Self::push) will write to.
    #[inline]
    pub fn prefetch(&self) {
        match self {
            Self::Several(times) => {
                hints::prefetch(times, 0);
                hints::prefetch(times, times.len() - 1);
            }
            Self::Exact(times) => times.prefetch(),
            Self::Few(_) | Self::Coarse(_) => {}
        }
    }

    /// Returns the tightest known upper bound on the `k`th smallest time, or `None` if fewer than
    /// `k` times were added.
    pub fn finish(self) -> Option<ArrivalTime> {
        match self {
            Self::Few([.., last]) => Some(last).filter(|&last| last != ArrivalTime::NEVER),
            Self::Several(times) => times.last().copied(),
            Self::Exact(mut times) => times.prune().copied(),
            Self::Coarse(histogram) => histogram.bound(),
        }
    }

    /// Converts the `Exact` form to `Coarse`, to save memory. Returns `None` if `k` is so small
    /// that a histogram would save nothing, as it is for `Several`. `Few` and `Coarse` are returned
    /// unchanged.
    pub fn coarsened(self, k: u64) -> Option<Self> {
        const FEWEST: u64 = 2048;
        let times = match self {
            Self::Few(_) | Self::Coarse(_) => return Some(self),
            Self::Exact(times) if k >= FEWEST => times,
            Self::Exact(_) | Self::Several(_) => return None,
        };
        let mut histogram = Histogram { k, counts: BTreeMap::new(), total: 0 };
        times.into_sorted().into_iter().for_each(|time| _ = histogram.push(time));
        Some(Self::Coarse(Box::new(histogram)))
    }

    /// Returns roughly how many bytes this value has allocated.
    pub fn memory(&self) -> usize {
        match self {
            Self::Few(_) => 0,
            Self::Several(times) => size_of_val(&times[..]),
            Self::Exact(times) => times.memory(),
            Self::Coarse(histogram) => 32 * histogram.counts.len(),
        }
    }
}

/// Inserts `time` into the ascending list `times`, and drops the latest time. Returns the new last
/// time if it is earlier than the one dropped. The loop has no branch that depends on the times,
/// because the processor could not predict it.
#[inline]
fn insert_sorted(times: &mut [ArrivalTime], time: ArrivalTime) -> Option<ArrivalTime> {
    let mut latest = time;
    for kept in &mut *times {
        (*kept, latest) = (latest.min(*kept), latest.max(*kept));
    }
    times.last().copied().filter(|&last| last < latest)
}

impl Histogram {
    fn push(&mut self, time: ArrivalTime) -> Option<ArrivalTime> {
        *self.counts.entry(time.to_bits() >> FINE_BITS).or_default() += 1;
        self.total += 1;
        let before = self.total;
        while let Some(last) = self.counts.last_entry()
            && self.total - last.get() >= self.k
        {
            self.total -= last.remove();
        }
        if self.total < before || self.total == self.k { self.bound() } else { None }
    }

    /// Returns the upper edge of the last bucket, which is at least the `k`th smallest time.
    /// Returns `None` if fewer than `k` times were added.
    fn bound(&self) -> Option<ArrivalTime> {
        let (&last, _) = self.counts.last_key_value().filter(|_| self.total >= self.k)?;
        Some(ArrivalTime::from_bits(last << FINE_BITS | ((1 << FINE_BITS) - 1)))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[test]
    fn a_short_list_is_dropped_to_save_memory_whether_or_not_it_is_full() {
        for count in [5, 20] {
            let mut earliest = KthEarliest::new(10);
            (1..=count).for_each(|bits| _ = earliest.push(ArrivalTime::from_bits(bits)));
            assert!(earliest.coarsened(10).is_none(), "{count} times");
        }
    }

    proptest! {
        #![proptest_config(seeded(20))]

        #[test]
        fn a_bound_for_a_small_k_is_always_the_kth_earliest(
            bits in prop::collection::vec(1..20u64, 0..80),
        ) {
            let times: Vec<_> = bits.into_iter().map(ArrivalTime::from_bits).collect();
            for k in 1..=SEVERAL {
                let mut earliest = KthEarliest::new(k as u64);
                let (mut bound, mut seen) = (None, Vec::new());
                for &time in &times {
                    bound = earliest.push(time).or(bound);
                    seen.push(time);
                    seen.sort_unstable();
                    prop_assert_eq!(bound, seen.get(k - 1).copied());
                }
                prop_assert_eq!(earliest.finish(), bound);
            }
        }

        #[test]
        fn a_coarse_bound_is_never_early_and_only_a_little_late(
            chances in prop::collection::vec(1e-9..0.99, 9000),
            k in 2048..4000usize,
            switch in 0..9000usize,
        ) {
            let mut times: Vec<_> = chances.into_iter().map(ArrivalTime::quantile).collect();
            let mut threshold = KthEarliest::new(k as u64);
            for (seen, &time) in times.iter().enumerate() {
                if seen == switch {
                    threshold = threshold.coarsened(k as u64).unwrap();
                }
                if let Some(bound) = threshold.push(time) {
                    prop_assert!(times[..=seen].iter().filter(|&&time| time <= bound).count() >= k);
                }
            }
            times.sort_unstable();
            let late = threshold.finish().unwrap().upper_bound() / times[k - 1].upper_bound();
            prop_assert!((1.0..1.04).contains(&late), "{late}");
        }
    }
}
