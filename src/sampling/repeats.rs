//! Sampling with replacement from arrival times.

use std::iter::Peekable;

use rand::Rng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::arrivals::ArrivalTime;
use super::bottom_k::Ranked;
use super::calendar::Calendar;
use super::random::{exponential, uniform};
use super::weight::Weight;

/// An endless run of independent draws, as indexes into a list of first arrivals.
///
/// A drawn record arrives again a fresh `E / w` later, so each record is a Poisson process of rate
/// `w`. The first `k` events can involve only the `k` earliest records, so those are all that the
/// list needs for `k` draws to be exact.
pub struct Repeats<I: Iterator> {
    /// The records that are yet to be drawn.
    firsts: Peekable<I>,
    /// How many have been drawn at least once.
    started: usize,
    again: Calendar<Weight>,
    rng: Xoshiro256PlusPlus,
}

impl<I: Iterator<Item = (ArrivalTime, Weight)>> Repeats<I> {
    /// `firsts` gives each record's first arrival and its weight, earliest first.
    pub fn new(firsts: I, rng: Xoshiro256PlusPlus) -> Self {
        Self { firsts: firsts.peekable(), started: 0, again: Calendar::new(), rng }
    }

    /// The first `k` draws.
    pub fn draws(self, k: u64) -> impl Iterator<Item = usize> {
        (0..k).zip(self).map(|(_, index)| index)
    }
}

impl<I: Iterator<Item = (ArrivalTime, Weight)>> Iterator for Repeats<I> {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        let again = self.again.next_time();
        let Ranked { rank: (time, index), item: weight } =
            match self.firsts.next_if(|&(first, _)| again.is_none_or(|again| first < again)) {
                Some((first, weight)) => {
                    self.started += 1;
                    Ranked { rank: (first, self.started - 1), item: weight }
                }
                None => self.again.pop()?,
            };
        let wait = ArrivalTime::after(exponential(uniform(self.rng.next_u64())), weight);
        self.again.push(Ranked { rank: (time + wait, index), item: weight });
        Some(index)
    }
}
