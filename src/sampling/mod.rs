//! The mathematics of sampling: random numbers, arrival times, allocation and inclusion chances.
//!
//! The command's sampling designs are built from these pieces. This module also defines
//! the library's [`Sampler`] trait and the engines that implement it. Nothing here knows about
//! files, CSV or the command line.

mod algorithm_r;
pub mod allocation;
mod arrivals;
pub mod balance;
mod bottom_k;
mod calendar;
pub mod chances;
mod extended_float;
mod keys;
mod kth_earliest;
mod part_ends;
mod percentiles;
mod pivotal;
mod random;
mod repeats;
mod rounding;
mod running_total;
mod sample_size;
mod weight;

use std::ops::Range;

pub use algorithm_r::AlgorithmR;
pub use arrivals::{ArrivalTime, ArrivalTimes, KeyArrivalTimes};
pub use bottom_k::{BottomK, Ranked};
pub use keys::{Keys, KeysWithReplacement};
pub use kth_earliest::KthEarliest;
pub use part_ends::{PartEndSearch, PartEnds};
pub use percentiles::{Percentiles, stable_part};
pub use pivotal::{Heaviest, Pivot, Scale};
pub use random::{Purpose, Seed, Streams, below};
pub use repeats::Repeats;
pub use running_total::RunningTotal;
pub use sample_size::{Replacement, SampleSize, Share};
pub use weight::{InvalidWeight, Weight, unweighted};

/// A sampling engine, which sees each item of a stream once and then returns a sample of the items.
///
/// Implement [`offer`](Self::offer) and [`finish`](Self::finish) to plug in an engine of your own.
/// `examples/custom_sampler.rs` feeds one from a `Reader`, and `examples/custom_command.rs` adds one
/// to the `rsample` command.
pub trait Sampler<T> {
    /// The type of weight that accompanies each item: [`Weight`], or `()` for an engine that treats
    /// all items alike.
    type Weight;

    /// Gives the engine the next item of the stream. An engine discards most items, so `item` is a
    /// closure, which the engine calls only if it keeps the result.
    fn offer(&mut self, weight: Self::Weight, item: impl FnOnce() -> T);

    /// Lets the engine skip items that it would not keep, so that a reader does not even have to
    /// find where they start. The caller promises that the next `most` items all have weight 1.
    ///
    /// Returns how many of those items the engine has skipped, which must not exceed `most`. The
    /// default implementation skips nothing. The engine must count the skipped items as seen, and
    /// must draw the same sample as if they had been offered.
    fn pass_over(&mut self, most: u64) -> u64 {
        let _ = most;
        0
    }

    /// Ends the stream, and returns the sampled items in the order in which they were drawn.
    fn finish(self) -> impl Iterator<Item = T>;

    /// Offers each `(weight, item)` pair in `items`, then calls [`finish`](Self::finish) and
    /// returns the sample.
    ///
    /// To sample items that have no weights, wrap them in [`unweighted()`].
    fn sample(
        mut self,
        items: impl IntoIterator<Item = (Self::Weight, T)>,
    ) -> impl Iterator<Item = T>
    where
        Self: Sized,
    {
        for (weight, item) in items {
            self.offer(weight, || item);
        }
        self.finish()
    }
}

/// Offers `sampler` the items with these `numbers`, except those that it chooses to pass over.
/// `one` gives the weight 1 in the sampler's own type.
#[inline]
pub fn offer_equally<T, S: Sampler<T>>(
    sampler: &mut S,
    mut numbers: Range<u64>,
    one: impl Fn() -> S::Weight,
    mut item: impl FnMut(u64) -> T,
) {
    while !numbers.is_empty() {
        let most = numbers.end - numbers.start;
        let passed = sampler.pass_over(most);
        assert!(
            passed <= most,
            "Sampler::pass_over returned a count greater than its argument `most`"
        );
        numbers.start += passed;
        if let Some(number) = numbers.next() {
            sampler.offer(one(), || item(number));
        }
    }
}

#[cfg(test)]
mod tests;
