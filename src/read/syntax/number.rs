//! Parses numbers as people write them: quoted, padded, with thousands separators, and with either
//! a decimal point or a decimal comma.
//!
//! `amount` calls [`weight`] for the digits of weights and costs. `detect` uses the other functions
//! to distinguish a header from data, and to work out which decimal mark an input uses. The fast
//! parsers for weights and for JSON share [`digit_mask`].

use wide::u8x16;

use super::amount::NumberUnit;
use crate::sampling::Weight;

/// What is known about an input's decimal mark.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Decimal {
    Point,
    Comma,
    /// The input's decimal mark is not known. `1.250` is read with a decimal point, as programs
    /// write it, and any number with a comma is rejected.
    #[default]
    Unknown,
    /// The decimal mark is not known, and the input is of a kind that often has decimal commas,
    /// such as a table separated by semicolons. Numbers with a comma are rejected, and so is
    /// `1.250`, which could mean 1250.
    Doubtful,
}

impl Decimal {
    /// Returns the decimal mark that a number without thousands separators is read with.
    #[inline]
    pub fn mark(self) -> u8 {
        if self == Self::Comma { b',' } else { b'.' }
    }
}

/// Returns a mask in which bit `i` is set if `bytes[i]` is an ASCII digit.
#[inline(always)]
pub fn digit_mask(bytes: [u8; 16]) -> u32 {
    // Subtraction wraps, so only a digit gives a result of at most 9.
    let values = u8x16::from_array(bytes) - u8x16::splat(b'0');
    values.min(u8x16::splat(9)).simd_eq(values).to_bitmask()
}

/// The reason why a field cannot be used as a weight.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unusable {
    Empty,
    NotANumber,
    Negative,
    OutOfRange,
    /// The value depends on whether the decimal mark is a point or a comma. For example, `1,250`
    /// could be 1250 or 1.25.
    Ambiguous,
    /// The field is a valid number only with a different decimal mark from the one in use.
    OtherConvention,
    /// The field's unit does not go with that of its column.
    OtherUnit {
        unit: NumberUnit,
        column: NumberUnit,
    },
}

impl Unusable {
    /// Returns true if the number may be valid once the user states the decimal mark, or converts
    /// it to the column's unit. `--skip-bad` must not skip such records, because that would bias
    /// the sample. For example, it would drop every weight that has a thousands separator, such as
    /// `1,250`, and keep the smaller ones.
    pub fn is_undecided(self, decimal: Decimal) -> bool {
        match self {
            Self::Ambiguous | Self::OtherConvention => {
                matches!(decimal, Decimal::Unknown | Decimal::Doubtful)
            }
            Self::OtherUnit { unit, column } => unit.clashes_with(column),
            _ => false,
        }
    }
}

/// Parses `field` as a weight, which must be finite and not negative.
pub fn weight(field: &[u8], decimal: Decimal) -> Result<Weight, Unusable> {
    let text = bare(field);
    if text.is_empty() {
        return Err(Unusable::Empty);
    }
    let value = match decimal {
        Decimal::Point => read(text, b'.'),
        Decimal::Comma => read(text, b','),
        Decimal::Unknown if !text.contains(&b',') => read(text, b'.'),
        Decimal::Unknown | Decimal::Doubtful => match (read(text, b'.'), read(text, b',')) {
            (Some(point), Some(comma)) if point != comma => return Err(Unusable::Ambiguous),
            (point, _) => point.filter(|_| !text.contains(&b',')),
        },
    };
    let Some(value) = value else {
        return Err(if is_number(text) { Unusable::OtherConvention } else { Unusable::NotANumber });
    };
    // A nonzero number such as `1e-999` underflows to 0. Reject it, because a record of weight 0
    // would silently never be drawn.
    let mantissa = text.iter().take_while(|byte| !matches!(byte, b'e' | b'E'));
    let underflowed = value == 0.0 && mantissa.clone().any(|byte| matches!(byte, b'1'..=b'9'));
    match Weight::new(value) {
        Ok(weight) if !underflowed => Ok(weight),
        _ if value.is_sign_negative() => Err(Unusable::Negative),
        _ => Err(Unusable::OutOfRange),
    }
}

/// Returns true if `field` is a number with either a decimal point or a decimal comma.
pub fn is_number(field: &[u8]) -> bool {
    value(field).is_some()
}

/// Parses `field` with a decimal point or, if that fails, with a decimal comma.
pub fn value(field: &[u8]) -> Option<f64> {
    [b'.', b','].into_iter().find_map(|mark| read(bare(field), mark))
}

/// Returns true if `field` could be a column's name. Returns false for numbers, for quantities such
/// as `$5`, and for placeholders for missing numbers such as `NA`.
pub fn is_word(field: &[u8]) -> bool {
    const STAND_INS: [&str; 10] =
        ["", "?", "na", "n/a", "#n/a", "nan", "null", "none", "inf", "infinity"];
    let text = bare(field);
    let unsigned = text.strip_prefix(b"-").or(text.strip_prefix(b"+")).unwrap_or(text);
    !is_number(text)
        && !is_quantity(unsigned)
        && !STAND_INS.iter().any(|word| unsigned.eq_ignore_ascii_case(word.as_bytes()))
}

/// Returns true if `text` is digits with a currency sign or a short unit, as in `$5`, `4.0K` and
/// `12%`.
fn is_quantity(text: &[u8]) -> bool {
    let signs = ["$", "€", "£", "¥"].map(str::as_bytes);
    let text = signs.iter().find_map(|sign| text.strip_prefix(*sign)).unwrap_or(text);
    let digits = text.iter().take_while(|byte| matches!(byte, b'0'..=b'9' | b'.' | b',')).count();
    let unit = text[digits..].trim_ascii();
    digits > 0
        && (signs.contains(&unit) || (unit.len() <= 2 && !unit.iter().any(u8::is_ascii_digit)))
}

/// Returns the decimal mark (point or comma) that `field` must be using, if it is a valid number
/// with only one of the two. For example, `2,5` needs a decimal comma, but `1,250` is valid with
/// either mark and gives `None`.
pub fn convention_shown(field: &[u8]) -> Option<Decimal> {
    match (read(bare(field), b'.'), read(bare(field), b',')) {
        (Some(_), None) => Some(Decimal::Point),
        (None, Some(_)) => Some(Decimal::Comma),
        _ => None,
    }
}

/// Returns `field` without its surrounding whitespace and quotes.
#[inline]
pub fn bare(field: &[u8]) -> &[u8] {
    match trim(field) {
        [b'"', inner @ .., b'"'] => trim(inner),
        text => text,
    }
}

/// Removes ASCII whitespace, and then one no-break space, from each end of `text`.
#[inline]
fn trim(text: &[u8]) -> &[u8] {
    if let [b'!'..=b'~', .., b'!'..=b'~'] | [b'!'..=b'~'] | [] = text {
        return text;
    }
    let (text, no_break_space) = (text.trim_ascii(), "\u{a0}".as_bytes());
    let text = text.strip_prefix(no_break_space).unwrap_or(text);
    text.strip_suffix(no_break_space).unwrap_or(text)
}

/// Parses `text` as a number whose decimal mark is `mark`.
fn read(text: &[u8], mark: u8) -> Option<f64> {
    let sign = usize::from(matches!(text.first()?, b'+' | b'-'));
    // Require a digit or the decimal mark after any sign. This also rejects `inf` and `nan`, which
    // the float parser would accept.
    text.get(sign).filter(|&&first| first.is_ascii_digit() || first == mark)?;
    text.last().filter(|&&last| last.is_ascii_digit() || last == mark)?;
    if mark == b'.'
        && let Ok(value) = fast_float2::parse(text)
    {
        return Some(value);
    }
    let whole_end = text.iter().position(|byte| [mark, b'e', b'E'].contains(byte));
    let (whole, rest) = text.split_at(whole_end.unwrap_or(text.len()));
    if rest.contains(&b'.') && mark != b'.' {
        return None;
    }
    // Scientific notation has no thousands separators. So the point in `7.903e-02` must be a
    // decimal mark, and that number is rejected if `mark` is a comma.
    let has_lone_mark = || whole.iter().filter(|byte| matches!(byte, b'.' | b',')).count() == 1;
    if matches!(rest.first(), Some(b'e' | b'E')) && has_lone_mark() {
        return None;
    }
    let mut plain = Vec::with_capacity(text.len());
    plain.extend(&whole[..sign]);
    ungroup(&whole[sign..], &mut plain)?;
    plain.extend(rest.iter().map(|&byte| if byte == mark { b'.' } else { byte }));
    fast_float2::parse(plain).ok()
}

/// Appends the digits of the integer `whole` to `number`, without its thousands separators. Fails
/// if the separators are of different kinds or in the wrong places.
fn ungroup(whole: &[u8], number: &mut Vec<u8>) -> Option<()> {
    // The accepted thousands separators. The four Unicode escapes are the curly apostrophe, the
    // no-break space, the thin space and the narrow no-break space.
    const MARKS: [&str; 8] = [",", ".", " ", "'", "\u{2019}", "\u{a0}", "\u{2009}", "\u{202f}"];
    let digits = |text: &[u8]| text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let (first, mut rest) = whole.split_at(digits(whole));
    number.extend(first);
    if rest.is_empty() {
        return Some(());
    }
    // The single byte 0xA0 is a no-break space in legacy encodings such as Windows-1252.
    let mark =
        MARKS.map(str::as_bytes).into_iter().chain([&b"\xa0"[..]]).find(|m| rest.starts_with(m))?;
    if !matches!(first, [b'1'..=b'9', more @ ..] if more.len() < 3) {
        return None;
    }
    while !rest.is_empty() {
        let after_mark = rest.strip_prefix(mark)?;
        let (group, after) = after_mark.split_at(digits(after_mark));
        // The Indian style has groups of two digits before the last group, as in 12,50,000.
        let lakhs = mark == b"," && group.len() == 2 && !after.is_empty();
        if group.len() != 3 && !lakhs {
            return None;
        }
        number.extend(group);
        rest = after;
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::Decimal::{Comma, Doubtful, Point, Unknown};
    use super::Unusable::*;
    use super::*;

    #[test]
    fn weights_are_parsed_or_rejected_with_a_reason() {
        let cases = [
            ("12", Unknown, Ok(12.0)),
            (" \"+1.5e3\" ", Unknown, Ok(1500.0)),
            (".5", Unknown, Ok(0.5)),
            ("-0", Unknown, Ok(0.0)),
            ("0e5", Unknown, Ok(0.0)),
            ("5e-324", Unknown, Ok(5e-324)),
            ("1.250", Unknown, Ok(1.25)),
            ("1 250", Unknown, Ok(1250.0)),
            ("1,250.5", Point, Ok(1250.5)),
            ("1,250", Point, Ok(1250.0)),
            ("12,50,000", Point, Ok(1_250_000.0)),
            ("1'250.5", Point, Ok(1250.5)),
            ("12,5", Comma, Ok(12.5)),
            ("1.250,5", Comma, Ok(1250.5)),
            ("1 250,5", Comma, Ok(1250.5)),
            ("1\u{202f}250,5", Comma, Ok(1250.5)),
            ("1.250", Comma, Ok(1250.0)),
            ("1,5E-2", Comma, Ok(0.015)),
            ("2.5", Doubtful, Ok(2.5)),
            ("7.903e-02", Doubtful, Ok(0.07903)),
            ("7,903E-02", Comma, Ok(0.07903)),
            ("1.250,5e1", Comma, Ok(12505.0)),
            ("7.903e-02", Comma, Err(OtherConvention)),
            ("7,903E-02", Point, Err(OtherConvention)),
            ("1,250", Unknown, Err(Ambiguous)),
            ("1.250", Doubtful, Err(Ambiguous)),
            ("2,5", Unknown, Err(OtherConvention)),
            ("2,5", Point, Err(OtherConvention)),
            ("0,250", Point, Err(OtherConvention)),
            ("2.5", Comma, Err(OtherConvention)),
            ("1,250.5", Comma, Err(OtherConvention)),
            ("  ", Unknown, Err(Empty)),
            ("-1", Unknown, Err(Negative)),
            ("-1e-999", Unknown, Err(Negative)),
            ("1e999", Unknown, Err(OutOfRange)),
            ("1e-999", Unknown, Err(OutOfRange)),
            ("NaN", Unknown, Err(NotANumber)),
            ("inf", Unknown, Err(NotANumber)),
            ("0x10", Unknown, Err(NotANumber)),
            ("12 5", Unknown, Err(NotANumber)),
            ("1,2,3", Point, Err(NotANumber)),
            ("5%", Unknown, Err(NotANumber)),
            (".", Unknown, Err(NotANumber)),
        ];
        for (text, decimal, expected) in cases {
            assert_eq!(weight(text.as_bytes(), decimal).map(Weight::get), expected, "{text}");
        }
    }
}
