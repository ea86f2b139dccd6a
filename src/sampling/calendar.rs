//! A queue of events by time, which stays quick when it outgrows the cache.
//!
//! This is a calendar queue. Only today's events are kept in order, in a heap. Those of a later day
//! of this year are appended to its list, and ordered when the day comes. Those of a later year wait
//! in one list until it begins, which for most of them is never.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::mem::take;

use super::arrivals::ArrivalTime;
use super::bottom_k::Ranked;

/// Events go in order of time, and then of index.
pub type Event<T> = Ranked<(ArrivalTime, usize), T>;

/// The bits of a time that do not tell its day. A year is a power of two, of so many days.
const FINE_BITS: u32 = 42;
const DAYS: u64 = 1024;
/// Up to so many events, one heap is quicker.
const FEW: usize = 2048;

type Events<T> = Vec<Reverse<Event<T>>>;

#[derive(Debug)]
pub struct Calendar<T> {
    /// Unset while the events are few.
    today: Option<u64>,
    /// The events of today and before. It is empty only if the whole calendar is.
    due: BinaryHeap<Reverse<Event<T>>>,
    /// The events of each day of this year, from its first.
    days: Vec<Events<T>>,
    /// The events of each year from the next on.
    years: VecDeque<Events<T>>,
}

fn day<T>(event: &Event<T>) -> u64 {
    event.rank.0.to_bits() >> FINE_BITS
}

impl<T> Calendar<T> {
    pub fn new() -> Self {
        Self { today: None, due: BinaryHeap::new(), days: Vec::new(), years: VecDeque::new() }
    }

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

    #[inline]
    pub fn pop(&mut self) -> Option<Event<T>> {
        let Reverse(event) = self.due.pop()?;
        while let Some(today) = self.today.filter(|_| self.due.is_empty()) {
            self.begin(today + 1);
        }
        Some(event)
    }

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
            // It fills up and runs empty, twice.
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
