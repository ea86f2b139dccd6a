//! Positive floating-point numbers with twice the exponent range of `f64`.
//!
//! A weight can be as large or as small as any `f64`, so a random number divided by a weight, or a
//! sum of weights, can overflow or underflow `f64`. The engines keep both in an [`ExtendedFloat`],
//! which uses the sign bit as an extra exponent bit. Its bits compare as an integer in the same
//! order as its values.

use std::ops::Add;

const FRACTION_BITS: u32 = 52;
const FRACTION: u64 = (1 << FRACTION_BITS) - 1;
/// The amount that is added to an exponent to store it as an unsigned number.
const BIAS: i64 = 2048;
/// The difference between `BIAS` and the exponent bias of `f64`, which is 1023.
const REBIAS: i64 = BIAS - 1023;

/// The number `1.fraction × 2^(exponent − 2048)`, stored as 12 bits of exponent followed by 52 bits
/// of fraction. Zero cannot be represented.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ExtendedFloat(u64);

impl ExtendedFloat {
    /// A value less than any result of arithmetic on weights.
    pub const MIN: Self = Self(0);
    /// A value greater than any result of arithmetic on weights.
    pub const MAX: Self = Self(u64::MAX);

    /// Converts a positive, finite number exactly.
    #[inline]
    pub fn new(value: f64) -> Self {
        debug_assert!(value > 0.0 && value.is_finite());
        if value >= f64::MIN_POSITIVE {
            Self::scaled(value, 0)
        } else {
            // A subnormal value has no implicit leading 1. Multiplying by 2^64 makes it normal.
            Self::scaled(value * power_of_two(64), -64)
        }
    }

    pub const fn from_bits(bits: u64) -> Self {
        Self(bits)
    }

    pub const fn to_bits(self) -> u64 {
        self.0
    }

    /// Returns `self / whole` as the nearest `f64`, which may be zero or infinite.
    #[inline]
    pub fn ratio(self, whole: Self) -> f64 {
        let ((top, top_exponent), (bottom, bottom_exponent)) = (self.split(), whole.split());
        match top_exponent - bottom_exponent {
            // In this range the result is a normal `f64`, so a multiplication can replace `scalbn`.
            exponent @ -1000..=1000 => top / bottom * power_of_two(exponent),
            exponent => libm::scalbn(top / bottom, exponent as i32),
        }
    }

    /// Returns `wait / weight`, where `wait` is a unit exponential random number. Every `wait` that
    /// the generator produces is between 2^−62 and 2^62, so the result is in range for any positive
    /// weight.
    #[inline]
    pub fn quotient(wait: f64, weight: f64) -> Self {
        let (mantissa, exponent) = Self::new(weight).split();
        Self::scaled(wait / mantissa, -exponent)
    }

    /// Returns an `f64`, normal or infinite, that is greater than `self`. The margin is wide enough
    /// that the result remains an upper bound after a few rounded operations.
    #[inline]
    pub fn upper_bound(self) -> f64 {
        // How far the bound is raised above the exact value, in units in the last place (ULPs).
        const SLACK: u64 = 64;
        let bits = self.0.saturating_sub((REBIAS as u64) << FRACTION_BITS) + SLACK;
        f64::from_bits(bits.clamp(2 << FRACTION_BITS, f64::INFINITY.to_bits()))
    }

    /// Returns `normal × 2^exponent`. The argument `normal` must be positive and not subnormal.
    #[inline]
    fn scaled(normal: f64, exponent: i64) -> Self {
        let shift = ((exponent + REBIAS) as u64) << FRACTION_BITS;
        Self(normal.to_bits().wrapping_add(shift))
    }

    /// Returns the mantissa, which is at least 1 and less than 2, and the unbiased exponent.
    #[inline]
    fn split(self) -> (f64, i64) {
        let mantissa = f64::from_bits(self.0 & FRACTION | 1f64.to_bits());
        (mantissa, (self.0 >> FRACTION_BITS) as i64 - BIAS)
    }
}

/// Returns `2^exponent`, for an exponent in the normal range of `f64`.
fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << FRACTION_BITS)
}

impl Add for ExtendedFloat {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let (large, exponent) = self.max(other).split();
        let (small, small_exponent) = self.min(other).split();
        // A term that is 2^64 times smaller is lost in rounding anyway, so limiting the gap changes
        // no result. The limit keeps `power_of_two` within its range.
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
    fn the_upper_bound_exceeds_the_value() {
        for value in [5e-324, f64::MIN_POSITIVE, 1e-300, 1.0, 1e300, f64::MAX] {
            assert!(ExtendedFloat::new(value).upper_bound() > value);
        }
        assert_eq!(ExtendedFloat::MAX.upper_bound(), f64::INFINITY);
        assert!(ExtendedFloat::MIN.upper_bound().is_normal());
    }
}
