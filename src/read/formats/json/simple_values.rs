//! Finds the end of a short string, a plain number or a keyword with one or two vector comparisons.
//!
//! `shapes` tries this on each value before it starts the parser, which is the reference
//! implementation. The functions here load a fixed number of bytes, whatever the length of the
//! value. They are therefore given the text after the record too, and return `None` if there is too
//! little of it.

use super::parser::{BLOCK, stops};
use crate::read::syntax::number::digit_mask;

/// Returns the length of the valid value at the start of `text`, which is never a string with
/// escapes. Returns `None` if the value is invalid or is not one of the simple kinds.
#[inline(always)]
pub fn length(text: &[u8]) -> Option<usize> {
    let [first, rest @ ..] = text.first_chunk::<{ 1 + 2 * BLOCK }>()?;
    match first {
        b'"' => string_length(rest),
        b'0'..=b'9' => number_length(text.first_chunk()?),
        _ if text.starts_with(b"true") | text.starts_with(b"null") => Some(4),
        _ => text.starts_with(b"false").then_some(5),
    }
}

/// Returns the length of a string with both its quotes, given the text after the opening quote.
#[inline(always)]
fn string_length(text: &[u8; 2 * BLOCK]) -> Option<usize> {
    let blocks = text.as_chunks().0;
    let end = (stops(blocks[0]) | stops(blocks[1]) << BLOCK).trailing_zeros() as usize;
    (text.get(end) == Some(&b'"')).then_some(end + 2)
}

/// Returns the length of a number such as `12` or `0.5`, which has no sign and no exponent.
#[inline(always)]
fn number_length(text: &[u8; 2 * BLOCK]) -> Option<usize> {
    let blocks = text.as_chunks().0;
    let digits = digit_mask(blocks[0]) | digit_mask(blocks[1]) << BLOCK;
    let whole = digits.trailing_ones() as usize;
    if text[0] == b'0' && whole > 1 {
        return None;
    }
    let mut end = whole;
    if *text.get(whole)? == b'.' {
        // Count the point as a digit, provided that a digit follows it.
        end = (digits | digits >> 1 & 1 << whole).trailing_ones() as usize;
    }
    (!matches!(text.get(end)?, b'.' | b'e' | b'E')).then_some(end)
}
