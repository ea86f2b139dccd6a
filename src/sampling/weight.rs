//! The [`Weight`] type: a number that has been checked to be valid as a sampling weight.
//!
//! Weights are checked once, when they are created, so the engines never have to handle a negative,
//! infinite or NaN value.

/// An item's sampling weight: a finite number that is not negative. An item of weight zero is never
/// drawn.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Weight(f64);

/// The error that [`Weight::new`] returns for a number that is negative, infinite or NaN.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error("{0} is not a weight: weights are finite and not negative")]
pub struct InvalidWeight(f64);

impl Weight {
    /// The weight of an item that is never drawn.
    pub const ZERO: Self = Self(0.0);
    /// The weight of every item in a uniform sample.
    pub const ONE: Self = Self(1.0);

    /// Creates a weight from any value between zero and [`f64::MAX`], including subnormal values.
    ///
    /// # Errors
    ///
    /// Fails if `value` is negative, infinite or NaN.
    #[inline]
    pub fn new(value: f64) -> Result<Self, InvalidWeight> {
        if (0.0..=f64::MAX).contains(&value) {
            Ok(Self(value.abs())) // `abs` turns -0.0, which passes the check, into 0.0.
        } else {
            Err(InvalidWeight(value))
        }
    }

    /// Returns the weight as a plain number.
    #[inline]
    pub fn get(self) -> f64 {
        self.0
    }
}

impl From<u32> for Weight {
    #[inline]
    fn from(value: u32) -> Self {
        Self(value.into())
    }
}

/// Converts `()`, which stands for "no weight", to a weight of 1. This lets an engine that takes
/// weights sample items that have no weights.
impl From<()> for Weight {
    #[inline]
    fn from((): ()) -> Self {
        Self::ONE
    }
}

/// Gives every item the same weight, so that [`Sampler::sample`](super::Sampler::sample) can draw
/// from plain items.
///
/// The weight type `W` is inferred from the engine. Each item is paired with `()` for an engine that
/// takes no weights, and with [`Weight::ONE`] for an engine that takes weights.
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
// This is a free function on purpose. A new method on `Sampler`, or an implementation of `Extend`,
// would be ambiguous in any program whose own trait has a method of the same name.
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
