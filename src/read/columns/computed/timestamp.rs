//! `@month`, `@day`, `@hour` and `@minute`: the first timestamp in a text, cut to that unit.
//!
//! The result has the same form however the timestamp is spelt, such as `2024-03-01T10`. It leaves
//! out a year or a date that the timestamp lacks, and ignores any time zone. `docs/seeds.md` lists
//! the spellings, and `checks/logs.rs` has the reference implementation.

use std::io::Write;
use std::time::{Duration, UNIX_EPOCH};

use super::month_named;
use crate::read::syntax::number::digit_mask;
use crate::read::syntax::without_colours;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum TimeUnit {
    Month,
    Day,
    Hour,
    Minute,
}

impl TimeUnit {
    /// Returns how much of `2024-03-01T10:15` is kept when it is cut to this unit.
    fn length(self) -> usize {
        "2024-03".len() + "-01".len() * self as usize
    }
}

/// Why a text cannot be cut to a [`TimeUnit`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Untimed {
    Absent,
    /// The month is needed, and the date does not show which of its numbers that is.
    DayOrMonth,
}

/// A run of digits or the name of a month.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    /// The value, and the number of digits.
    Digits(u32, usize),
    Month(u32),
}
use Part::{Digits, Month};

#[derive(Clone, Copy)]
enum Date {
    /// The year, the month and the day.
    Known(Option<u32>, u32, u32),
    /// Numbers in the order in which they were written, as in `03/04/2026` and `17/06/09`.
    Unordered(u32, u32, Option<u32>),
}
use Date::{Known, Unordered};

/// Appends the first timestamp in `text` that has `unit`, cut to that unit.
#[inline]
pub fn write(text: &[u8], unit: TimeUnit, out: &mut Vec<u8>) -> Result<(), Untimed> {
    let Some(mut key) = iso_8601(text) else { return write_any(text, unit, out) };
    key[10] = b'T';
    out.extend_from_slice(&key);
    out.truncate(out.len() - key.len() + unit.length());
    Ok(())
}

/// The fast path for the commonest spelling. Returns the `2024-03-01 10:15` of a timestamp such as
/// `2024-03-01 10:15:00`, if it has the first digit of `text`, and if no `PM` can follow it.
#[inline]
fn iso_8601(text: &[u8]) -> Option<[u8; 16]> {
    const ESCAPE: u8 = 0x1b;
    let start = text.iter().position(|&byte| byte.is_ascii_digit() || byte == ESCAPE)?;
    let (&stamp, rest) = text[start..].split_first_chunk()?;
    let [_, _, _, _, b'-', _, _, b'-', _, _, b'T' | b' ', _, _, b':', _, _] = stamp else {
        return None;
    };
    let pair = |at: usize| u16::from_be_bytes([stamp[at], stamp[at + 1]]);
    let is_within = |at, range: [[u8; 2]; 2]| {
        (u16::from_be_bytes(range[0])..=u16::from_be_bytes(range[1])).contains(&pair(at))
    };
    let is_valid = digit_mask(stamp) == 0b1101_1011_0110_1111
        && is_within(0, [*b"19", *b"21"])
        && is_within(5, [*b"01", *b"12"])
        && is_within(8, [*b"01", *b"31"])
        && is_within(11, [*b"00", *b"24"])
        && is_within(14, [*b"00", *b"59"]);
    let next = rest.strip_prefix(b":")?.iter().find(|byte| !matches!(byte, b','..=b':' | b' '));
    (is_valid && !matches!(next, Some(b'a' | b'A' | b'p' | b'P' | &ESCAPE | 0x80..)))
        .then_some(stamp)
}

fn write_any(text: &[u8], unit: TimeUnit, out: &mut Vec<u8>) -> Result<(), Untimed> {
    let text = without_colours(text);
    let text = text.trim_ascii();
    let (mut rest, mut before, mut has_seen_digit) = (Cursor(text), b' ', false);
    while let Some(&first) = rest.0.first() {
        let may_be_undated = first.is_ascii_digit()
            && !has_seen_digit
            && before != b':'
            && !before.is_ascii_alphabetic();
        let found = first.is_ascii_alphanumeric().then(|| {
            let dated = { rest }.date_and_clock(before, text.len());
            dated.or_else(|| may_be_undated.then(|| { rest }.clock_and_date())?)
        });
        match found.flatten() {
            Some((Some(date), _)) if unit <= TimeUnit::Day => return date.write(unit, out),
            Some((date, Some((hour, minute)))) if unit > TimeUnit::Day => {
                date.map(|date| date.write(unit, out)).transpose()?;
                put(date.map(|_| b'T'), hour, out);
                if unit == TimeUnit::Minute {
                    put(Some(b':'), minute, out);
                }
                return Ok(());
            }
            _ => has_seen_digit |= first.is_ascii_digit(),
        }
        let run = match first {
            b'0'..=b'9' => rest.take(u8::is_ascii_digit),
            b'a'..=b'z' | b'A'..=b'Z' => rest.take(u8::is_ascii_alphabetic),
            _ => rest.take(|byte| !byte.is_ascii_alphanumeric()),
        };
        before = run[run.len() - 1];
    }
    Err(Untimed::Absent)
}

/// Does the same as [`write()`] for the value of a column, which may also be a Unix time in
/// seconds, milliseconds, microseconds or nanoseconds.
pub fn write_value(text: &[u8], unit: TimeUnit, out: &mut Vec<u8>) -> Result<(), Untimed> {
    let number = text.trim_ascii();
    let seconds = match (Cursor(number).take(u8::is_ascii_digit).len(), fast_float2::parse(number))
    {
        (13 | 16 | 19, Ok(_)) => fast_float2::parse(&number[..10]).ok(),
        (_, seconds) => seconds.ok(),
    };
    let Some(seconds) = seconds.filter(|seconds: &f64| (1e8..1e10).contains(seconds)) else {
        return write(text, unit, out);
    };
    let (start, time) = (out.len(), UNIX_EPOCH + Duration::from_secs(seconds as u64));
    let _ = write!(out, "{}", humantime::format_rfc3339_seconds(time));
    out.truncate(start + unit.length());
    Ok(())
}

/// Returns whether `byte` is one of the bytes of `set`. Unlike `contains`, this makes no call.
#[inline(always)]
fn is_among(byte: &u8, set: &str) -> bool {
    set.bytes().any(|member| member == *byte)
}

/// Appends one number of a key, after the `mark` that separates it from the last. A year from 100
/// up takes four digits, and any other number takes two.
#[inline]
fn put(mark: Option<u8>, number: u32, out: &mut Vec<u8>) {
    let pair = |number: u32| [b'0' + (number / 10) as u8, b'0' + (number % 10) as u8];
    if let Some(mark) = mark {
        out.push(mark);
    }
    if number >= 100 {
        out.extend_from_slice(&pair(number / 100));
    }
    out.extend_from_slice(&pair(number % 100));
}

impl Date {
    fn is_valid(self) -> bool {
        let fits = |month, day| (1..=12).contains(&month) && (1..=31).contains(&day);
        match self {
            Known(_, month, day) => fits(month, day),
            Unordered(_, b, Some(last @ ..100)) if fits(b, last) => true,
            Unordered(a, b, _) => fits(a, b) || fits(b, a),
        }
    }

    fn write(self, unit: TimeUnit, out: &mut Vec<u8>) -> Result<(), Untimed> {
        let (mark, numbers) = match (self, unit) {
            (Known(year, month, _), TimeUnit::Month) => (b'-', [year, Some(month), None]),
            (Known(year, month, day), _) => (b'-', [year, Some(month), Some(day)]),
            (Unordered(a, b, year @ (None | Some(100..))), TimeUnit::Month)
                if a == b || a.max(b) > 12 =>
            {
                (b'-', [year, Some(a.min(b)), None])
            }
            (Unordered(..), TimeUnit::Month) => return Err(Untimed::DayOrMonth),
            (Unordered(a, b, last), _) => (b'/', [Some(a), Some(b), last]),
        };
        let mut next_mark = None;
        for number in numbers {
            number.inspect(|&number| put(next_mark.replace(mark), number, out));
        }
        Ok(())
    }
}

/// A date, and an hour and a minute. At least one of the two is there.
type Timestamp = (Option<Date>, Option<(u32, u32)>);

/// The text that has not been read yet. A method that fails may have consumed some of it, so an
/// attempt is made on a copy.
#[derive(Clone, Copy)]
struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    #[inline]
    fn take(&mut self, test: impl Fn(&u8) -> bool) -> &'a [u8] {
        let length = self.0.iter().take_while(|byte| test(byte)).count();
        self.0.split_off(..length).unwrap_or_default()
    }

    #[inline(always)]
    fn part(&mut self) -> Option<Part> {
        let (mut value, mut length) = (0u64, 0);
        while let Some(digit @ b'0'..=b'9') = self.0.get(length) {
            (value, length) =
                (value.wrapping_mul(10).wrapping_add(u64::from(digit - b'0')), length + 1);
        }
        let (value, length) = match length {
            0 => return month_named(self.take(u8::is_ascii_alphabetic)).map(Month),
            // Fourteen digits are a date and a time with nothing between them.
            14 => (value / 1_000_000, 8),
            9.. => return None,
            _ => (value, length),
        };
        self.0 = &self.0[length..];
        Some(Digits(value as u32, length))
    }

    /// Reads a part of a date after its first, and returns it with the mark before it. A comma or a
    /// run of marks counts as a space.
    #[inline(always)]
    fn next_part(&mut self) -> Option<(u8, Part)> {
        let mark = match self.take(|byte| matches!(byte, b'-' | b'/' | b'.' | b',' | b' ')) {
            [] | [_, _, _, _, ..] => return None,
            &[mark] if mark != b',' => mark,
            _ => b' ',
        };
        Some((mark, self.part()?))
    }

    /// Reads a date, which follows the byte `before`. Also returns whether it is *distinctive*,
    /// which means that it can be nothing but a date, as `2024-03-01` can. `10.11.12` is not,
    /// because it could be a version or a part of an address.
    fn date(&mut self, before: u8) -> Option<(Date, bool)> {
        let first = self.part()?;
        let packed = match first {
            Digits(all @ 19_000_000..22_000_000, 8) => {
                Some(Known(Some(all / 10_000), all / 100 % 100, all % 100))
            }
            Digits(all, 6) => Some(Unordered(all / 10_000, all / 100 % 100, Some(all % 100))),
            // glog and klog write the level and then the date, as in `E0517`. Chrome writes
            // `[0517/`.
            Digits(all @ ..1900, 4) if b"IWEF".contains(&before) || self.0.starts_with(b"/") => {
                Some(Known(None, all / 100, all % 100))
            }
            Digits(_, 3 | 5..) => return None,
            _ => None,
        };
        if let Some(date) = packed {
            return date.is_valid().then_some((date, false));
        }
        let ((mark, second), after_second) = (self.next_part()?, *self);
        // In `10 11`, or in the `.10.11` of an address, the two numbers are not a date.
        if (mark == b' ' || mark == before)
            && matches!((first, second), (Digits(_, ..=2), Digits(..)))
        {
            return None;
        }
        let (next_mark, third) = self.next_part().unzip();
        let is_joined = mark != b' ' && next_mark == Some(mark);
        let (date, is_distinctive) = match (first, second, third) {
            (Digits(y, 4), Digits(m, ..=2) | Month(m), Some(Digits(d, ..=2))) if is_joined => {
                (Known(Some(y), m, d), (1900..2200).contains(&y))
            }
            (Digits(d, ..=2), Month(m), Some(Digits(y @ 1900..2200, 4)))
            | (Month(m), Digits(d, ..=2), Some(Digits(y @ 1900..2200, 4))) => {
                (Known(Some(y), m, d), true)
            }
            (Digits(d, ..=2), Month(m), Some(Digits(y, 2))) if is_joined => {
                (Known(Some(y), m, d), true)
            }
            (Digits(a, ..=2), Digits(b, ..=2), Some(Digits(y @ 1900..2200, 4) | Digits(y, 2)))
                if is_joined =>
            {
                (Unordered(a, b, Some(y)), y >= 1900)
            }
            _ => {
                *self = after_second;
                match (first, second) {
                    (Digits(d, ..=2), Month(m)) | (Month(m), Digits(d, ..=2)) => {
                        (Known(None, m, d), false)
                    }
                    // Android writes the month first, as in `03-17`.
                    (Digits(m @ ..=12, 2), Digits(d, 2)) if mark == b'-' => {
                        (Known(None, m, d), false)
                    }
                    (Digits(a, 2), Digits(b, 2)) => (Unordered(a, b, None), false),
                    _ => return None,
                }
            }
        };
        date.is_valid().then_some((date, is_distinctive))
    }

    /// Reads a date and any time after it. A date that is not distinctive is accepted only if a
    /// time follows, or if it has no month name and fills the whole text. `length` is the length of
    /// that text.
    fn date_and_clock(&mut self, before: u8, length: usize) -> Option<Timestamp> {
        let start = self.0;
        let (mut date, is_distinctive) = self.date(before)?;
        let written = &start[..start.len() - self.0.len()];
        let is_packed = written.iter().all(u8::is_ascii_digit);
        let has_name = written.iter().any(u8::is_ascii_alphabetic);
        let gap = self.gap();
        // In `100234,10:15`, the number is only the field before the time.
        let is_next_field =
            !is_distinctive && !has_name && gap.iter().any(|byte| b",\t|".contains(byte));
        let clock =
            self.clock(is_packed || matches!(gap, b"T" | b"_" | b"-")).filter(|_| !is_next_field);
        if let Known(year @ None, ..) = &mut date
            && clock.is_some()
            && has_name
        {
            *year = self.year_of_ctime();
        }
        // A spreadsheet's `Mar-26` is a month and a year, so a name alone with one number is not
        // enough.
        (is_distinctive || clock.is_some() || (written.len() == length && !has_name))
            .then_some((Some(date), clock))
    }

    /// Reads a time that follows no date, and any distinctive date right after it.
    fn clock_and_date(&mut self) -> Option<Timestamp> {
        let clock = self.clock(false)?;
        // The time must end here. The `7:54` of `7:54.36.149.41` is a line number and an address.
        if let [b':' | b'.' | b'-' | b'/', b'0'..=b'9', ..] = self.0 {
            return None;
        }
        self.gap();
        Some((
            self.date(b' ').and_then(|(date, is_distinctive)| is_distinctive.then_some(date)),
            Some(clock),
        ))
    }

    /// Consumes what may stand between a date and a time: blanks, punctuation, `T` or `at`.
    #[inline]
    fn gap(&mut self) -> &'a [u8] {
        self.take(|byte| is_among(byte, " \u{a0}\t,\"|[]_-:./Tat"))
    }

    /// Reads a time of day, and returns its hour and minute. If it is `attached` to a date, as in a
    /// file's name, it may also be written as `101500`, `10.15.00` or `10-15-00`.
    #[inline(always)]
    fn clock(&mut self, attached: bool) -> Option<(u32, u32)> {
        let (mut hour, minute) = match (self.part()?, self.0.first()) {
            (Digits(all, 6), _) if attached => (all / 10_000, all / 100 % 100),
            (Digits(hour, ..=2), Some(&mark @ (b':' | b'.' | b'-'))) => {
                let (minute, second) = (self.number_after(mark)?, self.number_after(mark));
                (mark == b':' || (attached && second.is_some())).then_some((hour, minute))?
            }
            _ => return None,
        };
        if let [b'.' | b',', b'0'..=b'9', ..] = self.0 {
            self.0 = &self.0[1..];
            self.take(u8::is_ascii_digit);
        }
        let mut after = *self;
        if let Some(start) = after.half_day() {
            *self = after;
            hour = if (1..=12).contains(&hour) { start + hour % 12 } else { hour };
        }
        (hour <= 24 && minute < 60).then_some((hour, minute))
    }

    /// Reads `mark` and then a number of one or two digits, or else consumes nothing.
    #[inline(always)]
    fn number_after(&mut self, mark: u8) -> Option<u32> {
        let mut after = Self(self.0.strip_prefix(&[mark])?);
        let Digits(number, ..=2) = after.part()? else { return None };
        *self = after;
        Some(number)
    }

    /// Reads `AM` or `PM`, and returns the hour at which that half of the day starts.
    fn half_day(&mut self) -> Option<u32> {
        // Java, Windows and browsers may put a no-break space before `PM`, or inside `p. m.`.
        let is_space = |byte: &u8| is_among(byte, " \u{a0}\u{202f}");
        self.take(is_space);
        let start = match self.0.split_off_first()? {
            b'a' | b'A' => 0,
            b'p' | b'P' => 12,
            _ => return None,
        };
        if let Some(rest) = self.0.strip_prefix(b".") {
            self.0 = rest;
            self.take(is_space);
        }
        self.take(u8::is_ascii_alphanumeric).eq_ignore_ascii_case(b"m").then_some(start)
    }

    /// Reads the year that ctime and `date` put after the time and the time zone.
    fn year_of_ctime(&mut self) -> Option<u32> {
        let mut word = || {
            self.take(|&byte| byte == b' ');
            self.take(|byte| byte.is_ascii_alphanumeric() || is_among(byte, "+-:./"))
        };
        let is_zone =
            |word: &[u8]| matches!(word, [b'+' | b'-', _, ..] | [b'A'..=b'Z', b'A'..=b'Z', ..]);
        let first = word();
        let mut year = Cursor(if is_zone(first) { word() } else { first });
        match (year.part()?, year.0) {
            (Digits(year @ 1900..2200, 4), b"" | b":" | b".") => Some(year),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cut(text: &str, unit: TimeUnit) -> Result<String, Untimed> {
        let mut out = Vec::new();
        write_value(text.as_bytes(), unit, &mut out).map(|()| String::from_utf8(out).unwrap())
    }

    #[test]
    fn every_spelling_of_a_time_gives_the_same_keys() {
        let spellings = [
            "2024-03-01T22:05:09.123+02:00 up",
            "[2024-03-01 22:05:09,123] INFO",
            "2024/03/01 22:05:09 main.go:12: up",
            "[GIN] 2024/03/01 - 22:05:09 | 200",
            "\"2024-03-01\"\t\"22:05:09\"",
            "2024-Mar-01\u{a0}22:05",
            "2024.3.1 22:5:9",
            "20240301T220509Z",
            "I20240301 22:05:09.1",
            "20240301220509",
            "app-2024-03-01-22.05.09.log",
            "<13>1 2024-03-01T22:05:09Z web",
            "10.11.12.13 - - [01/Mar/2024:22:05:09 +0000] \"GET /2020/01/02\"",
            "[Fri Mar 01 22:05:09.123456 2024] [core:notice]",
            "Fri Mar  1 22:05:09 CEST 2024",
            "Fri  1 Mar 10:05:09 PM +03 2024",
            "Fri Mar 01 22:05:09 GMT+01:00 2024",
            "2024-03-01 10:05:09\u{a0}p.\u{a0}m.",
            "7:54.36.149.41 - - [01/Mar/2024:22:05:09 +0000]",
            "00:11:22:33:44:55 2024-03-01 22:05",
            "Fri, 1 Mar 2024 22:05:09 +0000",
            "Mar 01, 2024 10:05:09\u{202f}PM org.example.Main",
            "March 1, 2024 at 10:05pm",
            "01-Mar-2024 22:05:09.123 INFO",
            "1:M 01 Mar 2024 22:05:09.123 * Ready",
            "[22:05:09] [2024-03-01] up",
            "\x1b[2m2024-03-01\x1b[0m \x1b[2m22:05:09\x1b[0m",
            "1709330709",
            " 1709330709.5 ",
            "1.709330709e+09",
            "1709330709123",
            "1709330709123456",
            "1709330759999999999",
        ];
        for text in spellings {
            let units = [TimeUnit::Minute, TimeUnit::Hour, TimeUnit::Day, TimeUnit::Month];
            let expected = ["2024-03-01T22:05", "2024-03-01T22", "2024-03-01", "2024-03"];
            assert_eq!(
                units.map(|unit| cut(text, unit)),
                expected.map(|key| Ok(key.into())),
                "{text}"
            );
        }
    }

    #[test]
    fn a_key_has_only_what_the_timestamp_shows() {
        use Untimed::{Absent, DayOrMonth};
        #[rustfmt::skip]
        let cases = [
            ("Mar  1 09:05:09 web 2024-01-02", Ok("03-01T09"), Ok("03")),
            ("-rw-r--r-- 1 ann ann 12 Mar  1 09:05 a", Ok("03-01T09"), Ok("03")),
            ("03-01 09:05:09.811  2024  2395 D", Ok("03-01T09"), Ok("03")),
            ("E0301 09:05:09.619632 7 a.go:2]", Ok("03-01T09"), Ok("03")),
            ("1/1/2024 12:05:09 AM", Ok("01/01/2024T00"), Ok("2024-01")),
            ("31.03.2024 12:05 pm", Ok("31/03/2024T12"), Ok("2024-03")),
            ("03/04/2026 09:05", Ok("03/04/2026T09"), Err(DayOrMonth)),
            ("17/06/09 20:10:40 INFO", Ok("17/06/09T20"), Err(DayOrMonth)),
            ("081109 203615 148 INFO", Ok("08/11/09T20"), Err(DayOrMonth)),
            ("[10.30 16:49:06] chrome", Ok("10/30T16"), Ok("10")),
            ("09:05:09.123 [main] INFO", Ok("09"), Err(Absent)),
            ("09:05:09 10.11.12.13 GET", Ok("09"), Err(Absent)),
            ("7:03-01 09:05:09.811 D", Ok("03-01T09"), Ok("03")),
            ("[0301/090509.123456:ERROR:gpu.cc]", Ok("03-01T09"), Ok("03")),
            ("100234,10:15", Err(Absent), Err(Absent)),
            ("Mar-26", Err(Absent), Err(Absent)),
            ("7,2024-03-01,123456", Err(Absent), Ok("2024-03")),
            ("2024-03-01 10.11.12.13", Err(Absent), Ok("2024-03")),
            ("5,01-MAR-24,x", Err(Absent), Ok("24-03")),
            ("9999-12-31", Err(Absent), Ok("9999-12")),
            // The hour alone would join the hours of different days.
            ("août 19 11:08:37", Err(Absent), Err(Absent)),
            ("  at main (app.js:12:34)", Err(Absent), Err(Absent)),
            ("version 1.2.10 may 5 times, 2024-13-01", Err(Absent), Err(Absent)),
            ("123456789012", Err(Absent), Err(Absent)),
        ];
        for (text, hour, month) in cases {
            let found = [TimeUnit::Hour, TimeUnit::Month].map(|unit| cut(text, unit));
            assert_eq!(found, [hour, month].map(|key| key.map(String::from)), "{text}");
        }
    }
}
