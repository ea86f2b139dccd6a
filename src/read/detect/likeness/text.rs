//! Judges a row when the types of its cells give no evidence, as in a table that is all text.
//!
//! The cells vote on weaker signs, such as being a common column name or resembling the cells
//! below. These signs can mislead, so the answer that goes back to `likeness` is never a sure one.

use super::column::SampledColumn;
use crate::read::detect::cells::{Kind, has_common_name, is_common_name};
use crate::read::detect::rules::rules;
use crate::read::syntax::number;

/// The number of votes for "record" that a row gets if it consists of two equal cells. Column names
/// differ from each other, so this is set to outweigh both cells voting for "header".
const EQUAL_PAIR_VOTES: usize = 3;

rules! {
    /// Each cell of a row may vote that the row is a header or that it is a record. These rules
    /// turn the votes into an answer, and are tried in order.
    pub enum TextRule {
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
pub fn decide(columns: &[SampledColumn<'_>]) -> TextRule {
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
