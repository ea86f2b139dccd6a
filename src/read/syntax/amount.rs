//! Parses numbers that have a currency or a unit, such as `-$1,200.50`, `52%`, `28K` and `1m30s`.
//!
//! `detect` works out a column's [`NumberUnit`] from the head, and [`weight`] then checks every
//! value against it. [`number`] parses the digits.

use std::fmt;

use memchr::memmem;

use super::number::{self, Decimal, Unusable, bare};
use crate::message::shown;
use crate::sampling::Weight;

/// What the numbers of a column count. The order of the variants matters: any that is greater than
/// `Plain` is a unit written beside the numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum NumberUnit {
    /// The head has no number other than 0, so it shows no unit. Values are read as for `Plain`.
    #[default]
    Unseen,
    Plain,
    Bytes,
    Seconds,
    Currency(Symbol),
    /// A unit that is not scaled, such as `%` or `kg`.
    Other(Symbol),
}

/// The text of a currency or a unit, padded with zeros.
pub type Symbol = [u8; 8];

const PERCENT: NumberUnit = NumberUnit::Other(*b"%\0\0\0\0\0\0\0");

impl NumberUnit {
    /// Returns whether a number with no unit is in this unit, as in a ledger or the output of
    /// `ls -lh`.
    #[inline]
    pub fn admits_plain(self) -> bool {
        !matches!(self, Self::Seconds | Self::Other(_))
    }

    /// Returns the unit that two inputs or shards in these units share, or `None` if they cannot be
    /// sampled together.
    pub fn join(self, other: Self) -> Option<Self> {
        let (lesser, greater) = (self.min(other), self.max(other));
        let fits = lesser == Self::Unseen || (lesser == Self::Plain && greater.admits_plain());
        (fits || lesser == greater).then_some(greater)
    }

    /// Returns whether values in the two units are both likely to be meant as weights. Skipping
    /// those in one unit would then bias the sample.
    pub fn clashes_with(self, column: Self) -> bool {
        matches!((self, column), (Self::Currency(_), Self::Currency(_)) | (Self::Plain, PERCENT))
    }

    /// Returns the suffix that stands for this unit, such as `s`. Partial samples store it.
    pub fn symbol(&self) -> &[u8] {
        match self {
            Self::Unseen | Self::Plain => b"",
            Self::Bytes => b"B",
            Self::Seconds => b"s",
            Self::Currency(symbol) | Self::Other(symbol) => {
                &symbol[..memchr::memchr(0, symbol).unwrap_or(symbol.len())]
            }
        }
    }
}

impl fmt::Display for NumberUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unseen | Self::Plain => f.write_str("plain numbers"),
            Self::Bytes => f.write_str("sizes"),
            Self::Seconds => f.write_str("durations"),
            Self::Currency(_) | Self::Other(_) => write!(f, "amounts in {}", shown(self.symbol())),
        }
    }
}

/// A number with its sign and its unit set apart.
#[derive(Clone, Copy, Debug)]
pub struct Amount<'a> {
    is_negative: bool,
    /// The currency before the number, if there is one.
    prefix: &'a [u8],
    /// The digits and whatever stands between them: `1,200.50`, `.5`, or the `1h30` of `1h30m`.
    number: &'a [u8],
    suffix: &'a [u8],
    pub unit: NumberUnit,
}

impl<'a> Amount<'a> {
    /// Returns `None` if the text around the digits is no sign, currency or unit. The digits
    /// themselves are not checked.
    fn split(field: &'a [u8]) -> Option<Self> {
        let text = bare(field);
        let Some(mut start) = text.iter().position(u8::is_ascii_digit) else {
            // A spreadsheet's accounting format writes zero as `$ -`.
            let prefix = text.strip_suffix(b"-").map(bare).filter(|text| is_currency(text))?;
            let unit = NumberUnit::Currency(symbol(prefix)?);
            return Some(Self { is_negative: false, prefix, number: b"0", suffix: b"", unit });
        };
        let mut end = text.iter().rposition(u8::is_ascii_digit)? + 1;
        end += usize::from(matches!(text[end..], [b'.' | b',']));
        // The point in `Rs.50` belongs to the currency, and that in `$.50` to the number.
        if let [.., b'.' | b','] = text[..start]
            && !text[..start - 1].last().is_some_and(u8::is_ascii_alphabetic)
        {
            start -= 1;
        }
        // A price with no cents may be written as `12,-`.
        let after = [b",-", b".-"].iter().find_map(|no_cents| text[end..].strip_prefix(*no_cents));
        let (mut prefix, mut suffix) = (bare(&text[..start]), bare(after.unwrap_or(&text[end..])));
        let (opens, closes) = (take_mark(&mut prefix, "("), take_mark(&mut suffix, ")"));
        let (is_debit, is_credit) =
            (matches!(suffix, b"DR" | b"Dr"), matches!(suffix, b"CR" | b"Cr"));
        suffix = if is_debit || is_credit { b"" } else { suffix };
        let minus_signs = [
            take_mark(&mut prefix, "-"),
            take_mark(&mut prefix, "\u{2212}"),
            suffix.ends_with(b"-") && take_mark(&mut suffix, "-"),
            opens,
            is_debit,
        ];
        let signs = minus_signs.into_iter().chain([take_mark(&mut prefix, "+"), is_credit]);
        (opens == closes && signs.filter(|&is_there| is_there).count() < 2).then_some(())?;
        let number = &text[start..end];
        let is_short_unit =
            |byte: &u8| byte.is_ascii_alphabetic() || b"%/".contains(byte) || *byte > 0x7f;
        let unit = match (prefix, suffix) {
            ([], []) => NumberUnit::Plain,
            // There are no fractions of a byte, so `1.5B` means billions.
            ([], b"B") if number.contains(&b'.') => return None,
            ([], _) if let Some((unit, _)) = scale(suffix) => unit,
            ([], text) | (text, []) if is_currency(text) => NumberUnit::Currency(symbol(text)?),
            // A unit cannot start with a slash, because `22/tcp` is an identifier.
            ([], [first, ..]) if *first != b'/' && suffix.iter().all(is_short_unit) => {
                NumberUnit::Other(symbol(suffix)?)
            }
            _ => return None,
        };
        Some(Self { is_negative: minus_signs.contains(&true), prefix, number, suffix, unit })
    }

    /// Returns `None` if `field` is not a number, with or without a unit, under any decimal mark.
    pub fn of(field: &'a [u8]) -> Option<Self> {
        Self::split(field)
            .filter(|amount| amount.magnitude(Decimal::Point) != Err(Unusable::NotANumber))
    }

    /// Returns the value without its sign, in bytes for a size and in seconds for a duration.
    pub fn magnitude(&self, decimal: Decimal) -> Result<Weight, Unusable> {
        // Money seldom has three decimals. So `$4,000` is four thousand, and `$4.000` is ambiguous.
        let decimal = match (decimal, self.unit) {
            (Decimal::Unknown, _) if self.has_thousands() => Decimal::Point,
            (Decimal::Unknown, NumberUnit::Currency(_)) => Decimal::Doubtful,
            _ => decimal,
        };
        let term = |number, suffix| {
            let value = number::weight(number, decimal)?.get();
            let scaled = scale(suffix).map_or(value, |(_, [times, over])| value * times / over);
            if scaled == 0.0 && value > 0.0 { Err(Unusable::OutOfRange) } else { Ok(scaled) }
        };
        // A duration may have several terms, as in `1h30m`.
        let (mut rest, mut total) = (self.number, 0.0);
        while self.unit == NumberUnit::Seconds
            && let Some(end) = rest.iter().position(|byte| b"dhms".contains(byte))
        {
            let next = end + rest[end..].iter().take_while(|byte| !byte.is_ascii_digit()).count();
            let suffix = bare(&rest[end..next]);
            scale(suffix).filter(|&(unit, _)| unit == self.unit).ok_or(Unusable::NotANumber)?;
            total += term(&rest[..end], suffix)?;
            rest = &rest[next..];
        }
        Weight::new(total + term(rest, self.suffix)?).map_err(|_| Unusable::OutOfRange)
    }

    /// Returns the decimal mark that this amount must be using, if it is valid with only one.
    pub fn convention_shown(&self) -> Option<Decimal> {
        let last_term = self.number.rsplit(|byte| b"dhms".contains(byte)).next()?;
        number::convention_shown(last_term)
    }

    /// Returns whether a comma in this amount is taken for a thousands separator when nothing else
    /// shows the decimal mark.
    pub fn has_thousands(&self) -> bool {
        !self.prefix.is_empty() && self.number.contains(&b',')
    }
}

/// Parses `field` as a weight in a column whose numbers count `column`.
pub fn weight(field: &[u8], decimal: Decimal, column: NumberUnit) -> Result<Weight, Unusable> {
    let (result, unit, is_negative) = match number::weight(field, decimal) {
        Err(Unusable::NotANumber) if let Some(amount) = Amount::split(field) => {
            (amount.magnitude(decimal), amount.unit, amount.is_negative)
        }
        plain @ (Ok(Weight::ZERO) | Err(_)) => return plain,
        plain => (plain, NumberUnit::Plain, false),
    };
    match result {
        Err(Unusable::NotANumber) => result,
        _ if unit != column && !(unit == NumberUnit::Plain && column.admits_plain()) => {
            Err(Unusable::OtherUnit { unit, column })
        }
        _ if is_negative && result != Ok(Weight::ZERO) => Err(Unusable::Negative),
        _ => result,
    }
}

/// A fast path for [`weight`], for up to 15 digits that may have quotes, thousands separators and
/// the column's unit, as in `"$1,200.50"` and `12.5 ms`. Returns `None` for any other field.
#[inline]
pub fn usual_weight(field: &[u8], decimal: Decimal, column: NumberUnit) -> Option<Weight> {
    const POWERS: [f64; 16] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    let quotes = usize::from((field.first() == Some(&b'"')) & (field.last() == Some(&b'"')));
    let text = field.get(quotes..field.len() - quotes)?;
    let (prefix, text) = text.split_at(text.iter().position(u8::is_ascii_digit)?);
    let (mut digits, mut at) = (0u64, 0);
    // Adds the run of digits at `at` to `digits`, and returns its length.
    let mut run = |at: &mut usize| {
        let start = *at;
        while let Some(digit @ b'0'..=b'9') = text.get(*at) {
            (digits, *at) = (digits.wrapping_mul(10).wrapping_add((digit - b'0').into()), *at + 1);
        }
        *at - start
    };
    let (mut count, mut decimals) = (run(&mut at), 0);
    let separator = match decimal {
        Decimal::Point => Some(&b','),
        Decimal::Comma => Some(&b'.'),
        Decimal::Unknown | Decimal::Doubtful => None,
    };
    if count <= 3 && text[0] != b'0' && separator.is_some() {
        while text.get(at) == separator {
            at += 1;
            count += Some(run(&mut at)).filter(|&length| length == 3)?;
        }
    }
    if text.get(at) == Some(&decimal.mark()) {
        at += 1;
        // Three decimals could be thousands, unless the decimal mark is known.
        decimals = Some(run(&mut at)).filter(|&n| n > 0 && (n != 3 || separator.is_some()))?;
    }
    // Both numbers are exact in an `f64`, so the quotient is correctly rounded.
    let value = digits as f64 / POWERS.get(count + decimals).map(|_| POWERS[decimals])?;
    let is_symbol = |text: &[u8]| match column {
        NumberUnit::Currency(symbol) | NumberUnit::Other(symbol) => {
            symbol.get(text.len()).is_some_and(|&end| end == 0)
                && text.iter().zip(symbol).all(|(&byte, wanted)| byte == wanted && byte != 0)
                && !text.is_empty()
        }
        _ => false,
    };
    let value = match (prefix, &text[at..]) {
        ([], []) => column.admits_plain().then_some(value)?,
        ([], [b' ', suffix @ ..] | suffix) => match scale(suffix) {
            Some((unit, [times, over])) => {
                (unit == column && suffix != b"B").then_some(value * times / over)?
            }
            None => is_symbol(suffix).then_some(value)?,
        },
        ([prefix @ .., b' '] | prefix, []) => {
            (matches!(column, NumberUnit::Currency(_)) && is_symbol(prefix)).then_some(value)?
        }
        _ => return None,
    };
    Weight::new(value).ok()
}

/// Appends `field` to `out`, without its sign if it is an amount.
pub fn write_unsigned(field: &[u8], out: &mut Vec<u8>) {
    match Amount::split(field) {
        Some(Amount { prefix, number, suffix, .. }) => {
            [prefix, number, suffix].into_iter().for_each(|piece| out.extend_from_slice(piece))
        }
        None => out.extend_from_slice(field),
    }
}

/// Removes `mark` from either end of `text`, and returns whether it was there.
#[inline]
fn take_mark(text: &mut &[u8], mark: &str) -> bool {
    let rest = text.strip_suffix(mark.as_bytes()).or(text.strip_prefix(mark.as_bytes()));
    rest.map(|rest| *text = bare(rest)).is_some()
}

fn symbol(text: &[u8]) -> Option<Symbol> {
    let mut symbol = Symbol::default();
    symbol.get_mut(..text.len())?.copy_from_slice(text);
    Some(symbol)
}

/// Returns the unit that `suffix` is a multiple of, and that multiple as a fraction.
fn scale(suffix: &[u8]) -> Option<(NumberUnit, [f64; 2])> {
    let seconds = |times, over| Some((NumberUnit::Seconds, [times, over]));
    let (letter, base): (_, u64) = match suffix {
        b"ns" => return seconds(1.0, 1e9),
        b"us" | b"\xc2\xb5s" | b"\xce\xbcs" => return seconds(1.0, 1e6),
        b"ms" => return seconds(1.0, 1e3),
        b"s" | b"sec" | b"secs" | b"second" | b"seconds" => return seconds(1.0, 1.0),
        b"m" | b"min" | b"mins" | b"minute" | b"minutes" => return seconds(60.0, 1.0),
        b"h" | b"hr" | b"hrs" | b"hour" | b"hours" => return seconds(3600.0, 1.0),
        b"d" | b"day" | b"days" => return seconds(86_400.0, 1.0),
        b"B" | b"b" | b"bytes" => return Some((NumberUnit::Bytes, [1.0, 1.0])),
        [letter @ (b'k' | b'A'..=b'Z')] | [letter @ b'A'..=b'Z', b'i'] | [letter, b'i', b'B'] => {
            (letter, 1024)
        }
        [letter, b'B' | b'b'] => (letter, 1000),
        _ => return None,
    };
    let power = b"KMGTP".iter().position(|known| known.eq_ignore_ascii_case(letter))?;
    Some((NumberUnit::Bytes, [base.pow(power as u32 + 1) as f64, 1.0]))
}

/// Returns whether `text` is a currency's sign, as in `€` and `US$`, or its code or short name.
fn is_currency(text: &[u8]) -> bool {
    /// The codes of ISO 4217, and common short names. Any three capitals would let in ids such as
    /// `INV1001`.
    const NAMES: &str = "AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD \
        BTN BWP BYN BZD CAD CDF CHF CLP CNY COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD FKP \
        GBP GEL GHS GIP GMD GNF GTQ GYD HKD HNL HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR \
        KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN \
        MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RON RSD RUB RWF SAR SBD SCR \
        SDG SEK SGD SHP SLE SOS SRD SSP STN SYP SZL THB TJS TMT TND TOP TRY TTD TWD TZS UAH UGX USD UYU \
        UZS VES VND VUV WST XAF XCD XCG XOF XPF YER ZAR ZMW ZWG BTC RMB kr Kč zł Ft Rs Rp руб 円 元";
    let sign = &text[text.iter().take(3).take_while(|byte| byte.is_ascii_uppercase()).count()..];
    let mut chars = str::from_utf8(sign).unwrap_or_default().chars();
    let name = text.strip_suffix(b".").unwrap_or(text);
    let is_boundary = |at: usize| NAMES.as_bytes().get(at).is_none_or(|&byte| byte == b' ');
    let is_whole = |at: usize| is_boundary(at.wrapping_sub(1)) && is_boundary(at + name.len());
    matches!((chars.next(), chars.next()), (Some('$' | '¢'..='¥' | '฿' | '₠'..='\u{20cf}' | '￥'), None))
        // These are €, £ and ¥ in Windows-1252, in which spreadsheets often save CSV.
        || matches!(text, [0x80 | 0xa3 | 0xa5])
        || ((2..=6).contains(&name.len()) && memmem::find_iter(NAMES.as_bytes(), name).any(is_whole))
}

#[cfg(test)]
mod tests {
    use super::Unusable::*;
    use super::*;

    fn unit(text: &str) -> NumberUnit {
        Amount::of(text.as_bytes()).map_or(NumberUnit::Plain, |amount| amount.unit)
    }

    #[test]
    fn amounts_are_scaled_or_rejected_with_a_reason() {
        #[rustfmt::skip]
        let cases = [
            ("$4,000", Ok(4000.0)), ("\"US$ 1,200.50\"", Ok(1200.5)), ("$.50", Ok(0.5)),
            ("12.5\u{a0}€", Ok(12.5)), ("EUR12", Ok(12.0)), ("12 zł", Ok(12.0)), ("Rs.50", Ok(50.0)),
            ("₹12,50,000", Ok(1_250_000.0)), ("+$5", Ok(5.0)), ("-$0.00", Ok(0.0)),
            ("52%", Ok(52.0)), ("3 km/h", Ok(3.0)), ("1e3kg", Ok(1000.0)),
            ("512K", Ok(524_288.0)), ("1.5M", Ok(1_572_864.0)), ("3GiB", Ok(3_221_225_472.0)),
            ("2Mi", Ok(2_097_152.0)), ("20kB", Ok(20_000.0)), ("1.5 GB", Ok(1.5e9)), ("7B", Ok(7.0)),
            ("500ms", Ok(0.5)), ("1.5s", Ok(1.5)), ("250µs", Ok(0.00025)), ("1h2m3.5s", Ok(3723.5)),
            ("2d 3h", Ok(183_600.0)), ("1min 30s", Ok(90.0)), ("1.5e-3s", Ok(0.0015)),
            ("1 day", Ok(86_400.0)), ("2 hours 1 min", Ok(7260.0)), (" $ -   ", Ok(0.0)), ("12,- €", Ok(12.0)),
            ("$5.00 Cr", Ok(5.0)), ("$5.00 Dr", Err(Negative)),
            ("5.00 CR", Ok(5.0)), ("5 IDR", Ok(5.0)), ("5.00 DR", Err(Negative)), (" $ (4.00)", Err(Negative)),
            ("(4) €", Err(Negative)), ("(4", Err(NotANumber)), ("-", Err(NotANumber)), ("22/tcp", Err(NotANumber)),
            ("-$300", Err(Negative)), ("$-300", Err(Negative)), ("(300.00)", Err(Negative)),
            ("($3)", Err(Negative)), ("300.00-", Err(Negative)), ("\u{2212}3", Err(Negative)),
            ("$4.000", Err(Ambiguous)), ("1,459 €", Err(Ambiguous)), ("1e308G", Err(OutOfRange)),
            ("u17", Err(NotANumber)), ("INV1001", Err(NotANumber)), ("0x10", Err(NotANumber)),
            ("$1.5M", Err(NotANumber)), ("1.5B", Err(NotANumber)), ("--5", Err(NotANumber)),
            ("(-5)", Err(NotANumber)), ("5 kilograms", Err(NotANumber)), ("1K30s", Err(NotANumber)),
            ("2024-03-01", Err(NotANumber)), ("$", Err(NotANumber)), ("5.0.1s", Err(NotANumber)),
            ("5e-324ns", Err(OutOfRange)), ("1h-30m", Err(NotANumber)), ("$1-2", Err(NotANumber)),
        ];
        for (text, expected) in cases {
            let found = weight(text.as_bytes(), Decimal::Unknown, unit(text));
            assert_eq!(found.map(Weight::get), expected, "{text}");
        }
    }

    #[test]
    fn a_value_must_go_with_its_column() {
        #[rustfmt::skip]
        let cases = [
            ("5", "$1", true), ("5 $", "$1", true), ("5", "1K", true), ("5MB", "1K", true),
            ("5h", "1ms", true), ("0", "1%", true), ("€5", "$1", false), ("0.05", "5%", false),
            ("5", "1ms", false), ("5g", "1kg", false), ("5K", "1", false), ("$5", "1", false),
        ];
        for (text, other, fits) in cases {
            assert_eq!(
                weight(text.as_bytes(), Decimal::Point, unit(other)).is_ok(),
                fits,
                "{text}"
            );
        }
    }

    #[test]
    fn a_symbol_gives_its_unit_back() {
        for text in ["1", "US$1", "EUR 1", "Rs.1", "1G", "1ms", "1%", "1 km/h"] {
            let again = [b"1", unit(text).symbol()].concat();
            assert_eq!(Amount::of(&again).unwrap().unit, unit(text), "{text}");
        }
    }
}
