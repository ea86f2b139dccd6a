//! The mathematics of `--pps`, in which a record's chance of being in the sample is proportional to
//! its weight. The method is Deville and Tillé's ordered pivotal method.
//!
//! The command reads the input twice. The first pass feeds each weight to [`Heaviest`], in O(log k)
//! time, to find the [`Scale`] that makes the chances add up to `k`. The second pass offers each
//! record and its chance to a [`Pivot`], which draws in constant time per record.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::Rng;

use super::Weight;
use super::extended_float::ExtendedFloat;
use super::random::uniform;

/// The largest weights seen so far, and the sum of all the other weights.
///
/// An item whose proportional chance would reach 1 is certain to be drawn. Only the `k` heaviest
/// items can be certain, so the other weights are not needed individually.
#[derive(Clone, Debug)]
pub struct Heaviest {
    /// The largest sample size to support, which is also the number of weights to keep.
    max_k: u64,
    /// The largest weights, in a heap with the smallest of them on top.
    weights: BinaryHeap<Reverse<ExtendedFloat>>,
    /// The sum of the weights that are not in the heap, or `None` while there are no such weights.
    others: Option<ExtendedFloat>,
}

impl Heaviest {
    pub fn new(max_k: u64) -> Self {
        Self { max_k, weights: BinaryHeap::new(), others: None }
    }

    #[inline]
    pub fn add(&mut self, weight: Weight) {
        if weight == Weight::ZERO {
            return;
        }
        let mut weight = ExtendedFloat::new(weight.get());
        if (self.weights.len() as u64) < self.max_k {
            return self.weights.push(Reverse(weight));
        }
        if let Some(mut least) = self.weights.peek_mut().filter(|least| least.0 < weight) {
            std::mem::swap(&mut least.0, &mut weight);
        }
        self.others = Some(self.others.map_or(weight, |sum| sum + weight));
    }

    /// Returns the number of weights that are held individually.
    pub fn len(&self) -> usize {
        self.weights.len()
    }

    /// Returns the scale that turns weights into chances that add up to `k`.
    pub fn scale(&self, k: u64) -> Scale {
        let descending = self.weights.clone().into_sorted_vec();
        let (mut sum, mut scale) = (self.others, Scale { draws: 0.0, total: ExtendedFloat::MAX });
        // Find which items are so heavy that they are certain to be drawn. Start by assuming that
        // the `k − 1` heaviest are. Go through those from lightest to heaviest, and stop at the
        // first whose proportional chance really is 1 or more. Because of rounding, searching in
        // the opposite direction could stop elsewhere and change seeded samples.
        for (heavier, &Reverse(weight)) in descending.iter().enumerate().rev() {
            let total = *sum.insert(sum.map_or(weight, |sum| sum + weight));
            let draws = k.saturating_sub(heavier as u64) as f64;
            if scale.draws == 0.0 || draws * weight.ratio(total) < 1.0 {
                scale = Scale { draws, total };
            } else {
                break;
            }
        }
        scale
    }
}

/// The conversion from an item's weight to its chance of being in the sample.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    /// The sample size minus the number of items that are certain to be drawn. The other items
    /// share these draws in proportion to weight.
    draws: f64,
    /// The total weight of the items whose chance of being drawn is below 1.
    total: ExtendedFloat,
}

impl Scale {
    /// Returns the chance that an item of this weight is in the sample.
    #[inline]
    pub fn chance(self, weight: Weight) -> f64 {
        if weight == Weight::ZERO {
            return 0.0;
        }
        (self.draws * ExtendedFloat::new(weight.get()).min(self.total).ratio(self.total)).min(1.0)
    }
}

/// Draws from a stream of items, each with a given chance, while holding only one undecided item.
///
/// Each new item is paired with the undecided item, and their chances are added. If the sum is
/// below 1, one of the two is dropped. Otherwise one of the two is drawn, which uses up 1 of the
/// sum. The other item becomes the undecided item, with the chance that remains. The random choice
/// between the two preserves each item's overall chance of being drawn.
#[derive(Debug)]
pub struct Pivot<T> {
    undecided: Option<T>,
    /// The chance that the one item still undecided will be drawn.
    chance: f64,
    /// The number of draws still to be made.
    left: u64,
}

impl<T> Pivot<T> {
    /// Creates a pivot that draws `k` items. The chances of all the items that will be offered must
    /// add up to `k`.
    pub fn new(k: u64) -> Self {
        Self { undecided: None, chance: 0.0, left: k }
    }

    /// Offers the next item with its chance of being in the sample. Returns the item that this step
    /// draws, if any, which is either the new item or the earlier undecided one.
    #[inline]
    pub fn offer(
        &mut self,
        chance: f64,
        item: impl FnOnce() -> T,
        rng: &mut impl Rng,
    ) -> Option<T> {
        let pooled = self.chance + chance;
        let drawn = if chance == 0.0 {
            None
        } else if chance == 1.0 {
            Some(item())
        } else if pooled < 1.0 {
            if uniform(rng.next_u64()) * pooled < chance || self.undecided.is_none() {
                self.undecided = Some(item());
            }
            self.chance = pooled;
            None
        } else {
            self.chance = pooled - 1.0;
            let undecided_wins = uniform(rng.next_u64()) * (2.0 - pooled) < 1.0 - chance;
            if undecided_wins { self.undecided.replace(item()) } else { Some(item()) }
        };
        self.left = self.left.saturating_sub(u64::from(drawn.is_some()));
        drawn
    }

    /// Ends the stream. Returns the last undecided item if fewer than `k` items have been drawn. In
    /// exact arithmetic that item's chance would be 0 or 1, but rounding errors blur it, so the
    /// number of draws decides instead.
    pub fn finish(self) -> Option<T> {
        self.undecided.filter(|_| self.left > 0)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::sampling::{Purpose, Streams};
    use crate::testing::seeded;

    /// The reference implementation. It caps each chance at 1, divides the remaining draws among
    /// the uncapped items, and repeats.
    fn reference_chances(weights: &[f64], k: u64) -> Vec<f64> {
        let mut chances = vec![0.0; weights.len()];
        for _ in weights {
            let uncapped: Vec<_> =
                (0..weights.len()).filter(|&i| chances[i] < 1.0 && weights[i] > 0.0).collect();
            let draws = k as f64 - chances.iter().filter(|&&chance| chance == 1.0).count() as f64;
            let total: f64 = uncapped.iter().map(|&i| weights[i]).sum();
            uncapped.into_iter().for_each(|i| chances[i] = (draws * weights[i] / total).min(1.0));
        }
        chances
    }

    proptest! {
        #![proptest_config(seeded(1000))]

        #[test]
        fn chances_match_the_definition_and_exactly_k_items_are_drawn(
            weights in prop::collection::vec(prop_oneof![0..4u32, 0..1000u32], 0..30),
            unit in prop::sample::select(vec![5e-324, 0.1, 1.0, 1e305]),
            k in 0..20u64,
            seed: u64,
        ) {
            let plain: Vec<_> = weights.iter().map(|&weight| f64::from(weight)).collect();
            let scaled: Vec<_> = plain.iter().map(|weight| Weight::new(weight * unit).unwrap()).collect();
            let mut heaviest = Heaviest::new(k + seed % 2);
            scaled.iter().for_each(|&weight| heaviest.add(weight));
            let scale = heaviest.scale(k);
            for (&weight, expected) in scaled.iter().zip(reference_chances(&plain, k)) {
                prop_assert!((scale.chance(weight) - expected).abs() < 1e-12);
            }

            let k = k.min(weights.iter().filter(|&&weight| weight > 0).count() as u64);
            let mut rng = Streams::new(&seed.into(), Purpose::Pivotal).get(0);
            let mut pivot = Pivot::new(k);
            let offer = |&weight| pivot.offer(scale.chance(weight), || (), &mut rng);
            let drawn = scaled.iter().filter_map(offer).count();
            prop_assert_eq!(drawn as u64 + u64::from(pivot.finish().is_some()), k);
        }
    }
}
