//! Parses the weights that are at most eight bytes long, several at a time.
//!
//! Nearly all weights are at most eight bytes of digits, perhaps including a decimal mark. Each
//! such field is copied into one 64-bit word. A loop with no branches then converts the words, and
//! the compiler turns that loop into vector code.
//!
//! The conversion uses the usual SWAR technique ("SIMD within a register"), which treats a word as
//! eight lanes of one byte each. It removes the decimal mark, then combines neighbouring lanes
//! three times. Here are the steps for `123.45`, with the first (least significant) byte on the
//! left:
//!
//! ```text
//! word      0 0 1 2 3 . 4 5
//! digits    0 0 0 1 2 3 4 5    the digits before the mark move right to replace it
//! pairs      00  01  23  45    10 × left + right
//! fours        0001    2345    100 × left + right
//! whole               12345    10,000 × left + right
//! value              123.45    divided by 100, because two digits followed the mark
//! ```

use std::ops::Range;

use crate::read::framing::{Kernel, Lanes};
use crate::read::syntax::Decimal;

/// A word with the value 1 in every byte. Multiplying it by a byte repeats that byte eight times.
const EACH: u64 = u64::from_ne_bytes([1; 8]);

/// Packs a field of one to eight bytes into the high bytes of a word, with zeros in the low bytes.
/// Each byte is XORed with `'0'`, which turns a digit into its value. Returns `u64::MAX`, which is
/// not a valid number, if the field is empty or longer, or ends within the first seven bytes of
/// `text`.
#[inline]
fn word(text: &[u8], span: &Range<u32>) -> u64 {
    // Load the eight bytes that end where the field ends. The first `spare` of them come before the
    // field, and are cleared to zero.
    let from = span.end.wrapping_sub(8);
    let spare = span.start.wrapping_sub(from);
    match text.get(from as usize..from as usize + 8).map(<[u8; 8]>::try_from) {
        Some(Ok(bytes)) if spare < 8 => {
            (u64::from_le_bytes(bytes) ^ (EACH * u64::from(b'0'))) & (u64::MAX << (8 * spare))
        }
        _ => u64::MAX,
    }
}

/// The kernel that sets each of `values` to the number at the same position in `spans`, or to NaN
/// if that field is not a short decimal number. The output is true if no value is NaN.
pub(super) struct ParseShort<'a> {
    pub text: &'a [u8],
    pub spans: &'a [Range<u32>],
    /// A buffer with one entry for each field.
    pub words: &'a mut [u64],
    pub values: &'a mut [f64],
    pub decimal: Decimal,
}

impl Kernel for ParseShort<'_> {
    type Output = bool;

    #[inline(always)]
    fn run(self, _: impl Lanes) -> bool {
        for (packed, span) in self.words.iter_mut().zip(self.spans) {
            *packed = word(self.text, span);
        }
        let mark = self.decimal.mark();
        // Repeat the decimal mark in all eight bytes. It is XORed with `'0'` because every byte of
        // the packed fields was, so that the two can be compared.
        let mark = EACH * u64::from(mark ^ b'0');
        // `forbidden` flags the byte positions at which a decimal mark sends the field to the
        // general parser. One is the last byte, as in `12.`. If the input may use decimal commas,
        // another is the byte before the last three digits, as in `1.250`, which could mean 1250.
        let forbidden = 0x80 << 56 | if self.decimal == Decimal::Doubtful { 0x80 << 32 } else { 0 };
        let mut any_invalid = 0;
        for (value, &word) in self.values.iter_mut().zip(&*self.words) {
            // In `marks`, the top bit of a byte is set if that byte of `word` is the decimal mark.
            // The XOR makes such a byte zero, and the rest is the usual bit trick for finding a
            // zero byte.
            let marks = (word ^ mark).wrapping_sub(EACH) & !(word ^ mark) & (EACH << 7);
            // Remove the decimal mark. `through_mark` masks the bytes up to and including the first
            // mark. Shifting those bytes up by one byte overwrites the mark, and leaves only
            // digits.
            let through_mark = if marks == 0 { 0 } else { marks ^ marks.wrapping_sub(1) };
            let digits = (word & !through_mark) | ((word << 8) & through_mark);
            // In `not_digits`, the top bit of a byte is set if that byte is over 9, and so is not a
            // digit. Adding 0x76 sets the top bit from 10 upwards, because 10 + 0x76 = 0x80.
            let not_digits = (digits | digits.wrapping_add(EACH * 0x76)) & (EACH << 7);
            let invalid = not_digits | marks & forbidden;

            // Combine the digits into four numbers of two digits, then two of four, then one of
            // eight.
            let pairs = digits.wrapping_mul(10).wrapping_add(digits >> 8) & 0x00ff_00ff_00ff_00ff;
            let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
            let whole = (fours & 0xffff) * 10_000 + (fours >> 32);
            // `scale` is 10 to the power n, where n (0 to 7) is the number of digits after the
            // decimal mark. It is the product of 10, 100 and 10,000 for those of bits 0, 1 and 2
            // that are set in n. Each constant below flags the positions of the mark for which that
            // bit is set.
            let factor = |places: u64, power: f64| if marks & places == 0 { 1.0 } else { power };
            let scale = factor(0x0080_0080_0080_0080, 1e1)
                * factor(0x0000_8080_0000_8080, 1e2)
                * factor(0x0000_0000_8080_8080, 1e4);
            // `whole` and `scale` are both exact in an `f64`, so their quotient is correctly
            // rounded, and equals the result of the general number parser.
            *value = if invalid == 0 { to_float(whole) / scale } else { f64::NAN };
            any_invalid |= invalid;
        }
        any_invalid == 0
    }
}

/// Converts an integer below 2^52 exactly, by writing it into the fraction of the number 2^52 and
/// then subtracting that number. AVX2 has no instruction that converts 64-bit integers.
#[inline(always)]
fn to_float(integer: u64) -> f64 {
    const BASE: f64 = (1u64 << 52) as f64;
    f64::from_bits(BASE.to_bits() | integer) - BASE
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::framing::Isa;

    #[test]
    fn ordinary_weights_take_the_fast_path() {
        let text = b"12345678,7,123.45,99999999,.0000001";
        let spans = &[9..10, 11..17, 18..26, 27..35];
        let (words, mut values, decimal) = (&mut [0; 4], [0.0; 4], Decimal::Unknown);
        assert!(Isa::best().run(ParseShort { text, spans, words, values: &mut values, decimal }));
        assert_eq!(values, [7.0, 123.45, 99_999_999.0, 1e-7]);
    }
}
