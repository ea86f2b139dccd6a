//! Classifies single cells: what type of value a cell holds, and whether it is a common column
//! name.
//!
//! The steps that choose the separator and find the preamble and header compare these
//! classifications down each column.

use crate::read::syntax::number;

/// The delimiters that detection tries, in order of preference.
pub const DELIMITERS: [u8; 4] = *b",;\t|";

/// The type of a cell's content.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// An empty cell, or a placeholder for a missing value such as `NA`.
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
    /// The kinds that count as typed values, which are all but `Missing` and `Text`.
    pub const VALUES: [Self; 5] =
        [Self::Number, Self::Quantity, Self::Date, Self::Boolean, Self::Link];

    pub fn of(cell: &[u8]) -> Self {
        // A cell with more bytes than this is text, unless it is a link.
        const LONGEST_VALUE: usize = 64;
        const PLACEHOLDERS: [&str; 10] =
            ["-", ".", "--", "\\N", "n.a.", "nd", "n.d.", "nil", "missing", "tbd"];
        // Single quotes are stripped here, because the CSV parser leaves them on and `'7'` should
        // still count as a number.
        let cell = match number::bare(cell) {
            [b'\'', inner @ .., b'\''] => inner,
            cell => cell,
        };
        let is_any = |words: &[&str]| words.iter().any(|w| cell.eq_ignore_ascii_case(w.as_bytes()));
        // A cell with a comma before anything but a digit, such as `1,a`, is a list. It must not be
        // taken for a number with a unit.
        let is_list = |pair: &[u8]| pair[0] == b',' && !pair[1].is_ascii_digit();
        if is_link(cell) {
            Self::Link
        } else if cell.len() > LONGEST_VALUE {
            Self::Text
        } else if !cell.iter().any(u8::is_ascii_digit) {
            // Lab instruments write `<LOD` for a value below the limit of detection, so such a cell
            // counts as missing. A cell that also ends in `>`, such as `<b>`, is an HTML tag and
            // counts as text.
            let is_below_limit = cell.starts_with(b"<") && !cell.ends_with(b">");
            if !number::is_word(cell) || is_any(&PLACEHOLDERS) || is_below_limit {
                Self::Missing
            } else if is_any(&["true", "false"]) {
                Self::Boolean
            } else {
                Self::Text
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

/// Whether `cell`, which contains a digit, consists of digits, punctuation and words that occur in
/// dates, such as `May` and `PM`.
fn is_date(cell: &[u8]) -> bool {
    // The fewest letters in an abbreviated month or weekday, as in `Jan`.
    const SHORTEST_NAME: usize = 3;
    const MONTHS: &str = "january february march april may june july august september october \
                          november december";
    const OTHER_WORDS: &str = "t z am pm utc gmt mon tue wed thu fri sat sun";
    let is_known = |word: &[u8]| {
        let starts = |month: &str| {
            month.as_bytes().get(..word.len()).is_some_and(|s| s.eq_ignore_ascii_case(word))
        };
        (word.len() >= SHORTEST_NAME && MONTHS.split(' ').any(starts))
            || OTHER_WORDS.split(' ').any(|known| known.as_bytes().eq_ignore_ascii_case(word))
    };
    let mut words = cell.split(|byte| !byte.is_ascii_alphabetic()).filter(|word| !word.is_empty());
    let starts_like_date =
        cell[0].is_ascii_digit() || words.clone().next().is_some_and(|w| w.len() >= SHORTEST_NAME);
    let has_punctuation = cell.iter().any(|byte| b"-/:. ".contains(byte));
    starts_like_date
        && has_punctuation
        && cell.iter().all(|byte| byte.is_ascii_alphanumeric() || b"-/:.,+ ".contains(byte))
        && words.all(is_known)
}

/// Words that are often column names and seldom values, separated by spaces.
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

/// Whether `cell` is a short phrase whose first or last word is a common column name, such as
/// `userId` or `Job Title`.
pub fn has_common_name(cell: &[u8]) -> bool {
    const MAX_WORDS: usize = 3;
    let is_boundary = |before: &u8, after: &u8| {
        !(before.is_ascii_alphabetic() && after.is_ascii_alphabetic())
            || (before.is_ascii_lowercase() && after.is_ascii_uppercase())
    };
    let pieces = cell.chunk_by(|before, after| !is_boundary(before, after));
    let words: Vec<_> =
        pieces.filter(|piece| piece[0].is_ascii_alphabetic()).take(MAX_WORDS + 1).collect();
    words.len() <= MAX_WORDS
        && [words.first(), words.last()].into_iter().flatten().any(|w| is_common_name(w))
}

#[cfg(test)]
mod tests {
    use super::Kind::*;
    use super::*;
    use crate::read::detect::cases::check_cases;

    #[test]
    fn cells_are_classified_by_content() {
        let groups: [(&str, &[&str], Kind); 12] = [
            ("placeholders", &["", "NA", "n/a", "?", "-", "null", "-inf"], Missing),
            ("below a detection limit", &["<LOD"], Missing),
            ("numbers", &["1", "-2.5e3", "1.250,5"], Number),
            ("quoted numbers", &["'7'", "\"007\""], Number),
            ("numbers with units", &["$5", "12%", "4.0K"], Quantity),
            ("dates", &["2024-01-31", "1/2/24 10:00 PM", "31-Jan", "May 1, 2024"], Date),
            ("other punctuated digits", &["10.0.0.1", "0-9"], Date),
            ("booleans", &["true", "FALSE"], Boolean),
            ("addresses", &["https://example.org", "ann@example.org"], Link),
            ("words and codes", &["tea", "x1", "@ann", "#1"], Text),
            ("almost dates", &["t-1", "Q1 2024", "Mayor 1"], Text),
            ("almost a quantity", &["1,a"], Text),
        ];
        let cases = groups
            .into_iter()
            .flat_map(|(label, cells, kind)| cells.iter().map(move |&cell| (label, (cell, kind))));
        check_cases(cases, |(cell, kind)| assert_eq!(Kind::of(cell.as_bytes()), kind, "{cell:?}"));
    }

    #[test]
    fn common_names_are_found_at_either_end() {
        let examples = [
            ("the whole cell", ("name", true)),
            ("camel case", ("userId", true)),
            ("two words", ("Job Title", true)),
            ("snake case", ("file_size", true)),
            ("an empty cell", ("", false)),
            ("another word", ("Rome", false)),
            ("only part of a word", ("idle", false)),
            ("a long phrase", ("the name of the rose", false)),
        ];
        check_cases(examples, |(cell, expected)| {
            assert_eq!(has_common_name(cell.as_bytes()), expected)
        });
    }
}
