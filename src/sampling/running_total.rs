//! Weighted reservoir sampling with replacement, which compares each item's weight with the total
//! weight so far.
//!
//! The library exports this engine, and the command runs it for `--algorithm running-total`.
//! `docs/methods.md` shows why it is exact.

use rand::Rng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::extended_float::ExtendedFloat;
use super::random::{exponential, uniform};
use super::{Purpose, Sampler, Streams, Weight};

/// Makes `k` independent draws, each in proportion to weight: weighted reservoir sampling with
/// replacement.
///
/// The engine has `k` slots, and a new item takes over each slot with chance
/// `weight / total weight so far`. The engine jumps directly from one slot that changes to the
/// next, so an item costs constant time plus time for each slot that it takes. The engine holds `k`
/// items, or the whole stream if that is shorter. An item is cloned into every slot that it takes,
/// so put large items behind an [`Rc`](std::rc::Rc).
///
/// ```
/// use rsample::{RunningTotal, Sampler, Weight};
///
/// let coin = [(Weight::from(9), "heads"), (Weight::ONE, "tails")];
/// let heads = RunningTotal::new(1000, 42).sample(coin).filter(|&side| side == "heads");
/// assert!((850..950).contains(&heads.count()));
/// ```
#[derive(Clone, Debug)]
pub struct RunningTotal<T> {
    k: u64,
    /// The total weight so far, or `None` before the first item of positive weight.
    total: Option<ExtendedFloat>,
    /// The items so far, each with the running total up to and including it. The slots are filled
    /// from this list only once it has `k` items, so a huge `k` allocates no memory up front.
    first_items: Vec<(ExtendedFloat, T)>,
    slots: Vec<T>,
    rng: Xoshiro256PlusPlus,
}

impl<T> RunningTotal<T> {
    /// Creates an engine that makes `k` draws. The sample is empty if no item has a positive
    /// weight.
    pub fn new(k: u64, seed: u64) -> Self {
        let rng = Streams::new(&seed.into(), Purpose::Engine("running-total")).get(0);
        Self { k, total: None, first_items: Vec::new(), slots: Vec::new(), rng }
    }
}

impl<T: Clone> RunningTotal<T> {
    /// Draws one of `first_items` in proportion to weight, or returns `None` if the list is empty.
    fn draw_from_first_items(&mut self) -> Option<T> {
        let &(total, _) = self.first_items.last()?;
        let point = uniform(self.rng.next_u64());
        let index = self.first_items.partition_point(|&(so_far, _)| so_far.ratio(total) < point);
        Some(self.first_items[index].1.clone())
    }

    /// Puts `item` in each slot independently with probability `chance`.
    fn take_slots(&mut self, chance: f64, item: impl FnOnce() -> T) {
        let rate = exponential(chance);
        // The number of unchanged slots before the next one that changes is geometrically
        // distributed, and so can be drawn directly.
        let mut gap = || (exponential(uniform(self.rng.next_u64())) / rate) as usize;
        let mut slot = gap();
        if slot >= self.slots.len() {
            return;
        }
        let item = item();
        while slot < self.slots.len() {
            self.slots[slot] = item.clone();
            slot = (slot + 1).saturating_add(gap());
        }
    }
}

impl<T: Clone> Sampler<T> for RunningTotal<T> {
    type Weight = Weight;

    fn offer(&mut self, weight: Weight, item: impl FnOnce() -> T) {
        if weight == Weight::ZERO {
            return;
        }
        let weight = ExtendedFloat::new(weight.get());
        let total = self.total.map_or(weight, |total| total + weight);
        self.total = Some(total);
        if self.slots.len() as u64 == self.k {
            return self.take_slots(weight.ratio(total), item);
        }
        self.first_items.push((total, item()));
        if self.first_items.len() as u64 == self.k {
            self.slots = (0..self.k).map_while(|_| self.draw_from_first_items()).collect();
            self.first_items = Vec::new();
        }
    }

    fn finish(mut self) -> impl Iterator<Item = T> {
        // After `k` or more items, the sample is in `slots` and `first_items` is empty. After
        // fewer, `slots` is empty and the draws are made on demand from `first_items`.
        let slots = std::mem::take(&mut self.slots);
        slots.into_iter().chain((0..self.k).map_while(move |_| self.draw_from_first_items()))
    }
}
