//! Feeds the records that a [`Reader`](super::Reader) reads to its sampler.

use super::Record;
use crate::read::framing::Batch;
use crate::read::inputs::{Checker, Filter};
use crate::read::syntax::Error;
use crate::sampling::{Sampler, Weight, offer_equally};

/// Offers records to a sampler straight from the read buffer, so that a record is copied only if
/// the sampler keeps it.
pub struct Driver<'a, S, W> {
    pub sampler: &'a mut S,
    /// Converts a record's weight to the sampler's weight type, which is `()` if it takes none.
    pub weigh: W,
}

impl<S: Sampler<Record>, W: Fn(Weight) -> S::Weight> Filter for Driver<'_, S, W> {
    type Error = Error;

    fn filter(&mut self, batch: &Batch<'_>, checker: &mut Checker<'_>) -> Result<(), Error> {
        let Self { sampler, weigh } = self;
        let mut records = batch.records();
        let mut keep = |number, weight| Record::new(number, weight, records.get(number));
        if !checker.columns().any() {
            let one = Weight::ONE;
            offer_equally(*sampler, batch.numbers(), || weigh(one), |number| keep(number, one));
            return Ok(());
        }
        // A bad record that is skipped still has a record number. Offering it with weight 0 keeps the
        // sampler's count of items in step with those numbers.
        let (values, result) = checker.read(batch);
        for (number, weight) in batch.numbers().zip(values.weights.iter()) {
            sampler.offer(weigh(weight), || keep(number, weight));
        }
        result
    }
}
