//! Checks whether the rows above a possible header include records.
//!
//! The preamble rules ask this before they skip to a header, since skipping records would lose data
//! silently. The records may belong to the same table, or to another table earlier in the file.

use std::cell::LazyCell;

use super::shape::TableShape;
use crate::read::columns::Header;
use crate::read::detect::cells::{Kind, is_common_name};
use crate::read::detect::head::HeadRow;
use crate::read::detect::likeness::Likeness;
use crate::read::detect::verdict::rules;

/// The number of columns in a list of settings such as `Rate,50`: a name and a value.
const SETTINGS_WIDTH: usize = 2;
/// How many leading names two headers must share to count as headers of the same data.
const SHARED_NAMES: usize = 2;

rules! {
    /// The signs of records above a header. All but the first examine a block, which is a run of
    /// adjacent rows whose last filled cell is in the same column.
    pub enum RecordsAboveRule {
        /// A row above the header is a record of the same table. Its cells match the types of the
        /// columns under the header. It also starts with a typed value such as a number, or has the
        /// same number of cells and the same last filled column as some row under the header.
        OwnRecord,
        /// A block of rows above the header starts with the same two column names as the header. It
        /// is an earlier export of the same data, with a different number of columns.
        SameNames,
        /// A block of rows above the header is a table itself: it has its own header above numbers
        /// or other typed values, and is not a list of name-value settings such as `Rate,50`.
        TypedBlock,
        /// A block of rows above the header looks like name-value settings, but is a table: it has
        /// its own header, and two or more rows whose cells have the same types. The values of real
        /// settings vary in type.
        UniformTypedBlock,
        /// A block of rows above the header is a table itself: it starts with common column names,
        /// such as `name,city`, followed by two or more rows whose cells have the same types.
        UniformNamedBlock,
    }
}

/// Whether there are records among the rows above the one at index `top`.
pub fn has_records_above(table: &TableShape<'_>, top: usize) -> bool {
    decide(table, top).is_some()
}

pub fn decide(table: &TableShape<'_>, top: usize) -> Option<RecordsAboveRule> {
    let (above, below) = (&table.rows[..top], &table.rows[top + 1..]);
    let above: Vec<_> =
        above.iter().filter(|row| !table.is_comment_or_title(row)).copied().collect();
    if above.iter().any(|row| is_own_record(row, below)) {
        return Some(RecordsAboveRule::OwnRecord);
    }
    let mut blocks = above.chunk_by(|a, b| a.reach == b.reach && a.end_line() == b.line);
    blocks.find_map(|block| as_earlier_table(block, table, top))
}

fn is_own_record(row: &HeadRow<'_>, records: &[HeadRow<'_>]) -> bool {
    let has_same_shape = |other: &HeadRow<'_>| other.width == row.width && other.reach == row.reach;
    let starts_with_value = Kind::of(&row.first_cell()).is_value();
    (starts_with_value || records.iter().any(has_same_shape))
        && Likeness::of(row, records) == Likeness::Record
}

/// Checks whether the rows of `block`, which come before the header at index `top`, are a separate
/// table. If so, returns the rule that shows it.
fn as_earlier_table(
    block: &[HeadRow<'_>],
    table: &TableShape<'_>,
    top: usize,
) -> Option<RecordsAboveRule> {
    let [first, second, rest @ ..] = block else { return None };
    let header_names = table.rows[top].cells().take(SHARED_NAMES);
    let is_settings = || {
        first.reach <= SETTINGS_WIDTH
            && second.cell(0).is_some_and(|cell| !Kind::of(&cell).is_value())
    };
    // A summary above the table, such as the balances on a bank statement, is not a table of
    // records. It is recognised by an empty cell in each row, and an empty line before the header.
    let is_summary =
        || block.iter().all(|row| row.filled < row.reach) && table.has_gap_after(top - 1);
    let is_typed = LazyCell::new(|| {
        block[1..].iter().all(HeadRow::has_value)
            && Likeness::of(first, &block[1..]) == Likeness::Header
            && !is_summary()
    });
    let kinds = |row: &HeadRow<'_>| row.cells().map(|cell| Kind::of(&cell)).collect::<Vec<_>>();
    let is_uniform =
        LazyCell::new(|| !rest.is_empty() && rest.iter().all(|row| kinds(row) == kinds(second)));

    if Header::same_names(first.cells().take(SHARED_NAMES), header_names) {
        Some(RecordsAboveRule::SameNames)
    } else if *is_typed && !is_settings() {
        Some(RecordsAboveRule::TypedBlock)
    } else if *is_typed && *is_uniform {
        Some(RecordsAboveRule::UniformTypedBlock)
    } else if *is_uniform && first.cells().take(first.reach).all(|cell| is_common_name(&cell)) {
        Some(RecordsAboveRule::UniformNamedBlock)
    } else {
        None
    }
}
