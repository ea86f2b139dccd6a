//! Feeds records to any [`Sampler`], in input order and on one thread.
//!
//! The library's `Reader` uses [`Driver`] for every engine, and the command uses it for the engines
//! that implement the `Sampler` trait. The driver is a [`Filter`], which the caller passes to
//! `Inputs::read_in_order`.

use super::{Checker, Filter};
use crate::read::framing::Batch;
use crate::read::syntax::Error;
use crate::sampling::{Sampler, Weight};

/// Offers records to a sampler straight from the read buffer, so that a record is copied only if
/// the sampler keeps it.
pub struct Driver<'a, S, W, K> {
    pub sampler: &'a mut S,
    /// Converts a record's weight to the sampler's weight type, which is `()` if it takes none.
    pub weigh: W,
    /// The [`ItemMaker`] that is called for each record that the sampler keeps.
    pub keep: K,
}

/// Builds the item that a sampler stores for a record.
pub trait ItemMaker {
    type Item;

    fn make(&self, number: u64, weight: Weight, bytes: &[u8]) -> Self::Item;
}

/// A caller that has no use for the weight can pass a closure of the record's number and bytes.
impl<T, F: Fn(u64, &[u8]) -> T> ItemMaker for F {
    type Item = T;

    fn make(&self, number: u64, _: Weight, bytes: &[u8]) -> T {
        self(number, bytes)
    }
}

impl<S, W, K> Filter for Driver<'_, S, W, K>
where
    S: Sampler<K::Item>,
    W: Fn(Weight) -> S::Weight,
    K: ItemMaker,
{
    type Error = Error;

    fn filter(&mut self, batch: &Batch<'_>, checker: &mut Checker<'_>) -> Result<(), Error> {
        let Self { sampler, weigh, keep } = self;
        let (mut numbers, mut records) = (batch.numbers(), batch.records());
        if !checker.columns().any() {
            // No column is read, so every record has weight 1 and the sampler may skip ahead.
            let weight = Weight::ONE;
            while !numbers.is_empty() {
                let most = numbers.end - numbers.start;
                let passed = sampler.pass_over(most);
                assert!(
                    passed <= most,
                    "Sampler::pass_over returned a count greater than its argument `most`"
                );
                numbers.start += passed;
                if let Some(number) = numbers.next() {
                    sampler.offer(weigh(weight), || keep.make(number, weight, records.get(number)));
                }
            }
        } else if let Some(values) = checker.read_all(batch) {
            for (number, weight) in numbers.zip(values.weights.iter()) {
                sampler.offer(weigh(weight), || keep.make(number, weight, records.get(number)));
            }
        } else {
            checker.for_each(batch, |number, row, values| {
                // A bad record that is skipped still has a record number. Offering it with weight 0
                // keeps the sampler's count of items in step with those numbers.
                let weight = values.map_or(Weight::ZERO, |values| values.weight);
                sampler.offer(weigh(weight), || keep.make(number, weight, row.bytes()));
            })?;
        }
        Ok(())
    }
}
