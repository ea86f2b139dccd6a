//! What a reservoir stores about each record that may still be drawn.

use crate::run::filter::{Cost, Measure, Rank};
use crate::sampling::{ArrivalTime, Weight};
use crate::store::{Fields, RawFields};

/// The numbers that are stored with a candidate, which is a record that may still be drawn. `M` is
/// [`Cost`] under `--budget`, and otherwise [`Weight`].
#[derive(Clone, Copy, Debug)]
pub struct Candidate<M = Weight> {
    /// The index of the record's group or cluster, in order of first appearance in the input. It is
    /// 0 if the sample has neither groups nor clusters.
    pub rank: Rank,
    pub time: ArrivalTime,
    /// The record's position in the input, or 0 under
    /// [`RecordNumbers::Dropped`](super::RecordNumbers::Dropped).
    pub number: u64,
    pub(super) measure: M,
}

impl Candidate<Weight> {
    pub fn weight(&self) -> Weight {
        self.measure
    }
}

impl Candidate<Cost> {
    pub fn cost(&self) -> Cost {
        self.measure
    }
}

impl<M: Measure> Fields for Candidate<M> {
    #[inline]
    fn to_raw(self) -> RawFields {
        let Self { rank, time, number, measure } = self;
        RawFields { key: time.to_bits(), number, amount: measure.to_amount(), label: rank.0 }
    }

    #[inline]
    fn from_raw(RawFields { key, number, amount, label }: RawFields) -> Self {
        let (time, measure) = (ArrivalTime::from_bits(key), M::from_amount(amount));
        Self { rank: Rank(label), time, number, measure }
    }
}
