//! Numbers as people write them: quoted, padded, grouped, with either decimal mark.

use crate::sampling::Weight;

/// What is known of an input's decimal mark.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Decimal {
    Point,
    Comma,
    /// Nothing: `1.250` is read as programs write it, and a comma is refused.
    #[default]
    Unknown,
    /// Nothing, in a kind of file that often has decimal commas. `1.250` is refused as well.
    Doubtful,
}

/// Why a field is no weight.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unusable {
    Empty,
    NotANumber,
    Negative,
    OutOfRange,
    /// Its marks can be read two ways.
    Ambiguous,
    /// It is a number only with a decimal mark other than the one in force.
    OtherConvention,
}

impl Unusable {
    /// Whether the number may be good, and only wants its decimal mark stated. Skipping such records
    /// would drop all the weights of one size.
    pub fn is_undecided(self, decimal: Decimal) -> bool {
        matches!(decimal, Decimal::Unknown | Decimal::Doubtful)
            && matches!(self, Self::Ambiguous | Self::OtherConvention)
    }
}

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
    let mantissa = text.iter().take_while(|byte| !matches!(byte, b'e' | b'E'));
    let vanished = value == 0.0 && mantissa.clone().any(|byte| matches!(byte, b'1'..=b'9'));
    match Weight::new(value) {
        Ok(weight) if !vanished => Ok(weight),
        _ if value.is_sign_negative() => Err(Unusable::Negative),
        _ => Err(Unusable::OutOfRange),
    }
}

/// A short cut to [`weight`], for a count with nothing but spaces before it.
#[inline(always)]
pub fn whole_weight(field: &[u8]) -> Option<Weight> {
    let digits = &field[field.iter().position(|&byte| byte != b' ')?..];
    let digit =
        |value: u32, byte: &u8| byte.is_ascii_digit().then(|| value * 10 + u32::from(byte - b'0'));
    (digits.len() <= 9).then(|| digits.iter().try_fold(0, digit))?.map(Weight::from)
}

/// Whether `field` is a number under either convention.
pub fn is_number(field: &[u8]) -> bool {
    value(field).is_some()
}

/// The value of `field` with a decimal point, or failing that with a decimal comma.
pub fn value(field: &[u8]) -> Option<f64> {
    [b'.', b','].into_iter().find_map(|mark| read(bare(field), mark))
}

/// Whether `field` could name a column: it is no number, quantity or stand-in for one.
pub fn is_word(field: &[u8]) -> bool {
    const STAND_INS: [&str; 10] =
        ["", "?", "na", "n/a", "#n/a", "nan", "null", "none", "inf", "infinity"];
    let text = bare(field);
    let unsigned = text.strip_prefix(b"-").or(text.strip_prefix(b"+")).unwrap_or(text);
    !is_number(text)
        && !is_quantity(unsigned)
        && !STAND_INS.iter().any(|word| unsigned.eq_ignore_ascii_case(word.as_bytes()))
}

/// Digits with a currency sign or a short unit, as in `$5`, `4.0K` and `12%`.
fn is_quantity(text: &[u8]) -> bool {
    let signs = ["$", "€", "£", "¥"].map(str::as_bytes);
    let text = signs.iter().find_map(|sign| text.strip_prefix(*sign)).unwrap_or(text);
    let digits = text.iter().take_while(|byte| matches!(byte, b'0'..=b'9' | b'.' | b',')).count();
    let unit = text[digits..].trim_ascii();
    digits > 0
        && (signs.contains(&unit) || (unit.len() <= 2 && !unit.iter().any(u8::is_ascii_digit)))
}

/// The convention that `field` proves, if it is a number under only one.
pub fn convention_shown(field: &[u8]) -> Option<Decimal> {
    match (read(bare(field), b'.'), read(bare(field), b',')) {
        (Some(_), None) => Some(Decimal::Point),
        (None, Some(_)) => Some(Decimal::Comma),
        _ => None,
    }
}

/// `field` without padding or quotes.
pub fn bare(field: &[u8]) -> &[u8] {
    match trim(field) {
        [b'"', inner @ .., b'"'] => trim(inner),
        text => text,
    }
}

fn trim(text: &[u8]) -> &[u8] {
    let (text, no_break_space) = (text.trim_ascii(), "\u{a0}".as_bytes());
    let text = text.strip_prefix(no_break_space).unwrap_or(text);
    text.strip_suffix(no_break_space).unwrap_or(text)
}

/// The value of `text` if `mark` is the decimal mark.
fn read(text: &[u8], mark: u8) -> Option<f64> {
    let sign = usize::from(matches!(text.first()?, b'+' | b'-'));
    // This also keeps out the words that the float parser takes for numbers.
    text.get(sign).filter(|&&first| first.is_ascii_digit() || first == mark)?;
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
    let mut plain = whole[..sign].to_vec();
    plain.extend(ungroup(&whole[sign..])?);
    plain.extend(rest.iter().map(|&byte| if byte == mark { b'.' } else { byte }));
    fast_float2::parse(plain).ok()
}

/// The digits of a whole number, which may be grouped by one kind of thousands mark.
fn ungroup(whole: &[u8]) -> Option<Vec<u8>> {
    const MARKS: [&str; 8] = [",", ".", " ", "'", "\u{2019}", "\u{a0}", "\u{2009}", "\u{202f}"];
    let digits = |text: &[u8]| text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let (first, mut rest) = whole.split_at(digits(whole));
    let mut number = first.to_vec();
    if rest.is_empty() {
        return Some(number);
    }
    // The lone byte is a no-break space in legacy code pages.
    let mark =
        MARKS.map(str::as_bytes).into_iter().chain([&b"\xa0"[..]]).find(|m| rest.starts_with(m))?;
    if !matches!(first, [b'1'..=b'9', more @ ..] if more.len() < 3) {
        return None;
    }
    while !rest.is_empty() {
        let after_mark = rest.strip_prefix(mark)?;
        let (group, after) = after_mark.split_at(digits(after_mark));
        let lakhs = mark == b"," && group.len() == 2 && !after.is_empty(); // As in 12,50,000.
        if group.len() != 3 && !lakhs {
            return None;
        }
        number.extend(group);
        rest = after;
    }
    Some(number)
}

#[cfg(test)]
mod tests {
    use super::Decimal::{Comma, Doubtful, Point, Unknown};
    use super::Unusable::*;
    use super::*;

    #[test]
    fn weights_are_read_or_refused() {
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
