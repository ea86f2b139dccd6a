//! The computed columns, such as `@bytes` and `msg@shape`.
//!
//! `@NAME` is computed from the whole record, and `COL@NAME` from one column. Each is a pure
//! function of that text, so it is the same on any thread and in any shard. Seeded samples and
//! partial samples depend on the results, which `docs/seeds.md` defines, so they must not change.

mod shape;
mod timestamp;

pub use timestamp::{TimeUnit, Untimed};

use crate::read::syntax::amount;

/// What follows the `@` in the name of a computed column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Computation {
    Bytes,
    Shape,
    Abs,
    Time(TimeUnit),
}

impl Computation {
    pub const ALL: [Self; 7] = [
        Self::Bytes,
        Self::Shape,
        Self::Abs,
        Self::Time(TimeUnit::Minute),
        Self::Time(TimeUnit::Hour),
        Self::Time(TimeUnit::Day),
        Self::Time(TimeUnit::Month),
    ];

    /// Returns the name without its `@`. Partial samples store it, so it must not change.
    pub fn name(self) -> &'static str {
        match self {
            Self::Bytes => "bytes",
            Self::Shape => "shape",
            Self::Abs => "abs",
            Self::Time(TimeUnit::Minute) => "minute",
            Self::Time(TimeUnit::Hour) => "hour",
            Self::Time(TimeUnit::Day) => "day",
            Self::Time(TimeUnit::Month) => "month",
        }
    }

    /// Appends the result for `text` to `out`. If it fails, it has appended nothing.
    #[inline]
    pub fn apply(self, text: &[u8], scope: Scope, out: &mut Vec<u8>) -> Result<(), Untimed> {
        match (self, scope) {
            (Self::Bytes, _) => out.extend(itoa::Buffer::new().format(text.len()).bytes()),
            (Self::Shape, _) => shape::write(text, out),
            (Self::Abs, _) => amount::write_unsigned(text, out),
            (Self::Time(unit), Scope::Record) => timestamp::write(text, unit, out)?,
            (Self::Time(unit), Scope::Column) => timestamp::write_value(text, unit, out)?,
        }
        Ok(())
    }
}

/// What a value is computed from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    Record,
    Column,
}

#[rustfmt::skip]
const MONTHS_AND_DAYS: [&[u8]; 19] = [
    b"january", b"february", b"march", b"april", b"may", b"june", b"july", b"august", b"september",
    b"october", b"november", b"december",
    b"monday", b"tuesday", b"wednesday", b"thursday", b"friday", b"saturday", b"sunday",
];

/// Returns the number, from 1, of the month that `word` names in English.
#[inline]
fn month_named(word: &[u8]) -> Option<u32> {
    calendar_index(word).filter(|&index| index < 12).map(|index| index as u32 + 1)
}

/// Finds `word` in [`MONTHS_AND_DAYS`], whole or as its first three letters, in any letter case.
#[inline(always)]
fn calendar_index(word: &[u8]) -> Option<usize> {
    /// Returns the first three letters in lower case.
    const fn start(name: &[u8]) -> u32 {
        u32::from_le_bytes([name[0], name[1], name[2], 0]) | 0x20_2020
    }
    /// Gives the start of each name a different number below 256.
    const fn hash(name: &[u8]) -> usize {
        (start(name).wrapping_mul(0x9e37_79b1) >> 24) as usize
    }
    // An unused hash leads to the first name, which saves a branch that is hard to predict.
    static INDEXES: [u8; 256] = {
        let (mut indexes, mut index) = ([0; 256], 0);
        while index < MONTHS_AND_DAYS.len() {
            let name = MONTHS_AND_DAYS[index];
            assert!(indexes[hash(name)] == 0 && (index == 0 || hash(name) != hash(b"jan")));
            indexes[hash(name)] = index as u8;
            index += 1;
        }
        indexes
    };
    let index = usize::from(INDEXES[hash(word.get(..3)?)]);
    let name = MONTHS_AND_DAYS.get(index).filter(|name| start(name) == start(word))?;
    (word.len() == 3 || word.eq_ignore_ascii_case(name) || word.eq_ignore_ascii_case(b"sept"))
        .then_some(index)
}

#[cfg(all(test, feature = "cli"))]
mod tests {
    use crate::testing::{Command, assert_mentions};

    /// Returns the key of each group, in order.
    #[track_caller]
    fn keys(flags: &str, input: &str) -> Vec<String> {
        let partial = Command::new(&format!("--shard a {flags}"), input).sample(1);
        let fields = partial.lines().map(|line| line.split(' ').collect::<Vec<_>>());
        let records = fields.filter(|fields| fields[3] == "record");
        records.map(|fields| fields[9].replace("%20", " ")).collect()
    }

    #[test]
    fn a_column_of_any_format_can_be_computed_from() {
        let cases = [
            ("-g @shape", "job 1 up\njob 2 up\njob 3 down\n"),
            ("-g msg@shape", "n,msg\nx,\"job 1, up\"\ny,job 2 up\nz,job 3 down\n"),
            ("-g msg@shape", "A title\n\nn;MSG\n1;job 1 up\n2;job 3 down\n"),
            ("-g 2@shape -d ,", "1,job 1 up\n2,job 3 down\n"),
            ("-g a.@m@shape", "{\"a\":{\"@m\":\"job 1\\nup\"}}\n{\"a\":{\"@m\":\"job down\"}}\n"),
            ("-g msg@shape", "n=x msg=\"job 1 up\"\nn=y msg=\"job 3 down\"\n"),
            ("-g m@shape --fields :(?<m>.*)", "x:job 1 up\ny:job 2 up\nz:job 3 down\n"),
            ("-g @shape --record-start ^job", "job 1\n up\njob 2\n down\n"),
        ];
        for (flags, input) in cases {
            assert_eq!(keys(flags, input), ["job up", "job down"], "{flags}");
        }
        assert_eq!(keys("-g 2@bytes", "1,\"a\"\"b\"\n2,xyz\n3,\n"), ["3", "0"]);
    }

    #[test]
    fn a_real_column_wins() {
        assert_eq!(keys("-g @shape", "@shape,n\nround 1,5\n"), ["round 1"]);
        assert_eq!(keys("-g m@shape", "A title\n\nm,M@Shape\nx,round 1\ny,round 1\n"), ["round 1"]);
        assert_eq!(keys("-g 1@shape", "n 1@shape\nx r1\n"), ["r1"]);
        assert_eq!(keys("-g @shape", "n @shape\nx r1\ny r1\n"), ["r1"]);
        assert_eq!(keys("-g @shape --ragged", "n,@shape\nx,r1\ny\n"), ["r1", ""]);
        assert_eq!(keys("-g @day", "A title\n\nn,@day\n1,mon\n2,mon\n"), ["mon"]);
        assert_eq!(keys("-g m@shape", "{\"m\":\"x\",\"m@shape\":\"round 1\"}\n"), ["round 1"]);
    }

    #[test]
    fn a_log_that_mentions_a_computed_column_has_no_header() {
        assert_eq!(keys("-g @shape", "ls\nrsample -g @shape\n"), ["ls", "rsample g shape"]);
        assert_eq!(keys("-g @hour", "10:00 ran @hourly job\n"), ["10"]);
    }

    #[test]
    fn a_record_without_a_timestamp_is_bad_or_has_an_empty_key() {
        let log = "2024-03-01 10:00:00 failed\n  at main (app.js:12:34)\n2024-03-01 11:00:00 up\n";
        let error = Command::new("-g @hour", log).error();
        assert_mentions(&error, &[":2: found no timestamp", "--record-start", "--ragged"]);
        let hours = ["2024-03-01T10", "2024-03-01T11"];
        assert_eq!(keys("-g @hour --ragged", log), [hours[0], "", hours[1]]);
        assert_eq!(keys("-g @hour --skip-bad", log), hours);
        assert_eq!(keys("-g @hour --record-start ^2 --ragged", log), hours);
        let json = "{\"ts\":1709287200.5}\n{\"ts\":\"2024-03-01T11:00:00Z\"}\n{}\n";
        assert_eq!(keys("-g ts@hour --ragged", json), [hours[0], hours[1], ""]);
    }

    #[test]
    fn a_doubtful_month_is_neither_guessed_nor_skipped() {
        for flags in ["", "--skip-bad", "--ragged"] {
            let command = format!("-g paid@month {flags}");
            let error = Command::new(&command, "n,paid\n1,13/04/2026\n2,3/4/2026\n").error();
            assert_mentions(&error, &[":3:", "\"3/4/2026\"", "the day or the month", "--fields"]);
        }
    }

    #[test]
    fn a_misspelt_column_is_explained() {
        let error = |flags| Command::new(flags, "n,msg\n1,up\n").error();
        assert_mentions(&error("-g mgs@shape"), &["no column \"mgs\"", "\"msg\""]);
        assert_mentions(&error("-g msg@form"), &["no column \"msg@form\"", "@shape"]);
        assert!(Command::try_new("-g 0@shape", "").is_err());
    }
}
