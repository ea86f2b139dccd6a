//! The numbers that a filter reports along with the text of each pick.

use super::keys::KeyId;
use crate::sampling::{ArrivalTime, Weight};
use crate::store::{Fields, RawFields};

/// `M` is the record's [`Weight`], except in a pass that reads the column of `--budget`, where it
/// is the record's [`Cost`].
#[derive(Clone, Copy, Debug)]
pub struct Pick<M = Weight> {
    /// This is [`ArrivalTime::MIN`] if the filter's rule uses no arrival times.
    pub time: ArrivalTime,
    /// The record's position among all the records of the inputs, from 0.
    pub number: u64,
    pub key: KeyId,
    pub(super) measure: M,
}

/// How much of a `--budget` a record uses up. It is finite and not negative.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Cost(pub f64);

/// A record's sampling weight, or its cost under `--budget`. A stored record has one `f64` field
/// for this, so it holds only one of the two.
pub trait Measure: Copy + Send + Sync {
    /// Returns whichever of a record's `weight` and `cost` this type represents.
    fn of_record(weight: Weight, cost: Option<Weight>) -> Self;

    fn to_amount(self) -> f64;

    /// Rebuilds the weight or cost from the `f64` that [`to_amount`](Self::to_amount) returned.
    fn from_amount(amount: f64) -> Self;
}

impl Measure for Weight {
    #[inline]
    fn of_record(weight: Weight, _: Option<Weight>) -> Self {
        weight
    }

    #[inline]
    fn to_amount(self) -> f64 {
        self.get()
    }

    #[inline]
    fn from_amount(amount: f64) -> Self {
        Self::new(amount).unwrap_or(Self::ZERO)
    }
}

impl Measure for Cost {
    #[inline]
    fn of_record(_: Weight, cost: Option<Weight>) -> Self {
        Self(cost.map_or(0.0, Weight::get))
    }

    #[inline]
    fn to_amount(self) -> f64 {
        self.0
    }

    #[inline]
    fn from_amount(amount: f64) -> Self {
        Self(amount)
    }
}

impl<M> Pick<M> {
    /// Returns true for a record that can never be drawn. Either its weight is 0, or the filter
    /// rejected it and passed it on only because of
    /// [`Rejected::Delivered`](super::Rejected::Delivered).
    pub fn never_arrives(&self) -> bool {
        self.time == ArrivalTime::NEVER
    }
}

impl Pick<Weight> {
    pub fn weight(&self) -> Weight {
        self.measure
    }
}

impl Pick<Cost> {
    pub fn cost(&self) -> Cost {
        self.measure
    }
}

impl<M: Measure> Fields for Pick<M> {
    #[inline]
    fn to_raw(self) -> RawFields {
        let Self { time, number, key, measure } = self;
        RawFields { key: time.to_bits(), number, amount: measure.to_amount(), label: key.0 }
    }

    #[inline]
    fn from_raw(RawFields { key, number, amount, label }: RawFields) -> Self {
        let (time, measure) = (ArrivalTime::from_bits(key), M::from_amount(amount));
        Self { time, number, key: KeyId(label), measure }
    }
}
