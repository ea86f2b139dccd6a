//! Decides which of the `#` lines at the top of a table are comments.
//!
//! A leading `#` does not always mark a comment. Some programs write the header as `#id,name`, and
//! records may start with a hashtag. `preamble` calls [`count_comments`] when no row is evidently
//! the header. Markdown code fences are counted with the `#` lines.

use super::shape::TableShape;
use crate::columns::Header;
use crate::detect::head::is_fence;
use crate::detect::likeness::Likeness;
use crate::detect::rules::rules;
use crate::detect::verdict::Stop;
use crate::syntax::Separator;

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
        /// In blank-separated text, the last `#` lines are records with hashtags, such as `#go en`.
        /// They have the table's width, and the next row is plain text too.
        HashtagsAboveWords,
        /// In other blank-separated text, all the `#` lines are comments. A comment can have the
        /// right number of words by chance, so its width proves nothing.
        CommentsAboveWords,
        /// In a tab-separated table, the first line that fits is the header, because a sentence
        /// would not contain that many tabs.
        TabbedHeader,
        /// Some lines fit and are written as cells, such as `#tag,n` and `#go,NA`. The header is
        /// the one before the first that could be a record, or the very first if that one could be.
        HeaderWrittenAsCells,
        /// The last `#` line fits, and either has no space after the `#` or stands above a row with
        /// values. Some programs write the header as a comment, as in `# x,y`.
        CommentedHeader,
        /// The line has more cells than a sentence would, and the next row does not repeat them. It
        /// is the header.
        ManyCells,
        /// The line starts with `# of `, so its `#` means "number". It is the header.
        NumberOf,
        /// A later cell starts with `#` too, as in `# sold,# left`. The line is the header.
        HashInLaterCell,
        /// The line holds a value, as `# Source: NOAA, 2020` does, and the next row looks like
        /// column names. The line is a comment.
        CommentAboveNames,
        /// The line could equally be a comment or the header of a table with several columns. The
        /// input is refused, because a wrong guess would lose a row.
        CommentOrHeader,
        /// Every row is a `#` line or a code fence, so the rows are the data and none is skipped.
        OnlyHashLines,
        /// No other rule applies, so all the `#` lines are comments.
        PlainComments,
    }
}

/// Returns the deciding rule, and how many rows at the top are comments.
pub fn count_comments(table: &TableShape<'_, '_>) -> (HashLineRule, Result<usize, Stop>) {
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
            return (CommentOrHeader, Err(Stop::Refused(table.title_doubt(0, marked))));
        }
    }
    if next.is_none() { (OnlyHashLines, Ok(0)) } else { (PlainComments, Ok(marked)) }
}

/// Returns the index at which hashtag records such as `#go en` start, if the `marked` rows at the
/// top end in any.
fn first_hashtag_row(table: &TableShape<'_, '_>, marked: usize) -> Option<usize> {
    let is_hashtag_row = |&at: &usize| {
        let row = &table.rows[at];
        row.width == table.width && row.hash_is_in_cell() && !table.rows[marked].has_value()
    };
    (0..marked).rev().take_while(is_hashtag_row).last()
}

/// Looks among the `marked` rows at the top for a header that is written as cells and not as a
/// sentence. Returns the rule that found it, and its index.
fn header_written_as_cells(
    table: &TableShape<'_, '_>,
    marked: usize,
) -> Option<(HashLineRule, usize)> {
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
fn has_table_width(table: &TableShape<'_, '_>, at: usize) -> bool {
    let row = &table.rows[at];
    (table.reach..=table.width).contains(&row.width) && !is_fence(row)
}

/// Whether an empty line separates the row at index `at` from the table. The empty line does not
/// count if the next row has one too, because the file is then double-spaced.
fn ends_comment_block(table: &TableShape<'_, '_>, at: usize) -> bool {
    table.has_gap_after(at) && !table.has_gap_after(at + 1)
}
