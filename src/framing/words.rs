//! The fast ways to split at runs of blanks. [`Row::split`](super::Row::split) is their reference.

use std::ops::Range;

use wide::u8x16;

use super::lanes::{Lanes, WIDTH};

/// Going row by row, the words wanted are most often near the start.
const NARROW: usize = 16;

/// Finds the word that follows `earlier_words` others in `text[content]`.
#[inline(always)]
pub fn find_word(
    lanes: impl Lanes,
    text: &[u8],
    content: Range<usize>,
    mut earlier_words: usize,
) -> Option<Range<usize>> {
    let (mut at, mut was_in_word) = (content.start, 0);
    let start = loop {
        let in_words = in_words(lanes, text, at..content.end);
        let starts = in_words & !(in_words << 1 | was_in_word);
        let Some(still) = earlier_words.checked_sub(starts.count_ones() as usize) else {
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
    let mut end = start;
    loop {
        let length = in_words(lanes, text, end..content.end).trailing_ones() as usize;
        end += length;
        if length < WIDTH {
            return Some(start..end);
        }
    }
}

/// Marks the bytes that are no blanks, in the first block of `text[range]`.
#[inline(always)]
fn in_words(lanes: impl Lanes, text: &[u8], range: Range<usize>) -> u64 {
    let block = match text[range.start..].first_chunk() {
        Some(bytes) => lanes.load(bytes),
        None => lanes.load(&padded(&text[range.start..])),
    };
    let past_end = u64::MAX.unbounded_shl(range.len().min(WIDTH) as u32);
    !(lanes.equal(block, b' ') | lanes.equal(block, b'\t') | past_end)
}

/// Lists where the first `most` words of `text[content]` end.
#[inline(always)]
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
        let in_words = !blanks & ((1 << (content.end - start).min(NARROW)) - 1);
        let mut found = (in_words << 1 | was_in_word) & !in_words & 0xffff;
        while found != 0 && ends.len() < most {
            ends.push(start as u32 + found.trailing_zeros());
            found &= found - 1;
        }
        was_in_word = in_words >> (NARROW - 1);
        start += NARROW;
    }
}

#[cold]
fn padded<const LENGTH: usize>(rest: &[u8]) -> [u8; LENGTH] {
    let mut block = [0; LENGTH];
    block[..rest.len()].copy_from_slice(rest);
    block
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::framing::dialect::{Dialect, Framing};
    use crate::framing::row::Row;
    use crate::syntax::{LineEnd, Quoting, Separator};
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn agrees_with_the_reference(row in "[ab\" \t\r]{0,50}\n", after in "[a \n]{0,20}", most in 0..20usize) {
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
