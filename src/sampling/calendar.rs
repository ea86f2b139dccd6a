//! A priority queue of events, ordered by time, that stays fast when it outgrows the CPU cache.
//!
//! To draw with replacement, [`Repeats`](super::Repeats) queues an event for every record that it
//! has drawn, at the time when that record will be drawn again. That can be millions of events. In
//! one binary heap of that size, each operation causes several cache misses. Five million draws
//! from as many lines take twice as long with such a heap.
//!
//! This is a calendar queue. It divides time into short intervals called days, and 1,024 days make
//! a year. Only the events of the current day are kept in order, in a small heap. An event on a
//! later day of the current year is appended to that day's list, which becomes the heap when the
//! day begins. An event in a later year is appended to that year's list, which is divided into days
//! when the year begins. Sampling usually ends before then, so most events are never sorted.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::mem::take;

use super::arrivals::ArrivalTime;
use super::bottom_k::Ranked;

/// An item with a time and an index. Events are ordered by time, and the index breaks ties.
pub type Event<T> = Ranked<(ArrivalTime, usize), T>;

/// Dropping this many low bits of a floating-point time gives its bucket in the queue, called a
/// day. The bits that remain are the exponent, which numbers the year (a set of 1,024 buckets), and
/// the top 10 bits of the fraction, which number the day within that year.
const FINE_BITS: u32 = 42;
/// The number of buckets ("days") into which the times from one power of two to the next (a "year")
/// are divided.
const DAYS: u64 = 1024;
/// Up to this number of events, a single heap is faster, so events are not divided into buckets.
const FEW: usize = 2048;

type Events<T> = Vec<Reverse<Event<T>>>;

/// A queue that returns its earliest event first.
#[derive(Debug)]
pub struct Calendar<T> {
    /// The number of the time bucket ("day") that events are being taken from. This is `None` while
    /// there are few events and all of them are in `due`.
    today: Option<u64>,
    /// The events of the current time bucket and earlier ones, as a heap. This is empty only if the
    /// whole queue is.
    due: BinaryHeap<Reverse<Event<T>>>,
    /// One unsorted list of events for each time bucket ("day") of the current range of 1,024
    /// buckets ("year"). Only the buckets after the current one hold events.
    days: Vec<Events<T>>,
    /// One unsorted list of events for each later range of 1,024 time buckets ("year"), nearest
    /// first.
    years: VecDeque<Events<T>>,
}

/// Returns the number of the time bucket ("day") that `event` belongs in.
fn day<T>(event: &Event<T>) -> u64 {
    event.rank.0.to_bits() >> FINE_BITS
}

impl<T> Calendar<T> {
    pub fn new() -> Self {
        Self { today: None, due: BinaryHeap::new(), days: Vec::new(), years: VecDeque::new() }
    }

    /// Returns the time of the earliest event, or `None` if the queue is empty.
    #[inline]
    pub fn next_time(&self) -> Option<ArrivalTime> {
        self.due.peek().map(|Reverse(event)| event.rank.0)
    }

    #[inline]
    pub fn push(&mut self, event: Event<T>) {
        let day = day(&event);
        let Some(today) = self.today.filter(|&today| today < day) else {
            self.due.push(Reverse(event));
            if self.today.is_none() && self.due.len() > FEW {
                self.spread_over_days();
            }
            return;
        };
        let events = match (day / DAYS - today / DAYS) as usize {
            0 => &mut self.days[(day % DAYS) as usize],
            ahead => {
                if ahead > self.years.len() {
                    self.years.resize_with(ahead, Vec::new);
                }
                &mut self.years[ahead - 1]
            }
        };
        events.push(Reverse(event));
    }

    /// Removes and returns the earliest event.
    #[inline]
    pub fn pop(&mut self) -> Option<Event<T>> {
        let Reverse(event) = self.due.pop()?;
        while let Some(today) = self.today.filter(|_| self.due.is_empty()) {
            self.begin(today + 1);
        }
        Some(event)
    }

    /// Makes `today` the current time bucket, and moves its events to the heap `due`, which must be
    /// empty.
    ///
    /// Buckets come in ranges of 1,024, and the events of each later range wait in one list in
    /// `self.years`. If `today` is the first bucket of a range, that range's list is first divided
    /// among its buckets. If there is no such list, every event has been taken from the queue, and
    /// the queue goes back to keeping new events in the heap alone.
    fn begin(&mut self, today: u64) {
        self.today = Some(today);
        if !today.is_multiple_of(DAYS) {
            self.due = take(&mut self.days[(today % DAYS) as usize]).into();
        } else if let Some(events) = self.years.pop_front() {
            events.into_iter().for_each(|Reverse(event)| self.push(event));
        } else {
            self.today = None;
        }
    }

    /// Switches from a single heap to time buckets. The bucket of the earliest event becomes the
    /// current one.
    #[cold]
    fn spread_over_days(&mut self) {
        self.today = self.due.peek().map(|Reverse(event)| day(event));
        self.days.resize_with(DAYS as usize, Vec::new);
        take(&mut self.due).into_iter().for_each(|Reverse(event)| self.push(event));
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rand::Rng;

    use super::*;
    use crate::sampling::{Purpose, Streams};
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(20))]

        #[test]
        fn agrees_with_a_plain_heap(
            seed: u64,
            spread in prop::sample::select(&[3u64, 7 << 41, 7 << 51, (1 << 56) - 1, u64::MAX][..]),
        ) {
            let mut rng = Streams::new(&seed.into(), Purpose::Repeats).get(0);
            let (mut calendar, mut heap) = (Calendar::new(), BinaryHeap::new());
            // The queue fills up and then runs empty, twice.
            for step in 0..20 * FEW {
                let is_filling = step % (10 * FEW) < 4 * FEW;
                if rng.next_u64().is_multiple_of(4) != is_filling {
                    let rank = (ArrivalTime::from_bits(rng.next_u64() & spread), step);
                    calendar.push(Ranked { rank, item: () });
                    heap.push(Reverse(rank));
                } else {
                    prop_assert_eq!(calendar.pop().map(|event| Reverse(event.rank)), heap.pop());
                }
                prop_assert_eq!(calendar.next_time(), heap.peek().map(|Reverse(rank)| rank.0));
            }
        }
    }
}
