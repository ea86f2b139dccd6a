//! The step that finds the requested columns, the number of fields that a row must have, and the
//! unit and the decimal mark of the weights.
//!
//! `chain` calls [`find`], [`units`] and [`decimal`] once a table's header is known, and `fixed` calls
//! [`select`]. The resulting [`Columns`] become part of the layout, and are used to read each
//! record.

use super::alignment::Alignment;
use super::head::{Cell, HeadRow, commonest, table_rows, usual_width};
use super::options::ReadOptions;
use super::verdict::{Doubt, Verdict};
use crate::message::shown;
use crate::read::columns::{
    Column, ColumnSource, Columns, Example, FieldReader, Header, ShortRows, Width,
};
use crate::read::formats::Layout;
use crate::read::framing::Row;
use crate::read::syntax::{
    Amount, Decimal, KnownColumns, NumberRole, NumberUnit, Problem, QUOTE, Separator, number,
};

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

/// Detects the units of the weights and of the costs in `records`. A later input takes the unit of the
/// first, `earlier`, if that goes with its own.
pub fn units(
    records: &[HeadRow<'_>],
    columns: &Columns,
    earlier: Option<&Layout>,
) -> [NumberUnit; 2] {
    let mut ends = Vec::new();
    [(NumberRole::Weight, columns.weight), (NumberRole::Cost, columns.cost)].map(
        |(role, source)| {
            let Some(source) = source.filter(|source| source.is_written()) else {
                return NumberUnit::Unseen;
            };
            let unit_in = |record: &HeadRow<'_>| {
                let (text, needed) = (record.bytes, columns.fields_needed());
                let value = columns.written(
                    source,
                    &Row::split(text, 0..text.len(), &record.dialect, needed, &mut ends),
                );
                let unit = Amount::of(&value)?.unit;
                // A plain 0 is 0 in any unit.
                (unit != NumberUnit::Plain || value.iter().any(|byte| matches!(byte, b'1'..=b'9')))
                    .then_some(unit)
            };
            let own =
                usual_unit(&records.iter().filter_map(unit_in).collect::<Vec<_>>(), records.len());
            earlier.and_then(|first| own.join(first.columns.units[role as usize])).unwrap_or(own)
        },
    )
}

/// Returns a warning if each weight is followed by a word that is a unit, and those units differ in
/// size, as in `4.7 GB` and `274 MB`. Only the number would be read.
pub fn check_detached_units(records: &[HeadRow<'_>], columns: &Columns) -> Option<Doubt> {
    let column = columns.weight.or(columns.cost)?.field().filter(|_| columns.splits_rows())?;
    let size_of_unit = |row: &HeadRow<'_>| {
        let one = [b"1", &*row.cell(column + 1).filter(|_| row.is_blank_separated())?].concat();
        let amount = Amount::of(&one)
            .filter(|one| matches!(one.unit, NumberUnit::Bytes | NumberUnit::Seconds))?;
        amount.magnitude(Decimal::Point).ok().filter(|_| !one[1].is_ascii_digit())
    };
    let sizes: Vec<_> = records.iter().map(size_of_unit).collect::<Option<_>>()?;
    let (row, _) = records.iter().zip(&sizes).find(|(_, size)| **size != sizes[0])?;
    Some(Doubt { line: row.line, problem: Problem::DetachedUnits })
}

/// Returns the unit of a column, given the `units` of those of its first `records` that have a number.
/// A unit must be commoner than plain numbers, unless it admits them and is more than a stray.
fn usual_unit(units: &[NumberUnit], records: usize) -> NumberUnit {
    let written = units.iter().copied().filter(|&unit| unit != NumberUnit::Plain);
    let plain = units.len() - written.clone().count();
    let is_usual = |&(unit, count): &(NumberUnit, usize)| match unit {
        // A ledger may have a currency on its first row alone.
        NumberUnit::Currency(_) => count > 1 || plain < 10 || units[0] == unit,
        NumberUnit::Bytes => count > 1 || plain < 2,
        // Any word can pass for such a unit, so a few of them must not outvote the plain numbers.
        NumberUnit::Other(_) => plain == 0 || count * 2 > records,
        _ => count > plain,
    };
    let otherwise = if units.is_empty() { NumberUnit::Unseen } else { NumberUnit::Plain };
    commonest(written).filter(is_usual).map_or(otherwise, |(unit, _)| unit)
}

/// Detects whether the decimal mark is a point or a comma. The weights (or costs) in `records` that
/// are valid with only one of the two marks decide by majority. If there are no such values, keeps
/// the mark from earlier input files.
pub fn decimal(records: &[HeadRow<'_>], columns: &Columns) -> Decimal {
    let source = columns.weight.or(columns.cost).filter(|source| source.is_written());
    let Some(column) = source.and_then(ColumnSource::field).filter(|_| columns.splits_rows())
    else {
        return Decimal::Unknown;
    };
    let cells: Vec<_> = records.iter().filter_map(|row| row.cell(column)).collect();
    let amounts = cells.iter().filter_map(|cell| Amount::of(cell));
    let is_usual = |amount: &Amount<'_>| {
        amount.unit == NumberUnit::Plain || columns.units.contains(&amount.unit)
    };
    let amounts: Vec<_> = amounts.filter(is_usual).collect();
    let shown: Vec<_> = amounts.iter().filter_map(Amount::convention_shown).collect();
    let commas = shown.iter().filter(|&&decimal| decimal == Decimal::Comma).count();
    // Files that use semicolons, or have decimal commas in other columns, may well use a point to
    // separate thousands. A later weight such as `1.250` is then ambiguous.
    let may_have_commas = |row: &HeadRow<'_>| {
        let has_comma = |cell: &[u8]| {
            cell.contains(&b',') && number::convention_shown(cell) == Some(Decimal::Comma)
        };
        row.dialect.separator == Separator::Byte(b';') || row.cells().any(|cell| has_comma(&cell))
    };
    match shown.len() {
        1.. if commas * 2 > shown.len() => Decimal::Comma,
        1.. => Decimal::Point,
        0 if columns.decimal != Decimal::Unknown => columns.decimal,
        0 if amounts.iter().any(Amount::has_thousands)
            && !records.iter().any(|row| row.width > 1 && may_have_commas(row)) =>
        {
            Decimal::Point
        }
        0 if records.iter().any(may_have_commas) => Decimal::Doubtful,
        0 => Decimal::Unknown,
    }
}
