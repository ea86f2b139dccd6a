//! Judges whether a row is a header or a record, by comparing it with the rows under it.
//!
//! Each cell is compared with the rest of its [`column`](mod@column). Text above a column of
//! numbers or dates counts as a name, and a number above numbers counts as a value.
//! [`LikenessRule`] lists the rules that turn those counts into a [`Likeness`]. Two cases have
//! rules of their own: [`labels`] recognises numbers that name columns, such as years, and
//! [`TextRule`] weighs weaker evidence when no cell counts as a name or a value. `preamble`,
//! `header` and `top` use the result to find where the records start.

mod column;
mod labels;
#[cfg(test)]
mod tests;

use std::cell::LazyCell;

use column::SampledColumn;
use labels::LabelRule;
pub use labels::is_year;

use super::cells::{Kind, has_common_name, is_common_name};
use super::head::HeadRow;
use super::verdict::{RuleList, rules};
use crate::read::syntax::number;

pub use column::MAX_COLUMNS;

/// The most rows that a row is compared with. This many are enough to show what a column holds.
const MAX_ROWS: usize = 200;
/// How many leading cells a row must share with the header to count as a repeat of it.
const REPEATED_CELLS: usize = 2;

/// What a row looks like, from clearly a header to clearly a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Likeness {
    Header,
    PerhapsHeader,
    /// There is no evidence for a header or for a record.
    Unknown,
    /// There is evidence both for a header and for a record.
    Mixed,
    PerhapsRecord,
    Record,
}

rules! {
    /// The rules that judge a row, in the order in which they are tried. A *name* is a cell whose
    /// type does not fit its column of values, and a *value* is a cell whose type does.
    enum LikenessRule {
        /// The first cell is empty and the column under it counts 0, 1, 2. The row is a header,
        /// because pandas leaves the column of its row index unnamed.
        CountingIndex,
        /// The first cell is empty, the column under it holds typed values with none missing, and
        /// every other cell could be a column name. The row is a header, because R leaves its
        /// column of row names unnamed.
        NamelessIndex,
        /// No cell's type marks it as a column name or as data, as in a table that is all text. The
        /// rules of [`TextRule`] decide.
        NoTypedCells,
        /// The only cells that look like column names are readings such as `<0.5`, and no cell
        /// matches the type of its column. Lab instruments write such readings in records, so the
        /// row could be a header or a record.
        BoundsOnly,
        /// Some cells are text above numbers or otherwise look like column names, and no cell looks
        /// like data, so the row is a header.
        NamesOnly,
        /// The row's numbers are clearly column names, as `2020,2021` are, so the row is a header.
        ClearLabels,
        /// The row's numbers may be column names, and another cell's type marks it as one, as text
        /// above numbers does. The row is a header.
        NamesAndPossibleLabels,
        /// More cells look like column names than like data, so the row is a header.
        MostlyNames,
        /// Some cells look like column names, but at least as many look like data, so the row could
        /// be a header or a record.
        SomeNames,
        /// The row's numbers may be column names, as `10,20,30` may, but no other cell looks like
        /// one. The row could be a header or a record.
        PossibleLabels,
        /// The first cell is empty and no cell under it is, like the corner of a matrix whose rows
        /// and columns are labelled. But other cells look like data, so the row could be a header
        /// or a record.
        EmptyCorner,
        /// The row's numbers are quoted and the numbers under them are not. Many programs quote
        /// only text, such as column names, so the row could be a header or a record.
        QuotedNumbers,
        /// Some cells look like data, but every text cell is a common column name or is unlike the
        /// rest of its column. The row could be a header or a record.
        TextLikeNames,
        /// Some cells match the type of their column, and nothing suggests a header, so the row is
        /// a record.
        Values,
    }
}

impl Likeness {
    /// Judges `row` by comparing it with the rows `below` it.
    pub fn of(row: &HeadRow<'_>, below: &[HeadRow<'_>]) -> Self {
        RowComparison::new(row, below).decide().1
    }

    /// Whether the row is clearly or probably a header.
    pub fn favours_header(self) -> bool {
        matches!(self, Self::Header | Self::PerhapsHeader)
    }
}

/// Returns how many cells of `row` look like column names: those that are common names, or are text
/// above typed values. Returns 0 unless one of them is above a column of numbers and every cell
/// could be a name. A cell cannot be a name if it is a number, date or other typed value, or if it
/// occurs again in its column.
pub fn names_above_numbers(row: &HeadRow<'_>, below: &[HeadRow<'_>]) -> usize {
    let columns = RowComparison::new(row, below).columns;
    let may_be_header =
        columns.iter().all(|column| !column.top_kind.is_value() && !column.top_recurs())
            && columns.iter().any(|column| column.top_is_name() && column.kind == Kind::Number);
    let names =
        columns.iter().filter(|column| column.top_is_name() || has_common_name(&column.top));
    if may_be_header { names.count() } else { 0 }
}

/// Returns whether `row` is a word and its count, as in a list of word frequencies, and only the
/// word suggests a header. Such a list may start with any word, even a common column name.
pub fn is_counted_word(row: &HeadRow<'_>, below: &[HeadRow<'_>]) -> bool {
    row.width == 2
        && !row.dialect.separator.implies_quoting()
        && RowComparison::new(row, below).decide().0 == LikenessRule::TextLikeNames
}

/// The row that may be a header, arranged by column with the rows under it.
struct RowComparison<'a> {
    columns: Vec<SampledColumn<'a>>,
    below: Vec<HeadRow<'a>>,
}

impl<'a> RowComparison<'a> {
    fn new(row: &HeadRow<'a>, below: &[HeadRow<'a>]) -> Self {
        // Concatenated files repeat their header. The repeats are left out of the comparison, as
        // they would make the header look like one of the records.
        let may_repeat = !row.has_value();
        let is_repeat = |other: &HeadRow<'_>| {
            may_repeat
                && other.cells().take(REPEATED_CELLS).eq(row.cells().take(REPEATED_CELLS))
                && !other.has_value()
        };
        let below: Vec<_> =
            below.iter().take(MAX_ROWS).filter(|other| !is_repeat(other)).copied().collect();
        Self { columns: column::sample(row, &below), below }
    }

    fn decide(&self) -> (LikenessRule, Likeness) {
        use LikenessRule::*;
        let columns = &self.columns[..];
        let names = columns.iter().filter(|column| column.top_is_name()).count();
        let values = columns.iter().filter(|column| column.top_is_value()).count();
        let labels = LazyCell::new(|| labels::decide(columns, &self.below));
        let rule = LikenessRule::first(|rule| match rule {
            CountingIndex => self.nameless_index().is_some_and(SampledColumn::counts_from_zero),
            NamelessIndex => {
                let is_named =
                    |column: &SampledColumn<'_>| !column.top.is_empty() && !column.top_recurs();
                values == 0
                    && self.nameless_index().is_some_and(|index| index.kind.is_value())
                    && columns[1..].iter().all(is_named)
            }
            NoTypedCells => names == 0 && values == 0,
            BoundsOnly => values == 0 && columns.iter().all(SampledColumn::top_may_be_measurement),
            NamesOnly => values == 0,
            ClearLabels => labels.is_some_and(LabelRule::is_conclusive),
            NamesAndPossibleLabels => names > 0 && labels.is_some(),
            MostlyNames => names > values,
            SomeNames => names > 0,
            PossibleLabels => labels.is_some(),
            EmptyCorner => self.below.len() > 1 && self.has_empty_corner(),
            QuotedNumbers => {
                let mut numbers = columns.iter().filter(|column| column.top_is_value());
                values > 1 && numbers.all(|column| column.only_top_is_quoted)
            }
            TextLikeNames => self.all_text_is_like_names(),
            Values => true,
        });
        let rule = rule.unwrap_or(Values);
        let likeness = match rule {
            NoTypedCells => match decide_by_votes(columns) {
                TextRule::NoVotes => Likeness::Unknown,
                TextRule::HeaderVotesWin | TextRule::SeveralNames => Likeness::PerhapsHeader,
                TextRule::RecordVotesWin => Likeness::PerhapsRecord,
            },
            CountingIndex | NamelessIndex | NamesOnly => Likeness::Header,
            ClearLabels | NamesAndPossibleLabels | MostlyNames => Likeness::Header,
            BoundsOnly | SomeNames | PossibleLabels => Likeness::Mixed,
            EmptyCorner | QuotedNumbers | TextLikeNames => Likeness::Mixed,
            Values => Likeness::Record,
        };
        (rule, likeness)
    }

    /// Whether the row's first cell is empty, while no cell under it is missing.
    fn has_empty_corner(&self) -> bool {
        let first = &self.columns[0];
        first.top.is_empty() && !self.below.is_empty() && first.below.len() == self.below.len()
    }

    /// Returns the first column if it could be an unnamed row index beside other columns.
    fn nameless_index(&self) -> Option<&SampledColumn<'a>> {
        (self.columns.len() > 1 && self.has_empty_corner()).then(|| &self.columns[0])
    }

    /// Whether the row has text cells, and each is a common column name or is unlike its column.
    fn all_text_is_like_names(&self) -> bool {
        let mut texts =
            self.columns.iter().filter(|column| column.top_kind == Kind::Text).peekable();
        let is_like_name = |column: &SampledColumn<'_>| {
            (is_common_name(&column.top) && !column.top_recurs()) || column.contrast().is_some()
        };
        texts.peek().is_some() && texts.all(is_like_name)
    }
}

/// The number of votes for "record" that a row gets if it consists of two equal cells. Column names
/// differ from each other, so this is set to outweigh both cells voting for "header".
const EQUAL_PAIR_VOTES: usize = 3;

rules! {
    /// Each cell of a row may vote that the row is a header or that it is a record. These rules
    /// turn the votes into an answer, and are tried in order.
    enum TextRule {
        /// No cell suggests either a header or a record, so the answer is unknown.
        NoVotes,
        /// The row's cells cast at least as many votes for "header" as for "record", so the row is
        /// probably a header.
        HeaderVotesWin,
        /// "Record" has more votes, but the row is still probably a header, because at least two
        /// cells look like column names. This does not apply if those cells are outnumbered by
        /// cells that occur again in their columns, or if the row is just two equal cells.
        SeveralNames,
        /// The row's cells cast more votes for "record" than for "header", so it is probably a
        /// record.
        RecordVotesWin,
    }
}

/// Counts the votes of the top cells of `columns`, and returns the rule that applies to them.
///
/// The cells vote on weak signs, such as being a common column name or resembling the cells below.
/// These signs can mislead, so the answer is never a sure one.
fn decide_by_votes(columns: &[SampledColumn<'_>]) -> TextRule {
    let (mut header_votes, mut record_votes, mut recurring, mut filled) = (0, 0, 0, 0);
    for column in columns.iter().filter(|column| column.top_kind != Kind::Missing) {
        let recurs = column.top_recurs();
        if column.contrast().is_some() || (has_common_name(&column.top) && !recurs) {
            header_votes += 1;
        } else if column.top_kind.is_value() || column.similarity().is_some() {
            record_votes += 1;
        }
        // A cell that occurs again in its column is strong evidence that the row is a record, so it
        // casts an extra vote for that, unless it is a common column name.
        record_votes += usize::from(recurs && !is_common_name(&column.top));
        recurring += usize::from(recurs);
        filled += 1;
    }
    let is_equal_pair = matches!(columns, [one, other]
        if number::bare(&one.top) == number::bare(&other.top) && !one.top.is_empty());
    if is_equal_pair {
        record_votes += EQUAL_PAIR_VOTES;
    }
    // A row such as `al,NA` above a column of numbers is probably a record with a missing value. A
    // header would have given that column a name.
    let lacks_value =
        |column: &SampledColumn<'_>| column.top_kind == Kind::Missing && column.kind.is_value();
    if header_votes == 0 && filled == 1 && columns.iter().skip(1).any(lacks_value) {
        record_votes += 1;
    }

    if header_votes == 0 && record_votes == 0 {
        TextRule::NoVotes
    } else if header_votes >= record_votes {
        TextRule::HeaderVotesWin
    } else if header_votes > 1 && recurring <= header_votes && !is_equal_pair {
        TextRule::SeveralNames
    } else {
        TextRule::RecordVotesWin
    }
}
