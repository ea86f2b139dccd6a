//! Positive floating-point numbers with twice the exponent range of `f64`.
//!
//! Weights span all of `f64`, so an arrival time or a sum of weights can leave it. Spending the
//! sign bit on the exponent makes room for both, and leaves a number that compares as an integer.

use std::ops::Add;

const FRACTION_BITS: u32 = 52;
const FRACTION: u64 = (1 << FRACTION_BITS) - 1;
const BIAS: i64 = 2048;
/// The difference between this exponent bias and that of `f64`.
const REBIAS: i64 = BIAS - 1023;

/// The number `1.fraction × 2^(exponent − 2048)`, as 12 bits of exponent and 52 of fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ExtendedFloat(u64);

impl ExtendedFloat {
    /// Less than any result of arithmetic on weights.
    pub const MIN: Self = Self(0);
    /// Greater than any result of arithmetic on weights.
    pub const MAX: Self = Self(u64::MAX);

    /// Converts a positive, finite number exactly.
    #[inline]
    pub fn new(value: f64) -> Self {
        debug_assert!(value > 0.0 && value.is_finite());
        if value >= f64::MIN_POSITIVE {
            Self::scaled(value, 0)
        } else {
            Self::scaled(value * power_of_two(64), -64)
        }
    }

    pub const fn from_bits(bits: u64) -> Self {
        Self(bits)
    }

    pub const fn to_bits(self) -> u64 {
        self.0
    }

    /// `self / whole` as the nearest `f64`, which may be zero or infinite.
    #[inline]
    pub fn ratio(self, whole: Self) -> f64 {
        let ((top, top_exponent), (bottom, bottom_exponent)) = (self.split(), whole.split());
        match top_exponent - bottom_exponent {
            exponent @ -1000..=1000 => top / bottom * power_of_two(exponent),
            exponent => libm::scalbn(top / bottom, exponent as i32),
        }
    }

    /// `wait / weight`. A wait is within 2^±62, so this is in range for any weight.
    #[inline]
    pub fn quotient(wait: f64, weight: f64) -> Self {
        let (mantissa, exponent) = Self::new(weight).split();
        Self::scaled(wait / mantissa, -exponent)
    }

    /// A normal or infinite `f64` that exceeds `self` by more than a few roundings could undo.
    #[inline]
    pub fn upper_bound(self) -> f64 {
        const SLACK: u64 = 64;
        let bits = self.0.saturating_sub((REBIAS as u64) << FRACTION_BITS) + SLACK;
        f64::from_bits(bits.clamp(2 << FRACTION_BITS, f64::INFINITY.to_bits()))
    }

    /// `normal × 2^exponent`.
    #[inline]
    fn scaled(normal: f64, exponent: i64) -> Self {
        let shift = ((exponent + REBIAS) as u64) << FRACTION_BITS;
        Self(normal.to_bits().wrapping_add(shift))
    }

    /// The mantissa, from 1 up to 2, and the exponent.
    #[inline]
    fn split(self) -> (f64, i64) {
        let mantissa = f64::from_bits(self.0 & FRACTION | 1f64.to_bits());
        (mantissa, (self.0 >> FRACTION_BITS) as i64 - BIAS)
    }
}

fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << FRACTION_BITS)
}

impl Add for ExtendedFloat {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let (large, exponent) = self.max(other).split();
        let (small, small_exponent) = self.min(other).split();
        // From 64 places down, the smaller term is rounded away whatever its size.
        let gap = (small_exponent - exponent).max(-64);
        Self::scaled(large + small * power_of_two(gap), exponent)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_matches_f64_within_its_range() {
        let values = [1e-150, 3e-20, 0.1, 1.0, 1.5, 7.0, 9e15, 1e150];
        for a in values {
            for b in values {
                assert_eq!(
                    ExtendedFloat::new(a) + ExtendedFloat::new(b),
                    ExtendedFloat::new(a + b)
                );
                assert_eq!(ExtendedFloat::quotient(a, b), ExtendedFloat::new(a / b));
                assert_eq!(ExtendedFloat::new(a).ratio(ExtendedFloat::new(b)), a / b);
                assert_eq!(ExtendedFloat::new(a) < ExtendedFloat::new(b), a < b);
            }
        }
    }

    #[test]
    fn results_beyond_f64_keep_their_value() {
        let (least, most) = (ExtendedFloat::new(5e-324), ExtendedFloat::new(f64::MAX));
        assert_eq!((most + most).ratio(most), 2.0);
        assert_eq!((least.ratio(most), most.ratio(least)), (0.0, f64::INFINITY));
        assert_eq!(
            ExtendedFloat::quotient(1.0, 5e-324).ratio(ExtendedFloat::quotient(8.0, 1e-323)),
            0.25
        );
    }

    #[test]
    fn the_upper_bound_is_above() {
        for value in [5e-324, f64::MIN_POSITIVE, 1e-300, 1.0, 1e300, f64::MAX] {
            assert!(ExtendedFloat::new(value).upper_bound() > value);
        }
        assert_eq!(ExtendedFloat::MAX.upper_bound(), f64::INFINITY);
        assert!(ExtendedFloat::MIN.upper_bound().is_normal());
    }
}
