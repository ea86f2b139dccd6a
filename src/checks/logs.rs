//! Reference implementations of the computed columns and of logfmt, written with regular
//! expressions.
//!
//! The property tests below and the `logs` fuzz target compare the real implementations with them.

use std::collections::HashMap;
use std::sync::LazyLock;

use regex::bytes::Regex;
use siphasher::sip::SipHasher24;

use crate::read::columns::computed::{Computation, Scope, TimeUnit, Untimed};
use crate::read::formats::logfmt::pairs;
use crate::read::syntax::unescape;

const MONTH: &str = "jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|\
                     sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?";
const MONTH_STARTS: &str = "jan feb mar apr may jun jul aug sep oct nov dec";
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
    let varying = regex!(r"^(?:(?i:{MONTH}|{WEEKDAY})|AM|PM|[a-f]{{2,}}|[A-F]{{2,}})$");
    let english = regex!("(?i)^(?:add|added|bad|be|bed|ca|cd|db|dc|dead|face|fade|fd|fed|feed)$");
    const WITH_MICRO: &str = r"[\w./\\-]*[\d/\\][\w./\\-]*(?:\xc2\xb5|\xce\xbc)s";
    let words = regex!(r"{WITH_MICRO}|[a-zA-Z\d/\\](?:[\w./\\-]*[a-zA-Z\d/\\])?|[\x80-\xff]+")
        .find_iter(&text);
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

/// The patterns for a date, in the order in which they are tried. The flag is true if the text can
/// be nothing but a date, so that it needs no time after it.
///
/// The groups `y`, `m` and `d` capture the year, the month and the day. The groups `a`, `b` and `c`
/// capture numbers whose order the date does not show, as in `03/04/26`. `~` stands for `-`, `/` or
/// `.`, and must be the same mark throughout a date. `_` stands for one to three characters, each
/// of which is such a mark, a comma or a space.
#[rustfmt::skip]
const DATES: [(&str, bool); 14] = [
    (r"(?<y>YEAR)(?<m>\d\d)(?<d>\d\d)(?<time>\d{6})?", false),
    (r"(?<a>\d\d)(?<b>\d\d)(?<c>\d\d)", false),
    (r"(?<level>)(?<m>0\d|1[0-8])(?<d>\d\d)", false),
    (r"(?<y>YEAR)~(?<m>\d\d?|MONTH)~(?<d>\d\d?)", true),
    (r"(?<y>\d{4})~(?<m>\d\d?|MONTH)~(?<d>\d\d?)", false),
    (r"(?<d>\d\d?)_(?<m>MONTH)_(?<y>YEAR)", true),
    (r"(?<m>MONTH)_(?<d>\d\d?)_(?<y>YEAR)", true),
    (r"(?<d>\d\d?)~(?<m>MONTH)~(?<y>\d\d)", true),
    (r"(?<a>\d\d?)(?<mark>~)(?<b>\d\d?)~(?<c>YEAR)", true),
    (r"(?<a>\d\d?)(?<mark>~)(?<b>\d\d?)~(?<c>\d\d)", false),
    (r"(?<d>\d\d?)_(?<m>MONTH)", false),
    (r"(?<m>MONTH)_(?<d>\d\d?)", false),
    (r"(?<m>0\d|1[0-2])(?<mark>-)(?<d>\d\d)", false),
    (r"(?<a>\d\d)(?<mark>~)(?<b>\d\d)", false),
];

/// The numbers of a date by the names in [`DATES`], its length, and whether it is distinctive.
type Date = (HashMap<&'static str, u32>, usize, bool);

fn date(text: &[u8], before: u8) -> Option<Date> {
    static SPELLINGS: LazyLock<Vec<(Regex, bool)>> = LazyLock::new(|| {
        let spell = |&(pattern, is_distinctive): &(&str, bool)| {
            let end = if pattern.ends_with("MONTH)") { "[^a-zA-Z]" } else { r"\D" };
            let pattern = pattern.replace('_', "[-/., ]{1,3}").replace("YEAR", r"(?:19|20|21)\d\d");
            let pattern = pattern.replace("MONTH", &format!("(?i:{MONTH})"));
            ["-", "/", r"\."].map(|mark| {
                let pattern = format!("(?s-u)^({})(?:$|{end})", pattern.replace('~', mark));
                (Regex::new(&pattern).unwrap(), is_distinctive)
            })
        };
        DATES.iter().flat_map(spell).collect()
    });
    let (found, is_distinctive) = SPELLINGS.iter().find_map(|(regex, is_distinctive)| {
        let found = regex.captures(text)?;
        (found.name("level").is_none() || b"IWEF".contains(&before) || text.get(4) == Some(&b'/'))
            .then_some((found, *is_distinctive))
    })?;
    let number = |name| {
        let text = str::from_utf8(found.name(name)?.as_bytes()).unwrap().to_lowercase();
        let month = || MONTH_STARTS.split(' ').position(|start| text.starts_with(start)).unwrap();
        Some((name, text.parse().unwrap_or_else(|_| month() as u32 + 1)))
    };
    let numbers: HashMap<_, _> =
        ["y", "m", "d", "a", "b", "c"].into_iter().filter_map(number).collect();
    let is_valid = [("m", "d"), ("a", "b"), ("b", "a"), ("b", "c")].iter().any(|(month, day)| {
        matches!((numbers.get(month), numbers.get(day)), (Some(1..=12), Some(1..=31)))
    });
    let is_inside_list = found.name("mark").is_some_and(|mark| mark.as_bytes() == [before]);
    let length = found.name("time").map_or(found[1].len(), |time| time.start());
    (is_valid && !is_inside_list).then_some((numbers, length, is_distinctive))
}

/// Returns the time at the start of `text` as `HH:MM`, and the text after it.
fn clock(text: &[u8], is_attached: bool) -> Option<(String, &[u8])> {
    const SPACES: &str = r"[ \xc2\xa0\xe2\x80\xaf]*";
    let usual = regex!(r"^((\d\d?):(\d\d?):\d\d?)(?:$|\D)|^((\d\d?):(\d\d?))(?:$|\D)");
    let attached = regex!(
        r"^(?:((\d\d)(\d\d)\d\d)|((\d\d?)\.(\d\d?)\.\d\d?)|((\d\d?)-(\d\d?)-\d\d?))(?:$|\D)"
    );
    let found = usual.captures(text).or(attached.captures(text).filter(|_| is_attached))?;
    let groups: Vec<_> = found.iter().flatten().skip(1).collect();
    let [mut hour, minute] = [1, 2]
        .map(|group| str::from_utf8(groups[group].as_bytes()).unwrap().parse::<u32>().unwrap());
    let mut rest = &text[groups[0].end()..];
    rest = &rest[regex!(r"^(?:[.,]\d+)?").find(rest)?.end()..];
    if let Some(half) =
        regex!(r"^{SPACES}((?i:[ap](?:\.{SPACES})?m))(?:$|[^a-zA-Z\d])").captures(rest)
    {
        hour = match (hour, half[1][0].eq_ignore_ascii_case(&b'p')) {
            (12, false) => 0,
            (1..=11, true) => hour + 12,
            _ => hour,
        };
        rest = &rest[half.get(1)?.end()..];
    }
    (hour <= 24 && minute <= 59).then(|| (format!("{hour:02}:{minute:02}"), rest))
}

/// Reads a timestamp at offset `start`, if there is one. It may lack its date or its time. The text
/// before `start` matters too, because a time without a date must be the first number.
fn timestamp_at(text: &[u8], start: usize) -> Option<(Option<Date>, Option<String>)> {
    let (earlier, text) = text.split_at(start);
    let gap = |text: &[u8]| regex!(r#"^[ \xc2\xa0\t,"|\[\]_:./Tat-]*"#).find(text).unwrap().end();
    let dated = date(text, *earlier.last().unwrap_or(&b' ')).and_then(
        |(mut numbers, length, is_distinctive)| {
            let (written, rest) = text.split_at(length);
            let is_attached =
                regex!(r"^\d+$").is_match(written) || regex!(r"^[T_-]\d").is_match(rest);
            let has_name = regex!("[a-zA-Z]").is_match(written);
            let is_next_field =
                !is_distinctive && !has_name && regex!(r"[,\t|]").is_match(&rest[..gap(rest)]);
            let clock = clock(&rest[gap(rest)..], is_attached).filter(|_| !is_next_field);
            const ZONE: &str = r"(?:[A-Z]{2}|[+-][a-zA-Z\d+:./-])[a-zA-Z\d+:./-]* +";
            let ctime = regex!(r"^ *(?:{ZONE})?((?:19|20|21)\d\d)[:.]?(?:$|[^a-zA-Z\d+:./-])");
            if let Some(year) = clock.as_ref().and_then(|(_, rest)| ctime.captures(rest))
                && has_name
            {
                numbers.entry("y").or_insert(str::from_utf8(&year[1]).unwrap().parse().unwrap());
            }
            (is_distinctive || clock.is_some() || (start == 0 && rest.is_empty() && !has_name))
                .then(|| (Some((numbers, length, is_distinctive)), clock.map(|(clock, _)| clock)))
        },
    );
    dated.or_else(|| {
        let (clock, rest) =
            clock(text, false).filter(|_| !regex!(r"\d|[:a-zA-Z]$").is_match(earlier))?;
        (!regex!(r"^[:./-]\d").is_match(rest)).then_some(())?;
        Some((date(&rest[gap(rest)..], b' ').filter(|date| date.2), Some(clock)))
    })
}

fn timestamp(text: &[u8], unit: TimeUnit) -> Result<Vec<u8>, Untimed> {
    let text = without_colours(text);
    let text = text.trim_ascii();
    let found =
        regex!(r"\d+|[a-zA-Z]+").find_iter(text).filter_map(|run| timestamp_at(text, run.start()));
    let mut usable = found.filter(|(date, clock)| match unit {
        TimeUnit::Month | TimeUnit::Day => date.is_some(),
        TimeUnit::Hour | TimeUnit::Minute => clock.is_some(),
    });
    let (date, clock) = usable.next().ok_or(Untimed::Absent)?;
    let mut numbers = date.map(|date| date.0).unwrap_or_default();
    if let (TimeUnit::Month, Some(&a), Some(&b)) = (unit, numbers.get("a"), numbers.get("b")) {
        let year = numbers.get("c").copied();
        if year.is_some_and(|year| year < 100) || (a != b && a <= 12 && b <= 12) {
            return Err(Untimed::DayOrMonth);
        }
        numbers = [("m", a.min(b))].into_iter().chain(year.map(|year| ("y", year))).collect();
    }
    let mark = if numbers.contains_key("a") { "/" } else { "-" };
    let names = ["a", "b", "c", "y", "m", "d"];
    let shown = names[..if unit == TimeUnit::Month { 5 } else { 6 }]
        .iter()
        .filter_map(|name| numbers.get(name));
    let shown = shown.map(|&n| if n < 100 { format!("{n:02}") } else { format!("{n:04}") });
    let clock = clock.unwrap_or_default();
    let clock = match unit {
        TimeUnit::Month | TimeUnit::Day => "",
        TimeUnit::Hour => &clock[..2],
        TimeUnit::Minute => &clock,
    };
    Ok(format!("{}T{clock}", shown.collect::<Vec<_>>().join(mark)).trim_matches('T').into())
}

/// Checks that `@shape` and the timestamp columns give the same keys for `text` as their reference
/// implementations do.
pub fn computations_agree(text: &[u8]) {
    for computation in Computation::ALL {
        // The result is appended to the earlier values of a key, which must not affect it.
        let mut out = b"before".to_vec();
        let found = computation.apply(text, Scope::Record, &mut out).map(|()| out.split_off(6));
        let expected = match computation {
            Computation::Shape => Ok(shape(text)),
            Computation::Time(unit) => timestamp(text, unit),
            _ => continue,
        };
        let shown = |result: Result<Vec<u8>, _>| result.map(|key| key.escape_ascii().to_string());
        assert_eq!(shown(found), shown(expected), "{computation:?} of {}", text.escape_ascii());
        assert_eq!(out, b"before");
        // A Unix time has no reference, but must not cause a panic.
        let _ = computation.apply(text, Scope::Column, &mut out);
    }
}

/// Checks that the logfmt reader finds the same pairs in `line` as a regular expression does.
pub fn logfmt_readers_agree(line: &[u8]) {
    const QUOTED: &str = r#""(?:[^"\\]|\\.)*""#;
    const PLAIN: &str = r"[^\x00- ]";
    let word = regex!(r#"([^\x00- ="]+)=(?:({QUOTED})|".*|({PLAIN}*))|{QUOTED}|{PLAIN}+"#);
    let expected = word.captures_iter(line).filter_map(|found| {
        let value = found.get(2).or(found.get(3)).map(|value| value.as_bytes());
        Some((found.get(1)?.as_bytes(), value))
    });
    assert!(pairs(line).eq(expected), "{}", line.escape_ascii());
    // Values are unescaped without having been checked, which must not cause a panic.
    unescape(line, &mut Vec::new());
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::{computations_agree, logfmt_readers_agree};
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(3000))]

        #[test]
        fn logfmt_agrees_with_the_reference(line in r#"(a|é|=|"|\\|\\u00e| |\t|b=){0,16}"#) {
            logfmt_readers_agree(line.as_bytes());
        }

        #[test]
        fn shapes_agree_with_the_reference(
            text in r#"\{?([a-fA-F]{1,3}|Sep|t|May|sun|day|bad|PM|µs|x{1,90}|[ :._/1é用\\"-]|\\u00e9|\x1b\[3?m?){0,16}"#,
        ) {
            computations_agree(text.as_bytes());
        }

        #[test]
        fn iso_timestamps_agree_with_the_reference(
            text in r"(\[|May |E|\x1b\[3m)?(18|20|21|22)24-[01][0-3]-[03][0-2][T ][0-2][045]:[056]9(:0{0,3}([.,]5)?)?(\x1b\[m)?[ \u{a0}]?(PM|a\.m\.|Z|app)?",
        ) {
            computations_agree(text.as_bytes());
        }

        #[test]
        fn timestamps_agree_with_the_reference(
            text in r"([Ex\[ :-]?((0?[0-9]|1[0-3]|31|2024|0517|081109|20240301|Mar|june)([-/. ]|, )?){1,3}[ T_:-]?([01]?[0-9][:.]?[0-6][0-9]([:.]?00)?(,5)?( PM|am| p\. m| UTC)?( 2025)?)? ?){1,2}",
        ) {
            computations_agree(text.as_bytes());
        }
    }
}
