//! Reading the values of flags.

use std::num::NonZeroU64;
use std::time::Duration;

use clap::builder::{OsStringValueParser, PossibleValue, PossibleValuesParser, TypedValueParser};
use encoding_rs::Encoding;
use regex::bytes::{Regex, RegexBuilder};

use crate::records::Column;
use crate::records::formats::{FORMATS, Format};
use crate::records::{Added, Prefix, Separator};
use crate::sampling::{SampleSize, Share};

pub type Parsed<T> = Result<T, &'static str>;

/// A decimal number, exactly: `digits × 10^exponent`.
struct Exact {
    digits: u128,
    exponent: i32,
}

impl Exact {
    fn parse(text: &str) -> Option<Self> {
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let digits = format!("{whole}{fraction}");
        let digits =
            digits.parse().ok().filter(|_| digits.bytes().all(|byte| byte.is_ascii_digit()))?;
        Some(Self {
            digits,
            exponent: i32::from(exponent.parse::<i16>().ok()?) - fraction.len() as i32,
        })
    }

    /// A plain number or a percentage.
    fn parse_proportion(text: &str) -> Option<Self> {
        match text.strip_suffix('%') {
            Some(percent) => Self::parse(percent).map(|n| Self { exponent: n.exponent - 2, ..n }),
            None => Self::parse(text),
        }
    }

    /// As a numerator and a denominator, each of which stops at the largest `u128`.
    fn fraction(&self) -> (u128, u128) {
        let power = |exponent: i32| 10u128.saturating_pow(exponent.max(0) as u32);
        (self.digits.saturating_mul(power(self.exponent)), power(-self.exponent))
    }
}

/// No count can tell numbers past 2^64 apart, so they all become the largest.
pub fn whole(text: &str) -> Parsed<u64> {
    let fraction = Exact::parse(text).map(|number| number.fraction());
    let (top, bottom) =
        fraction.filter(|(top, bottom)| top % bottom == 0).ok_or("give a whole number")?;
    Ok(u64::try_from(top / bottom).unwrap_or(u64::MAX))
}

pub fn positive(text: &str) -> Parsed<NonZeroU64> {
    whole(text).ok().and_then(NonZeroU64::new).ok_or("give a whole number from 1 up")
}

pub fn quota(text: &str) -> Parsed<SampleSize> {
    let share = || {
        let (parts, whole) = Exact::parse_proportion(text)?.fraction();
        Some(SampleSize::Share(Share {
            numerator: parts.try_into().ok()?,
            denominator: whole.try_into().ok()?,
        }))
    };
    let quota = match text {
        "all" => Some(SampleSize::All),
        _ if text.ends_with('%') => share(),
        _ => whole(text).ok().map(SampleSize::Count),
    };
    let is_fraction = text.parse().is_ok_and(|number: f64| 0.0 < number && number < 1.0);
    quota.ok_or(match is_fraction {
        true => "give a share as a percentage, such as 10% for 0.1",
        false => "give a whole number such as 1000 or 1e6, a share such as 20%, or all",
    })
}

pub fn rate(text: &str) -> Parsed<f64> {
    // Rounding only once makes 0.07 and 7% the same number.
    let rate = Exact::parse_proportion(text)
        .and_then(|n| format!("{}e{}", n.digits, n.exponent).parse().ok());
    rate.filter(|&rate| rate <= 1.0).ok_or("give a chance from 0 to 1, or from 0% to 100%")
}

pub fn column(text: &str) -> Parsed<Column> {
    match Column(text.into()) {
        column if text.is_empty() || column.number() == Some(0) => {
            Err("give a header name, or a number from 1")
        }
        column => Ok(column),
    }
}

pub fn period(text: &str) -> Parsed<Duration> {
    let period = humantime::parse_duration(text).ok().filter(|period| !period.is_zero());
    period.ok_or("give a time with its unit, such as 500ms, 10s, 5m or 1h")
}

pub fn separator() -> impl TypedValueParser<Value = Separator> {
    OsStringValueParser::new().try_map(|text| match text.as_encoded_bytes() {
        b"tab" | br"\t" => Ok(Separator::TAB),
        b" " => Ok(Separator::Blanks),
        b"\"" | b"\n" | b"\r" => Err("a quote or a line end cannot separate fields"),
        &[byte] => Ok(Separator::Byte(byte)),
        _ => Err("give one byte, tab, or ' ' for runs of blanks"),
    })
}

pub fn added() -> impl TypedValueParser<Value = Added> {
    let named = |name: String| Added::ALL.into_iter().find(|field| field.name() == name);
    PossibleValuesParser::new(Added::ALL.map(Added::name))
        .try_map(move |name| named(name).ok_or("give the name of a field"))
}

pub fn format() -> impl TypedValueParser<Value = &'static Format> {
    let value = |format: &Format| {
        PossibleValue::new(format.name()).aliases(&format.names[1..]).help(format.summary)
    };
    PossibleValuesParser::new(FORMATS.iter().map(value))
        .try_map(|name| Format::named(&name).ok_or("give the name of a format"))
}

/// `^` and `$` match at every line of a record. There is no table of Unicode's cases, so a pattern
/// that ignores case is read as one of bytes.
pub fn pattern(text: &str) -> Result<Regex, regex::Error> {
    let build =
        |unicode| RegexBuilder::new(text).multi_line(true).crlf(true).unicode(unicode).build();
    build(true).or_else(|error| build(false).map_err(|_| error))
}

pub fn prefix(text: &str) -> Parsed<Prefix> {
    let prefix = Prefix::new(text.as_bytes()).filter(|_| !text.contains(['\r', '\n']));
    prefix.ok_or("give from 1 to 15 bytes that start a line, such as '#' or '//'")
}

/// Takes the labels of the web's Encoding Standard, and the usual names in Python and iconv.
pub fn encoding(text: &str) -> Parsed<&'static Encoding> {
    #[rustfmt::skip]
    const OTHER_NAMES: [(&str, &str); 20] = [
        ("utf8sig", "utf-8"), ("u8", "utf-8"), ("ucs2le", "utf-16le"), ("ucs2be", "utf-16be"),
        ("latin", "latin1"), ("latin7", "iso-8859-13"), ("latin8", "iso-8859-14"), ("latin9", "l9"),
        ("latin10", "iso-8859-16"), ("cp874", "windows-874"), ("cp932", "shift_jis"),
        ("shiftjis", "shift_jis"), ("cp936", "gbk"), ("euccn", "gbk"), ("cp949", "euc-kr"),
        ("uhc", "euc-kr"), ("cp950", "big5"), ("macroman", "macintosh"),
        ("maccyrillic", "x-mac-cyrillic"), ("iso2022jp", "iso-2022-jp"),
    ];
    let plain = text.to_ascii_lowercase().replace(['-', '_', ' '], "");
    let other =
        OTHER_NAMES.iter().find(|(name, _)| *name == plain).map(|(_, label)| label.to_string());
    // The standard's labels have their hyphens in fixed places, which are tried in turn.
    let hyphenated =
        (1..plain.len()).filter_map(|at| Some(format!("{}-{}", plain.get(..at)?, &plain[at..])));
    let iso = plain.strip_prefix("iso8859").map(|part| format!("iso-8859-{part}"));
    let mut spellings = [text.into(), text.replace('_', "-"), plain.clone()]
        .into_iter()
        .chain(other)
        .chain(iso)
        .chain(hyphenated);
    let found =
        spellings.find_map(|label: String| Encoding::for_label_no_replacement(label.as_bytes()));
    found.ok_or("give an encoding such as utf-8, utf-16le, windows-1252, latin2, shift_jis or gbk")
}

/// Bytes, with units that go up by 1024.
pub fn size(text: &str) -> Parsed<u64> {
    let upper = text.to_ascii_uppercase();
    let short = upper.strip_suffix("IB").or(upper.strip_suffix('B')).unwrap_or(&upper);
    let scaled = (1..)
        .zip("KMGT".chars())
        .find_map(|(power, unit)| Some((short.strip_suffix(unit)?, power)));
    let (number, power) = scaled.unwrap_or((short, 0));
    let bytes = Exact::parse(number).map(|number| {
        let (top, bottom) = number.fraction();
        u64::try_from(top.saturating_mul(1 << (10 * power)) / bottom).unwrap_or(u64::MAX)
    });
    bytes.filter(|&bytes| bytes > 0).ok_or("give a size such as 4096, 64K, 256M or 2G")
}

/// Offsets within a record are 32 bits wide.
pub fn record_size(text: &str) -> Parsed<usize> {
    Some(size(text)?)
        .filter(|&bytes| bytes <= 2 << 30)
        .map(|bytes| bytes as usize)
        .ok_or("give at most 2G")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_are_exact() {
        let counts = [
            ("0", 0),
            ("1e6", 1_000_000),
            ("2.5E3", 2500),
            ("9007199254740993", 9_007_199_254_740_993),
            ("1e99", u64::MAX),
        ];
        for (text, count) in counts {
            assert_eq!(quota(text), Ok(SampleSize::Count(count)));
        }
        for text in ["", "-1", "1.5", "1e-1", "ten", "%", "-5%", "1,000", "+1", "1e"] {
            assert!(quota(text).is_err(), "{text}");
        }
    }

    #[test]
    fn shares_round_to_nearest_with_halves_up() {
        let cases = [
            ("20%", 12, 2),
            ("20%", 13, 3),
            ("50%", 5, 3),
            ("14.5%", 100, 15),
            ("0.1%", 499, 0),
            ("150%", 4, 6),
        ];
        for (text, population, size) in cases {
            assert_eq!(quota(text).unwrap().of(population), size, "{text} of {population}");
        }
    }

    #[test]
    fn a_percentage_is_the_same_rate() {
        assert_eq!([rate("7%"), rate("0.07"), rate("7e-2")], [Ok(0.07); 3]);
        assert!(["1.01", "101%", "-0.1", "nan"].iter().all(|text| rate(text).is_err()));
    }

    #[test]
    fn patterns_know_unicode_words_and_ascii_cases() {
        let matches = |text, line: &str| pattern(text).unwrap().is_match(line.as_bytes());
        assert!(matches(r"^\w+$", "café\r\nx y") && matches("(?i)^error é", "ERROR é"));
    }

    #[test]
    fn encodings_go_by_their_usual_names() {
        let cases = [
            ("utf-16-le UTF16LE utf_16_le UCS-2LE", "UTF-16LE"),
            ("UTF-16BE utf_16_be", "UTF-16BE"),
            ("utf-8-sig utf_8 UTF8", "UTF-8"),
            ("latin_1 latin-1 ascii US-ASCII ISO8859_1 cp1252 windows1252", "windows-1252"),
            ("latin9 LATIN-9 iso8859_15", "ISO-8859-15"),
            ("cp932 shift-jis SJIS", "Shift_JIS"),
            ("cp936 gb2312", "GBK"),
            ("cp949 euc_kr EUCKR", "EUC-KR"),
            ("mac_roman MACROMAN", "macintosh"),
            ("koi8_r KOI8R", "KOI8-R"),
        ];
        for (names, expected) in cases {
            names.split(' ').for_each(|name| {
                assert_eq!(encoding(name).map(Encoding::name), Ok(expected), "{name}")
            });
        }
        assert!(["", "é", "utf-32", "cp437"].iter().all(|name| encoding(name).is_err()));
    }

    #[test]
    fn sizes_go_up_by_1024() {
        assert_eq!(
            ["100", "64k", "1.5MB", "2GiB"].map(size),
            [100, 64 << 10, 3 << 19, 2 << 30].map(Ok)
        );
        assert!(["0", "M", "5X"].iter().all(|text| size(text).is_err()));
    }
}
