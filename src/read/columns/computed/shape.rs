//! `@shape`: the kind of a log message, which is its words without those that vary.
//!
//! ```text
//! record   Mar  1 10:00:01 web sshd[812]: Accepted key for ann from 10.0.0.7 port 50122
//! shape    web sshd Accepted key for ann from port
//! ```
//!
//! A doubtful word is kept. That may show one kind of message twice, whereas dropping the word
//! could hide a rare kind among the records of a common one.

use std::borrow::Cow;
use std::ops::Range;

use memchr::{memchr2_iter, memchr3};
use siphasher::sip::SipHasher24;
use wide::u8x16;

use super::calendar_index;
use crate::read::syntax::{unescape, without_colours};

/// The most bytes in a shape. The end of a longer one is replaced by a hash of all of it.
const LONGEST: usize = 256;

/// The number of bytes that are classified at once. Each gets one bit in a `u64` mask.
const WINDOW: usize = 64;
/// The number of bytes in a vector.
const BLOCK: usize = 16;

/// Masks of the kinds of bytes in a window. A byte of no kind separates words.
#[derive(Clone, Copy, Default)]
struct Kinds {
    /// The bytes of ASCII words: letters, the `varying` bytes, and `_`, `.` and `-`, which are
    /// called joiners and are part of a word only inside it.
    ascii: u64,
    /// Digits and slashes, which show that their word is a number, an id or a path.
    varying: u64,
    /// Bytes outside ASCII form words of their own, because Chinese, Japanese and Thai put no blank
    /// between a number and the sentence around it. That works in any encoding.
    other: u64,
}

impl Kinds {
    #[inline(always)]
    fn of(window: &[u8; WINDOW]) -> Self {
        let splat = u8x16::splat;
        let within = |bytes: u8x16, first: u8, last: u8| {
            let offsets = bytes - splat(first);
            offsets.min(splat(last - first)).simd_eq(offsets)
        };
        let blocks = window.as_chunks().0.iter().rev().map(|&block| u8x16::from_array(block));
        blocks.fold(Self::default(), |later, block| {
            let varying = within(block, b'/', b'9') | block.simd_eq(splat(b'\\'));
            let joiners = within(block, b'-', b'.') | block.simd_eq(splat(b'_'));
            let ascii = within(block | splat(0x20), b'a', b'z') | varying | joiners;
            let join = |later: u64, bytes: u8x16| later << BLOCK | u64::from(bytes.to_bitmask());
            Self {
                ascii: join(later.ascii, ascii),
                varying: join(later.varying, varying),
                other: join(later.other, block),
            }
        })
    }
}

pub fn write(text: &[u8], out: &mut Vec<u8>) {
    let start = out.len();
    // In a line of JSON, an escape would give the words beside it a backslash or a digit.
    if text.starts_with(b"{") && text.contains(&b'\\') {
        let mut decoded = Vec::with_capacity(text.len());
        unescape(text, &mut decoded);
        write_words(&without_noise(&decoded), out);
    } else {
        write_words(&without_noise(text), out);
    }
    if out.len() - start > LONGEST {
        let hash = format!("{:016x}", SipHasher24::new().hash(&out[start..]));
        out.splice(start + LONGEST - hash.len().., hash.bytes());
    }
}

fn write_words(text: &[u8], out: &mut Vec<u8>) {
    let (mut before, mut has_varied, mut start) = (Kinds::default(), false, 0);
    let (mut length, mut end_of_last) = (out.len(), usize::MAX);
    // `out` gets room for the shape, and then a copy of the text with zeros after it. Whole windows
    // and blocks can then be read and written, which takes no branches.
    let (text_at, windows) = (length + text.len() + BLOCK, text.len() / WINDOW + 1);
    out.resize(text_at + windows * WINDOW + BLOCK, 0);
    let (room, padded) = out.split_at_mut(text_at);
    padded[..text.len()].copy_from_slice(text);
    for (index, window) in padded.as_chunks().0.iter().enumerate() {
        let (base, kinds) = (index * WINDOW, Kinds::of(window));
        // These masks mark the bytes that follow a byte of an ASCII word, or of another word.
        let after_ascii = kinds.ascii << 1 | before.ascii >> 63;
        let after_other = kinds.other << 1 | before.other >> 63;
        let starts = kinds.ascii & !after_ascii | kinds.other & !after_other;
        // A word is a run of ones in `ascii`. Adding `varying` makes the run overflow if the word has
        // a digit or a slash, which sets the bit after it. `ends` leaves out the words so marked.
        let (varied, carry) = kinds.ascii.carrying_add(kinds.varying, has_varied);
        let mut ends = after_ascii & !kinds.ascii & !varied | after_other & !kinds.other;
        let last_start =
            |starts: u64| starts.checked_ilog2().map_or(start, |at| base + at as usize);
        while ends != 0 {
            let word =
                last_start(starts & (ends - 1) & !ends)..base + ends.trailing_zeros() as usize;
            ends &= ends - 1;
            let Some(word) = kept_part(text, word) else { continue };
            room[length] = b' ';
            length += usize::from(end_of_last < word.start);
            // The next word overwrites the excess of a block.
            if word.len() <= BLOCK {
                room[length..length + BLOCK]
                    .copy_from_slice(&padded[word.start..word.start + BLOCK]);
            } else {
                room[length..length + word.len()].copy_from_slice(&text[word.clone()]);
            }
            (length, end_of_last) = (length + word.len(), word.end);
        }
        (before, has_varied, start) = (kinds, carry, last_start(starts));
    }
    out.truncate(length);
}

/// Returns the part of the word at `span` that belongs in the shape, if any. The word must have no
/// digit or slash.
#[inline(always)]
fn kept_part(text: &[u8], span: Range<usize>) -> Option<Range<usize>> {
    let (mut word, mut start) = (&text[span.clone()], span.start);
    while let [b'_' | b'.' | b'-', rest @ ..] = word {
        (word, start) = (rest, start + 1);
    }
    while let [rest @ .., b'_' | b'.' | b'-'] = word {
        word = rest;
    }
    let end = start + word.len();
    let varies = match word {
        [] => return None,
        b"AM" | b"PM" => true,
        _ => calendar_index(word).is_some() || is_hexadecimal(word),
    };
    // The pieces of a word such as `après` are all kept, and are joined again.
    let is_other = |at: usize| text.get(at).is_some_and(|byte| !byte.is_ascii());
    (!varies || is_other(start.wrapping_sub(1)) || is_other(end)).then_some(start..end)
}

/// Removes colour codes. Also blanks out the unit in a word such as `12µs`, so that all of the word
/// is dropped, as `12ms` is.
#[inline(always)]
fn without_noise(text: &[u8]) -> Cow<'_, [u8]> {
    // These are the first bytes of a colour code, of `µ` and of `μ`.
    if memchr3(0x1b, 0xc2, 0xce, text).is_none() {
        return text.into();
    }
    let mut text = without_colours(text);
    let is_in_word = |byte: &&u8| byte.is_ascii_alphanumeric() || b"_.-/\\".contains(byte);
    for at in memchr2_iter(0xc2, 0xce, &text).collect::<Vec<_>>() {
        let mut word = text[..at].iter().rev().take_while(is_in_word);
        if ["µs", "μs"].iter().any(|unit| text[at..].starts_with(unit.as_bytes()))
            && word.any(|byte| matches!(byte, b'/'..=b'9' | b'\\'))
        {
            text.to_mut()[at..at + "µs".len()].fill(b' ');
        }
    }
    text
}

/// Returns whether `word` is a hexadecimal id that happens to have no digit, as one in seven of the
/// pairs in a MAC address has. A single letter is not one, because it may be a log's level.
#[inline]
fn is_hexadecimal(word: &[u8]) -> bool {
    const ENGLISH: &str = "add added bad be bed ca cd db dc dead face fade fd fed feed";
    let value = |byte: u8| byte.wrapping_sub(b'A' | word[0] & 0x20);
    // The first two letters are tested at once, because a test of one is hard to predict.
    matches!(*word, [first, second, ..] if value(first) | value(second) < 8)
        && word.iter().all(|&byte| value(byte) < 6)
        && !ENGLISH.split(' ').any(|english| word.eq_ignore_ascii_case(english.as_bytes()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shape(text: &str) -> String {
        let mut out = Vec::new();
        write(text.as_bytes(), &mut out);
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn words_that_vary_are_dropped() {
        #[rustfmt::skip]
        let cases = [
            ("Mar  1 10:00:01 web sshd[812]: key for ann from 10.0.0.7", "web sshd key for ann from"),
            ("[Sunday 4 SEPT] job.run_once --force failed.", "job.run_once force failed"),
            (r"read /etc/hosts and C:\Temp\x as a/b", "read and C as"),
            ("req 550e8400-e29b-41d4-a716-446655440000 at 0xff ---", "req at"),
            ("link aa:1b:FC:de:00:ef up, commit deadbeef.", "link up commit"),
            ("E bad feed: node DEAD, Face added", "E bad feed node DEAD Face added"),
            ("用户123登录失败，重试3次", "用户 登录失败，重试 次"),
            ("échec après 3 essais: Ошибка 5", "échec après essais Ошибка"),
            ("\x1b[1;31mERROR\x1b[0m disk full", "ERROR disk full"),
            (r#"{"msg":"\u7528\u62377 \"down\"\nValueError"}"#, "msg 用户 down ValueError"),
            ("1:05 PM db error after 12µs, CA down 3.1μs", "db error after CA down"),
            ("12 34", ""),
        ];
        for (text, expected) in cases {
            assert_eq!(shape(text), expected, "{text}");
        }
    }

    #[test]
    fn a_long_shape_is_bounded_and_still_depends_on_its_last_word() {
        let [one, other] = ["up", "down"].map(|last| shape(&("word ".repeat(100_000) + last)));
        assert_eq!([one.len(), other.len()], [LONGEST; 2]);
        assert_ne!(one, other);
        assert_eq!(shape(&"x".repeat(LONGEST)), "x".repeat(LONGEST));
    }
}
