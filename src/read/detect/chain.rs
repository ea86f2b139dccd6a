//! Runs the steps of detection in order, and assembles their answers into an [`Outline`].
//!
//! The `Detector` calls [`outline`] on the head. The documentation of the parent module lists the
//! steps. Nothing here reads input: a step that needs more text returns [`Stop::TooShort`], and the
//! detector calls again with a longer head.

use std::sync::Arc;

use super::cells::DELIMITERS;
use super::head::{Head, HeadRow, LONG_HEAD, MOST_ROWS, Rows, is_fence};
use super::options::{HeaderRow, InputKind, ReadOptions};
use super::top::{self, Top};
use super::verdict::{Doubt, Outline, Stop, Verdict};
use super::{
    columns, comments, fixed, format, line_end, mistakes, numbers, preamble, quoting, separator,
    table_evidence, totals,
};
use crate::message::quoted;
use crate::read::columns::Header;
use crate::read::formats::{Format, Layout};
use crate::read::framing::{Dialect, Framing};
use crate::read::syntax::{LineEnd, Problem, QUOTE, Quoting, Separator, number};
use crate::sys::memory;

/// Detects the layout of the input that starts with `head`. Returns `None` if the input has no
/// rows.
///
/// `known` is the line end, if it was already found in the lines that `--skip` dropped. `earlier`
/// is the layout of the first input, if this is a later input, which has to match it.
pub fn outline(
    head: Head<'_>,
    options: &ReadOptions,
    known: Option<LineEnd>,
    earlier: Option<&Layout>,
) -> Result<Option<Outline>, Stop> {
    let mut doubts = Vec::new();
    // If a line end was already detected in the lines that `--skip` dropped, use that one. The
    // exception is when those lines ended in LF or CRLF, and the text after them uses CR.
    let line_end = match known {
        Some(known) if known.is_cr() => known,
        _ => {
            let found = line_end::find(head, options)?.accept(&mut doubts);
            known.filter(|_| !found.is_cr()).unwrap_or(found)
        }
    };
    let mut base = Dialect {
        framing: options.framing(),
        line_end,
        separator: Separator::TAB,
        quoting: Quoting::None,
        comment: options.comment,
    };
    if head.text.is_empty() {
        return head.require(1).map(|()| None);
    }
    let format = match earlier {
        Some(earlier) => earlier.format,
        None => format::find(head, options).accept(&mut doubts),
    };
    if format.is_some() || matches!(options.kind, InputKind::Grouped(_)) {
        return fixed::outline(head, format, base, options, earlier, doubts).map(Some);
    }

    // From here on, `options` lists only the columns that must be in the table itself, because only
    // those help to detect its layout. `asked` keeps all the requested columns, including computed
    // ones such as `@file` and the capture groups of `--fields`.
    let asked = options;
    let mut options = options.for_tables(head.text);
    if options.kind == InputKind::LinesByDefault && names_computed_column(head, asked) {
        options.kind = InputKind::Table;
        options.header = options.header.or(Some(HeaderRow::Present));
    } else if options.kind == InputKind::LinesByDefault && options.reads_own_columns() {
        options.kind = InputKind::Unstated;
    }
    base.framing = options.framing();
    if options.kind == InputKind::List
        && is_list_with_header(head, base, &options, earlier)?.accept(&mut doubts)
    {
        options.kind = InputKind::Table;
    }
    let options = &options;
    let has_header_or_comments = options.states_header() || base.comment.is_some();
    if !options.has_fields() {
        if earlier.is_none() && asked.fields.is_none() && doubts.is_empty() {
            doubts.extend(mistakes::table_read_as_lines(head, line_end, options));
        }
        if !has_header_or_comments {
            let columns = columns::select(asked, columns::none);
            let columns = columns.map_err(|problem| Stop::fault(0, problem))?;
            let layout = Layout { columns, ..Layout::plain(base) };
            let outline = Outline { layout, preamble: Vec::new(), start: 0, start_line: 0, doubts };
            return Ok(Some(outline));
        }
    }

    let (declared, length) = declared_separator(head, base);
    let sep_lines = u64::from(declared.is_some());
    let known = options.separator.or(earlier.map(|layout| layout.dialect.separator)).or(declared);
    let found = table_outline(head.after(length), base, known, [options, asked], earlier);
    let mut table = match found {
        Ok(Some(table)) => table,
        Ok(None) | Err(Stop::TooShort) => return found,
        Err(_) if let Some(stop) = format::hidden_json(head, asked) => return Err(stop),
        Err(_) if earlier.is_none() && format::may_be_logfmt(head, asked) => {
            return fixed::outline(head, Some(Format::LOGFMT), base, asked, None, doubts).map(Some);
        }
        Err(stop) => return Err(stop.after(sep_lines)),
    };
    doubts.extend(table.doubts.into_iter().map(|doubt| doubt.after(sep_lines)));
    table.preamble = [&head.text[..length], &table.preamble].concat();
    table.start += length;
    table.start_line += sep_lines;
    Ok(Some(Outline { doubts, ..table }))
}

/// Parses the line such as `sep=;` that Excel accepts at the top of a CSV file. Returns the
/// separator and the line's length in bytes, or `(None, 0)` if there is no such line.
fn declared_separator(head: Head<'_>, base: Dialect) -> (Option<Separator>, usize) {
    let line =
        head.lines(base.line_end).next().filter(|_| base.framing.is_table()).unwrap_or_default();
    match *base.line_end.strip(line) {
        [b's', b'e', b'p', b'=', byte] | [QUOTE, b's', b'e', b'p', b'=', byte, QUOTE]
            if ![QUOTE, b'\r', b'\n'].contains(&byte) =>
        {
            (Some(Separator::Byte(byte)), line.len())
        }
        _ => (None, 0),
    }
}

/// Returns whether the first line has a cell with the name of a requested computed column, such as
/// `@file`. The input is then read as a table, because a real column takes priority over a computed
/// one.
fn names_computed_column(head: Head<'_>, options: &ReadOptions) -> bool {
    let first = head.text.split(|byte| matches!(byte, b'\r' | b'\n')).next().unwrap_or_default();
    let cells = first.split(|byte| DELIMITERS.contains(byte)).map(number::bare);
    options.fields.is_none() && options.columns().any(|column| column.is_among(cells.clone()))
}

/// Returns whether an input of the kind [`InputKind::List`] has a header, and so is a table.
fn is_list_with_header(
    head: Head<'_>,
    base: Dialect,
    options: &ReadOptions,
    earlier: Option<&Layout>,
) -> Result<Verdict<bool>, Stop> {
    if let Some(earlier) = earlier {
        return Ok(Verdict::sure(earlier.header.as_ref().is_some_and(|header| header.has_names())));
    }
    if options.header == Some(HeaderRow::Absent) {
        return Ok(Verdict::sure(false));
    }
    let as_table = &ReadOptions { kind: InputKind::Table, ..options.clone() };
    let mut rows = parse_rows(head, base, options.separator, options, &mut Vec::new())?.list;
    rows.retain(|row| !row.is_comment);
    Ok(match preamble::find(&rows, as_table) {
        Ok(titles) => table_evidence::heads_list(&rows, titles.answer),
        Err(_) => Verdict::sure(false),
    })
}

/// Detects the separator, titles, header, columns and comments of a table, or of plain lines that
/// have a header or comments. `base` is the dialect found so far, and `known` is the separator if
/// it need not be detected. `options` has only the columns that the table must contain, and `asked`
/// has all the requested columns.
fn table_outline(
    head: Head<'_>,
    base: Dialect,
    known: Option<Separator>,
    [options, asked]: [&ReadOptions; 2],
    earlier: Option<&Layout>,
) -> Result<Option<Outline>, Stop> {
    let mut doubts = Vec::new();
    let rows = parse_rows(head, base, known, options, &mut doubts)?;
    doubts.extend(quoting::check_for_torn_records(&rows, options)?);
    if rows.list.is_empty() {
        return check_input_is_empty(rows, head).map(|()| None);
    }
    let mut top = Top::of(&rows.list, options, earlier, &mut doubts)?;
    let mut dialect = Dialect { framing: base.framing, ..rows.dialect };
    // A table inside a Markdown code fence ends with a closing fence, which is not a record.
    if top.preamble.iter().any(is_fence) {
        dialect.framing = Framing::FencedTable;
        top.records.pop_if(|row| is_fence(row));
    }
    let (start, start_line) = records_start(head, &top, base.line_end, options)?;
    let header = top.header(head, start, options).map(Arc::new);
    // Refuse a later `#Fields:` line that has other names. The read loop checks this too, but it
    // would first report the records under that line as bad, which hides the cause.
    let contradicts =
        |row: &&HeadRow<'_>| header.iter().any(|own| own.is_contradicted_by(row.bytes));
    if let Some(row) = top.records.iter().find(contradicts) {
        return Err(Stop::fault(row.line, Problem::SecondColumns));
    }

    let mut columns = match earlier {
        Some(earlier) => {
            if let Some(header) = &header {
                doubts.extend(compare_headers(header, &top, earlier)?);
            }
            earlier.columns.clone()
        }
        None => {
            let names = header.as_deref().zip(top.names.as_ref());
            let line = top.names.or(top.records.first().copied()).map_or(0, |row| row.line);
            columns::find(names, &top.records, asked)
                .map_err(|problem| Stop::fault(line, problem))?
                .accept(&mut doubts)
        }
    };
    columns.units = numbers::units(&top.records, &columns, earlier);
    columns.decimal = options.decimal.unwrap_or_else(|| numbers::decimal(&top.records, &columns));
    doubts.extend(numbers::check_detached_units(&top.records, &columns));
    dialect.comment = comments::find(&top, &columns, options).accept(&mut doubts);
    if let Some(total) = totals::check_first(&top).filter(|_| options.skip.is_none()) {
        doubts.retain(|doubt| !matches!(doubt.problem, Problem::HeaderReadAsRecord(_)));
        doubts.push(total);
    }

    if let Some(first) = top.preamble.first() {
        let count = top.preamble.len() as u64;
        doubts.insert(0, first.doubt(|text| Problem::Skipped { text, count }));
    }
    let layout = Layout { header, columns, ..Layout::plain(dialect) };
    let preamble = preamble_text(head, &top, options);
    Ok(Some(Outline { layout, preamble, start, start_line, doubts }))
}

/// Chooses the separator and the quoting, and returns the input's first rows parsed with them.
fn parse_rows<'a>(
    head: Head<'a>,
    mut base: Dialect,
    known: Option<Separator>,
    options: &ReadOptions,
    doubts: &mut Vec<Doubt>,
) -> Result<Rows<'a>, Stop> {
    // Count the lines that are known to lie above the table, so that they do not use up the limit
    // on the number of rows examined.
    let above = match (options.header, &base.comment) {
        (Some(HeaderRow::Lines(count)), _) => {
            check_counted_header(head, base.line_end, count.get(), options)?;
            base.framing =
                if base.framing.is_table() { base.framing } else { Framing::SINGLE_LINES };
            usize::try_from(count.get()).unwrap_or(usize::MAX)
        }
        (_, Some(prefix)) => preamble::leading_comments(head, base.line_end, prefix.bytes())?,
        _ if options.seeks_preamble() => {
            let comments = preamble::leading_comments(head, base.line_end, b"#")?;
            let is_table = options.kind == InputKind::Table;
            comments.max(if is_table { preamble::leading_titles(head, base.line_end)? } else { 0 })
        }
        _ => 0,
    };
    if !options.has_fields() {
        return Ok(head.rows(base, above.saturating_add(1)));
    }
    let most = above.saturating_add(MOST_ROWS);
    Ok(separator::find(head, base, known, options, most)?.accept(doubts))
}

/// Fails if the header of `count` lines that `--header-lines` asks for is too long, or if its rows
/// would not fit in memory. A row takes far more memory than a short line does, so this also asks
/// for the rest of a long header before any of it is parsed.
fn check_counted_header(
    head: Head<'_>,
    line_end: LineEnd,
    count: u64,
    options: &ReadOptions,
) -> Result<(), Stop> {
    /// Each row of the header is held in the list of all rows, and again in [`Top`].
    const BYTES_PER_LINE: usize = 2 * size_of::<HeadRow<'_>>();
    let refuse = |problem| Err(Stop::fault(0, problem));
    let lines = line_end.count(head.text).min(count);
    if lines < count && head.text.len() > options.max_header {
        return refuse(Problem::LongHeader(options.max_header));
    }
    if lines < count && lines > MOST_ROWS as u64 {
        head.require(usize::MAX)?;
    }
    if !memory::has_room((lines as usize).saturating_mul(BYTES_PER_LINE)) {
        let header = head.lines(line_end);
        return refuse(Problem::NoMemory(header.take(lines as usize).map(<[u8]>::len).sum()));
    }
    Ok(())
}

/// Handles the case in which the head has no row. Succeeds if the input really has no rows.
/// Otherwise asks for more input, or fails once more has been read than any record may hold.
fn check_input_is_empty(rows: Rows<'_>, head: Head<'_>) -> Result<(), Stop> {
    if let Some(fault) = rows.fault {
        return Err(Stop::Fault(fault));
    }
    head.require(head.max_record.max(LONG_HEAD) + 1)?;
    if head.has_ended() {
        return Ok(());
    }
    Err(Stop::fault(0, Problem::NoRecord))
}

/// Returns where the records start in the head, as a byte offset and as a number of lines.
fn records_start(
    head: Head<'_>,
    top: &Top<'_>,
    line_end: LineEnd,
    options: &ReadOptions,
) -> Result<(usize, u64), Stop> {
    let after = |row: &HeadRow<'_>| (row.end(), row.end_line());
    let after_header = top.header.last().map(after);
    if let Some(HeaderRow::Lines(count)) = options.header {
        // The last of the lines that `--header-lines` counts may be empty. `top.header` leaves out
        // empty lines, so step over them here.
        let (mut end, mut line) = after_header.unwrap_or_default();
        for text in head.after(end).lines(line_end) {
            if line < count.get() && (line_end.is_finished(text) || head.has_ended()) {
                end += text.len();
                line += 1;
            }
        }
        if line < count.get() {
            head.require(usize::MAX)?;
        }
        return Ok((end, line));
    }
    let has_only_lines_above_table =
        top.names.is_none_or(|names| names.is_comment) && top.records.is_empty();
    if has_only_lines_above_table {
        // Only lines above the table, such as comments, have been read so far, and more of them may
        // follow. Ask for more input, until a record appears or the input ends.
        head.require(usize::MAX)?;
    }
    let first_record = top.records.first().map(|row| (row.start, row.line));
    let after_preamble = top.preamble.last().map(after);
    Ok(match top.names {
        Some(_) => after_header,
        None => first_record.or(after_header.max(after_preamble)),
    }
    .unwrap_or_default())
}

/// Returns the bytes of the preamble. Lines marked by `--comment` are not included, because they
/// are printed with the header.
fn preamble_text(head: Head<'_>, top: &Top<'_>, options: &ReadOptions) -> Vec<u8> {
    let Some(last) = top.preamble.last() else { return Vec::new() };
    if options.comment.is_some() {
        return top.preamble.iter().flat_map(|row| row.bytes).copied().collect();
    }
    let next = top.header.first().or(top.records.first());
    let mut text = head.text[..next.map_or(last.end(), |row| row.start)].to_vec();
    last.dialect.line_end.complete(&mut text);
    text
}

/// Checks the header of a second or later input file against that of the first. Different column
/// names are an error. Any other header line that the first file lacks gives a warning.
fn compare_headers(ours: &Header, top: &Top<'_>, earlier: &Layout) -> Result<Option<Doubt>, Stop> {
    let first = earlier.header.as_deref();
    if let (Some(names), Some(first)) = (&top.names, first)
        && first.has_names()
        && !Header::same_names(ours.names(), first.names())
    {
        return Err(top::other_header(names, first));
    }
    let lost = ours.lines_not_in(first).next();
    Ok(lost.map(|line| Doubt { line: 0, problem: Problem::ExtraHeaderLines(quoted(line)) }))
}
