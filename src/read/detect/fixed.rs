//! Finds the header and columns of an input whose records are defined by a rule: a fixed format
//! such as FASTQ or VCF, or the regex of `--record-start`.
//!
//! `chain` calls this in place of the steps for tables, since there is no dialect to guess.

use std::sync::Arc;

use super::columns;
use super::head::{Extent, HEAD, Head, MOST_ROWS};
use super::options::{BadRecords, HeaderRow, InputKind, ReadOptions};
use super::verdict::{Doubt, Outline, Stop};
use crate::message::quoted;
use crate::read::columns::{Absence, Column, Example, FieldReader, Header, ShortRows};
use crate::read::formats::{Format, HeaderRule, Layout, Syntax};
use crate::read::framing::{Dialect, Framing, RuleRef};
use crate::read::syntax::{Fault, Problem};
use crate::sys::memory;

/// How many bytes past the record length limit must be read to prove that a record is too long: two
/// for a CRLF, and one more.
const PAST_LINE_END: usize = 3;

/// The most copies of a header that are in memory at once while it is read and printed, not
/// counting the one in the input buffer.
const HEADER_COPIES: usize = 2;

/// Returns the layout of an input in `format`, and where its records start. With `--record-start`,
/// `format` is `None`, and `dialect` already holds the regex that starts a record. `doubts` are
/// those of the earlier steps.
pub fn outline(
    head: Head<'_>,
    format: Option<&'static Format>,
    mut dialect: Dialect,
    options: &ReadOptions,
    earlier: Option<&Layout>,
    mut doubts: Vec<Doubt>,
) -> Result<Outline, Stop> {
    let syntax = format.and_then(Format::syntax);
    let (start, start_line) = header_end(head, syntax, &dialect, options)?;
    if !memory::has_room(HEADER_COPIES * start) {
        return Err(Stop::fault(0, Problem::NoMemory(start)));
    }
    let mut block = head.text[..start].to_vec();
    let header = (start > 0).then(|| {
        dialect.line_end.complete(&mut block);
        Arc::new(Header { block, names_row: 0..0, dialect })
    });
    if let Some(syntax) = syntax {
        dialect.framing = Framing::Grouped(RuleRef(syntax.records));
    }
    let mut layout = Layout { format, header, ..Layout::plain(dialect) };
    let body = head.after(start);
    let at_body = |problem| Stop::fault(start_line, problem);
    // A format such as JSON Lines is read as plain lines when none of its fields is needed.
    let may_be_lines = format.is_some_and(Format::is_lines_with_columns);

    let is_stated = matches!(options.kind, InputKind::Fixed(_));
    let needs_syntax = !may_be_lines || is_stated || options.reads_columns();
    if let Some(syntax) = syntax.filter(|_| needs_syntax) {
        let rows = body.rows(dialect, if options.reads_columns() { MOST_ROWS } else { 1 });
        let mut records = rows.records();
        if let Some(fault @ Fault { problem: Problem::TooLong(_), .. }) = &rows.fault
            && records.is_empty()
            && options.reads_columns()
        {
            // The first record is too long. Fail here, because the read loop would report the same
            // error only after making a second copy of the huge record.
            return Err(Stop::Fault(fault.clone().after(start_line)));
        }
        let lacks_whole_record = records.is_empty() && rows.fault.is_none();
        if lacks_whole_record && head.extent == Extent::Prefix {
            // Pass the incomplete first record to the format's column reader. It can then reject a
            // huge one-line JSON array from its first bytes, without reading all of it.
            records.push(body.text);
        }
        let example = Example { header: layout.header_bytes(), records: &records };
        let mut reader = (syntax.columns)(&example);
        let needs_reader = options.reads_own_columns() || (may_be_lines && is_stated);
        if let (Err(problem), true) = (&reader, needs_reader) {
            return Err(at_body(problem.clone()));
        }
        let is_one_line = syntax.records.line_count() == Some(1);
        if is_one_line && options.reads_columns() && lacks_whole_record {
            head.require(start + head.max_record + PAST_LINE_END)?;
        }
        let column_signature =
            reader.as_ref().map_or(String::new(), |reader| reader.column_signature());
        let mut note = None;
        let select = |column: &_| {
            let reader = reader.as_mut().map_err(|problem| problem.clone())?;
            select_field(&mut **reader, column, &example, options, &mut note)
        };
        layout.columns = match (columns::select(options, select), earlier) {
            (Ok(columns), _) => columns.read_by(reader.ok()),
            (Err(_), Some(earlier)) => earlier.columns.clone(),
            (Err(problem), None) => {
                // A requested field was not found. With `--skip-bad`, the first records may lack a
                // field that later ones have, so read `HEAD` bytes before giving up.
                if may_be_lines && options.bad_records == BadRecords::Skip {
                    head.require(HEAD)?;
                }
                return Err(at_body(problem));
            }
        };
        layout.column_signature = column_signature;
        // Drop the warning that a requested field's name may be misspelt if this is not the first
        // input, or if a slow pipe has delivered only its first few records.
        let note = note.filter(|_| earlier.is_none() && head.extent != Extent::SoFar);
        doubts.extend(note.map(|problem| Doubt { line: start_line, problem }));
    } else {
        layout.columns = columns::select(options, columns::none).map_err(at_body)?;
    }
    if may_be_lines && !layout.columns.reads_fields() {
        layout.dialect.framing = Framing::SINGLE_LINES;
    }
    if let Some(earlier) = earlier {
        doubts.extend(compare_with_first_input(&layout, earlier, start_line)?);
    }
    Ok(Outline { layout, preamble: Vec::new(), start, start_line, doubts })
}

/// Returns the index of the field that `column` names. In a format whose records may omit fields, a
/// group or cluster field that the records in `example` lack may still appear later. That is an
/// error unless `--ragged` is given, in which case `note` receives a warning that the name may be
/// misspelt.
fn select_field(
    reader: &mut dyn FieldReader,
    column: &Column,
    example: &Example<'_>,
    options: &ReadOptions,
    note: &mut Option<Problem>,
) -> Result<usize, Problem> {
    let is_name = column.number().is_none() && !column.is_computed();
    let is_number = (options.weight.iter().chain(&options.cost))
        .any(|other| other.stored().as_ref() == Some(column));
    let may_be_empty = is_name && !is_number && reader.absence() == Absence::Omission;
    match reader.select(column, example) {
        Err(Problem::NoSuchColumn { column: name, known }) if may_be_empty => {
            if options.short_rows != Some(ShortRows::Accepted) {
                return Err(Problem::UnseenKey { column: name, known });
            }
            note.get_or_insert(Problem::EmptyKey { column: name, known });
            reader.select(column, &Example { records: &[], ..*example })
        }
        selected => selected,
    }
}

/// Returns where the header ends, as a byte offset and as a number of lines. The header consists of
/// the lines that `-H` or `--header-lines` counts, then the lines that the format or `--comment`
/// marks, and any blank lines between them.
fn header_end(
    head: Head<'_>,
    syntax: Option<&Syntax>,
    dialect: &Dialect,
    options: &ReadOptions,
) -> Result<(usize, u64), Stop> {
    /// An incomplete line with more bytes than this is long enough to tell whether it starts with a
    /// prefix that marks header lines, such as the `#` of VCF.
    const LONGEST_PREFIX: usize = 16;
    let rule = syntax.map_or(HeaderRule::Prefixed(&[]), |syntax| syntax.header);
    let counted = match options.header {
        Some(HeaderRow::Lines(count)) => count.get(),
        Some(HeaderRow::Present) => 1,
        Some(HeaderRow::Absent) | None => 0,
    };
    let mut end = (0, 0);
    let mut offset = 0;
    for (line, number) in head.lines(dialect.line_end).zip(1..) {
        let is_whole = dialect.line_end.is_finished(line) || head.has_ended();
        let (is_marked, is_last) = rule.classify(line);
        let is_header = is_marked || number <= counted || dialect.starts_comment(line);
        let is_blank = line.trim_ascii().is_empty();
        let is_prefix_visible = is_whole || line.len() > LONGEST_PREFIX;
        if !is_header && !is_blank && is_prefix_visible {
            return Ok(end);
        }
        offset += line.len();
        if is_header && is_whole {
            end = (offset, number);
        }
        if end.0 > options.max_header {
            return Err(Stop::fault(0, Problem::LongHeader(options.max_header)));
        }
        if is_last && is_whole {
            return Ok(end);
        }
    }
    // The head ends before the first record, so ask for more. The request is capped, so that one
    // endless line or run of blank lines is read only up to the record length limit.
    head.require(end.0 + head.max_record.max(HEAD) + PAST_LINE_END)?;
    match rule {
        HeaderRule::Through(last) if end.0 > 0 => Err(Stop::fault(0, Problem::UnendedHeader(last))),
        _ => Ok(end),
    }
}

/// Checks a second or later input file against the first. It is an error if their columns differ,
/// or the column types that their headers declare (as in ARFF). Other header lines that the first
/// file lacks give a warning.
fn compare_with_first_input(
    ours: &Layout,
    first: &Layout,
    start_line: u64,
) -> Result<Option<Doubt>, Stop> {
    if ours.column_signature != first.column_signature
        && !ours.column_signature.is_empty()
        && !first.column_signature.is_empty()
    {
        let [ours, theirs] =
            Header::contrast(ours.column_signature.as_bytes(), first.column_signature.as_bytes());
        let problem = Problem::OtherColumns { ours, theirs };
        return Err(Stop::fault(start_line.saturating_sub(1), problem));
    }
    if let Some(syntax) = ours.format.and_then(Format::syntax)
        && let Some([ours, theirs]) =
            syntax.contrast_declarations(ours.header_bytes(), first.header_bytes())
    {
        let problem = Problem::OtherDeclaration { ours, theirs };
        return Err(Stop::fault(start_line.saturating_sub(1), problem));
    }
    // The output of several inputs claims no sort order, so a line that differs only in such a
    // claim is not lost.
    let sorting = ours.format.and_then(Format::sorting);
    let is_lost = |line: &&[u8]| {
        !sorting.is_some_and(|sorting| (sorting.differs_only_in_order)(line, first.header_bytes()))
    };
    let Some(header) = &ours.header else { return Ok(None) };
    let lost = header.lines_not_in(first.header.as_deref()).find(is_lost);
    Ok(lost.map(|line| Doubt { line: 0, problem: Problem::ExtraHeaderLines(quoted(line)) }))
}
