//! The default engine, for items of any type.

use super::{
    ArrivalTime, ArrivalTimes, BottomK, Purpose, Ranked, Repeats, Sampler, Seed, Streams, Weight,
};

/// Draws `k` distinct items, each in proportion to its weight among those left.
///
/// Every item gets a random arrival time, and the `k` earliest are the sample. This is bottom-k
/// sampling: Efraimidis and Spirakis' A-Res, in a form that cannot underflow. Time is linear in the stream, and at most
/// `2k` items are held.
///
/// A seed picks the same positions as `rsample --seed` does, in every release, and the sample for
/// a smaller `k` is the start of the sample for a larger one.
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
    kept: BottomK<Ranked<(ArrivalTime, u64), (Weight, T)>>,
}

impl<T> Keys<T> {
    /// An engine that draws `k` items, or all that have weight if there are fewer.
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
/// Draws are made as they are asked for, so a `k` far beyond the stream's length costs no memory.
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
        let firsts: Vec<_> = kept.iter().map(|kept| (kept.rank.0, kept.item.0)).collect();
        let repeats =
            Repeats::new(firsts.into_iter(), Streams::new(&seed, Purpose::Repeats).get(0));
        repeats.draws(k).map(move |index| kept[index].item.1.clone())
    }
}
