//! Parses the numbers in flags: counts, shares, rates and sizes in bytes.
//!
//! Decimal text is converted with integer arithmetic, so that `1e6` and `14.5%` mean exactly what
//! they say. Going through floating point could change the size of a sample by one record.

use std::num::NonZeroU64;

use crate::sampling::{SampleSize, Share};

/// The result of parsing a flag's value. The error tells the user what to write instead.
pub type Parsed<T> = Result<T, &'static str>;

/// A decimal number that has not been rounded. Its value is `digits × 10^exponent`.
struct ExactNumber {
    digits: u128,
    exponent: i32,
}

impl ExactNumber {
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

    /// Parses a plain number or a percentage.
    fn parse_proportion(text: &str) -> Option<Self> {
        match text.strip_suffix('%') {
            Some(percent) => Self::parse(percent).map(|n| Self { exponent: n.exponent - 2, ..n }),
            None => Self::parse(text),
        }
    }

    /// Returns the number as a numerator and a denominator. Each saturates at `u128::MAX`.
    fn fraction(&self) -> (u128, u128) {
        let power = |exponent: i32| 10u128.saturating_pow(exponent.max(0) as u32);
        (self.digits.saturating_mul(power(self.exponent)), power(-self.exponent))
    }
}

/// Parses a whole number. A number above `u64::MAX` becomes `u64::MAX`, which is already more than
/// the number of records in any input.
pub fn whole(text: &str) -> Parsed<u64> {
    let fraction = ExactNumber::parse(text).map(|number| number.fraction());
    let (top, bottom) =
        fraction.filter(|(top, bottom)| top % bottom == 0).ok_or("give a whole number")?;
    Ok(u64::try_from(top / bottom).unwrap_or(u64::MAX))
}

pub fn positive(text: &str) -> Parsed<NonZeroU64> {
    whole(text).ok().and_then(NonZeroU64::new).ok_or("give a whole number from 1 up")
}

pub fn sample_size(text: &str) -> Parsed<SampleSize> {
    /// The largest share, as a multiple of the input. Oversampling stores every copy of a record,
    /// so a mistyped share could fill the disk.
    const MOST_COPIES: u128 = 1_000_000;
    let size = if text == "all" {
        Some(SampleSize::All)
    } else if let Some(number) = ExactNumber::parse_proportion(text).filter(|_| text.ends_with('%'))
    {
        let (parts, whole) = number.fraction();
        if parts > whole.saturating_mul(MOST_COPIES) {
            return Err("give a share of at most 1e8%, which is a million times the input");
        }
        let share = |(numerator, denominator)| SampleSize::Share(Share { numerator, denominator });
        parts.try_into().ok().zip(whole.try_into().ok()).map(share)
    } else {
        whole(text).ok().map(SampleSize::Count)
    };
    size.ok_or_else(|| advice_for_size(text))
}

/// Returns true if `text` is a number between 0 and 1, which is how other tools take a share.
pub fn is_fraction(text: &str) -> bool {
    text.parse().is_ok_and(|number: f64| 0.0 < number && number < 1.0)
}

/// Returns what to write instead of `text`, which is not a valid sample size.
fn advice_for_size(text: &str) -> &'static str {
    let has_suffix = |letters| text.strip_suffix(letters).and_then(ExactNumber::parse).is_some();
    if is_fraction(text) {
        "give a share as a percentage, such as 10% for 0.1"
    } else if has_suffix(['k', 'K']) {
        "write e3 for thousands, such as 10e3 for 10k"
    } else if has_suffix(['m', 'M']) {
        "write e6 for millions, such as 2e6 for 2M; to draw a number of bytes, use --budget"
    } else {
        "give a whole number such as 1000 or 1e6, a share such as 20%, or all"
    }
}

pub fn rate(text: &str) -> Parsed<f64> {
    // The text is converted to floating point in one step, so 0.07 and 7% give the same number.
    let rate = ExactNumber::parse_proportion(text)
        .and_then(|n| format!("{}e{}", n.digits, n.exponent).parse().ok());
    rate.filter(|&rate| rate <= 1.0).ok_or("give a chance from 0 to 1, or from 0% to 100%")
}

/// Parses the rate in `--quota KEY=RATE`, when that is used with `-p`. A bare 1 is refused, because
/// it could mean either 100% or one record.
pub fn group_rate(text: &str) -> Parsed<f64> {
    let rate = if text == "all" { Ok(1.0) } else { rate(text) };
    let rate = rate.ok().filter(|_| text != "1");
    rate.ok_or(
        "with -p, give a rate such as 10% or 0.1; for every record of the group, write 100% or all",
    )
}

/// Parses a size in bytes. The units K, M, G and T are powers of 1024.
pub fn bytes(text: &str) -> Parsed<u64> {
    let upper = text.to_ascii_uppercase();
    let short = upper.strip_suffix("IB").or(upper.strip_suffix('B')).unwrap_or(&upper);
    let scaled = (1..)
        .zip("KMGT".chars())
        .find_map(|(power, unit)| Some((short.strip_suffix(unit)?, power)));
    let (number, power) = scaled.unwrap_or((short, 0));
    let bytes = ExactNumber::parse(number).map(|number| {
        let (top, bottom) = number.fraction();
        u64::try_from(top.saturating_mul(1 << (10 * power)) / bottom).unwrap_or(u64::MAX)
    });
    bytes.filter(|&bytes| bytes > 0).ok_or("give a size such as 4096, 64K, 256M or 2G")
}

/// Parses `--max-record-size`, which may be at most 2G because offsets within a record are 32 bits
/// wide.
pub fn record_size(text: &str) -> Parsed<usize> {
    Some(bytes(text)?)
        .filter(|&bytes| bytes <= 2 << 30)
        .map(|bytes| bytes as usize)
        .ok_or("give at most 2G")
}

/// Parses the number of `--folds`. It may be at most a million, because the file name of every fold
/// is kept in memory.
pub fn folds(text: &str) -> Parsed<u64> {
    let count = whole(text).ok().filter(|count| (1..=1_000_000).contains(count));
    count.ok_or("give a whole number from 1 to a million")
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
            assert_eq!(sample_size(text), Ok(SampleSize::Count(count)));
        }
        for text in ["", "-1", "1.5", "1e-1", "ten", "%", "-5%", "1,000", "+1", "1e"] {
            assert!(sample_size(text).is_err(), "{text}");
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
            assert_eq!(sample_size(text).unwrap().of(population), size, "{text} of {population}");
        }
    }

    #[test]
    fn a_percentage_is_the_same_rate() {
        assert_eq!([rate("7%"), rate("0.07"), rate("7e-2")], [Ok(0.07); 3]);
        assert!(["1.01", "101%", "-0.1", "nan"].iter().all(|text| rate(text).is_err()));
    }

    #[test]
    fn sizes_go_up_by_1024() {
        assert_eq!(
            ["100", "64k", "1.5MB", "2GiB"].map(bytes),
            [100, 64 << 10, 3 << 19, 2 << 30].map(Ok)
        );
        assert!(["0", "M", "5X"].iter().all(|text| bytes(text).is_err()));
    }
}
