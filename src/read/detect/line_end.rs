//! The first step of detection, which decides whether lines end in LF, CRLF or CR.
//!
//! `chain` calls [`find`] and puts the answer in the dialect. Lines end in LF or CRLF unless the
//! head has a lone CR, meaning one that is not part of a CRLF. Such a CR may end a line, as in
//! files from old Macs, or be ordinary text, as in a progress bar. For a table, the step compares
//! the two readings by their *evenness*: the share of rows that have the most common number of
//! delimiters. CR ends lines if that makes the rows more even.

use memchr::{memchr, memchr_iter};

use super::cells::DELIMITERS;
use super::head::{Head, LONG_HEAD, LONGEST_HEAD, commonest};
use super::options::{Quotes, ReadOptions};
use super::verdict::{Doubt, Stop, Verdict};
use crate::read::syntax::{LineEnd, Problem, QUOTE, Quoting};

/// Input that was not stated to be a table is treated as one if at least this fraction of its
/// CR-ended rows have the same number of delimiters.
const TABLE_EVENNESS: f64 = 0.9;

/// Returns the line end that the user stated, or else detects it from the head.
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
        // When the input is read as plain lines, a CR without an LF is ordinary text. Warn only if
        // the whole input would then be one line, which suggests a file of CR-ended lines to which
        // a final LF was appended.
        let is_one_line = head.has_ended() && first_lf + 1 == head.text.len();
        return Ok(if is_one_line { doubtful } else { Verdict::sure(lf) });
    }

    let found = RowsByLineEnd::of(head, options);
    let (lf_count, cr_count) = (found.lf_rows.len(), found.cr_rows.len());
    let (lf_evenness, cr_evenness) = (evenness(&found.lf_rows), evenness(&found.cr_rows));
    let is_table = options.kind.is_delimited() || cr_evenness >= TABLE_EVENNESS;
    let cr_adds_no_rows = cr_count <= lf_count;
    let lf_gives_one_row = lf_count <= 1;
    let cr_gives_better_table = is_table && (lf_gives_one_row || cr_evenness > lf_evenness);
    let cr_doubles_rows_as_evenly = cr_evenness == lf_evenness && cr_count >= 2 * lf_count;
    Ok(if found.has_no_unquoted_lf {
        Verdict::sure(LineEnd::Cr)
    } else if cr_adds_no_rows {
        Verdict::sure(lf)
    } else if cr_gives_better_table {
        Verdict::sure(LineEnd::Cr)
    } else if lf_gives_one_row || cr_doubles_rows_as_evenly {
        doubtful
    } else {
        Verdict::sure(lf)
    })
}

/// Detects the line end from `text`, the input up to its first LF, and never warns. `--skip` needs
/// this, because it drops lines before the rest of detection runs.
pub fn of_first_line(text: &[u8], options: &ReadOptions) -> LineEnd {
    find(Head::whole(text), options).map_or(LineEnd::Lf, |verdict| verdict.answer)
}

/// Detects the line end when the head has no LF at all.
fn without_lf(head: Head<'_>, options: &ReadOptions) -> Result<Verdict<LineEnd>, Stop> {
    head.require(LONG_HEAD)?;
    if memchr(b'\r', head.text).is_none() {
        return Ok(Verdict::sure(LineEnd::Lf));
    }
    let is_table = options.kind.is_delimited()
        || (options.framing().is_table()
            && evenness(&RowsByLineEnd::of(head, options).cr_rows) >= TABLE_EVENNESS);
    if is_table {
        return Ok(Verdict::sure(LineEnd::Cr));
    }
    // The CRs may belong to a progress bar at the start of a log, so look much further for an LF.
    head.require(LONGEST_HEAD)?;
    Ok(Verdict::sure(LineEnd::CrOnly))
}

/// Returns whether `text` has a CR that is followed by something other than CR or LF.
fn has_lone_cr(text: &[u8]) -> bool {
    memchr_iter(b'\r', text).any(|at| !matches!(text.get(at + 1), Some(b'\r' | b'\n') | None))
}

/// The number of times that each of [`DELIMITERS`] occurs in one row, outside quotes.
type DelimiterCounts = [u32; DELIMITERS.len()];

/// The number of delimiters in each of the input's first complete, non-empty rows. The rows are
/// counted twice: once with CR taken as a line end, and once with CR taken as text.
#[derive(Default)]
struct RowsByLineEnd {
    /// The rows if both CR and LF end a line.
    cr_rows: Vec<DelimiterCounts>,
    /// The rows if only LF ends a line.
    lf_rows: Vec<DelimiterCounts>,
    /// True if every LF in the head is inside a quoted field, so that only CR can be ending lines.
    has_no_unquoted_lf: bool,
}

impl RowsByLineEnd {
    /// Splits the text into rows twice, with and without CR as a line end, and counts the
    /// delimiters in each row. The separator is not known yet, so a quote after any delimiter opens
    /// a field.
    fn of(head: Head<'_>, options: &ReadOptions) -> Self {
        /// The number of rows after which counting stops, to limit the work on a very long head.
        const MOST_ROWS_COUNTED: usize = 100_000;
        let quote_mask = options.quotes != Quotes::Stated(Quoting::None);
        let mut found = Self { has_no_unquoted_lf: true, ..Self::default() };
        let mut row = None;
        let mut lf_row = None;
        let mut is_quoted = false;
        let mut may_open = true;
        for &byte in head.text {
            let delimiter = DELIMITERS.iter().position(|&delimiter| delimiter == byte);
            let toggles = byte == QUOTE && quote_mask && (is_quoted || may_open);
            is_quoted ^= toggles;
            may_open = toggles || delimiter.is_some() || matches!(byte, b'\r' | b'\n');
            match byte {
                _ if is_quoted => {}
                b'\r' | b'\n' if found.cr_rows.len() == MOST_ROWS_COUNTED => {
                    return Self { has_no_unquoted_lf: false, ..found };
                }
                b'\r' => found.cr_rows.extend(row.take()),
                b'\n' => {
                    found.cr_rows.extend(row.take());
                    found.lf_rows.extend(lf_row.take());
                    found.has_no_unquoted_lf = false;
                }
                _ => {
                    for row in [&mut row, &mut lf_row] {
                        let counts: &mut DelimiterCounts = row.get_or_insert_default();
                        if let Some(at) = delimiter {
                            counts[at] += 1;
                        }
                    }
                }
            }
        }
        // The last LF-ended row may be incomplete. Count it anyway if it contains a CR. Otherwise a
        // long run of CR-ended lines at the end of the text would not count as evidence against LF.
        if head.has_ended() || lf_row != row {
            found.lf_rows.extend(lf_row);
        }
        if head.has_ended() {
            found.cr_rows.extend(row);
        }
        found
    }
}

/// Returns the largest share of `rows` that have the same nonzero count of one delimiter.
fn evenness(rows: &[DelimiterCounts]) -> f64 {
    let counts = |delimiter: usize| rows.iter().map(move |row| row[delimiter]).filter(|&n| n > 0);
    let usual = (0..DELIMITERS.len()).filter_map(|delimiter| commonest(counts(delimiter)));
    usual.map(|(_, even_rows)| even_rows).max().unwrap_or(0) as f64 / rows.len().max(1) as f64
}

#[cfg(test)]
mod tests {
    use super::LineEnd::*;
    use super::*;
    use crate::read::detect::cases::check_cases;
    use crate::read::detect::options::InputKind;

    #[test]
    fn examples() {
        const SURE: bool = true;
        let (table, lines) = (InputKind::Table, InputKind::LinesByDefault);
        let cases = [
            ("the first line end decides for LF", (table, "id,v\n1,a\r\n", Lf, SURE)),
            ("the first line end decides for CRLF", (table, "id,v\r\n1,a\n", CrLf, SURE)),
            ("doubled CR before LF", (table, "id,v\r\r\n1,a\r\r\n", CrLf, SURE)),
            ("CR throughout", (table, "id,v\r1,a\r2,b\r", Cr, SURE)),
            ("CR with a final LF", (table, "id,v\r1,a\r2,b\r3,c\n", Cr, SURE)),
            ("CR with a final CRLF", (table, "id,v\r1,a\r2,b\r\n", Cr, SURE)),
            ("an LF header above CR rows", (table, "id,v\n1,a\r2,b\r3,c\r", Cr, SURE)),
            ("one CR among CRLF rows", (table, "id,v\r\n1,a\r2,b\r\n3,c\r\n", Cr, SURE)),
            ("CR with a quoted LF", (table, "id,v\r1,\"a\nb\"\r2,c\r", Cr, SURE)),
            ("one column with CR and a final LF", (table, "name\rAnn\rBob\n", Cr, SURE)),
            ("a quoted CR", (table, "id,v\n1,\"a\rb\"\n", Lf, SURE)),
            ("a stray CR in the last column", (table, "id,v\n1,a\rb\n2,c\n", Lf, SURE)),
            ("stray CRs in a middle column", (table, "a,b,c\n1,x\ry,2\n3,x\ry,4\n", Lf, SURE)),
            ("one column, alternating CR and LF", (table, "a\rb\nc\rd\n", Lf, !SURE)),
            ("words with CR and a final LF", (InputKind::Unstated, "3 a\r4 b\r5 c\n", Lf, !SURE)),
            ("plain lines with no LF", (lines, "a\rb\r", CrOnly, SURE)),
            ("a progress bar in a log", (lines, "10%\r50%\rdone\nnext\n", Lf, SURE)),
            ("plain lines with CR and a final LF", (lines, "a\rb\rc\n", Lf, !SURE)),
        ];
        check_cases(cases, |(kind, text, line_end, is_sure)| {
            let verdict = find(Head::whole(text), &ReadOptions::new(kind)).unwrap();
            assert_eq!((verdict.answer, verdict.doubt.is_none()), (line_end, is_sure));
        });
    }
}
