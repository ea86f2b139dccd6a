//! Decides which of the `#` lines at the top of a table are comments.
//!
//! A leading `#` does not always mark a comment. Some programs write the header as `#id,name`, and
//! records may start with a hashtag. `preamble` calls [`count_comments`] when no row is evidently
//! the header. Markdown code fences are counted with the `#` lines.

use super::shape::TableShape;
use crate::read::columns::Header;
use crate::read::detect::head::is_fence;
use crate::read::detect::likeness::Likeness;
use crate::read::detect::verdict::{Doubt, rules};
use crate::read::syntax::Separator;

/// The most cells into which the commas of an ordinary sentence are expected to split it.
const MAX_SENTENCE_CELLS: usize = 3;

rules! {
    /// The rules for the `#` lines at the top, in the order in which they are tried.
    ///
    /// A line *fits* if it has as many cells as the table, and is not a comment set apart from the
    /// table by an empty line. The rules from `ManyCells` to `CommentOrHeader` handle the hard
    /// case: the last `#` line fits, but starts with `# ` and stands above a row of plain text.
    pub enum HashLineRule {
        /// The input does not start with a `#` line.
        NoHashLines,
        /// The table is separated by spaces, and the last `#` lines at its top are records that
        /// start with a hashtag, such as `#go en`. They have the table's number of cells, and the
        /// row after them has no number or other typed value that would make them look like a
        /// header.
        HashtagsAboveWords,
        /// The table is separated by spaces and has no hashtag records at its top, so all the `#`
        /// lines there are comments. A comment can have as many words as the table has columns by
        /// chance, so that is not taken as a sign of a header.
        CommentsAboveWords,
        /// In a tab-separated table, the first `#` line with the table's number of cells is the
        /// header, because a sentence would not contain that many tabs.
        TabbedHeader,
        /// Some `#` lines look like rows of the table, such as `#tag,n` and `#go,NA`. The header is
        /// the last of them that comes before any that could be a record. If the very first could
        /// be a record, the table starts at that line.
        HeaderWrittenAsCells,
        /// The last `#` line has the table's number of cells, and either has no space after the `#`
        /// or stands above a row with numbers or other typed values. It is the header, which some
        /// programs write as a comment, as in `# x,y`.
        CommentedHeader,
        /// The last `#` line has more cells than the commas of a sentence would give, and the next
        /// row does not repeat those cells. The `#` line is the header.
        ManyCells,
        /// The last `#` line starts with `# of `, as in `# of items,price`, so its `#` means
        /// "number". That line is the header.
        NumberOf,
        /// The last `#` line has another cell that starts with `#`, as in `# sold,# left`, so the
        /// `#` is part of the column names. That line is the header.
        HashInLaterCell,
        /// The last `#` line has a number or date as a cell, as `# Source: NOAA, 2020` does, and
        /// the next row looks like column names. The `#` line is a comment.
        CommentAboveNames,
        /// The last `#` line could equally be a comment or the header of a table with several
        /// columns. The run fails with an error, because a wrong guess would lose a row.
        CommentOrHeader,
        /// Every row is a `#` line or a code fence, so the rows are the data and none is skipped.
        OnlyHashLines,
        /// No other rule applies, so all the `#` lines are comments.
        PlainComments,
    }
}

/// Returns the deciding rule, and how many rows at the top are comments.
pub fn count_comments(table: &TableShape<'_>) -> (HashLineRule, Result<usize, Doubt>) {
    use HashLineRule::*;
    let marked = table.marked_rows();
    let Some(last) = marked.checked_sub(1) else { return (NoHashLines, Ok(0)) };
    let (row, next) = (&table.rows[last], table.rows.get(marked));
    if table.is_blank_separated && next.is_some() {
        return match first_hashtag_row(table, marked) {
            Some(first) => (HashtagsAboveWords, Ok(first)),
            None => (CommentsAboveWords, Ok(marked)),
        };
    }
    if let Some((rule, header)) = header_written_as_cells(table, marked) {
        return (rule, Ok(header));
    }
    if has_table_width(table, last) && !ends_comment_block(table, last) {
        let Some(next) = next.filter(|next| row.bytes.starts_with(b"# ") && !next.has_value())
        else {
            return (CommentedHeader, Ok(last));
        };
        let is_repeated = || Header::same_names(row.cells().skip(1), next.cells().skip(1));
        if row.filled > MAX_SENTENCE_CELLS && !is_repeated() {
            return (ManyCells, Ok(last));
        }
        if row.bytes.starts_with(b"# of ") {
            return (NumberOf, Ok(last));
        }
        if row.cells().skip(1).any(|cell| cell.starts_with(b"#")) {
            return (HashInLaterCell, Ok(last));
        }
        if row.has_value() && table.likeness(marked) == Likeness::PerhapsHeader {
            return (CommentAboveNames, Ok(marked));
        }
        if table.width > 1 {
            return (CommentOrHeader, Err(table.title_doubt(0, marked)));
        }
    }
    if next.is_none() { (OnlyHashLines, Ok(0)) } else { (PlainComments, Ok(marked)) }
}

/// The first `marked` rows start with `#`. If the last of them are records that start with a
/// hashtag, such as `#go en`, returns the index of the first such record.
fn first_hashtag_row(table: &TableShape<'_>, marked: usize) -> Option<usize> {
    let is_hashtag_row = |&at: &usize| {
        let row = &table.rows[at];
        row.width == table.width && row.hash_is_in_cell() && !table.rows[marked].has_value()
    };
    (0..marked).rev().take_while(is_hashtag_row).last()
}

/// Looks among the first `marked` rows, which start with `#`, for a header such as `#id,name` that
/// looks like a table row and not a sentence. Returns the rule that found it, and its index.
fn header_written_as_cells(table: &TableShape<'_>, marked: usize) -> Option<(HashLineRule, usize)> {
    let rows = table.rows;
    let last_block = (0..marked).rev().take_while(|&at| !ends_comment_block(table, at));
    let mut tabular: Vec<_> =
        last_block.filter(|&at| has_table_width(table, at) && rows[at].is_tabular()).collect();
    tabular.reverse();
    let first = *tabular.first()?;
    if rows[0].dialect.separator == Separator::TAB {
        return Some((HashLineRule::TabbedHeader, first));
    }
    let is_header = |&at: &usize| Likeness::of(&rows[at], &rows[marked..]) == Likeness::Header;
    let header = tabular.into_iter().take_while(is_header).last().unwrap_or(first);
    Some((HashLineRule::HeaderWrittenAsCells, header))
}

/// Whether the row at index `at` has as many cells as the table, with or without the table's empty
/// trailing columns.
fn has_table_width(table: &TableShape<'_>, at: usize) -> bool {
    let row = &table.rows[at];
    (table.reach..=table.width).contains(&row.width) && !is_fence(row)
}

/// Whether an empty line follows the row at index `at`, and so separates it from the table. This is
/// false if an empty line also follows the next row, because the file is then double-spaced.
fn ends_comment_block(table: &TableShape<'_>, at: usize) -> bool {
    table.has_gap_after(at) && !table.has_gap_after(at + 1)
}
