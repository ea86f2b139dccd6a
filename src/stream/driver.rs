//! Showing the records to any [`Sampler`], in order.

use super::{Checker, Filter};
use crate::framing::Batch;
use crate::sampling::{Sampler, Weight};
use crate::syntax::Error;

/// Offers records straight from the read buffer, so that only those kept are ever copied.
pub struct Driver<'a, S, W, K> {
    pub sampler: &'a mut S,
    /// From a record's weight to what the engine wants to be told.
    pub weigh: W,
    /// From a record's number and bytes to what the engine keeps.
    pub keep: K,
}

impl<T, S, W, K> Filter for Driver<'_, S, W, K>
where
    S: Sampler<T>,
    W: Fn(Weight) -> S::Weight,
    K: Fn(u64, &[u8]) -> T,
{
    type Error = Error;

    fn filter(&mut self, batch: &Batch<'_>, checker: &mut Checker<'_>) -> Result<(), Error> {
        let Self { sampler, weigh, keep } = self;
        let (mut numbers, mut records) = (batch.numbers(), batch.records());
        if !checker.columns().any() {
            while !numbers.is_empty() {
                let most = numbers.end - numbers.start;
                let passed = sampler.pass_over(most);
                assert!(
                    passed <= most,
                    "the engine passed over more records than it was allowed to"
                );
                numbers.start += passed;
                if let Some(number) = numbers.next() {
                    sampler.offer(weigh(Weight::ONE), || keep(number, records.get(number)));
                }
            }
        } else if let Some(values) = checker.read_all(batch) {
            for (number, weight) in numbers.zip(values.weights.iter()) {
                sampler.offer(weigh(weight), || keep(number, records.get(number)));
            }
        } else {
            checker.for_each(batch, |number, row, values| {
                // A skipped record keeps its number, and so must have its turn.
                let weight = values.map_or(Weight::ZERO, |values| values.weight);
                sampler.offer(weigh(weight), || keep(number, row.bytes()));
            })?;
        }
        Ok(())
    }
}
