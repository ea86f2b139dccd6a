//! A queue of events by time, which stays quick when it outgrows the cache.
//!
//! This is a calendar queue. Only today's events are kept in order, in a heap. Those of a later day
//! are appended to its list, and ordered when the day comes.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::arrivals::ArrivalTime;
use super::bottom_k::Ranked;

/// Events go in order of time, and then of index.
pub type Event<T> = Ranked<(ArrivalTime, usize), T>;

/// The bits of a time that do not tell its day. That leaves 256 days to each power of two.
const FINE_BITS: u32 = 44;
/// Up to so many events, one heap is quicker.
const FEW: usize = 2048;

#[derive(Debug)]
pub struct Calendar<T> {
    /// Unset while the events are few.
    today: Option<u64>,
    /// The events of today and before. It is empty only if the whole calendar is.
    due: BinaryHeap<Reverse<Event<T>>>,
    /// The events of each day from tomorrow on.
    later: VecDeque<Vec<Reverse<Event<T>>>>,
}

fn day<T>(event: &Event<T>) -> u64 {
    event.rank.0.to_bits() >> FINE_BITS
}

impl<T> Calendar<T> {
    pub fn new() -> Self {
        Self { today: None, due: BinaryHeap::new(), later: VecDeque::new() }
    }

    #[inline]
    pub fn next_time(&self) -> Option<ArrivalTime> {
        self.due.peek().map(|Reverse(event)| event.rank.0)
    }

    #[inline]
    pub fn push(&mut self, event: Event<T>) {
        let Some(wait) = self.today.and_then(|today| day(&event).checked_sub(today + 1)) else {
            self.due.push(Reverse(event));
            if self.today.is_none() && self.due.len() > FEW {
                self.spread_over_days();
            }
            return;
        };
        let wait = wait as usize;
        if wait >= self.later.len() {
            self.later.resize_with(wait + 1, Vec::new);
        }
        self.later[wait].push(Reverse(event));
    }

    #[inline]
    pub fn pop(&mut self) -> Option<Event<T>> {
        let Reverse(event) = self.due.pop()?;
        while self.due.is_empty() {
            let Some(events) = self.later.pop_front() else {
                self.today = None;
                break;
            };
            self.today = self.today.map(|today| today + 1);
            self.due = events.into();
        }
        Some(event)
    }

    #[cold]
    fn spread_over_days(&mut self) {
        self.today = self.due.peek().map(|Reverse(event)| day(event));
        std::mem::take(&mut self.due).into_iter().for_each(|Reverse(event)| self.push(event));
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
            spread in prop::sample::select(&[3u64, 7 << 43, (1 << 56) - 1, u64::MAX][..]),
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
