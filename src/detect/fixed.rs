//! The outline of an input whose records are framed by a rule, so that nothing is left to guess.

use std::sync::Arc;

use super::columns;
use super::head::{Extent, HEAD, Head, MOST_ROWS};
use super::options::{BadRecords, HeaderRow, InputKind, ReadOptions};
use super::outline::Outline;
use super::verdict::{Doubt, Stop};
use crate::columns::{Example, Header};
use crate::formats::{Format, HeaderRule, Layout, Syntax};
use crate::framing::{Dialect, Framing, RuleRef};
use crate::syntax::{Fault, Problem};

/// `format` is nothing for `--record-start`, whose rule is in `dialect`.
pub fn outline(
    head: Head<'_>,
    format: Option<&'static Format>,
    mut dialect: Dialect,
    options: &ReadOptions,
    earlier: Option<&Layout>,
) -> Result<Outline, Stop> {
    let syntax = format.and_then(Format::syntax);
    let (start, start_line) = header_end(head, syntax, &dialect, options)?;
    let mut block = head.text[..start].to_vec();
    let header = (start > 0).then(|| {
        dialect.line_end.complete(&mut block);
        Arc::new(Header { block, names_row: 0..0, dialect })
    });
    if let Some(syntax) = syntax {
        dialect.framing = Framing::Grouped(RuleRef(syntax.records));
    }
    let mut layout = Layout { format, header, ..Layout::plain(dialect) };
    let body = Head { text: &head.text[start..], ..head };
    let at_body = |problem| Stop::Fault(Fault { line: start_line, problem });
    let may_be_lines = format.is_some_and(Format::is_lines_with_columns);
    let mut doubts = Vec::new();

    let is_stated = matches!(options.kind, InputKind::Fixed(_));
    if let Some(syntax) = syntax.filter(|_| !may_be_lines || is_stated || options.reads_columns()) {
        let rows = body.rows(dialect, if options.reads_columns() { MOST_ROWS } else { 1 });
        let records = rows.list.iter().filter(|row| !row.is_comment).map(|row| row.content());
        let mut records: Vec<_> = records.collect();
        let is_unfinished =
            records.is_empty() && rows.fault.is_none() && head.extent == Extent::Prefix;
        if is_unfinished {
            // One line that is all of a huge array is to be refused without being read.
            records.push(body.text);
        }
        let example = Example { header: layout.header_bytes(), records: &records };
        let mut reader = (syntax.columns)(&example);
        let needs_reader = options.for_tables().reads_columns() || (may_be_lines && is_stated);
        if let (Err(problem), true) = (&reader, needs_reader) {
            return Err(at_body(problem.clone()));
        }
        let is_one_line = syntax.records.line_count() == Some(1);
        if is_one_line
            && options.reads_columns()
            && rows.fault.is_none()
            && (is_unfinished || records.is_empty())
        {
            head.require(start + head.max_record + 3)?;
        }
        let shape = reader.as_ref().map_or(String::new(), |reader| reader.shape());
        let select = |column: &_| {
            reader.as_mut().map_err(|problem| problem.clone())?.select(column, &example)
        };
        layout.columns = match (columns::select(options, select), earlier) {
            (Ok(columns), _) => columns.read_by(reader.ok()),
            (Err(_), Some(earlier)) => earlier.columns.clone(),
            (Err(problem), None) => {
                // A field that the first records lack may yet turn up.
                if may_be_lines && options.bad_records == BadRecords::Skip {
                    head.require(HEAD)?;
                }
                return Err(at_body(problem));
            }
        };
        layout.shape = shape;
    } else {
        layout.columns = columns::select(options, columns::none).map_err(at_body)?;
        doubts.extend(check_pattern(body, &dialect, start_line).filter(|_| syntax.is_none()));
    }
    if may_be_lines && !layout.columns.reads_fields() {
        layout.dialect.framing = Framing::SINGLE_LINES;
    }
    if let Some(earlier) = earlier {
        doubts.extend(compare(&layout, earlier, start_line)?);
    }
    Ok(Outline { layout, preamble: Vec::new(), start, start_line, doubts })
}

/// Where the header ends, in bytes and in lines. It has the lines that the flags count, and then
/// those that the format or `--comment` marks, with any blank lines among them.
fn header_end(
    head: Head<'_>,
    syntax: Option<&Syntax>,
    dialect: &Dialect,
    options: &ReadOptions,
) -> Result<(usize, u64), Stop> {
    /// So many bytes show whether a line has a header's prefix.
    const LONGEST_PREFIX: usize = 16;
    let rule = syntax.map_or(HeaderRule::Prefixed(&[]), |syntax| syntax.header);
    let counted = match options.header {
        Some(HeaderRow::Lines(count)) => count.get(),
        Some(HeaderRow::Present) => 1,
        Some(HeaderRow::Absent) | None => 0,
    };
    let mut end = (0, 0);
    let mut passed = 0;
    for (line, number) in head.text.split_inclusive(|&byte| byte == dialect.terminator()).zip(1..) {
        let is_whole = dialect.line_end.is_finished(line) || head.has_ended();
        let (is_marked, is_last) = rule.takes(line);
        let is_header = is_marked || number <= counted || dialect.starts_comment(line);
        let is_blank = line.trim_ascii().is_empty();
        if !is_header && !is_blank && (is_whole || line.len() > LONGEST_PREFIX) {
            return Ok(end);
        }
        passed += line.len();
        if is_header && is_whole {
            end = (passed, number);
        }
        if is_last && is_whole {
            return Ok(end);
        }
    }
    // A header may have any length, but not a run of blank lines or any one line.
    head.require(end.0 + head.max_record.max(HEAD) + 3)?;
    match rule {
        HeaderRule::Through(last) if end.0 > 0 => {
            Err(Stop::Fault(Fault { line: 0, problem: Problem::UnendedHeader(last) }))
        }
        _ => Ok(end),
    }
}

/// Doubts a `--record-start` that no line of the head matches, since all would be one record.
fn check_pattern(body: Head<'_>, dialect: &Dialect, line: u64) -> Option<Doubt> {
    let rule = dialect.framing.rule()?;
    let mut lines = body.text.split_inclusive(|&byte| byte == dialect.terminator());
    let has_lines = lines.clone().nth(1).is_some() && body.extent != Extent::SoFar;
    let is_unmatched = !lines.any(|text| rule.is_likely_start(b"", &[text, b"\n"].concat()));
    (has_lines && is_unmatched).then_some(Doubt { line, problem: Problem::NoStart })
}

/// A later input must have the first one's columns. Other differences in its header get a note.
fn compare(ours: &Layout, first: &Layout, start_line: u64) -> Result<Option<Doubt>, Stop> {
    if ours.shape != first.shape && !ours.shape.is_empty() && !first.shape.is_empty() {
        let [ours, theirs] = Header::contrast(ours.shape.as_bytes(), first.shape.as_bytes());
        let problem = Problem::OtherColumns { ours, theirs };
        return Err(Stop::Fault(Fault { line: start_line.saturating_sub(1), problem }));
    }
    let differs =
        ours.header.as_ref().is_some_and(|ours| ours.has_lines_not_in(first.header.as_deref()));
    Ok(differs.then_some(Doubt { line: 0, problem: Problem::OtherBlock }))
}
