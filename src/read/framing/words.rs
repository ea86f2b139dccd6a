//! The fast paths for fields that blanks separate, with no quoting.
//!
//! Such a field is called a word here. [`Batch`](super::Batch) calls these functions on one record
//! at a time. They work on masks in which bit `i` is set if byte `i` is part of a word, so a word
//! starts at a 1 that follows a 0, and ends at a 0 that follows a 1.
//! [`Row::split`](super::Row::split) is the reference implementation.

use std::ops::Range;

use wide::u8x16;

use super::lanes::{Lanes, WIDTH, first_bits, padded};

/// The number of bytes that [`find_ends`] examines at a time. It is less than the usual SIMD block
/// of 64 bytes, because the fields that are needed are usually near the start of the row.
const NARROW: usize = 16;

/// Returns the byte range of the word that has `earlier_words` words before it in `text[content]`,
/// or `None` if there are too few words.
// This is inlined to get the CPU features of the `Kernel` that calls it.
#[inline(always)]
pub fn find_word(
    lanes: impl Lanes,
    text: &[u8],
    content: Range<usize>,
    mut earlier_words: usize,
) -> Option<Range<usize>> {
    // `was_in_word` is 1 if the last byte of the previous block was part of a word.
    let (mut at, mut was_in_word) = (content.start, 0);
    let start = loop {
        let in_words = in_words(lanes, text, at..content.end);
        // `starts` marks the first byte of each word in this block.
        let starts = in_words & !(in_words << 1 | was_in_word);
        let Some(still) = earlier_words.checked_sub(starts.count_ones() as usize) else {
            // The wanted word starts in this block. Return it if it also ends here.
            let offset = lanes.nth_bit(starts, earlier_words as u32);
            let (start, length) = (at + offset as usize, (in_words >> offset).trailing_ones());
            if offset + length < WIDTH as u32 {
                return Some(start..start + length as usize);
            }
            break start;
        };
        earlier_words = still;
        was_in_word = in_words >> (WIDTH - 1);
        at = Some(at + WIDTH).filter(|&next| next < content.end)?;
    };
    // The word reaches the end of its block, so search further blocks for its end.
    let mut end = start;
    loop {
        let length = in_words(lanes, text, end..content.end).trailing_ones() as usize;
        end += length;
        if length < WIDTH {
            return Some(start..end);
        }
    }
}

/// Returns the mask of the bytes that are not blanks, among the first 64 bytes of `text[range]`.
/// Bits beyond the end of the range are clear.
// This is inlined to get the CPU features of the `Kernel` that calls it.
#[inline(always)]
fn in_words(lanes: impl Lanes, text: &[u8], range: Range<usize>) -> u64 {
    let block = lanes.load_padded(&text[range.start..]);
    !(lanes.equal(block, b' ') | lanes.equal(block, b'\t')) & first_bits(range.len())
}

/// Fills `ends` with the offset just after each of the first `most` words of `text[content]`.
#[inline]
pub fn find_ends(text: &[u8], content: Range<usize>, most: usize, ends: &mut Vec<u32>) {
    ends.clear();
    let mut was_in_word = 0;
    let mut start = content.start;
    while start <= content.end && ends.len() < most {
        let block = u8x16::from_array(
            text[start..].first_chunk().copied().unwrap_or_else(|| padded(&text[start..])),
        );
        let blanks =
            (block.simd_eq(u8x16::splat(b' ')) | block.simd_eq(u8x16::splat(b'\t'))).to_bitmask();
        // `in_words` marks the non-blank bytes, up to the end of the record.
        let in_words = !blanks & ((1 << (content.end - start).min(NARROW)) - 1);
        // `found` marks the first byte after each word. `0xffff` keeps only this block's 16 bits.
        let mut found = (in_words << 1 | was_in_word) & !in_words & 0xffff;
        while found != 0 && ends.len() < most {
            ends.push(start as u32 + found.trailing_zeros());
            found &= found - 1;
        }
        was_in_word = in_words >> (NARROW - 1);
        start += NARROW;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::read::framing::dialect::{Dialect, Framing};
    use crate::read::framing::row::Row;
    use crate::read::syntax::{LineEnd, Quoting, Separator};
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn find_ends_agrees_with_row_split(row in "[ab\" \t\r]{0,50}\n", after in "[a \n]{0,20}", most in 0..20usize) {
            let dialect = Dialect {
                framing: Framing::Table,
                line_end: LineEnd::Lf,
                separator: Separator::Blanks,
                quoting: Quoting::None,
                comment: None,
            };
            let text = format!("x\n{row}{after}").into_bytes();
            let (mut plain, mut fast) = (Vec::new(), Vec::new());
            let length = Row::split(&text, 2..2 + row.len(), &dialect, most, &mut plain).content().len();
            find_ends(&text, 2..2 + length, most, &mut fast);
            prop_assert_eq!(fast, plain);
        }
    }
}
