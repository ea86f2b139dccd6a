//! Reading a whole column of weights at once. [`number::weight`] is the reference implementation.
//!
//! Nearly all weights are up to eight digits with perhaps a decimal mark. Those are copied into one
//! word each, and converted by a loop with no branches, which the compiler turns into vector code.
//!
//! The conversion is the usual SWAR one ("SIMD within a register"), which treats a word as eight
//! lanes of a byte. It takes the mark out, then joins neighbouring lanes three times. For `123.45`,
//! with the first byte on the left:
//!
//! ```text
//! word      0 0 1 2 3 . 4 5
//! digits    0 0 0 1 2 3 4 5    those before the mark move over it
//! pairs      00  01  23  45    10 × left + right
//! fours        0001    2345    100 × left + right
//! whole               12345    10,000 × left + right
//! value              123.45    over 100, as two digits followed the mark
//! ```

use std::ops::Range;

use crate::framing::{Isa, Kernel, Lanes};
use crate::sampling::Weight;
use crate::syntax::{Decimal, number};

/// One in every byte.
const EACH: u64 = u64::from_ne_bytes([1; 8]);

/// A column's weights, and buffers that are reused from batch to batch.
#[derive(Debug, Default)]
pub struct Weights {
    words: Vec<u64>,
    values: Vec<f64>,
}

impl Weights {
    /// Reads the fields at `spans` in `text`. Returns false if any is unusable.
    #[inline]
    pub fn read(
        &mut self,
        text: &[u8],
        spans: impl Iterator<Item = Range<usize>> + Clone,
        decimal: Decimal,
        isa: Isa,
    ) -> bool {
        self.words.clear();
        self.words.extend(spans.clone().map(|span| word(text, span)));
        self.values.resize(self.words.len(), 0.0);
        let all_short = isa.run(Convert { words: &self.words, values: &mut self.values, decimal });
        all_short
            || self.values.iter_mut().zip(spans).filter(|(value, _)| value.is_nan()).all(
                |(value, span)| {
                    number::weight(&text[span], decimal).map(|weight| *value = weight.get()).is_ok()
                },
            )
    }

    pub(super) fn set_equal(&mut self, count: usize) {
        self.values.clear();
        self.values.resize(count, 1.0);
    }

    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = Weight> {
        self.values.iter().map(|&value| Weight::new(value).unwrap_or(Weight::ZERO))
    }

    pub fn total(&self) -> f64 {
        // Eight sums at once, since each addition must wait for the one before it.
        let (eights, rest) = self.values.as_chunks::<8>();
        let sums =
            eights.iter().fold([0.0; 8], |sums, eight| std::array::from_fn(|i| sums[i] + eight[i]));
        sums.iter().chain(rest).sum()
    }
}

/// A short field in the high bytes of a word, with `'0'` subtracted and zeros before it. For any
/// other field, a word that is no number.
#[inline(always)]
fn word(text: &[u8], span: Range<usize>) -> u64 {
    let spare = 8usize.wrapping_sub(span.end.wrapping_sub(span.start));
    match text.get(span.end.wrapping_sub(8)..span.end).and_then(<[u8]>::first_chunk) {
        Some(&bytes) if spare < 8 => {
            (u64::from_le_bytes(bytes) ^ (EACH * u64::from(b'0'))) & (u64::MAX << (8 * spare))
        }
        _ => u64::MAX,
    }
}

/// Turns each word into its value, or into NaN. Yields whether there were no NaNs.
struct Convert<'a> {
    words: &'a [u64],
    values: &'a mut [f64],
    decimal: Decimal,
}

impl Kernel for Convert<'_> {
    type Output = bool;

    #[inline(always)]
    fn run(self, _: impl Lanes) -> bool {
        let mark = if self.decimal == Decimal::Comma { b',' } else { b'.' };
        let mark = EACH * u64::from(mark ^ b'0');
        // A mark may not come last, or before three digits where it might mark thousands.
        let forbidden = 0x80 << 56 | if self.decimal == Decimal::Doubtful { 0x80 << 32 } else { 0 };
        let mut any_invalid = 0;
        for (value, &word) in self.values.iter_mut().zip(self.words) {
            // The top bit of each byte that is the mark, by the usual test for a zero byte.
            let marks = (word ^ mark).wrapping_sub(EACH) & !(word ^ mark) & (EACH << 7);
            // Close the gap by moving the digits before the first mark up one byte.
            let through_mark = if marks == 0 { 0 } else { marks ^ marks.wrapping_sub(1) };
            let digits = (word & !through_mark) | ((word << 8) & through_mark);
            // Adding 0x76 carries into the top bit of any byte that is over 9.
            let not_digits = (digits | digits.wrapping_add(EACH * 0x76)) & (EACH << 7);
            let invalid = not_digits | marks & forbidden;

            let pairs = digits.wrapping_mul(10).wrapping_add(digits >> 8) & 0x00ff_00ff_00ff_00ff;
            let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
            let whole = (fours & 0xffff) * 10_000 + (fours >> 32);
            // Each factor stands for one bit of the number of digits after the mark.
            let factor = |places: u64, power: f64| if marks & places == 0 { 1.0 } else { power };
            let scale = factor(0x0080_0080_0080_0080, 1e1)
                * factor(0x0000_8080_0000_8080, 1e2)
                * factor(0x0000_0000_8080_8080, 1e4);
            // Both operands are exact, so the quotient is correctly rounded.
            *value = if invalid == 0 { f64::from(whole as i32) / scale } else { f64::NAN };
            any_invalid |= invalid;
        }
        any_invalid == 0
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::checks;
    use crate::testing::seeded;

    #[test]
    fn ordinary_weights_are_short() {
        let text = b"12345678,7,123.45,99999999,.0000001";
        let words = [9..10, 11..17, 18..26, 27..35].map(|span| word(text, span));
        let mut values = [0.0; 4];
        assert!(Isa::best().run(Convert {
            words: &words,
            values: &mut values,
            decimal: Decimal::Unknown
        }));
        assert_eq!(values, [7.0, 123.45, 99_999_999.0, 1e-7]);
    }

    proptest! {
        #![proptest_config(seeded(20_000))]

        #[test]
        fn the_column_reader_agrees_with_the_plain_parser(
            field in "[0-9]{0,8}[.,]?[0-9]{0,8}|[0-9.,/:eE +\"é-]{0,9}",
        ) {
            checks::weight_parsers_agree(field.as_bytes());
        }
    }
}
