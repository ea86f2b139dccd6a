//! A bound on the kth earliest time of a stream, by which later records can be turned away.

use std::collections::BTreeMap;

use super::arrivals::ArrivalTime;
use super::bottom_k::BottomK;

pub enum KthEarliest {
    /// The earliest times in order, for a k so small that they need no allocation. Those that have not
    /// come are [`ArrivalTime::NEVER`], and spare places at the front are [`ArrivalTime::MIN`].
    Few([ArrivalTime; FEW]),
    /// In memory that follows k.
    Exact(BottomK<ArrivalTime>),
    /// In a few kilobytes, and about 2% late.
    Coarse(Box<Histogram>),
}

/// Counts times in buckets, 32 to each power of two.
pub struct Histogram {
    k: u64,
    /// Without the last bucket, the counts add up to less than `k`.
    counts: BTreeMap<u64, u64>,
    total: u64,
}

const FEW: usize = 3;
/// The bits of a time that do not tell its bucket.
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

    /// Adds a time. Now and then returns a new bound, by which at least k have come.
    #[inline]
    pub fn push(&mut self, time: ArrivalTime) -> Option<ArrivalTime> {
        match self {
            Self::Few(times) => {
                let mut latest = time;
                for kept in &mut *times {
                    (*kept, latest) = (latest.min(*kept), latest.max(*kept));
                }
                Some(times[FEW - 1]).filter(|&last| last < latest)
            }
            Self::Exact(times) => times.push(time).copied(),
            Self::Coarse(histogram) => histogram.push(time),
        }
    }

    /// The best bound there is, if k times have come.
    pub fn finish(self) -> Option<ArrivalTime> {
        match self {
            Self::Few([.., last]) => Some(last).filter(|&last| last != ArrivalTime::NEVER),
            Self::Exact(mut times) => times.prune().copied(),
            Self::Coarse(histogram) => histogram.bound(),
        }
    }

    /// A threshold for the same `k` that takes less memory, unless `k` is too small for that.
    pub fn coarsened(self, k: u64) -> Option<Self> {
        const FEWEST: u64 = 2048;
        let Self::Exact(times) = self else { return Some(self) };
        if k < FEWEST {
            return None;
        }
        let mut histogram = Histogram { k, counts: BTreeMap::new(), total: 0 };
        times.into_sorted().into_iter().for_each(|time| _ = histogram.push(time));
        Some(Self::Coarse(Box::new(histogram)))
    }

    pub fn memory(&self) -> usize {
        match self {
            Self::Few(_) => 0,
            Self::Exact(times) => times.memory(),
            Self::Coarse(histogram) => 32 * histogram.counts.len(),
        }
    }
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

    proptest! {
        #![proptest_config(seeded(20))]

        #[test]
        fn a_bound_on_few_is_always_the_kth_earliest(bits in prop::collection::vec(1..20u64, 0..40)) {
            let times: Vec<_> = bits.into_iter().map(ArrivalTime::from_bits).collect();
            for k in 1..=FEW {
                let (mut earliest, mut bound, mut seen) = (KthEarliest::new(k as u64), None, Vec::new());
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
