//! Step 1: what ends a line.
//!
//! LF does, unless the head has lone CRs. The measure then is evenness: the share of rows that have
//! the commonest number of separators. CR ends lines if that makes the rows more even.

use memchr::{memchr, memchr_iter};

use super::cells::DELIMITERS;
use super::head::{Extent, Head, LONG_HEAD, LONGEST_HEAD};
use super::options::{InputKind, Quotes, ReadOptions};
use super::verdict::{Doubt, Stop, Verdict};
use crate::input::Ending;
use crate::syntax::{LineEnd, Problem, QUOTE, Quoting};

pub fn find(head: Head<'_>, options: &ReadOptions) -> Result<Verdict<LineEnd>, Stop> {
    if let Some(stated) = options.line_end {
        return Ok(Verdict::sure(stated));
    }
    let Some(first_lf) = memchr(b'\n', head.text) else { return without_lf(head, options) };
    let lf = if head.text[..first_lf].ends_with(b"\r") { LineEnd::CrLf } else { LineEnd::Lf };
    if !has_lone_cr(head.text) {
        return Ok(Verdict::sure(lf));
    }
    let doubtful = Verdict::doubtful(lf, Doubt { line: 0, problem: Problem::LineEnd });
    if !options.framing().is_table() {
        // A log may have any number of CRs, but it has more than one line.
        let is_one_line = head.has_ended() && first_lf + 1 == head.text.len();
        return Ok(if is_one_line { doubtful } else { Verdict::sure(lf) });
    }

    let breaks = Breaks::of(head, options);
    let [by_lf, by_cr] = [&breaks.lf_rows, &breaks.rows].map(|rows| evenness(rows));
    let is_one_row = breaks.lf_rows.len() <= 1;
    let is_table = options.kind == InputKind::Table || by_cr >= 0.9;
    Ok(if breaks.rows.len() <= breaks.lf_rows.len() && !breaks.has_no_lf {
        Verdict::sure(lf)
    } else if breaks.has_no_lf || (is_table && (is_one_row || by_cr > by_lf)) {
        Verdict::sure(LineEnd::Cr)
    } else if is_one_row || (by_cr == by_lf && breaks.rows.len() >= 2 * breaks.lf_rows.len()) {
        doubtful
    } else {
        Verdict::sure(lf)
    })
}

/// For `--skip`, which must know where lines end before there is a head.
pub fn of_first_line(text: &[u8], options: &ReadOptions) -> LineEnd {
    let head = Head { text, extent: Extent::Ended(Ending::Complete), max_record: usize::MAX };
    find(head, options).map_or(LineEnd::Lf, |verdict| verdict.answer)
}

fn without_lf(head: Head<'_>, options: &ReadOptions) -> Result<Verdict<LineEnd>, Stop> {
    head.require(LONG_HEAD)?;
    if memchr(b'\r', head.text).is_none() {
        return Ok(Verdict::sure(LineEnd::Lf));
    }
    let is_table = options.kind == InputKind::Table
        || (options.framing().is_table() && evenness(&Breaks::of(head, options).rows) >= 0.9);
    if is_table {
        return Ok(Verdict::sure(LineEnd::Cr));
    }
    // The CRs may be those of a progress bar, at the start of a log.
    head.require(LONGEST_HEAD)?;
    Ok(Verdict::sure(LineEnd::CrOnly))
}

fn has_lone_cr(text: &[u8]) -> bool {
    memchr_iter(b'\r', text).any(|at| !matches!(text.get(at + 1), Some(b'\r' | b'\n') | None))
}

/// How many of each delimiter a row has.
type DelimiterCounts = [u32; DELIMITERS.len()];

/// The first whole rows that are not empty, when either of CR and LF ends them and when LF does.
#[derive(Default)]
struct Breaks {
    rows: Vec<DelimiterCounts>,
    lf_rows: Vec<DelimiterCounts>,
    has_no_lf: bool,
}

impl Breaks {
    /// The separator is not known yet, so a quote opens a field after any delimiter.
    fn of(head: Head<'_>, options: &ReadOptions) -> Self {
        const MOST: usize = 100_000;
        let quotes_count = options.quotes != Quotes::Stated(Quoting::None);
        let mut breaks = Self { has_no_lf: true, ..Self::default() };
        let mut row = None;
        let mut lf_row = None;
        let mut is_quoted = false;
        let mut may_open = true;
        for &byte in head.text {
            let delimiter = DELIMITERS.iter().position(|&delimiter| delimiter == byte);
            let toggles = byte == QUOTE && quotes_count && (is_quoted || may_open);
            is_quoted ^= toggles;
            may_open = toggles || delimiter.is_some() || matches!(byte, b'\r' | b'\n');
            match byte {
                _ if is_quoted => {}
                b'\r' | b'\n' if breaks.rows.len() == MOST => {
                    return Self { has_no_lf: false, ..breaks };
                }
                b'\r' => breaks.rows.extend(row.take()),
                b'\n' => {
                    breaks.rows.extend(row.take());
                    breaks.lf_rows.extend(lf_row.take());
                    breaks.has_no_lf = false;
                }
                _ => {
                    for counts in [row.get_or_insert_default(), lf_row.get_or_insert_default()] {
                        delimiter
                            .iter()
                            .for_each(|&at| DelimiterCounts::as_mut_slice(counts)[at] += 1);
                    }
                }
            }
        }
        // A row that has had a CR in it counts even if its LF is still to come.
        if head.has_ended() || lf_row != row {
            breaks.lf_rows.extend(lf_row);
        }
        if head.has_ended() {
            breaks.rows.extend(row);
        }
        breaks
    }
}

/// Under the delimiter that does best. Rows without it are never even.
fn evenness(rows: &[DelimiterCounts]) -> f64 {
    let even_rows = |delimiter: usize| {
        let mut counts: Vec<_> = rows.iter().map(|row| row[delimiter]).filter(|&n| n > 0).collect();
        counts.sort_unstable();
        counts.chunk_by(PartialEq::eq).map(<[u32]>::len).max().unwrap_or(0)
    };
    (0..DELIMITERS.len()).map(even_rows).max().unwrap_or(0) as f64 / rows.len().max(1) as f64
}

#[cfg(test)]
mod tests {
    use super::LineEnd::*;
    use super::*;

    #[test]
    fn examples() {
        const SURE: bool = true;
        let (table, lines) = (InputKind::Table, InputKind::LinesByDefault);
        let cases = [
            (table, "id,v\n1,a\r\n", Lf, SURE),
            (table, "id,v\r\n1,a\n", CrLf, SURE),
            (table, "id,v\r\r\n1,a\r\r\n", CrLf, SURE),
            (table, "id,v\r1,a\r2,b\r", Cr, SURE),
            (table, "id,v\r1,a\r2,b\r3,c\n", Cr, SURE),
            (table, "id,v\r1,a\r2,b\r\n", Cr, SURE),
            (table, "id,v\n1,a\r2,b\r3,c\r", Cr, SURE),
            (table, "id,v\r\n1,a\r2,b\r\n3,c\r\n", Cr, SURE),
            (table, "id,v\r1,\"a\nb\"\r2,c\r", Cr, SURE),
            (table, "name\rAnn\rBob\n", Cr, SURE),
            (table, "id,v\n1,\"a\rb\"\n", Lf, SURE),
            (table, "id,v\n1,a\rb\n2,c\n", Lf, SURE),
            (table, "a,b,c\n1,x\ry,2\n3,x\ry,4\n", Lf, SURE),
            (table, "a\rb\nc\rd\n", Lf, !SURE),
            (InputKind::Unstated, "3 a\r4 b\r5 c\n", Lf, !SURE),
            (lines, "a\rb\r", CrOnly, SURE),
            (lines, "10%\r50%\rdone\nnext\n", Lf, SURE),
            (lines, "a\rb\rc\n", Lf, !SURE),
        ];
        for (format, text, line_end, is_sure) in cases {
            let verdict = find(Head::whole(text), &ReadOptions::new(format)).unwrap();
            assert_eq!((verdict.answer, verdict.doubt.is_none()), (line_end, is_sure), "{text:?}");
        }
    }
}
