//! What kind of thing a cell holds.

use crate::syntax::number;

/// The separators that are tried, in order of preference.
pub const DELIMITERS: [u8; 4] = *b",;\t|";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Empty, or a stand-in such as `NA`.
    Missing,
    Number,
    /// A number with a currency sign or a short unit.
    Quantity,
    /// A date or a time, or other digits joined by punctuation, such as an IP address.
    Date,
    Boolean,
    /// A URL or an email address.
    Link,
    Text,
}

impl Kind {
    pub const VALUES: [Self; 5] =
        [Self::Number, Self::Quantity, Self::Date, Self::Boolean, Self::Link];

    pub fn of(cell: &[u8]) -> Self {
        const LONGEST_VALUE: usize = 64;
        const STAND_INS: [&str; 10] =
            ["-", ".", "--", "\\N", "n.a.", "nd", "n.d.", "nil", "missing", "tbd"];
        // Single quotes are not a dialect's, but they hide no type.
        let cell = match number::bare(cell) {
            [b'\'', inner @ .., b'\''] => inner,
            cell => cell,
        };
        let is_any = |words: &[&str]| words.iter().any(|w| cell.eq_ignore_ascii_case(w.as_bytes()));
        let is_list = |pair: &[u8]| pair[0] == b',' && !pair[1].is_ascii_digit();
        if is_link(cell) {
            Self::Link
        } else if cell.len() > LONGEST_VALUE {
            Self::Text
        } else if !cell.iter().any(u8::is_ascii_digit) {
            match cell {
                _ if !number::is_word(cell)
                    || is_any(&STAND_INS)
                    || cell.starts_with(b"<") && !cell.ends_with(b">") =>
                {
                    Self::Missing
                }
                _ if is_any(&["true", "false"]) => Self::Boolean,
                _ => Self::Text,
            }
        } else if number::is_number(cell) {
            Self::Number
        } else if is_date(cell) {
            Self::Date
        } else if !number::is_word(cell) && !cell.windows(2).any(is_list) {
            Self::Quantity
        } else {
            Self::Text
        }
    }

    pub fn is_value(self) -> bool {
        !matches!(self, Self::Missing | Self::Text)
    }
}

fn is_link(cell: &[u8]) -> bool {
    let has_scheme =
        ["http://", "https://", "ftp://"].iter().any(|s| cell.starts_with(s.as_bytes()));
    let is_email = || match memchr::memchr(b'@', cell) {
        Some(at @ 1..) => cell[at..].contains(&b'.') && !cell.contains(&b' '),
        _ => false,
    };
    has_scheme || is_email()
}

fn is_date(cell: &[u8]) -> bool {
    const MONTHS: &str = "january february march april may june july august september october \
                          november december";
    const OTHER_WORDS: &str = "t z am pm utc gmt mon tue wed thu fri sat sun";
    let is_known = |word: &[u8]| {
        let starts = |month: &str| {
            month.as_bytes().get(..word.len()).is_some_and(|s| s.eq_ignore_ascii_case(word))
        };
        (word.len() >= 3 && MONTHS.split(' ').any(starts))
            || OTHER_WORDS.split(' ').any(|known| known.as_bytes().eq_ignore_ascii_case(word))
    };
    let mut words = cell.split(|byte| !byte.is_ascii_alphabetic()).filter(|word| !word.is_empty());
    let starts_well =
        cell[0].is_ascii_digit() || words.clone().next().is_some_and(|w| w.len() >= 3);
    let has_mark = cell.iter().any(|byte| b"-/:. ".contains(byte));
    starts_well
        && has_mark
        && cell.iter().all(|byte| byte.is_ascii_alphanumeric() || b"-/:.,+ ".contains(byte))
        && words.all(is_known)
}

/// Words that often name a column and seldom fill one.
const COMMON_NAMES: &str = "account address age algorithm amount answer author body category channel \
    city class code color colour column comment comments company condition content count country \
    county currency customer dataset date day definition department depth description device \
    district dose email employee endpoint experiment feature field file first from gender gene \
    group host hour id index indicator item key kind label labels lang language last level link \
    location message method metric model month name names note notes number organisation \
    organization parent participant path patient period phone player price product province \
    quarter question reference region role row sample score sensor sentence series service sex \
    site size sku source species state station status strain subject surname symbol tag tags \
    target team term text ticker time title to token treatment trial type unit url user username \
    value variable version week weight word year zip zone";

pub fn is_common_name(cell: &[u8]) -> bool {
    COMMON_NAMES.split(' ').any(|name| cell.eq_ignore_ascii_case(name.as_bytes()))
}

/// Whether `cell` is a few words that end or start in a common name, such as `userId` or `Job Title`.
pub fn has_common_name(cell: &[u8]) -> bool {
    let is_boundary = |before: &u8, after: &u8| {
        !(before.is_ascii_alphabetic() && after.is_ascii_alphabetic())
            || (before.is_ascii_lowercase() && after.is_ascii_uppercase())
    };
    let pieces = cell.chunk_by(|before, after| !is_boundary(before, after));
    let words: Vec<_> = pieces.filter(|piece| piece[0].is_ascii_alphabetic()).take(4).collect();
    words.len() <= 3
        && [words.first(), words.last()].into_iter().flatten().any(|w| is_common_name(w))
}

#[cfg(test)]
mod tests {
    use super::Kind::*;
    use super::*;

    #[test]
    fn examples() {
        let cases: [(Kind, &[&str]); 7] = [
            (Missing, &["", "NA", "n/a", "?", "-", "null", "-inf", "<LOD"]),
            (Number, &["1", "-2.5e3", "1.250,5", "'7'", "\"007\""]),
            (Quantity, &["$5", "12%", "4.0K"]),
            (Date, &["2024-01-31", "1/2/24 10:00 PM", "31-Jan", "May 1, 2024", "10.0.0.1", "0-9"]),
            (Boolean, &["true", "FALSE"]),
            (Link, &["https://example.org", "ann@example.org"]),
            (Text, &["tea", "x1", "t-1", "Q1 2024", "Mayor 1", "@ann", "1,a", "#1"]),
        ];
        for (kind, cells) in cases {
            cells.iter().for_each(|cell| assert_eq!(Kind::of(cell.as_bytes()), kind, "{cell}"));
        }
    }

    #[test]
    fn common_names_are_found_at_either_end() {
        let has = |cell: &str| has_common_name(cell.as_bytes());
        assert!(["name", "userId", "Job Title", "file_size"].into_iter().all(has));
        assert!(!["", "Rome", "idle", "the name of the rose"].into_iter().any(has));
    }
}
