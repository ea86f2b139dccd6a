//! Reference implementations of the computed columns, written with regular expressions.
//!
//! The property tests below and the `logs` fuzz target compare the real implementations with them.

use std::sync::LazyLock;

use regex::bytes::Regex;
use siphasher::sip::SipHasher24;

use super::Computation;
use crate::read::syntax::unescape;

const MONTH: &str = "jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|\
                     sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?";
const WEEKDAY: &str =
    "(?:mon|fri|sun)(?:day)?|tue(?:sday)?|wed(?:nesday)?|thu(?:rsday)?|sat(?:urday)?";

/// Compiles a pattern once. The pattern matches bytes, not characters.
macro_rules! regex {
    ($($pattern:tt)*) => {{
        static REGEX: LazyLock<Regex> =
            LazyLock::new(|| Regex::new(&format!("(?s-u){}", format_args!($($pattern)*))).unwrap());
        &*REGEX
    }};
}

fn without_colours(text: &[u8]) -> Vec<u8> {
    regex!(r"\x1b\[[0-9;]*[A-Za-z]").replace_all(text, &b""[..]).into()
}

fn shape(text: &[u8]) -> Vec<u8> {
    let mut decoded = Vec::new();
    if text.starts_with(b"{") {
        unescape(text, &mut decoded)
    } else {
        decoded.extend(text)
    }
    let text = without_colours(&decoded);
    let varying = regex!(r"^(?:(?i:{MONTH}|{WEEKDAY})|[a-f]{{2,}}|[A-F]{{2,}})$");
    let english = regex!("(?i)^(?:add|added|bad|be|bed|dead|face|fade|fed|feed)$");
    let words = regex!(r"[a-zA-Z\d/\\](?:[\w./\\-]*[a-zA-Z\d/\\])?|[\x80-\xff]+").find_iter(&text);
    let (mut shape, mut end) = (Vec::new(), 0);
    for word in words {
        let around = &text[word.start().saturating_sub(1)..text.len().min(word.end() + 1)];
        let is_plain = !around.is_ascii() || english.is_match(word.as_bytes());
        if regex!(r"[\d/\\]").is_match(word.as_bytes())
            || (varying.is_match(word.as_bytes()) && !is_plain)
        {
            continue;
        }
        if !shape.is_empty() && end < word.start() {
            shape.push(b' ');
        }
        shape.extend(word.as_bytes());
        end = word.end();
    }
    if shape.len() > 256 {
        return [&shape[..240], format!("{:016x}", SipHasher24::new().hash(&shape)).as_bytes()]
            .concat();
    }
    shape
}

/// Checks every computation that has a reference implementation on `text`.
pub fn computations_agree(text: &[u8]) {
    // The result is appended to the earlier values of a key, which must not affect it.
    let mut out = b"before".to_vec();
    Computation::Shape.apply(text, &mut out);
    assert_eq!(out, [&b"before"[..], &shape(text)].concat(), "{}", text.escape_ascii());
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::computations_agree;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(3000))]

        #[test]
        fn shapes_agree_with_the_reference(
            text in r#"\{?([a-fA-F]{1,3}|Sep|t|May|sun|day|bad|x{1,90}|[ :._/1é用\\"-]|\\u00e9|\x1b\[3?m?){0,16}"#,
        ) {
            computations_agree(text.as_bytes());
        }
    }
}
