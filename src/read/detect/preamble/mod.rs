//! Finds the preamble.
//!
//! `top` calls [`find`] with the rows of the head, skips as many rows as it returns, and passes the
//! rest to `header`. Rows are judged by their [`shape`]: how many cells they have, how many of
//! those are filled, and whether the cells fit the types of the columns. A row that is shaped like
//! the table's own rows is never part of a preamble.
//!
//! [`PreambleRule`] lists the main rules. They leave lines that start with `#` to [`hash_lines`],
//! and rows with a single filled cell to [`titles`]. [`records_above`] guards against skipping
//! real records.
//!
//! A long preamble could fill the whole head, and hide the table. So before the head is split into
//! rows, `chain` calls [`leading_comments`] and [`leading_titles`]. They ask for more input if it
//! is needed, and their counts tell `chain` how many extra rows to examine.

mod hash_lines;
mod records_above;
mod shape;
#[cfg(test)]
mod tests;
mod titles;

use records_above::has_records_above;
use shape::{PreambleLength, TableShape};

use super::cells::DELIMITERS;
use super::head::{HEAD, Head, HeadRow, LONG_HEAD, LONGEST_HEAD};
use super::likeness::Likeness;
use super::options::{InputKind, ReadOptions};
use super::verdict::{Doubt, Stop, Verdict, rules};
use crate::read::columns::Header;
use crate::read::syntax::{LineEnd, Problem};

rules! {
    /// The rules that decide where a table starts, in the order in which they are tried.
    enum PreambleRule {
        /// No preamble is looked for, because an option such as `--skip` turns the search off or
        /// the input has no rows.
        NotSought,
        /// The input is a list, such as one of paths. A short line such as `.` is a record there
        /// and not a title, so only `#` comments are skipped.
        CommentsAboveList,
        /// A row holds the column names that the user asked for, but records stand above it. The
        /// input is refused, because skipping to that row would drop those records.
        NamedHeaderUnderRecords,
        /// A row holds the column names that the user asked for, so the table starts there.
        NamedHeader,
        /// The first row already has a cell for every column of the table, so no title precedes it.
        FirstRowIsFull,
        /// The first row that has a cell for every column is clearly a header, such as text above
        /// columns of numbers, and no records stand above it. The table starts there.
        EvidentHeader,
        /// One of the `#` lines at the top is, or may be, a row of the table, as in `#id,name`.
        /// [`hash_lines`] decides.
        TableStartsWithHash,
        /// Any `#` lines at the top are comments. [`titles`] decides about the rows under them.
        CommentsThenTitles,
    }
}

/// Returns how many of `rows` are the preamble.
pub fn find(rows: &[HeadRow<'_>], options: &ReadOptions) -> PreambleLength {
    decide(rows, options).1
}

fn decide(rows: &[HeadRow<'_>], options: &ReadOptions) -> (PreambleRule, PreambleLength) {
    use PreambleRule::*;
    let sure = |length| Ok(Verdict::sure(length));
    if !options.seeks_preamble() || rows.is_empty() {
        return (NotSought, sure(0));
    }
    let table = TableShape::of(rows);
    if options.kind == InputKind::List {
        let comments = Some(table.marked_rows()).filter(|&marked| marked < rows.len());
        return (CommentsAboveList, sure(comments.unwrap_or(0)));
    }
    if let Some(header) = named_header(&table, options) {
        if has_records_above(&table, header) {
            return (NamedHeaderUnderRecords, Err(rows[header].doubt(Problem::AnotherTable)));
        }
        return (NamedHeader, sure(header));
    }
    let first_full = table.first_full_row();
    if first_full == 0 {
        return (FirstRowIsFull, sure(0));
    }
    if is_evident_header(&table, first_full) && !has_records_above(&table, first_full) {
        return (EvidentHeader, sure(first_full));
    }
    match hash_lines::count_comments(&table).1 {
        Err(refusal) => (TableStartsWithHash, Err(refusal)),
        Ok(comments) if comments < table.marked_rows() => (TableStartsWithHash, sure(comments)),
        Ok(comments) => (CommentsThenTitles, titles::decide(&table, comments, first_full).1),
    }
}

/// Finds the row of a later input that repeats the first input's `header`, and returns its index.
/// Returns `None` if there is no such row, or if the rows above it cannot all be a preamble. The
/// first `known` rows have already been found to be preamble.
pub fn find_repeated_header(rows: &[HeadRow<'_>], header: &Header, known: usize) -> Option<usize> {
    let repeats_header = |row: &HeadRow<'_>| {
        // In `# x y`, the `#` may be a comment marker and not a column name.
        let has_marker = *row.first_cell() == *b"#";
        [0, usize::from(has_marker)]
            .into_iter()
            .any(|n| Header::same_names(row.cells().skip(n), header.names()))
            || (!row.dialect.framing.is_table() && header.block.starts_with(row.content()))
    };
    let top = rows.iter().position(repeats_header)?;
    let table = TableShape { width: rows[top].width, ..TableShape::of(rows) };
    let is_preamble = rows[known.min(top)..top].iter().all(|row| table.may_be_preamble(row));
    (is_preamble && (top <= known || !has_records_above(&table, top))).then_some(top)
}

/// Returns the index of the row that holds all the column names given in `options`. A comment or
/// title that mentions the names is chosen only if no other row has them.
fn named_header(table: &TableShape<'_>, options: &ReadOptions) -> Option<usize> {
    let rows = table.rows;
    let has_names = |row: &HeadRow<'_>| row.has_names(options);
    let top = rows.iter().position(|row| !table.is_comment_or_title(row) && has_names(row));
    let top = top.or_else(|| rows.iter().position(has_names))?;
    // A banner is a row of headings over groups of columns, such as `Details,,Values`. It has some
    // empty cells and no numbers or other typed values, and may be skipped like a title.
    let is_banner = |row: &HeadRow<'_>| row.filled < row.width && !row.has_value();
    let is_preamble = |row: &HeadRow<'_>| {
        table.may_be_preamble(row)
            || is_banner(row)
            || (!table.is_blank_separated && row.reach < rows[top].reach)
    };
    // Accept the row at `top` as the header only if every row before it can be skipped. If an
    // ordinary record comes first, the matching cells are just data that equal the column names.
    rows[..top].iter().all(is_preamble).then_some(top)
}

/// Whether the row at `top` is clearly a header, and is a better choice than any row above it.
fn is_evident_header(table: &TableShape<'_>, top: usize) -> bool {
    let Some(row) = table.rows.get(top) else { return false };
    // If an earlier row has the table's number of cells and so could be the header itself, prefer
    // the row at `top` only if it has a name for every column.
    let is_best_choice =
        row.filled >= table.reach || table.rows[..top].iter().all(|row| table.may_be_preamble(row));
    is_best_choice && table.likeness(top) == Likeness::Header
}

const MAX_PREAMBLE_LINES: usize = 100_000;
/// How many bytes of the table itself detection should see, after any preamble.
const TABLE_BYTES: usize = HEAD / 2;

/// Returns the number of lines at the top that start with `prefix` or are blank. Asks for more
/// input if too little has been read beyond those lines.
pub fn leading_comments(head: Head<'_>, line_end: LineEnd, prefix: &[u8]) -> Result<usize, Stop> {
    let lines = head.lines(line_end);
    let is_comment = |line: &&[u8]| line.starts_with(prefix) || line.trim_ascii().is_empty();
    let mut count = 0;
    let mut length = 0;
    for line in lines.take_while(is_comment) {
        count += 1;
        length += line.len();
        if count > MAX_PREAMBLE_LINES || length >= LONGEST_HEAD {
            // There are too many lines to be comments above a table. If they are blank, or are rows
            // that start with a hashtag such as `#go,en`, treat them as data. Otherwise fail.
            let is_tag = line.get(1).is_some_and(u8::is_ascii_alphanumeric)
                && (!line.contains(&b' ') || line.iter().any(|byte| DELIMITERS.contains(byte)));
            if is_tag || line.trim_ascii().is_empty() {
                return Ok(0);
            }
            let problem =
                Problem::EndlessPreamble { lines: MAX_PREAMBLE_LINES, bytes: LONGEST_HEAD };
            return Err(Stop::Refused(Doubt { line: 0, problem }));
        }
    }
    head.prefer(length + TABLE_BYTES)?;
    Ok(count)
}

/// Returns the number of lines before the first one that has a delimiter, since they may be titles.
/// Asks for more input if too little has been read beyond them. Returns zero if no delimiter is
/// found or there are too many such lines, because the table then probably has one column.
pub fn leading_titles(head: Head<'_>, line_end: LineEnd) -> Result<usize, Stop> {
    let first = DELIMITERS.iter().filter_map(|&byte| memchr::memchr(byte, head.text)).min();
    head.prefer(LONG_HEAD.min(first.unwrap_or(LONG_HEAD) + TABLE_BYTES))?;
    let count = first.map_or(0, |first| line_end.count(&head.text[..first]) as usize);
    Ok(if count > MAX_PREAMBLE_LINES { 0 } else { count })
}
