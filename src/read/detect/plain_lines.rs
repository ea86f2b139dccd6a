//! Warns when input that is read as plain lines by default is clearly a table.
//!
//! `chain` calls [`check`] when no flag has named a format or a column. The check never changes how
//! the input is read. It gives a doubt only if one separator splits the rows evenly and sampling
//! lines would do harm, by drawing the header as a record or splitting a field at a quoted line
//! break.

use super::cells::{DELIMITERS, is_common_name};
use super::head::{Extent, Head, HeadRow, MOST_ROWS};
use super::likeness::Likeness;
use super::options::{InputKind, ReadOptions};
use super::separator;
use super::verdict::Doubt;
use crate::read::framing::Dialect;
use crate::read::syntax::{LineEnd, Problem, QUOTE, Separator};

/// The number of rows examined at first. A few rows are enough to rule out nearly every log, so the
/// check adds almost no time for ordinary text.
const FIRST_ROWS: usize = 12;

/// Returns a warning if the input looks like a table that sampling by lines would damage, because
/// it has a header or a line break inside a quoted field.
pub fn check(head: Head<'_>, line_end: LineEnd, options: &ReadOptions) -> Option<Doubt> {
    let lines = head.text.split_inclusive(|&byte| byte == line_end.terminator());
    let comments: usize = lines.take_while(|line| line.starts_with(b"# ")).map(<[u8]>::len).sum();
    let head = Head { text: &head.text[comments..], ..head };
    let first_line = &head.text[..memchr::memchr(line_end.terminator(), head.text)?];
    let has_delimiter = first_line.iter().any(|byte| DELIMITERS.contains(byte));
    if options.kind != InputKind::LinesByDefault || line_end == LineEnd::Nul || !has_delimiter {
        return None;
    }
    // Three rows are needed as evidence of a table, or two if they are the whole input.
    let fewest = if head.has_ended() { 2 } else { 3 };
    // Pretend that no more input is available yet, so that `separator::find` works with the bytes
    // already read and does not ask for more.
    let head = if head.has_ended() { head } else { Head { extent: Extent::SoFar, ..head } };
    let as_table = ReadOptions { kind: InputKind::Table, ..options.clone() };
    let base = Dialect { line_end, ..Dialect::csv(Separator::COMMA) };
    let rows = separator::find(head, base, None, &as_table, FIRST_ROWS).ok()?.answer;
    // The rows are even if more than nine in ten have the same width as the first.
    let is_even = |rows: &[HeadRow<'_>]| {
        let width = rows[0].width;
        width > 1 && rows.iter().filter(|row| row.has_width(width)).count() * 10 > rows.len() * 9
    };
    if rows.list.len() < fewest || !is_even(&rows.list) {
        return None;
    }
    let (first, below) = rows.list.split_first()?;
    let has_header = match Likeness::of(first, below) {
        Likeness::Header => true,
        Likeness::PerhapsHeader => first.cells().any(|cell| is_common_name(&cell)),
        _ => false,
    };
    let has_line_break = || {
        let rows = head.rows(rows.dialect, MOST_ROWS).list;
        is_even(&rows) && rows.iter().any(|row| row.line_count > 1)
    };
    let does_harm = (has_header && options.header.is_none())
        || (head.text.contains(&QUOTE) && has_line_break());
    does_harm.then_some(Doubt { line: 0, problem: Problem::Table })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::detect::cases::check_cases;

    #[test]
    fn examples() {
        const TABLE: bool = true;
        let cases = [
            ("a header above numbers", ("id,v\n1,a\n2,b\n", TABLE)),
            ("a header below a comment", ("# a note\nid\tv\n1\ta\n", TABLE)),
            ("common column names above text", ("name;city\nBob;Rome\nAl;Oslo\n", TABLE)),
            ("a quoted line break", ("1,\"two\nlines\"\n2,x\n", TABLE)),
            ("no delimiter", ("1\n2\n3\n", !TABLE)),
            ("no header, so lines do no harm", ("1,a\n2,b\n3,c\n", !TABLE)),
            ("personal names with commas", ("Smith, Ann\nLee, Bob\nWu, Cy\n", !TABLE)),
            ("JSON Lines", ("{\"id\":1,\"name\":\"a\"}\n{\"id\":2,\"name\":\"b\"}\n", !TABLE)),
            ("a log", ("10:00:01,123 INFO started\n10:00:02,456 WARN slow\n", !TABLE)),
            ("rows of different widths", ("starting, please wait\n1,2,3\n4\n", !TABLE)),
        ];
        let options = ReadOptions::new(InputKind::LinesByDefault);
        check_cases(cases, |(text, is_table)| {
            assert_eq!(check(Head::whole(text), LineEnd::Lf, &options).is_some(), is_table);
        });
    }
}
