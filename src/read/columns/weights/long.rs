//! Parses weights as programs print them: up to 19 significant digits, perhaps with a decimal mark
//! and an exponent, as in `0.04988814461139699` or `1.925335246674135e-05`.
//!
//! A general parser loops over the digits, and the processor mispredicts where each loop ends. That
//! makes it about three times slower on a column of such numbers. This parser finds the parts of a
//! number from a mask of its digits, and always converts 32 digits, padded with leading zeros.

use std::ops::Range;

use wide::bytemuck::cast;
use wide::{i16x8, u8x16, u16x8};

use crate::read::framing::{Kernel, Lanes};
use crate::read::syntax::Decimal;
use crate::read::syntax::number::digit_mask;

/// The number of bytes that are examined at once. A field must be shorter than this.
const WINDOW: usize = 32;

/// A field that starts at index [`WINDOW`], with the text on both sides of it.
type Surroundings = [u8; 2 * WINDOW];

/// The kernel that replaces each NaN in `values` by the number at the same position in `spans`, if
/// this module can parse that field. The output is true if no NaN is left.
pub(super) struct ParseLong<'a> {
    pub text: &'a [u8],
    pub spans: &'a [Range<u32>],
    pub values: &'a mut [f64],
    pub decimal: Decimal,
}

impl Kernel for ParseLong<'_> {
    type Output = bool;

    #[inline(always)]
    fn run(self, _: impl Lanes) -> bool {
        let Self { text, spans, values, decimal } = self;
        let mut are_all_parsed = true;
        for (value, span) in values.iter_mut().zip(spans) {
            if value.is_nan() {
                match parse(text, span, decimal).and_then(Scientific::nearest_float) {
                    Some(parsed) => *value = parsed,
                    None => are_all_parsed = false,
                }
            }
        }
        are_all_parsed
    }
}

/// Parses the field at `span`. Returns `None` if the field has another form, or is so close to
/// either end of `text` that the vector loads would be out of bounds.
// This and the functions that it calls are inlined to get the CPU features of their `Kernel`.
#[inline(always)]
fn parse(text: &[u8], span: &Range<u32>, decimal: Decimal) -> Option<Scientific> {
    let from = span.start.wrapping_sub(WINDOW as u32) as usize;
    let around: &Surroundings = text.get(from..from + 2 * WINDOW)?.try_into().ok()?;
    let length = Some((span.end - span.start) as usize).filter(|&length| length < WINDOW)?;
    let field = &around[WINDOW..][..length];

    // `stops` marks the bytes of the field that are not digits, and the byte after the field.
    let (left, right) = (load(around, WINDOW).to_array(), load(around, WINDOW + 16).to_array());
    let stops = !(digit_mask(left) | digit_mask(right) << 16) | 1 << length;
    // Each `% WINDOW` here changes no value, but lets the compiler remove bounds checks.
    let whole_digits = stops.trailing_zeros() as usize % WINDOW;
    let has_mark = (whole_digits < length) & (around[WINDOW + whole_digits] == decimal.mark());
    let later_stops = if has_mark { stops & (stops - 1) } else { stops };
    let digits_end = later_stops.trailing_zeros() as usize % WINDOW;
    let digits = (digits_end - usize::from(has_mark)) % WINDOW;
    let decimals = (digits - whole_digits) % WINDOW;
    // If the input may use decimal commas, `1.250` could mean 1250.
    if digits == 0 || (decimal == Decimal::Doubtful && decimals == 3) {
        return None;
    }

    // Take the window that ends with the last digit. The digits before the mark are loaded from one
    // byte further left, so that they replace the mark.
    let after_mark = if has_mark { decimals } else { digits };
    let mut halves = [u8x16::ZERO; 2];
    for (half, at) in halves.iter_mut().zip([0, 16]) {
        let (is_digit, is_after_mark) = (last_bytes(digits, at), last_bytes(after_mark, at));
        let unmoved = load(around, digits_end + at) & is_after_mark;
        let moved = load(around, (digits_end + WINDOW - 1) % WINDOW + at) & !is_after_mark;
        *half = (unmoved | moved) & is_digit & u8x16::splat(0x0f);
    }
    let exponent = exponent(field.get(digits_end..)?)? - decimals as i32;
    Some(Scientific { significand: integer(halves)?, exponent })
}

#[inline(always)]
fn load(bytes: &[u8], at: usize) -> u8x16 {
    let mut vector = [0; 16];
    vector.copy_from_slice(&bytes[at..at + 16]);
    u8x16::from_array(vector)
}

/// Returns the 16 bytes from index `at` of a window whose last `count` bytes are all ones.
#[inline(always)]
fn last_bytes(count: usize, at: usize) -> u8x16 {
    load(const { [[0; WINDOW], [0xff; WINDOW]].as_flattened() }, count + at)
}

/// Returns the integer that 32 digits form, or `None` if it has more than 19 significant digits.
#[inline(always)]
fn integer([left, right]: [u8x16; 2]) -> Option<u64> {
    // Neighbouring digits combine into pairs, the pairs into fours, and the fours into eights.
    let fours = |digits: u8x16| {
        let pairs: u16x8 = (cast::<_, u16x8>(digits) * u16x8::splat(10 << 8 | 1)) >> 8;
        cast::<_, i16x8>(pairs).dot(cast([[100i16, 1]; 4]))
    };
    let fours = i16x8::from_i32x8_saturate(cast([fours(left), fours(right)]));
    let eights: [u32; 4] = cast(fours.dot(cast([[10_000i16, 1]; 4])));
    let [beyond, high, middle, low] = eights.map(u64::from);
    (beyond == 0 && high < 1000).then(|| (high * 10u64.pow(8) + middle) * 10u64.pow(8) + low)
}

/// Parses an exponent of up to three digits, such as `e-05`. An empty `text` is the exponent 0.
#[inline(always)]
fn exponent(text: &[u8]) -> Option<i32> {
    let (sign, digits) = match text {
        [] => return Some(0),
        [b'e' | b'E', b'-', digits @ ..] => (-1, digits),
        [b'e' | b'E', b'+', digits @ ..] | [b'e' | b'E', digits @ ..] => (1, digits),
        _ => return None,
    };
    let digit = |byte: u8| byte.is_ascii_digit().then(|| i32::from(byte - b'0'));
    let size = match *digits {
        [ones] => digit(ones)?,
        [tens, ones] => 10 * digit(tens)? + digit(ones)?,
        [hundreds, tens, ones] => 100 * digit(hundreds)? + 10 * digit(tens)? + digit(ones)?,
        _ => return None,
    };
    Some(sign * size)
}

/// The number `significand × 10^exponent`.
#[derive(Clone, Copy, Debug)]
struct Scientific {
    significand: u64,
    exponent: i32,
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
    /// close to halfway between two `f64` values that this method cannot tell which is nearer.
    ///
    /// The method is the first step of the Eisel-Lemire algorithm, which the float parsing crates
    /// use but do not export. One multiplication by a 64-bit approximation of the power of ten
    /// gives a lower and an upper bound on the number. Nearly always both bounds round to the same
    /// `f64`, which is then the exact answer.
    #[inline(always)]
    fn nearest_float(self) -> Option<f64> {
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
    use crate::read::framing::Isa;
    use crate::testing::seeded;

    #[test]
    fn numbers_that_programs_print_take_the_fast_path() {
        let fields = [
            "0.00012345678901234567",
            "1.925335246674135e-05",
            "9.999999999999999112e+01",
            "1.5E-7",
            "1e100",
            "1700000000123",
            "0.000000000",
        ];
        for field in fields {
            let text = format!("{0}{field}{0}", "9".repeat(64)).into_bytes();
            let (spans, mut values) =
                (&[Range { start: 64, end: 64 + field.len() as u32 }], [f64::NAN]);
            let decimal = Decimal::Unknown;
            Isa::best().run(ParseLong { text: &text, spans, values: &mut values, decimal });
            assert_eq!(Ok(values[0]), field.parse(), "{field}");
        }
    }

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
