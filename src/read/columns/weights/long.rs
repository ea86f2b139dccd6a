//! Parses weights as programs print them: up to 19 significant digits, perhaps with a decimal mark
//! and an exponent, as in `0.04988814461139699` or `1.925335246674135e-05`.
//!
//! A general parser loops over the digits, and the processor mispredicts where each loop ends. That
//! makes it about three times slower on a column of such numbers. This parser finds the parts of a
//! number from a mask of its digits, and always converts 32 digits, padded with leading zeros.

use std::ops::Range;

use wide::bytemuck::cast;
use wide::{i16x8, u8x16, u16x8};

use super::scientific::Scientific;
use crate::read::framing::{Kernel, Lanes};
use crate::read::syntax::Decimal;
use crate::read::syntax::number::digit_mask;

/// The number of bytes that are examined at once. A field must be shorter than this.
const WINDOW: usize = 32;

/// A field that starts at index [`WINDOW`], with the text on both sides of it.
type Surroundings = [u8; 2 * WINDOW];

/// The SIMD routine that replaces each NaN in `values` by the number at the same position in
/// `spans`, if this module can parse that field. The output is true if no NaN is left.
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
// This is inlined so that it is compiled with the CPU features, such as AVX2, that are enabled in
// the SIMD routine (`Kernel`) that calls it. So are the functions that it calls.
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::framing::Isa;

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
}
