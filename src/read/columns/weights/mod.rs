//! Parses a whole column of weights at once, for the fast path in `by_column.rs`.
//!
//! Each field goes to the first of four parsers that can read it, and all four give the same
//! value:
//!
//! 1. `short.rs` reads up to eight bytes, such as `1.743`, and handles several fields at a time.
//! 2. `long.rs` reads numbers as programs print them, such as `1.9253352466741352e-05`.
//! 3. [`amount::usual_weight`] reads most amounts, such as `"$1,200.50"`. A column with a unit
//!    starts here.
//! 4. [`amount::weight`] reads anything else, such as `1h30m`, and is the reference implementation.

mod long;
mod short;

use std::ops::Range;

use long::ParseLong;
use short::ParseShort;

use crate::read::framing::{Isa, widen};
use crate::read::syntax::{Decimal, NumberUnit, amount};
use crate::sampling::Weight;

/// The weights of one batch. The buffers are reused from batch to batch.
#[derive(Debug, Default)]
pub struct Weights {
    /// A buffer in which `short.rs` packs each field's text into 64 bits.
    words: Vec<u64>,
    /// Each field's value. While the fields are being parsed, NaN marks those that are left to do.
    values: Vec<f64>,
}

impl Weights {
    /// Parses the fields at `spans` in `text`. Returns false if any field is not a valid weight.
    pub fn read(
        &mut self,
        text: &[u8],
        spans: &[Range<u32>],
        decimal: Decimal,
        unit: NumberUnit,
        isa: Isa,
    ) -> bool {
        let Self { words, values } = self;
        words.resize(spans.len(), 0);
        values.resize(spans.len(), 0.0);
        if unit > NumberUnit::Plain {
            values.fill(f64::NAN);
        } else if isa.run(ParseShort { text, spans, words, values, decimal })
            || isa.run(ParseLong { text, spans, values, decimal })
        {
            return true;
        }
        values.iter_mut().zip(spans).filter(|(value, _)| value.is_nan()).all(|(value, span)| {
            let field = &text[widen(span)];
            let weight = amount::usual_weight(field, decimal, unit)
                .or_else(|| amount::weight(field, decimal, unit).ok());
            weight.map(|weight| *value = weight.get()).is_some()
        })
    }

    /// Sets the weights of `count` records to 1, for a run without a weight column.
    pub(super) fn set_equal(&mut self, count: usize) {
        self.values.clear();
        self.values.resize(count, 1.0);
    }

    #[inline]
    pub(super) fn push(&mut self, weight: Weight) {
        self.values.push(weight.get());
    }

    /// Returns the weights as plain numbers, which are all finite and not negative.
    #[inline]
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// Returns the weight of the record at position `place` in the batch.
    #[inline]
    pub fn get(&self, place: usize) -> Weight {
        Weight::new(self.values[place]).unwrap_or(Weight::ZERO)
    }

    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = Weight> {
        (0..self.values.len()).map(|place| self.get(place))
    }

    pub fn total(&self) -> f64 {
        // Keep eight independent sums. With one sum, each addition would wait for the previous one.
        let (eights, rest) = self.values.as_chunks::<8>();
        let sums =
            eights.iter().fold([0.0; 8], |sums, eight| std::array::from_fn(|i| sums[i] + eight[i]));
        sums.iter().chain(rest).sum()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use crate::checks;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(10_000))]

        #[test]
        fn the_column_reader_agrees_with_the_plain_parser(
            field in "[0-9]{0,8}[.,]?[0-9]{0,8}|[0-9.,/:eE +\"é-]{0,9}",
        ) {
            checks::weight_parsers_agree(field.as_bytes());
        }

        #[test]
        fn amounts_agree_with_the_reference(
            field in r"[(+-]?(US\$|\$|€|EUR |u)?-?([0-9]{1,3}(,[0-9]{3})?(\.[0-9])? ?(K|kB|MiB|ms|m|h|%|kg|€)?){1,2}[)-]?",
        ) {
            checks::weight_parsers_agree(field.as_bytes());
        }

        #[test]
        fn usual_amounts_agree_with_the_plain_parser(
            field in r#""?(\$|€ |Rs\.|kr|e| )?[0-9]{1,4}([.,][0-9]{2,4}){0,5}[.,]? ?(B|K|ms|%|€|kr\.|e|CR|\x00)?"?"#,
        ) {
            checks::weight_parsers_agree(field.as_bytes());
        }

        #[test]
        fn the_column_reader_agrees_with_the_plain_parser_on_long_numbers(
            field in "0{0,2}[0-9]{0,12}[.,]?(0{0,6}[0-9]{0,21}|[0-9]{3})([eE][+-]?[0-9]{0,4})?[ .e]?",
        ) {
            checks::weight_parsers_agree(field.as_bytes());
        }
    }
}
