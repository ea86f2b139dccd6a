//! Decides whether the rows with a single filled cell at the top of a table are titles.
//!
//! Such a row could also be a record with empty cells, or a header that names only one column.
//! `preamble` calls [`decide`] last, when neither the column names nor the types of the columns
//! have shown where the table starts. When these rules are in doubt they skip no title, so that no
//! data is lost.

use std::cell::LazyCell;

use super::records_above::has_records_above;
use super::shape::{PreambleLength, TableShape};
use crate::read::detect::cells::Kind;
use crate::read::detect::head::{HeadRow, are_most};
use crate::read::detect::likeness::Likeness;
use crate::read::detect::verdict::{Verdict, rules};

/// A table is sparse if more than one row in this many has only a single filled cell.
const SPARSE_ONE_IN: usize = 10;
/// The fewest columns for which a row of plain text under a title is trusted to be the header.
const MIN_WIDTH_FOR_NAMES: usize = 3;

rules! {
    /// The rules for possible titles, in the order in which they are tried. The *next row* is the
    /// first one under the possible titles, and under any metadata rows such as `Made by,me`.
    pub enum TitleRule {
        /// There is no title, but short rows such as `Made by,me` stand above a row of column
        /// names. They may be metadata and not records. They are not skipped, but the user gets a
        /// warning.
        MetadataAboveNames,
        /// The first row after the comments is not shaped like a title, so the table starts there.
        NoTitles,
        /// An empty line separates the possible titles from the table, so they are skipped as
        /// titles.
        GapBelow,
        /// The row under the possible titles is clearly a header, so they are skipped as titles.
        HeaderBelow,
        /// The first row has only one filled cell, but it has the table's number of cells, and
        /// empty cells are common in the other rows. It is part of the table and not a title.
        SparseTable,
        /// The first row is one word followed by empty cells, such as `Ann,,`, and the next row
        /// looks like a record. The first row may be a title or a record, so it is kept with a
        /// warning.
        OneWordAboveRecord,
        /// The table has three or more columns, and the row under the possible titles is all text
        /// that could name them, so the titles are skipped.
        NamesBelow,
        /// The first row has fewer cells than the table, and the next row is complete but is not a
        /// recognisable header. The first row may be a title or part of the table, and neither
        /// guess is safe, so the run fails with an error.
        NarrowFirstRow,
        /// The first row is one word followed by empty cells, such as `Sales,,`, and the next row
        /// may be the real header. The first row is not skipped, but the user gets a warning.
        OneWordAboveNames,
        /// The first row is one word followed by empty cells, such as `id,,`, and no earlier rule
        /// applies. It is taken for a header that names only its first column.
        NamelessColumns,
        /// No other rule applies, so the possible title is not skipped, and the user gets a
        /// warning.
        Undecided,
    }
}

/// Returns the deciding rule and the length of the preamble. `start` is the index of the first row
/// after the comments, and `first_full` is that of the first row that fills the table's width.
pub fn decide(
    table: &TableShape<'_>,
    start: usize,
    first_full: usize,
) -> (TitleRule, PreambleLength) {
    use TitleRule::*;
    let rows = table.rows;
    let keep = Ok(Verdict::sure(start));
    let after_titles =
        (start..rows.len()).find(|&at| !table.is_comment_or_title(&rows[at])).unwrap_or(start);
    let has_metadata = is_metadata(table, after_titles, first_full);
    let top = if has_metadata { first_full } else { after_titles };
    let skip = Ok(Verdict::sure(top));
    let keep_with_note = || Ok(Verdict::doubtful(start, table.title_doubt(start, top)));
    if after_titles == start {
        return if has_metadata {
            (MetadataAboveNames, keep_with_note())
        } else {
            (NoTitles, keep)
        };
    }

    let first = &rows[start];
    let is_padded = first.width == table.width;
    let is_one_word = is_padded && !first.content().trim_ascii().contains(&b' ');
    let next_row = LazyCell::new(|| table.likeness(top));
    if table.has_gap_after(top - 1) {
        (GapBelow, skip)
    } else if *next_row == Likeness::Header {
        (HeaderBelow, skip)
    } else if is_padded && !next_row.favours_header() && is_sparse(table, &rows[top..]) {
        (SparseTable, keep)
    } else if is_one_word && *next_row == Likeness::PerhapsRecord {
        (OneWordAboveRecord, keep_with_note())
    } else if could_be_names(&rows[top])
        && table.width >= MIN_WIDTH_FOR_NAMES
        && (table.reach == table.width || next_row.favours_header())
    {
        (NamesBelow, skip)
    } else if first.width < table.width && top == first_full {
        (NarrowFirstRow, Err(table.title_doubt(start, top)))
    } else if is_one_word && next_row.favours_header() {
        (OneWordAboveNames, keep_with_note())
    } else if is_one_word {
        (NamelessColumns, keep)
    } else {
        (Undecided, keep_with_note())
    }
}

/// Whether the rows from index `start` up to `header` are metadata, such as `Made by,me`. Each must
/// have fewer cells than the table or fill only its left half, and the row at `header` must look
/// like column names.
fn is_metadata(table: &TableShape<'_>, start: usize, header: usize) -> bool {
    let is_short =
        |row: &HeadRow<'_>| row.reach <= table.reach.div_ceil(2) || row.width < table.width;
    header < table.rows.len()
        && header > start
        && table.rows[start..header].iter().all(is_short)
        && could_be_names(&table.rows[header])
        && (table.has_gap_after(header - 1) || table.likeness(header).favours_header())
        && !has_records_above(table, header)
}

/// Whether `row` has several cells of text, and no numbers, dates or other values.
fn could_be_names(row: &HeadRow<'_>) -> bool {
    !row.has_value() && row.cells().filter(|cell| Kind::of(cell) == Kind::Text).count() > 1
}

/// Whether empty cells are common in `rows`: some rows have only one filled cell, or most rows stop
/// short of the last column.
fn is_sparse(table: &TableShape<'_>, rows: &[HeadRow<'_>]) -> bool {
    rows.iter().filter(|row| table.is_title_shaped(row)).count() * SPARSE_ONE_IN > rows.len()
        || are_most(rows, |row| row.reach < table.reach)
}
