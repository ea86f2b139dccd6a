//! Algorithm R, the textbook form of reservoir sampling.
//!
//! The library exports this engine, and the command runs it for `--algorithm r`. `docs/seeds.md`
//! specifies the random numbers that it uses.

use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Purpose, Sampler, Streams, below};

/// Draws `k` distinct items, all equally likely, by Algorithm R.
///
/// The first `k` items fill `k` slots. After that, the `n`th item replaces the item in a random
/// slot with chance `k / n`. The slots are shuffled at the end. The engine uses one random number
/// per item, and holds `k` items in memory.
///
/// ```
/// use rsample::{AlgorithmR, Sampler, unweighted};
///
/// let hand = AlgorithmR::new(5, 42).sample(unweighted(1..=52));
/// assert_eq!(hand.count(), 5);
/// ```
#[derive(Clone, Debug)]
pub struct AlgorithmR<T> {
    k: u64,
    seen: u64,
    slots: Vec<T>,
    rng: Xoshiro256PlusPlus,
}

impl<T> AlgorithmR<T> {
    /// Creates an engine that draws `k` items, or all the items if the stream has fewer than `k`.
    pub fn new(k: u64, seed: u64) -> Self {
        let rng = Streams::new(&seed.into(), Purpose::Engine("r")).get(0);
        Self { k, seen: 0, slots: Vec::new(), rng }
    }
}

impl<T> Sampler<T> for AlgorithmR<T> {
    type Weight = ();

    fn offer(&mut self, (): (), item: impl FnOnce() -> T) {
        self.seen += 1;
        if self.seen <= self.k {
            self.slots.push(item());
            return;
        }
        let slot = below(&mut self.rng, self.seen);
        if slot < self.k {
            self.slots[slot as usize] = item();
        }
    }

    fn finish(mut self) -> impl Iterator<Item = T> {
        // The first `k` items filled the slots in input order, so the order of the slots is not
        // random until this Fisher-Yates shuffle.
        for last in (1..self.slots.len()).rev() {
            let other = below(&mut self.rng, last as u64 + 1);
            self.slots.swap(last, other as usize);
        }
        self.slots.into_iter()
    }
}
