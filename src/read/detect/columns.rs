//! The step that finds the requested columns, and the number of fields that a row must have.
//!
//! `chain` calls [`find`] once a table's header is known, and `fixed` calls [`select`]. The
//! resulting [`Columns`] become part of the layout, and are used to read each record.

use super::alignment::Alignment;
use super::head::{Cell, HeadRow, table_rows, usual_width};
use super::options::ReadOptions;
use super::verdict::{Doubt, Verdict};
use crate::message::shown;
use crate::read::columns::{Column, Columns, Example, FieldReader, Header, ShortRows, Width};
use crate::read::syntax::{KnownColumns, Problem, QUOTE, number};

/// Finds the requested columns of a table, and the number of fields that its rows must have.
/// `names` is the header and its row of column names, if there is one. The caller detects the
/// decimal mark.
pub fn find(
    names: Option<(&Header, &HeadRow<'_>)>,
    records: &[HeadRow<'_>],
    options: &ReadOptions,
) -> Result<Verdict<Columns>, Problem> {
    let (header, names_row) = names.unzip();
    // R's `write.table` starts each record with a quoted row name, and gives that column no name in
    // the header. For such a table, an empty name is put in front so that the names line up.
    let is_quoted =
        |row: &HeadRow<'_>| row.dialect.quoting.is_enabled() && row.bytes.starts_with(&[QUOTE]);
    let has_row_names = names_row.is_some_and(|row| {
        is_quoted(row) && is_header_one_short(row, records) && records.iter().all(is_quoted)
    });
    let nameless = || std::iter::repeat_n(Cell::from(&b""[..]), usize::from(has_row_names));
    let alignment =
        names_row.filter(|_| !has_row_names).and_then(|row| Alignment::of(row, records));
    // If blanks separate the fields, column N is the Nth word of a record, as in awk. It may lie
    // beyond the last name of the header.
    let words = records.iter().chain(names_row).filter(|row| row.is_blank_separated());
    let most_words = words.map(|row| row.width).max().unwrap_or(0);
    let is_header_assumed =
        header.is_some() && options.header.is_none() && !options.has_named_column();
    let mut doubt = None;
    let find = |column: &Column| match (header, column.number()) {
        (Some(header), Some(number))
            if number <= most_words && !column.is_name(nameless().chain(header.names())) =>
        {
            Ok(number - 1)
        }
        (Some(header), _) => {
            let found = column.find(nameless().chain(header.names()));
            let name = found.map_err(|problem| blame_header(problem, is_header_assumed))?;
            let line = alignment.as_ref().and_then(|found| found.first_stray_line(name));
            let stray = |line| Doubt { line, problem: Problem::OutOfLine(column.to_string()) };
            doubt = doubt.take().or(line.map(stray));
            Ok(alignment.as_ref().map_or(name, |found| found.columns[name]))
        }
        (None, Some(number)) => Ok(number - 1),
        (None, None) => none(column),
    };
    let mut columns = select(options, find)?;
    if !columns.splits_rows() {
        return Ok(Verdict::sure(columns));
    }
    columns.is_header_assumed = is_header_assumed;

    if !has_row_names && alignment.is_none() {
        columns.short_header = short_header(names_row, records);
        doubt = check_row_names(names_row, records, options);
    }
    if let Some((header, row)) = names {
        let name = |column| {
            let index = match &alignment {
                Some(found) => found.columns.iter().rposition(|&under| under == column)?,
                None => column,
            };
            Some((column, shown(&nameless().chain(header.names()).nth(index)?)))
        };
        columns.names = columns.fields().filter_map(name).collect();
        // The number of fields is not checked in a table separated by spaces, such as the output of
        // `ps`, because its last column may hold any number of words. It is checked if the header
        // starts with a quote, since values that contain spaces are then quoted.
        let is_exact = !row.is_blank_separated() || is_quoted(row);
        if row.dialect.framing.is_table() && is_exact {
            columns.width =
                required_width(if has_row_names { &records[0] } else { row }, records, options);
        }
    }
    if options.short_rows == Some(ShortRows::Accepted) && columns.width == Width::Any {
        columns.width =
            Width::Header { named: 0, most: usize::MAX, short_rows: ShortRows::Accepted };
    }
    Ok(Verdict { answer: columns, doubt })
}

/// Makes the error for a missing column say that the header was only assumed, if it was.
fn blame_header(problem: Problem, is_header_assumed: bool) -> Problem {
    match problem {
        Problem::NoSuchColumn { column, known: KnownColumns::InHeader { count, names } }
            if is_header_assumed =>
        {
            Problem::NoSuchColumn { column, known: KnownColumns::InAssumedHeader { count, names } }
        }
        other => other,
    }
}

/// Returns whether every record has exactly one more cell than the header, and at least one record
/// has a value in its last cell.
fn is_header_one_short(header: &HeadRow<'_>, records: &[HeadRow<'_>]) -> bool {
    records.iter().all(|row| row.width == header.width + 1)
        && records.iter().any(|row| row.reach == row.width)
}

/// Returns the header's number of cells if at least two records follow it, and each has one cell
/// more than the header. R writes such a table when it has unquoted row names. If `names` is
/// `None`, the first of `records` counts as the header, provided that it has several cells and no
/// numbers, dates or other typed values.
fn short_header(names: Option<&HeadRow<'_>>, records: &[HeadRow<'_>]) -> Option<usize> {
    let (header, records) = match names {
        Some(names) => (names, records),
        None => records.split_first().filter(|(first, _)| first.width > 1 && !first.has_value())?,
    };
    let records = table_rows(records);
    // In a table separated by spaces, a record may have one cell more than the header just because
    // its last column holds two words. Assume row names only if no record starts with a number.
    let starts_with_number = |row: &HeadRow<'_>| number::is_number(&row.first_cell());
    let may_be_row_names = header.is_delimited() || !records.iter().any(starts_with_number);
    (records.len() > 1 && is_header_one_short(header, &records) && may_be_row_names)
        .then_some(header.width)
}

/// Returns a warning if a table separated by spaces seems to start each record with a row name, for
/// which the header has no column. Each column name would then refer to the wrong column, and no
/// later check would notice, because the number of fields is not checked in such a table.
fn check_row_names(
    names: Option<&HeadRow<'_>>,
    records: &[HeadRow<'_>],
    options: &ReadOptions,
) -> Option<Doubt> {
    let row = names.filter(|row| row.is_blank_separated() && !row.bytes.starts_with(&[QUOTE]))?;
    let is_shifted =
        options.has_named_column() && records.len() > 1 && is_header_one_short(row, records);
    is_shifted.then_some(Doubt { line: row.line, problem: Problem::RowNames })
}

/// Resolves the requested weight, key and cost columns. Each is looked up among the capture groups
/// of `--fields` if that flag is given, and otherwise with `find`, which returns a field's index.
pub fn select(
    options: &ReadOptions,
    mut find: impl FnMut(&Column) -> Result<usize, Problem>,
) -> Result<Columns, Problem> {
    let mut groups = options.fields.clone();
    let mut resolve = |column: &Column| {
        column.resolve(|column| match &mut groups {
            Some(groups) => groups.select(column, &Example { header: b"", records: &[] }),
            None => find(column),
        })
    };
    let weight = options.weight.as_ref().map(&mut resolve).transpose()?;
    let keys = options.keys.iter().map(&mut resolve).collect::<Result<_, _>>()?;
    let cost = options.cost.as_ref().map(resolve).transpose()?;
    let mut columns = Columns::new(weight, keys, cost);
    columns.decimal = options.decimal.unwrap_or_default();
    columns.short_records = options.short_rows.unwrap_or_default();
    Ok(columns.read_by(groups.map(|groups| Box::new(groups) as _)))
}

/// A `find` function for [`select`] that always fails, for records that have no named columns.
pub fn none(column: &Column) -> Result<usize, Problem> {
    Err(Problem::NoColumns(column.to_string()))
}

/// Works out how many fields a row must have, from the header and the first records.
fn required_width(header: &HeadRow<'_>, records: &[HeadRow<'_>], options: &ReadOptions) -> Width {
    let records = table_rows(records);
    // Columns at the end of the header that have no name are required only if most rows fill them.
    let mut reaches: Vec<_> = records.iter().map(|row| row.reach.min(header.width)).collect();
    reaches.sort_unstable();
    let median = reaches.get(reaches.len().saturating_sub(1) / 2).copied().unwrap_or(0);
    let named = header.reach.max(median).max(1);
    // If the header has trailing separators and the records usually do not, those separators do not
    // stand for columns, and a record may not have values there.
    let has_room = records.is_empty() || usual_width(&records) >= header.width;
    // A few short rows suggest a damaged file. If at least three rows and a fifth of all rows are
    // short, the program that wrote the file probably omits empty fields at the end of a row.
    let short = records.iter().filter(|row| row.width < named).count();
    let are_short_rows_usual = short >= 3 && short * 5 >= records.len();
    let guess = if are_short_rows_usual { ShortRows::Accepted } else { ShortRows::Bad };
    Width::Header {
        named,
        most: if has_room { header.width } else { named },
        short_rows: options.short_rows.unwrap_or(guess),
    }
}
