//! The fast path that finds one field of a record in which every separator byte ends a field, as in
//! VCF. Such fields are called bare, because they cannot be quoted.
//!
//! The search stops at the wanted field, so its cost does not depend on the rest of the record. That
//! matters for a VCF line with thousands of samples. [`Row::split`](super::Row::split) is the
//! reference implementation.

use std::ops::Range;

use super::lanes::{Lanes, WIDTH, first_bits};

/// Returns the byte range of field `column` of the record at `text[content]`, which excludes the
/// line end. Returns `None` if the record has too few fields.
// This is inlined so that it is compiled with the CPU features, such as AVX2, that are enabled in
// the SIMD routine (`Kernel`) that calls it. So is the function below.
#[inline(always)]
pub fn find_field(
    lanes: impl Lanes,
    text: &[u8],
    content: Range<usize>,
    separator: u8,
    column: usize,
) -> Option<Range<usize>> {
    let start = match column.checked_sub(1) {
        Some(earlier) => find_byte(lanes, text, content.clone(), separator, earlier)? + 1,
        None => content.start,
    };
    Some(start..find_byte(lanes, text, start..content.end, separator, 0).unwrap_or(content.end))
}

/// Returns the offset of a `byte` in `text[range]`, after skipping `earlier` occurrences of it.
#[inline(always)]
fn find_byte(
    lanes: impl Lanes,
    text: &[u8],
    mut range: Range<usize>,
    byte: u8,
    mut earlier: usize,
) -> Option<usize> {
    while !range.is_empty() {
        let block = lanes.load_padded(&text[range.start..]);
        let found = lanes.equal(block, byte) & first_bits(range.len());
        let Some(still) = earlier.checked_sub(found.count_ones() as usize) else {
            return Some(range.start + lanes.nth_bit(found, earlier as u32) as usize);
        };
        (range.start, earlier) = (range.start + WIDTH, still);
    }
    None
}
