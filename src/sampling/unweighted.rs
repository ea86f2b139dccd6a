//! Adapts a stream of plain items to the `(weight, item)` pairs that [`Sampler::sample`] takes.
//!
//! The adapter is a free function on purpose. A new method on [`Sampler`], or an implementation of
//! [`Extend`], would be ambiguous in any program whose own trait has a method of the same name.

#[cfg(doc)]
use super::Sampler;

/// Gives every item the same weight, so that [`Sampler::sample`] can draw from plain items.
///
/// The weight type `W` is inferred from the engine. Each item is paired with `()` for an engine that
/// takes no weights, and with [`Weight::ONE`](super::Weight::ONE) for an engine that takes weights.
/// A seed gives the same sample as it does when those pairs are written out.
///
/// ```
/// use rsample::{AlgorithmR, Keys, Sampler, unweighted};
///
/// let hand = AlgorithmR::new(5, 42).sample(unweighted(1..=52));
/// assert_eq!(hand.count(), 5);
///
/// let tosses = Keys::new(10, 42).with_replacement().sample(unweighted(["heads", "tails"]));
/// assert_eq!(tosses.count(), 10);
/// ```
pub fn unweighted<W: From<()>, I: IntoIterator>(items: I) -> impl Iterator<Item = (W, I::Item)> {
    items.into_iter().map(|item| (W::from(()), item))
}

#[cfg(test)]
mod tests {
    use super::unweighted;
    use crate::sampling::{AlgorithmR, Keys, RunningTotal, Sampler, Weight};

    #[track_caller]
    fn assert_same_sample<S>(sampler: S, weight: S::Weight, length: u32)
    where
        S: Sampler<u32, Weight: From<()> + Copy> + Clone,
    {
        let paired: Vec<_> =
            sampler.clone().sample((0..length).map(|item| (weight, item))).collect();
        assert_eq!(sampler.sample(unweighted(0..length)).collect::<Vec<_>>(), paired);
    }

    #[test]
    fn plain_items_give_the_same_seeded_sample_as_explicit_pairs() {
        for seed in 0..20 {
            for (k, length) in [(0, 10), (3, 0), (1, 1000), (10, 1000), (50, 7)] {
                assert_same_sample(AlgorithmR::new(k, seed), (), length);
                assert_same_sample(Keys::new(k, seed), Weight::ONE, length);
                assert_same_sample(Keys::new(k, seed).with_replacement(), Weight::ONE, length);
                assert_same_sample(RunningTotal::new(k, seed), Weight::ONE, length);
            }
        }
    }

    /// The expected samples are test vectors from `docs/seeds.md`.
    #[test]
    fn plain_items_give_the_same_seeded_sample_as_the_command() {
        let keys: Vec<_> = Keys::new(5, 0).sample(unweighted(0..1000)).collect();
        assert_eq!(keys, [449, 585, 819, 269, 163]);
        let algorithm_r: Vec<_> = AlgorithmR::new(5, 42).sample(unweighted(0..1000)).collect();
        assert_eq!(algorithm_r, [348, 255, 150, 152, 349]);
    }
}
