//! Draws with replacement, from records that are sorted by arrival time.
//!
//! A sample without replacement takes each record once, when it first arrives. With replacement, a
//! record arrives again and again, and every arrival is a draw. The caller finds the records with
//! the earliest first arrivals, and [`Repeats`] generates their later arrivals.

use std::iter::Peekable;

use rand::Rng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::arrivals::ArrivalTime;
use super::bottom_k::Ranked;
use super::calendar::Calendar;
use super::random::{exponential, uniform};
use super::weight::Weight;

/// An endless iterator of draws with replacement. Each draw is an index into a list of records that
/// is sorted by first arrival time.
///
/// After a record of weight `w` is drawn, it arrives again `E / w` later, where `E` is a new unit
/// exponential random number. Its arrivals therefore form a Poisson process of rate `w`. The first
/// `k` draws can involve only the `k` records that arrive first, so a list of those records is
/// enough to make `k` exact draws.
pub struct Repeats<I: Iterator> {
    /// The first arrival time and the weight of each record that has not been drawn yet, earliest
    /// first.
    firsts: Peekable<I>,
    /// How many records have been drawn at least once. This is also the index of the next new one.
    started: usize,
    /// For each record that has been drawn, the random time at which it will be drawn again.
    again: Calendar<Weight>,
    rng: Xoshiro256PlusPlus,
}

impl<I: Iterator<Item = (ArrivalTime, Weight)>> Repeats<I> {
    /// `firsts` gives each record's first arrival time and its weight, earliest first.
    pub fn new(firsts: I, rng: Xoshiro256PlusPlus) -> Self {
        Self { firsts: firsts.peekable(), started: 0, again: Calendar::new(), rng }
    }

    pub fn draws(self, k: u64) -> impl Iterator<Item = usize> {
        (0..k).zip(self).map(|(_, index)| index)
    }
}

impl<I: Iterator<Item = (ArrivalTime, Weight)>> Iterator for Repeats<I> {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        // The next draw is whichever has the earlier time: the first record that has not been drawn
        // yet, or the next repeat of a record that has.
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
