//! Decodes the backslash escapes of JSON and logfmt, and removes the colour codes from a log line.

use std::borrow::Cow;

/// Returns `text` without the sequences that colour it on a terminal, such as `ESC[1;31m`.
#[inline]
pub fn without_colours(text: &[u8]) -> Cow<'_, [u8]> {
    let (mut plain, mut copied) = (Vec::new(), 0);
    for start in memchr::memchr_iter(0x1b, text).filter(|&at| text.get(at + 1) == Some(&b'[')) {
        let last = (start + 2..text.len()).find(|&at| !matches!(text[at], b'0'..=b'9' | b';'));
        if let Some(last) = last.filter(|&last| text[last].is_ascii_alphabetic()) {
            plain.extend_from_slice(&text[copied..start]);
            copied = last + 1;
        }
    }
    if copied == 0 { text.into() } else { [&plain, &text[copied..]].concat().into() }
}

/// Appends `rest` to `out`, with the backslash escapes of JSON decoded. The text need not be valid:
/// an escape that JSON lacks only loses its backslash.
#[inline]
pub fn unescape(mut rest: &[u8], out: &mut Vec<u8>) {
    while let Some(at) = rest.iter().position(|&byte| byte == b'\\')
        && let Some(&escape) = rest.get(at + 1)
    {
        out.extend_from_slice(&rest[..at]);
        rest = &rest[at + 2..];
        match escape {
            b'b' => out.push(0x08),
            b'f' => out.push(0x0c),
            b'n' => out.push(b'\n'),
            b'r' => out.push(b'\r'),
            b't' => out.push(b'\t'),
            b'u' if let Some(after) = decode_unit(rest, out) => rest = after,
            other => out.push(other),
        }
    }
    out.extend_from_slice(rest);
}

/// Decodes a `\u` escape to UTF-8, given the text that starts at its four hexadecimal digits. A
/// surrogate pair consumes the next escape too. Returns the remaining text, or `None` if the digits
/// are not there.
fn decode_unit<'a>(text: &'a [u8], out: &mut Vec<u8>) -> Option<&'a [u8]> {
    let unit = |digits: &[u8]| {
        let add = |unit, &digit| Some(unit << 4 | char::from(digit).to_digit(16)? as u16);
        digits.get(..4)?.iter().try_fold(0, add)
    };
    let first = unit(text)?;
    let second = text[4..].strip_prefix(b"\\u").and_then(unit);
    match char::decode_utf16([first].into_iter().chain(second)).next() {
        Some(Ok(character)) => {
            out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
            Some(&text[6 * character.len_utf16() - 2..])
        }
        // An unpaired surrogate has no valid UTF-8 form. Encode its number in three bytes anyway,
        // because a replacement character would make different strings equal.
        _ => {
            out.extend(
                [0xe0 | first >> 12, 0x80 | first >> 6 & 0x3f, 0x80 | first & 0x3f]
                    .map(|byte| byte as u8),
            );
            Some(&text[4..])
        }
    }
}
