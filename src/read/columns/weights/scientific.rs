//! Converts a decimal significand and exponent to the nearest `f64`, for `long.rs`.
//!
//! The method is the first step of the Eisel-Lemire algorithm, which the float parsing crates use
//! but do not export. One multiplication by a 64-bit approximation of the power of ten gives a lower
//! and an upper bound on the number. Nearly always both bounds round to the same `f64`, which is
//! then the exact answer.

/// The number `significand × 10^exponent`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scientific {
    pub significand: u64,
    pub exponent: i32,
}

/// The largest magnitude of an exponent that is converted. Within this limit, no step of the
/// conversion can overflow or give a subnormal number.
const MOST_EXPONENT: usize = 280;

/// The powers of ten from `10^-MOST_EXPONENT` to `10^MOST_EXPONENT`.
static POWERS: [PowerOfTen; 2 * MOST_EXPONENT + 1] = powers_of_ten();

/// A power of ten, which is at least `factor × 2^shift` and less than `(factor + 2) × 2^shift`.
#[derive(Clone, Copy)]
struct PowerOfTen {
    /// The leading bits of the power. The top bit is set.
    factor: u64,
    shift: i32,
}

impl Scientific {
    /// Returns the nearest `f64`. Returns `None` if the exponent is extreme, or if the number is so
    /// close to halfway between two `f64` values that the bounds do not decide which is nearer.
    #[inline(always)]
    pub fn nearest_float(self) -> Option<f64> {
        if self.significand == 0 {
            return Some(0.0);
        }
        let power = POWERS.get(MOST_EXPONENT.wrapping_add_signed(self.exponent as isize))?;
        let zeros = self.significand.leading_zeros();
        let product = u128::from(self.significand << zeros) * u128::from(power.factor);
        // Keep the top 63 bits. Dropping the others loses less than 1, and so does the error in
        // `factor`, so the exact product is from `lower` to `lower + 2`.
        let lower = (product >> 65) as i64;
        let (rounded, rounded_upper) = (lower as f64, lower.checked_add(2)? as f64);
        let shift = power.shift + 65 - zeros as i32;
        // This is 2^shift. An `f64` stores its exponent plus 1023, above 52 bits of fraction.
        let scale = f64::from_bits(((shift + 1023) as u64) << 52);
        (rounded == rounded_upper).then_some(rounded * scale)
    }
}

/// Builds [`POWERS`] by multiplying and dividing by ten, outwards from 1. Every step rounds down to
/// 124 bits, so all the steps together lose far less than one unit of a 64-bit factor.
const fn powers_of_ten() -> [PowerOfTen; 2 * MOST_EXPONENT + 1] {
    /// Rounds the number `bits × 2^shift` down to `length` significant bits.
    const fn shortened(bits: u128, shift: i32, length: u32) -> (u128, i32) {
        let excess = bits.ilog2() + 1 - length;
        (bits >> excess, shift + excess as i32)
    }
    const fn entry((bits, shift): (u128, i32)) -> PowerOfTen {
        let (factor, shift) = shortened(bits, shift, 64);
        PowerOfTen { factor: factor as u64, shift }
    }
    const ONE: (u128, i32) = (1 << 123, -123);
    let mut powers = [entry(ONE); 2 * MOST_EXPONENT + 1];
    let (mut large, mut small, mut exponent) = (ONE, ONE, 1);
    while exponent <= MOST_EXPONENT {
        large = shortened(large.0 * 10, large.1, 124);
        small = shortened((small.0 << 4) / 10, small.1 - 4, 124);
        powers[MOST_EXPONENT + exponent] = entry(large);
        powers[MOST_EXPONENT - exponent] = entry(small);
        exponent += 1;
    }
    powers
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    fn assert_agrees_with_std(significand: u64, exponent: i32) {
        let text = format!("{significand}e{exponent}");
        let found = Scientific { significand, exponent }.nearest_float();
        assert!(found.is_none_or(|found| Ok(found) == text.parse()), "{text}");
    }

    proptest! {
        #![proptest_config(seeded(20_000))]

        #[test]
        fn any_number_agrees_with_std(bits: u64, shift in 0..64u32, exponent in -330..330) {
            assert_agrees_with_std(bits >> shift, exponent);
        }

        #[test]
        fn numbers_near_halfway_agree_with_std(
            fraction in 0..1u64 << 52,
            exponent in -280..280,
        ) {
            // The 19 digits of two neighbouring floats are averaged, to get within a unit or two of
            // the point where rounding changes.
            let below = f64::from_bits(1f64.to_bits() | fraction) * 10f64.powi(exponent);
            let [(below, exponent), (above, _)] = [below, below.next_up()].map(|value| {
                let text = format!("{value:.18e}").replace('.', "");
                let (digits, exponent) = text.split_once('e').unwrap();
                (digits.parse::<u64>().unwrap(), exponent.parse::<i32>().unwrap() - 18)
            });
            let halfway = below.midpoint(above);
            (halfway - 4..=halfway + 4).for_each(|digits| assert_agrees_with_std(digits, exponent));
        }
    }
}
