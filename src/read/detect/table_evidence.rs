//! Decides whether input that nobody called a table shows itself to be one.
//!
//! Such input is most often a log or the output of a command, so it is split at blanks, as awk
//! would split it. A delimiter is only punctuation there unless [`shows_table`] finds evidence that
//! it separates fields. `separator_fit` asks that for each candidate separator. Lines that the user
//! splits at a byte such as `/` are likewise only a list, unless [`heads_list`] finds a header.

use std::ops::Range;

use super::cells::{DELIMITERS, Kind, has_common_name, is_common_name};
use super::head::{HeadRow, are_most, table_rows};
use super::likeness::Likeness;
use super::verdict::Verdict;
use crate::read::framing::row::quoted_length;
use crate::read::syntax::{Problem, Separator, number};

/// Returns whether a delimiter makes a table of `all` the rows of the head. `table` is those rows
/// without any that would be titles.
///
/// The evidence is a header, or that the delimiter separates fields in most rows. One such row is
/// enough if every row has the same number of cells, or if the only other row is a single word.
pub fn shows_table(all: &[HeadRow<'_>], table: &[HeadRow<'_>]) -> bool {
    let with_fields = all.iter().filter(|row| has_fields(row)).count();
    let is_even = all.iter().all(|row| row.width == all[0].width);
    let has_one_word_title = all.len() == 2 && !all[0].content().contains(&b' ');
    let has_evidence = with_fields * 2 + usize::from(has_one_word_title) > all.len()
        || (is_even && with_fields > 0)
        || starts_with_header(table, all.len() - table.len());
    has_evidence && !are_statements(table)
}

/// Returns whether `rows` are lines such as `SELECT a FROM b;`, whose semicolon separates nothing.
/// A spreadsheet of one column can also end each row in a semicolon, as in `name;` and `Mary Ann;`.
/// To tell the two apart, the first row must have two words, and most rows must have three.
fn are_statements(rows: &[HeadRow<'_>]) -> bool {
    let is_statement = |row: &HeadRow<'_>, fewest_words: usize| {
        (row.width, row.reach) == (2, 1)
            && row.content().ends_with(b";")
            && words(row.content()) >= fewest_words
    };
    rows.first().is_some_and(|first| is_statement(first, 2))
        && are_most(rows, |row| is_statement(row, 3))
}

/// Returns whether the first row of `table`, which has `titles` lines above it, is a header. The
/// first line of the input need only be free of numbers, dates and other typed values. A later line
/// must also look unlike the rows below it.
fn starts_with_header(table: &[HeadRow<'_>], titles: usize) -> bool {
    let [first, below @ ..] = table else { return false };
    has_fields(first)
        && ((titles == 0 && !first.has_value())
            || (!below.is_empty() && Likeness::of(first, below) == Likeness::Header))
}

/// Returns whether the first delimiter in `row` ends a field, and is not just a part of the text.
fn has_fields(row: &HeadRow<'_>) -> bool {
    let mut fields = row.fields();
    let (Some(first), Some(second)) = (fields.next(), fields.next()) else { return false };
    if !first.is_empty() && quoted_length(first, row.dialect.quoting) == Some(first.len()) {
        return true;
    }
    let is_indent = first.is_empty() && row.filled < 2 && row.dialect.separator != Separator::COMMA;
    // `10:00:01,200 OK,/a` has a third field, so it is more likely a row of CSV than a log line.
    let has_third = fields.next().is_some_and(|third| !third.starts_with(b" "));
    let is_in_time = cuts_time(row) && (!has_third || opens_bracket(second));
    // The commas in a line of JSON do separate fields, so a brace that starts the row is ignored.
    let is_in_brackets = row.dialect.separator != Separator::TAB
        && opens_bracket(first.strip_prefix(b"{").unwrap_or(first));
    !(is_indent
        || is_in_time
        || is_in_brackets
        || follows_sentence(row, first.trim_ascii(), second))
}

/// Returns whether `field` ends inside brackets. An emoticon such as `:(` opens none.
fn opens_bracket(field: &[u8]) -> bool {
    let opened = field.windows(2).filter(|pair| b"([{".contains(&pair[0]) && pair[1] != b' ');
    opened.count() > field.iter().filter(|byte| b")]}".contains(byte)).count()
}

/// Returns whether the first comma in `row` looks like the decimal mark of a time in a log line, as
/// in `10:00:01,120 INFO started`.
pub fn cuts_time(row: &HeadRow<'_>) -> bool {
    let mut fields = row.fields();
    let (Some(before), Some(after)) = (fields.next(), fields.next()) else { return false };
    let digits = after.iter().take_while(|byte| byte.is_ascii_digit()).count();
    row.dialect.separator == Separator::COMMA
        && matches!(before, [.., b':', _, _, b':', b'0'..=b'9', b'0'..=b'9'])
        && matches!(digits, 3 | 6 | 9)
        && after.iter().any(|byte| *byte == b' ' || DELIMITERS.contains(byte))
}

/// Returns whether a comma [cuts a time](cuts_time) in the first of `rows` and in most others, so
/// that they may be a log whose messages all have commas.
pub fn cuts_most_times(rows: &[HeadRow<'_>]) -> bool {
    rows.first().is_some_and(cuts_time) && are_most(rows, cuts_time)
}

/// Returns whether the `first` field of `row` reads like the start of a log line or of a sentence,
/// as in `May 1 host: user=a,role=b` and `It was late, so I left`.
fn follows_sentence(row: &HeadRow<'_>, first: &[u8], second: &[u8]) -> bool {
    match words(first) {
        1 => false,
        2 => {
            first[0].is_ascii_digit()
                && row.cells().map(|cell| words(&cell)).sum::<usize>() >= 2 * row.width
        }
        _ => second.starts_with(b" ") || first.iter().any(u8::is_ascii_digit),
    }
}

fn words(text: &[u8]) -> usize {
    text.split(|&byte| byte == b' ').count()
}

/// Returns whether `rows`, which start with a single word, are a table of one column whose values
/// must not be split at their blanks. The evidence is a header, quotes around the values, or
/// numbers such as `1 250`. If no row has a blank, there is nothing to split.
pub fn shows_one_column(rows: &[HeadRow<'_>]) -> bool {
    let Some((first, below)) = rows.split_first() else { return true };
    let is_one_value = |row: &HeadRow<'_>| {
        let line = row.content().trim_ascii();
        row.width == 1 || number::is_number(line) || number::bare(line).len() < line.len()
    };
    below.iter().all(is_one_value)
        || has_common_name(first.content().trim_ascii())
        || (!first.has_value() && below.iter().all(|row| Kind::of(row.content()).is_value()))
}

/// Returns whether `rows`, which were split at blanks, could as well be one column under a header.
/// That is so if the first row could be a name and does not recur, unless most of the others are
/// clearly the lines of a log.
pub fn may_be_one_column(rows: &[HeadRow<'_>]) -> bool {
    let Some((first, below)) = rows.split_first() else { return false };
    let name = first.content().trim_ascii();
    name.first().is_some_and(|byte| !byte.is_ascii_punctuation())
        && !name.iter().any(|byte| b":=".contains(byte))
        && below.iter().all(|row| row.content() != first.content())
        && !are_most(below, is_log_line)
}

/// Returns whether `row`, which was split at blanks, starts with a log level or an HTTP method, or
/// has a time of day and more words than a timestamp alone would have.
fn is_log_line(row: &HeadRow<'_>) -> bool {
    const FIRST_WORDS: &str =
        "TRACE DEBUG INFO NOTICE WARN WARNING ERROR CRITICAL FATAL GET HEAD POST PUT PATCH DELETE";
    let first = row.first_cell();
    let first = first.split(|byte| b"[]:".contains(byte)).find(|word| !word.is_empty());
    let is_time = |text: &[u8]| matches!(text, [b'0'..=b'9', b':', _, _, b':', b'0'..=b'9']);
    (row.width > 1 && FIRST_WORDS.split(' ').any(|word| first == Some(word.as_bytes())))
        || (row.width > 3 && row.bytes.windows(6).any(is_time))
}

/// Returns whether each of `rows` starts with a count, as in the output of `uniq -c` and `wc -l`: a
/// whole number, padded on the left to a common width, and then a space. The text after the counts
/// may be a table, but the counts are no part of its first column.
pub fn start_with_counts(rows: &[HeadRow<'_>]) -> bool {
    let count_in = |row: &HeadRow<'_>| {
        let line = row.content();
        let padding = line.iter().take_while(|&&byte| byte == b' ').count();
        let end = padding + line[padding..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        (end > padding && line.get(end) == Some(&b' ')).then_some(padding..end)
    };
    let Some(counts) = rows.iter().map(count_in).collect::<Option<Vec<_>>>() else { return false };
    let Some(padded) = counts.iter().find(|count| count.start > 0) else { return false };
    // In `  1 | tea`, the number is already a whole cell of a table whose cells are padded.
    let is_whole_cell = |(row, count): (&HeadRow<'_>, &Range<usize>)| {
        let next = row.bytes[count.end..].iter().find(|&&byte| byte != b' ');
        next.is_some_and(|byte| DELIMITERS.contains(byte))
    };
    // A count that is too large for the width has no padding.
    counts
        .iter()
        .all(|count| count.end == padded.end || (count.start == 0 && count.end > padded.end))
        && !rows.iter().zip(&counts).all(is_whole_cell)
}

/// Returns whether a list starts with a header, which would make it a table. The first `titles` of
/// `rows` are ignored. A first row that looks like neither a header nor a record is taken for a
/// header, with a note, unless the separator is `/`.
pub fn heads_list(rows: &[HeadRow<'_>], titles: usize) -> Verdict<bool> {
    let [first, below @ ..] = &rows[titles..] else { return Verdict::sure(false) };
    let records = table_rows(below);
    let has_room =
        records.iter().filter(|row| row.reach > first.width).count() * 3 <= records.len();
    let is_distinct = || !records.iter().any(|row| row.shares_cell_with(first));
    let is_path = first.dialect.separator == Separator::Byte(b'/');
    let follows_only_comments = rows[..titles].iter().all(HeadRow::starts_with_hash);
    let likeness = Likeness::of(first, below);
    let is_header = has_room
        && match likeness {
            Likeness::Header if is_path => is_distinct() && !first.bytes.contains(&b'.'),
            Likeness::Header => true,
            _ if is_path => is_distinct() && first.cells().all(|cell| is_common_name(&cell)),
            Likeness::Record | Likeness::PerhapsRecord => false,
            Likeness::PerhapsHeader => is_distinct(),
            Likeness::Unknown | Likeness::Mixed => is_distinct() && follows_only_comments,
        };
    let is_guess = is_header && likeness == Likeness::Unknown;
    Verdict { answer: is_header, doubt: is_guess.then(|| first.doubt(Problem::RecordReadAsHeader)) }
}
