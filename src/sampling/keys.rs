//! The library's default engine, which samples items of any type by their arrival times.
//!
//! The command's `--algorithm keys` is a separate, multithreaded implementation in `designs`. Both
//! take their random numbers from `arrivals.rs` and `repeats.rs`, so a seed gives the same sample
//! in both.

use super::{
    ArrivalTime, ArrivalTimes, BottomK, Purpose, Ranked, Repeats, Sampler, Seed, Streams, Weight,
};

/// Draws `k` distinct items. Each draw picks among the remaining items in proportion to weight.
///
/// Every item gets a random arrival time, and the `k` items that arrive first are the sample. This
/// is bottom-k sampling: Efraimidis and Spirakis' A-Res, in a form that cannot underflow. The
/// running time is linear in the length of the stream, and at most `2k` items are held.
///
/// A seed picks the same positions in the stream as `rsample --seed` does without groups, in every
/// release. For one seed, the sample for a smaller `k` is a prefix of the sample for a larger `k`.
///
/// ```
/// use rsample::{Keys, Sampler, Weight};
///
/// let stock = [(5, "tea"), (0, "sold out"), (20, "rice")];
/// let mut sample: Vec<_> =
///     Keys::new(3, 42).sample(stock.map(|(n, name)| (Weight::from(n), name))).collect();
/// sample.sort();
/// assert_eq!(sample, ["rice", "tea"]);
/// ```
#[derive(Clone, Debug)]
pub struct Keys<T> {
    k: u64,
    seed: Seed,
    times: ArrivalTimes,
    seen: u64,
    threshold: ArrivalTime,
    /// The items that may be in the sample, compared by arrival time and then by position in the
    /// stream. Each keeps its weight, which drawing with replacement needs.
    kept: BottomK<Ranked<(ArrivalTime, u64), (Weight, T)>>,
}

impl<T> Keys<T> {
    /// Creates an engine that draws `k` items. If fewer than `k` items have a positive weight, the
    /// engine draws all of those.
    pub fn new(k: u64, seed: u64) -> Self {
        let seed = Seed::from(seed);
        let times = ArrivalTimes::new(&seed);
        Self { k, seed, times, seen: 0, threshold: ArrivalTime::NEVER, kept: BottomK::new(k) }
    }

    /// Makes the `k` draws independent, so that an item can be drawn many times.
    pub fn with_replacement(self) -> KeysWithReplacement<T> {
        KeysWithReplacement(self)
    }
}

impl<T> Sampler<T> for Keys<T> {
    type Weight = Weight;

    fn offer(&mut self, weight: Weight, item: impl FnOnce() -> T) {
        let number = self.seen;
        self.seen += 1;
        if weight != Weight::ZERO
            && let Some(time) = self.times.arrival(number, weight, self.threshold)
            && let Some(last) =
                self.kept.push(Ranked { rank: (time, number), item: (weight, item()) })
        {
            self.threshold = last.rank.0;
        }
    }

    fn pass_over(&mut self, most: u64) -> u64 {
        let passed =
            self.times.surely_late(self.seen..self.seen.saturating_add(most), self.threshold);
        self.seen += passed;
        passed
    }

    fn finish(self) -> impl Iterator<Item = T> {
        self.kept.into_sorted().into_iter().map(|kept| kept.item.1)
    }
}

/// Makes `k` independent draws, each in proportion to weight. See [`Keys::with_replacement`].
///
/// The iterator that `finish` returns makes each draw on demand, so a `k` far larger than the
/// stream needs no extra memory.
#[derive(Clone, Debug)]
pub struct KeysWithReplacement<T>(Keys<T>);

impl<T: Clone> Sampler<T> for KeysWithReplacement<T> {
    type Weight = Weight;

    fn offer(&mut self, weight: Weight, item: impl FnOnce() -> T) {
        self.0.offer(weight, item);
    }

    fn pass_over(&mut self, most: u64) -> u64 {
        self.0.pass_over(most)
    }

    fn finish(self) -> impl Iterator<Item = T> {
        let Keys { k, seed, kept, .. } = self.0;
        let kept = kept.into_sorted();
        let first_arrivals: Vec<_> = kept.iter().map(|kept| (kept.rank.0, kept.item.0)).collect();
        let repeats =
            Repeats::new(first_arrivals.into_iter(), Streams::new(&seed, Purpose::Repeats).get(0));
        repeats.draws(k).map(move |index| kept[index].item.1.clone())
    }
}
