//! The mathematics of drawing. Nothing here knows about files, CSV or the command line.

mod algorithm_r;
pub mod allocation;
mod arrivals;
mod bottom_k;
mod calendar;
pub mod chances;
mod extended_float;
mod keys;
mod kth_earliest;
mod pivotal;
mod quota;
mod random;
mod repeats;
mod rounding;
mod running_total;
mod weight;

pub use algorithm_r::AlgorithmR;
pub use arrivals::{ArrivalTime, ArrivalTimes, KeyArrivalTimes};
pub use bottom_k::{BottomK, Ranked};
pub use keys::{Keys, KeysWithReplacement};
pub use kth_earliest::KthEarliest;
pub use pivotal::{Heaviest, Pivot, Scale};
pub use quota::{Quota, Replacement, Share};
pub use random::{Purpose, Seed, Streams, below};
pub use repeats::Repeats;
pub use running_total::RunningTotal;
pub use weight::{InvalidWeight, Weight};

/// A sampling engine: it sees each item of a stream once, then gives up its sample.
///
/// Implement [`offer`](Self::offer) and [`finish`](Self::finish) to plug in an engine of your own.
/// `examples/custom_sampler.rs` is a complete one.
pub trait Sampler<T> {
    /// What the engine is told about each item: [`Weight`], or `()` if it treats all items alike.
    type Weight;

    /// Shows the engine the next item. Most items are passed over, so `item` is a closure, called
    /// only if the engine keeps the result.
    fn offer(&mut self, weight: Self::Weight, item: impl FnOnce() -> T);

    /// Lets the engine pass over items without being offered them, so that a reader need not even
    /// find where they start. The next `most` items all weigh 1.
    ///
    /// Returns how many of them the engine has passed over, which is never more than `most`, and by
    /// default none. It must count them as seen, and draw what it would had they been offered.
    fn pass_over(&mut self, most: u64) -> u64 {
        let _ = most;
        0
    }

    /// Ends the stream and yields the sample in order of drawing.
    fn finish(self) -> impl Iterator<Item = T>;

    /// Offers each of `items`, then finishes.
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

#[cfg(test)]
mod tests;
