//! Looks under a table's first row for another row that names columns: a row of units, a repeat of
//! the header, or the header of another table.
//!
//! Such a row is still sampled as a record. `header` calls [`find`] and passes on the doubt that it
//! returns, so that the user is warned. The examples are in the tests of `header`.

use super::cells::Kind;
use super::head::{Cell, HeadRow};
use super::likeness::{Likeness, MAX_COLUMNS};
use super::options::ReadOptions;
use super::verdict::{Doubt, rules};
use crate::read::columns::Header;
use crate::read::framing::row::leaves_quote_open;
use crate::read::syntax::Problem;

/// How many records are examined to learn what kinds of cell a column holds.
const SAMPLE_ROWS: usize = 50;
/// The fewest columns that must have a name-like cell for a row to count as an extra header, in the
/// cases where one such cell could be just a stray word in a record.
const SEVERAL_COLUMNS: usize = 2;

rules! {
    /// The signs of an extra header row. The first three examine the second row of the table.
    pub enum ExtraHeaderRule {
        /// The second row is clearly like a header, as a row of units is.
        SecondRowOfNames,
        /// The second row is a line of dashes, as database shells and Markdown put under a header.
        Underline,
        /// Each cell of the second row differs in type (number, date, text and so on) from all the
        /// cells under it. An example is a row that declares field formats, such as `15s,20d,14n`.
        FieldTypes,
        /// A row repeats the header, as happens when files are concatenated.
        RepeatedHeader,
        /// A row has a different number of cells from the rows before it, and is clearly the header
        /// of the rows under it.
        HeaderOfOtherWidth,
        /// The file starts with name-value settings such as `Rate,100`, and the real header comes
        /// after them, with the same number of cells. The settings start with text, and the records
        /// do not, which shows where the table starts.
        HeaderUnderSettings,
    }
}

/// Returns a doubt about an extra header in `rows`, with the rule that found it. `rows` must not be
/// empty, and `has_header` says whether the first of them is read as a header.
pub fn find(
    rows: &[HeadRow<'_>],
    has_header: bool,
    options: &ReadOptions,
) -> Option<(ExtraHeaderRule, Doubt)> {
    if !rows[0].is_delimited() {
        return None;
    }
    let is_weighted = options.weight.is_some();
    if let Some(rule) = second_header(rows, has_header, is_weighted) {
        let lines = rows[1].end_line();
        return Some((rule, rows[1].doubt(|text| Problem::SecondHeader { text, lines })));
    }
    // Do not look for a header further down if there is a weight column, because such a row will be
    // reported anyway for its invalid weight. Nor with --skip, by which the user has already chosen
    // where the table starts.
    if is_weighted || options.skip.is_some() {
        return None;
    }
    let (rule, at) = (1..rows.len())
        .find_map(|at| Some((later_header(rows, at, has_header)?, at)))
        .or_else(|| Some((ExtraHeaderRule::HeaderUnderSettings, header_under_settings(rows)?)))?;
    Some((rule, rows[at].doubt(Problem::AnotherTable)))
}

/// Returns the rule, if any, by which the second of `rows` belongs to the header.
fn second_header(
    rows: &[HeadRow<'_>],
    has_header: bool,
    is_weighted: bool,
) -> Option<ExtraHeaderRule> {
    let [_, second, below @ ..] = rows else { return None };
    // One stray word in the weight column is reported as a bad record, which is warning enough.
    let min_columns = if is_weighted { SEVERAL_COLUMNS } else { 1 };
    if below.is_empty() || is_piece_of_record(rows, 1) {
        None
    } else if heads_following_rows(rows, 1) && names_columns(second, below, min_columns) {
        Some(ExtraHeaderRule::SecondRowOfNames)
    } else if has_header && is_underline(second) {
        Some(ExtraHeaderRule::Underline)
    } else if has_header && is_of_other_kinds(second, below) {
        Some(ExtraHeaderRule::FieldTypes)
    } else {
        None
    }
}

/// Returns the rule, if any, by which the row at index `at` starts another table.
fn later_header(rows: &[HeadRow<'_>], at: usize, has_header: bool) -> Option<ExtraHeaderRule> {
    let (first, before, row) = (&rows[0], &rows[at - 1], &rows[at]);
    if row.filled <= 1 {
        None
    } else if row.width == first.width {
        (has_header && Header::same_names(row.cells(), first.cells()))
            .then_some(ExtraHeaderRule::RepeatedHeader)
    } else {
        (row.width != before.width
            && !row.has_value()
            && !is_piece_of_record(rows, at)
            && heads_following_rows(rows, at))
        .then_some(ExtraHeaderRule::HeaderOfOtherWidth)
    }
}

/// Whether the row at index `at` seems to be one line of a record that has a line break after a
/// backslash or inside single quotes. Such a line has its cells in the wrong columns, which can
/// make it look like a header. `quoting` gives the note about the line break.
fn is_piece_of_record(rows: &[HeadRow<'_>], at: usize) -> bool {
    let continues = |row: &HeadRow<'_>| {
        row.content().ends_with(b"\\") || leaves_quote_open(row.bytes, row.dialect, b'\'')
    };
    rows[at].width < rows[0].width && rows[at - 1..=at].iter().any(continues)
}

/// Whether the row at index `at` is clearly a header for the rows of the same width that follow it.
fn heads_following_rows(rows: &[HeadRow<'_>], at: usize) -> bool {
    let (row, below) = (&rows[at], &rows[at + 1..]);
    let below = &below[..below.iter().take_while(|other| other.width == row.width).count()];
    !below.is_empty()
        && (!row.starts_with_hash() || row.is_tabular())
        && Likeness::of(row, below) == Likeness::Header
}

/// Looks for a header that follows at least two name-value settings, such as `Rate,100`, and has at
/// least two records under it. Returns the header's index.
fn header_under_settings(rows: &[HeadRow<'_>]) -> Option<usize> {
    let starts_with_text = |row: &HeadRow<'_>| Kind::of(&row.first_cell()) == Kind::Text;
    let texts = rows.iter().take_while(|row| starts_with_text(row)).count();
    let (at, below) = (texts.checked_sub(1).filter(|&at| at > 1)?, &rows[texts..]);
    let is_header = below.len() > 1
        && !below.iter().any(starts_with_text)
        && Likeness::of(&rows[at], below) == Likeness::Header
        && names_columns(&rows[at], below, SEVERAL_COLUMNS);
    is_header.then_some(at)
}

/// Whether `row` is a horizontal rule, such as `---+---`. It must contain `---` or `===`, because
/// one or two dashes may stand for a missing value.
fn is_underline(row: &HeadRow<'_>) -> bool {
    let is_stroke = |cell: Cell<'_>| cell.iter().all(|byte| b"-=+:".contains(byte));
    row.cells().all(is_stroke) && row.bytes.windows(3).any(|run| run == b"---" || run == b"===")
}

/// Whether `row` has three or more cells, and each differs in type (number, date, text and so on)
/// from the cells under it.
fn is_of_other_kinds(row: &HeadRow<'_>, below: &[HeadRow<'_>]) -> bool {
    let has_other_kind = |(column, cell): (usize, Cell<'_>)| {
        let mut others = below.iter().take(SAMPLE_ROWS).filter_map(|other| other.cell(column));
        let kind = Kind::of(&cell);
        kind != Kind::Missing && !others.any(|other| Kind::of(&other) == kind)
    };
    row.width > SEVERAL_COLUMNS
        && below.len() > 1
        && row.cells().take(MAX_COLUMNS).enumerate().all(has_other_kind)
}

/// Whether `row` really names columns, and is not just a record with a stray word in it. It must
/// have text above `min_columns` columns that hold only typed values (numbers, dates and so on), or
/// above two that hold mostly such values, or else be a row of labels such as years.
fn names_columns(row: &HeadRow<'_>, below: &[HeadRow<'_>], min_columns: usize) -> bool {
    // Skip the first rows of `below` while they have no numbers or other typed values, because they
    // may be more header rows.
    let records = || below.iter().skip_while(|other| !other.has_value()).take(SAMPLE_ROWS);
    let (mut over_values, mut over_mostly_values, mut labels) = (0, 0, 0);
    for (column, cell) in row.cells().take(MAX_COLUMNS).enumerate() {
        let kinds = || records().filter_map(|other| other.cell(column)).map(|cell| Kind::of(&cell));
        let values = kinds().filter(|kind| kind.is_value()).count();
        let words = kinds().filter(|&kind| kind == Kind::Text).count();
        let is_mostly_values = values > 2 * words;
        match Kind::of(&cell) {
            Kind::Text if is_mostly_values => {
                over_values += usize::from(words == 0);
                over_mostly_values += 1;
            }
            kind => labels += usize::from(kind.is_value() && values > 0),
        }
    }
    over_values >= min_columns
        || over_mostly_values >= SEVERAL_COLUMNS
        || (labels >= SEVERAL_COLUMNS && over_mostly_values == 0)
}
