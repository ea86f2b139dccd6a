//! Noticing a table in input that is read as lines only because nothing else was said.
//!
//! It is plainly a table if one separator cuts all its rows evenly, and reading it as lines does
//! harm: it has a header, or a quoted line break.

use super::cells::{DELIMITERS, is_common_name};
use super::head::{Extent, Head, HeadRow, MOST_ROWS};
use super::likeness::Likeness;
use super::options::{InputKind, ReadOptions};
use super::separator;
use super::verdict::Doubt;
use crate::framing::Dialect;
use crate::syntax::{LineEnd, Problem, QUOTE, Separator};

/// So few rows rule out nearly every log, which then costs no time.
const FIRST_ROWS: usize = 12;

pub fn check(head: Head<'_>, line_end: LineEnd, options: &ReadOptions) -> Option<Doubt> {
    let lines = head.text.split_inclusive(|&byte| byte == line_end.terminator());
    let comments: usize = lines.take_while(|line| line.starts_with(b"# ")).map(<[u8]>::len).sum();
    let head = Head { text: &head.text[comments..], ..head };
    let first_line = &head.text[..memchr::memchr(line_end.terminator(), head.text)?];
    let has_delimiter = first_line.iter().any(|byte| DELIMITERS.contains(byte));
    if options.kind != InputKind::LinesByDefault || line_end == LineEnd::Nul || !has_delimiter {
        return None;
    }
    let fewest = if head.has_ended() { 2 } else { 3 };
    let head = if head.has_ended() { head } else { Head { extent: Extent::SoFar, ..head } };
    let as_table = ReadOptions { kind: InputKind::Table, ..options.clone() };
    let base = Dialect { line_end, ..Dialect::csv(Separator::COMMA) };
    let rows = separator::find(head, base, None, &as_table, FIRST_ROWS).ok()?.answer;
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

    #[test]
    fn examples() {
        let tables = [
            "id,v\n1,a\n2,b\n",
            "# a note\nid\tv\n1\ta\n",
            "name;city\nBob;Rome\nAl;Oslo\n",
            "1,\"two\nlines\"\n2,x\n",
        ];
        let others = [
            "1\n2\n3\n",
            "1,a\n2,b\n3,c\n",
            "Smith, Ann\nLee, Bob\nWu, Cy\n",
            "{\"id\":1,\"name\":\"a\"}\n{\"id\":2,\"name\":\"b\"}\n",
            "10:00:01,123 INFO started\n10:00:02,456 WARN slow\n",
            "starting, please wait\n1,2,3\n4\n",
        ];
        let options = ReadOptions::new(InputKind::LinesByDefault);
        for text in tables.into_iter().chain(others) {
            let doubt = check(Head::whole(text), LineEnd::Lf, &options);
            assert_eq!(doubt.is_some(), tables.contains(&text), "{text:?}");
        }
    }
}
