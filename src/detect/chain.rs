//! The chain of steps, from a head to a layout.

use std::sync::Arc;

use super::cells::DELIMITERS;
use super::head::{Head, HeadRow, LONG_HEAD, MOST_ROWS, Rows, is_fence};
use super::options::{HeaderRow, InputKind, ReadOptions};
use super::outline::Outline;
use super::top::{self, Top};
use super::verdict::{Doubt, Stop};
use super::{
    columns, comments, fixed, format, line_end, plain_lines, preamble, quoting, separator,
};
use crate::columns::Header;
use crate::formats::Layout;
use crate::framing::{Dialect, Framing};
use crate::syntax::{Fault, LineEnd, Problem, QUOTE, Quoting, Separator, number};

/// Returns nothing if the input has no rows. `known` is the line end, if earlier lines showed it.
pub fn outline(
    head: Head<'_>,
    options: &ReadOptions,
    known: Option<LineEnd>,
    earlier: Option<&Layout>,
) -> Result<Option<Outline>, Stop> {
    let mut doubts = Vec::new();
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
        let outline = fixed::outline(head, format, base, options, earlier)?;
        doubts.extend(outline.doubts);
        return Ok(Some(Outline { doubts, ..outline }));
    }

    // The steps for tables go by the columns that a table holds, which not all of those asked for are.
    let asked = options;
    let mut options = options.for_tables();
    if options.kind == InputKind::LinesByDefault && names_computed_column(head, asked) {
        options.kind = InputKind::Table;
        options.header = options.header.or(Some(HeaderRow::Present));
        base.framing = Framing::Table;
    }
    let options = &options;
    let has_top =
        !matches!(options.header, None | Some(HeaderRow::Absent)) || base.comment.is_some();
    if !options.has_fields() {
        if earlier.is_none() && asked.fields.is_none() && doubts.is_empty() {
            doubts.extend(plain_lines::check(head, line_end, options));
        }
        if !has_top {
            let columns = columns::select(asked, columns::none);
            let columns = columns.map_err(|problem| Stop::Fault(Fault { line: 0, problem }))?;
            let layout = Layout { columns, ..Layout::plain(base) };
            return Ok(Some(Outline {
                layout,
                preamble: Vec::new(),
                start: 0,
                start_line: 0,
                doubts,
            }));
        }
    }

    let (declared, length) = declared_separator(head.text, base);
    let lines = u64::from(declared.is_some());
    let known = options.separator.or(earlier.map(|layout| layout.dialect.separator)).or(declared);
    let rest = Head { text: &head.text[length..], ..head };
    let found =
        table(rest, base, known, [options, asked], earlier).map_err(|stop| stop.after(lines))?;
    Ok(found.map(|outline| {
        doubts.extend(outline.doubts.into_iter().map(|doubt| doubt.after(lines)));
        Outline {
            preamble: [&head.text[..length], &outline.preamble].concat(),
            start: length + outline.start,
            start_line: lines + outline.start_line,
            doubts,
            ..outline
        }
    }))
}

/// Excel's `sep=;` line, if it is there: the separator, and the length of the line.
fn declared_separator(text: &[u8], base: Dialect) -> (Option<Separator>, usize) {
    let mut lines = text.split_inclusive(|&byte| byte == base.terminator());
    let line = lines.next().filter(|_| base.framing.is_table()).unwrap_or_default();
    match *base.line_end.strip(line) {
        [b's', b'e', b'p', b'=', byte] | [QUOTE, b's', b'e', b'p', b'=', byte, QUOTE]
            if ![QUOTE, b'\r', b'\n'].contains(&byte) =>
        {
            (Some(Separator::Byte(byte)), line.len())
        }
        _ => (None, 0),
    }
}

/// Whether the first line has a cell such as `@file`, so that it is the header of a table.
fn names_computed_column(head: Head<'_>, options: &ReadOptions) -> bool {
    let first = head.text.split(|byte| matches!(byte, b'\r' | b'\n')).next().unwrap_or_default();
    let cells = first.split(|byte| DELIMITERS.contains(byte)).map(number::bare);
    options.fields.is_none() && options.columns().any(|column| column.is_among(cells.clone()))
}

fn table(
    head: Head<'_>,
    base: Dialect,
    known: Option<Separator>,
    [options, asked]: [&ReadOptions; 2],
    earlier: Option<&Layout>,
) -> Result<Option<Outline>, Stop> {
    let mut doubts = Vec::new();
    let rows = rows(head, base, known, options, &mut doubts)?;
    if rows.list.is_empty() {
        return without_rows(rows, head).map(|()| None);
    }
    let mut top = Top::of(&rows.list, options, earlier, &mut doubts)?;
    let mut dialect = Dialect { framing: base.framing, ..rows.dialect };
    if top.preamble.iter().any(is_fence) {
        dialect.framing = Framing::FencedTable;
        top.records.pop_if(|row| is_fence(row));
    }
    let (start, start_line) = start(head, &top, base.line_end, options)?;
    let header = top.header(head, start, options).map(Arc::new);

    let mut columns = match earlier {
        Some(earlier) => {
            compare(header.as_deref(), top.names.as_ref(), earlier, &mut doubts)?;
            earlier.columns.clone()
        }
        None => {
            let names = header.as_deref().zip(top.names.as_ref());
            let line = top.names.or(top.records.first().copied()).map_or(0, |row| row.line);
            columns::find(names, &top.records, asked)
                .map_err(|problem| Stop::Fault(Fault { line, problem }))?
        }
    };
    doubts.extend(
        columns::check_row_names(top.names.as_ref(), &top.records, options)
            .filter(|_| earlier.is_none()),
    );
    columns.decimal = options.decimal.unwrap_or_else(|| columns::decimal(&top.records, &columns));
    dialect.comment = comments::find(&top.records, &columns, options).accept(&mut doubts);

    if let Some(first) = top.preamble.first() {
        let count = top.preamble.len() as u64;
        doubts.insert(0, first.doubt(|text| Problem::Skipped { text, count }));
    }
    let preamble = preamble_text(head, &top, options);
    Ok(Some(Outline {
        layout: Layout { header, columns, ..Layout::plain(dialect) },
        preamble,
        start,
        start_line,
        doubts,
    }))
}

/// The rows of the head in the dialect that suits them.
fn rows<'a>(
    head: Head<'a>,
    mut base: Dialect,
    known: Option<Separator>,
    options: &ReadOptions,
    doubts: &mut Vec<Doubt>,
) -> Result<Rows<'a>, Stop> {
    let above = match (options.header, &base.comment) {
        (Some(HeaderRow::Lines(count)), _) => {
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
    let rows = separator::find(head, base, known, options, most)?.accept(doubts);
    doubts.extend(quoting::check_for_tears(&rows, options)?);
    Ok(rows)
}

/// Succeeds if the input has ended without a row.
fn without_rows(rows: Rows<'_>, head: Head<'_>) -> Result<(), Stop> {
    if let Some(fault) = rows.fault {
        return Err(Stop::Fault(fault));
    }
    head.require(head.max_record.max(LONG_HEAD) + 1)?;
    if head.has_ended() {
        return Ok(());
    }
    Err(Stop::Fault(Fault { line: 0, problem: Problem::NoRecord }))
}

/// Where the records start, in bytes and in lines.
fn start(
    head: Head<'_>,
    top: &Top<'_>,
    line_end: LineEnd,
    options: &ReadOptions,
) -> Result<(usize, u64), Stop> {
    let after = |row: &HeadRow<'_>| (row.end(), row.end_line());
    let after_header = top.header.last().map(after);
    if let Some(HeaderRow::Lines(count)) = options.header {
        // The last of the lines may be empty, and so no row.
        let (mut end, mut line) = after_header.unwrap_or_default();
        for text in head.text[end..].split_inclusive(|&byte| byte == line_end.terminator()) {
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
    let is_open = top.names.is_none_or(|names| names.is_comment) && top.records.is_empty();
    if is_open {
        // More comments may follow, and they belong on top.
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

/// A later input must have the first one's names. Other differences in its header get a note.
fn compare(
    ours: Option<&Header>,
    names: Option<&HeadRow<'_>>,
    earlier: &Layout,
    doubts: &mut Vec<Doubt>,
) -> Result<(), Stop> {
    let first = earlier.header.as_deref();
    if let (Some(ours), Some(names), Some(first)) = (ours, names, first)
        && first.has_names()
        && !Header::same_names(ours.names(), first.names())
    {
        return Err(Stop::Fault(top::other_header(names, first)));
    }
    if ours.is_some_and(|ours| ours.has_lines_not_in(first)) {
        doubts.push(Doubt { line: 0, problem: Problem::OtherBlock });
    }
    Ok(())
}
