//! `@shape`: the kind of a log message, which is its words without those that vary.
//!
//! ```text
//! record   Mar  1 10:00:01 web sshd[812]: Accepted key for ann from 10.0.0.7 port 50122
//! shape    web sshd Accepted key for ann from port
//! ```
//!
//! A doubtful word is kept. That may show one kind of message twice, whereas dropping the word
//! could hide a rare kind among the records of a common one.

use siphasher::sip::SipHasher24;

use super::{is_weekday, month_named};
use crate::read::syntax::{unescape, without_colours};

/// The most bytes in a shape. The end of a longer one is replaced by a hash of all of it.
const LONGEST: usize = 256;

/// The classes of bytes, as bits, so that those of a word can be combined. A byte of no class
/// separates words.
const LETTER: u8 = 1;
/// `_`, `.` and `-` are part of a word only inside it.
const JOINER: u8 = 2;
/// A digit or a slash shows that its word is a number, an id or a path.
const VARYING: u8 = 4;
/// Bytes outside ASCII form words of their own, because Chinese, Japanese and Thai put no blank
/// between a number and the sentence around it. That works in any encoding.
const NOT_ASCII: u8 = 8;

static CLASSES: [u8; 256] = {
    let (mut classes, mut byte) = ([0; 256], 0);
    while byte < classes.len() {
        classes[byte] = match byte as u8 {
            b'a'..=b'z' | b'A'..=b'Z' => LETTER,
            b'_' | b'.' | b'-' => JOINER,
            b'0'..=b'9' | b'/' | b'\\' => VARYING,
            0x80.. => NOT_ASCII,
            _ => 0,
        };
        byte += 1;
    }
    classes
};

pub fn write(text: &[u8], out: &mut Vec<u8>) {
    let start = out.len();
    // In a line of JSON, an escape would give the words beside it a backslash or a digit.
    if text.starts_with(b"{") && text.contains(&b'\\') {
        let mut decoded = Vec::with_capacity(text.len());
        unescape(text, &mut decoded);
        write_words(&without_colours(&decoded), out);
    } else {
        write_words(&without_colours(text), out);
    }
    if out.len() - start > LONGEST {
        let hash = format!("{:016x}", SipHasher24::new().hash(&out[start..]));
        out.splice(start + LONGEST - hash.len().., hash.bytes());
    }
}

fn write_words(text: &[u8], out: &mut Vec<u8>) {
    let class_at = |at| text.get(at).map_or(0, |&byte: &u8| CLASSES[usize::from(byte)]);
    let (mut start, mut end_of_last) = (0, None);
    while start < text.len() {
        let (mut end, mut classes) = (start + 1, class_at(start));
        let allowed = if classes == NOT_ASCII { NOT_ASCII } else { LETTER | JOINER | VARYING };
        while classes != 0 && class_at(end) & allowed != 0 {
            (end, classes) = (end + 1, classes | class_at(end));
        }
        // `12µs` is one word, as `12ms` is.
        let micro = ["µs", "μs"]
            .into_iter()
            .find(|unit| classes & VARYING != 0 && text[end..].starts_with(unit.as_bytes()));
        end += micro.map_or(0, str::len);
        if classes & (LETTER | NOT_ASCII) != 0 && classes & VARYING == 0 {
            let is_kept = |&at: &usize| class_at(at) != JOINER;
            let first = (start..end).find(is_kept).unwrap_or(start);
            let word = &text[first..=(start..end).rfind(is_kept).unwrap_or(start)];
            // The pieces of a word such as `après` are all kept, and are joined again.
            let beside = [first.wrapping_sub(1), first + word.len()];
            let varies = month_named(word).is_some()
                || is_weekday(word)
                || matches!(word, b"AM" | b"PM")
                || is_hexadecimal(word);
            if !varies || beside.map(class_at).contains(&NOT_ASCII) {
                out.extend(end_of_last.filter(|&last| last < first).map(|_| b' '));
                out.extend_from_slice(word);
                end_of_last = Some(first + word.len());
            }
        }
        start = end;
    }
}

/// Returns whether `word` is a hexadecimal id that happens to have no digit, as one in seven of the
/// pairs in a MAC address has. A single letter is not one, because it may be a log's level.
fn is_hexadecimal(word: &[u8]) -> bool {
    const ENGLISH: &str = "add added bad be bed ca cd db dc dead face fade fd fed feed";
    let is_within = |first: u8| word.iter().all(|byte| (first..first + 6).contains(byte));
    word.len() > 1
        && (is_within(b'a') || is_within(b'A'))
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
