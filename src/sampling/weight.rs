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
