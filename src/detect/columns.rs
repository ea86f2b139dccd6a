//! Finding the columns asked for, how wide a row must be, and the decimal mark of the weights.

use super::head::{Cell, HeadRow, table_rows, usual_width};
use super::options::ReadOptions;
use super::verdict::Doubt;
use crate::columns::{Column, Columns, Example, FieldReader, Header, Place, ShortRows, Width};
use crate::formats::Captures;
use crate::message::shown;
use crate::syntax::{Decimal, Problem, QUOTE, Separator, number};

/// `names` is the header with its row of names, if there is one. The decimal mark is left unknown.
pub fn find(
    names: Option<(&Header, &HeadRow<'_>)>,
    records: &[HeadRow<'_>],
    options: &ReadOptions,
) -> Result<Columns, Problem> {
    let header = names.map(|(header, _)| header);
    // R quotes its names, and gives none to the first column, which names the rows.
    let is_quoted =
        |row: &HeadRow<'_>| row.dialect.quoting.counts() && row.bytes.starts_with(&[QUOTE]);
    let has_row_names = names.is_some_and(|(_, row)| {
        is_quoted(row) && is_one_short(row, records) && records.iter().all(is_quoted)
    });
    let nameless = || std::iter::repeat_n(Cell::from(&b""[..]), usize::from(has_row_names));
    let find = |column: &Column| match (header, column.number()) {
        (Some(header), _) => column.find(nameless().chain(header.names())),
        (None, Some(number)) => Ok(number - 1),
        (None, None) => none(column),
    };
    let mut columns = select(options, find)?;
    if !columns.splits_rows() {
        return Ok(columns);
    }
    if let Some((header, row)) = names {
        let name = |column| Some((column, shown(&nameless().chain(header.names()).nth(column)?)));
        columns.names = columns.fields().filter_map(name).collect();
        // What `ps` prints has words to spare, but a table with quoted names is exact.
        let is_exact = row.dialect.separator != Separator::Blanks || is_quoted(row);
        if row.dialect.framing.is_table() && is_exact {
            columns.width = width(if has_row_names { &records[0] } else { row }, records, options);
        }
    }
    if options.short_rows == Some(ShortRows::Accepted) && columns.width == Width::Any {
        columns.width =
            Width::Header { named: 0, most: usize::MAX, short_rows: ShortRows::Accepted };
    }
    Ok(columns)
}

/// Whether every record has one more cell than the header, and something in it.
fn is_one_short(header: &HeadRow<'_>, records: &[HeadRow<'_>]) -> bool {
    records.iter().all(|row| row.width == header.width + 1)
        && records.iter().any(|row| row.reach == row.width)
}

/// Doubts names that may each stand one column to the left of their own. Between blanks, no count of
/// fields would show it.
pub fn check_row_names(
    names: Option<&HeadRow<'_>>,
    records: &[HeadRow<'_>],
    options: &ReadOptions,
) -> Option<Doubt> {
    let row = names.filter(|row| {
        row.dialect.separator == Separator::Blanks && !row.bytes.starts_with(&[QUOTE])
    })?;
    let is_shifted =
        options.names().next().is_some() && records.len() > 1 && is_one_short(row, records);
    is_shifted.then_some(Doubt { line: row.line, problem: Problem::RowNames })
}

/// The columns asked for. Each is a group of `--fields` or else one of the input's own, whose index
/// `find` gives, or failing that a computed one.
pub fn select(
    options: &ReadOptions,
    mut find: impl FnMut(&Column) -> Result<usize, Problem>,
) -> Result<Columns, Problem> {
    let mut groups = options.fields.clone().map(Captures);
    let mut place = |column: &Column| {
        let found = match &mut groups {
            Some(groups) => groups.select(column, &Example { header: b"", records: &[] }),
            None => find(column),
        };
        found.map(Place::Field).or_else(|problem| column.computed().ok_or(problem))
    };
    let weight = options.weight.as_ref().map(&mut place).transpose()?;
    let keys = options.keys.iter().map(&mut place).collect::<Result<_, _>>()?;
    let cost = options.cost.as_ref().map(place).transpose()?;
    let mut columns = Columns::new(weight, keys, cost);
    columns.decimal = options.decimal.unwrap_or_default();
    Ok(columns.read_by(groups.map(|groups| Box::new(groups) as _)))
}

/// For records that have no columns of their own.
pub fn none(column: &Column) -> Result<usize, Problem> {
    Err(Problem::NoColumns(column.to_string()))
}

fn width(header: &HeadRow<'_>, records: &[HeadRow<'_>], options: &ReadOptions) -> Width {
    let records = table_rows(records);
    // A nameless column at the end counts if most rows reach it.
    let mut reaches: Vec<_> = records.iter().map(|row| row.reach.min(header.width)).collect();
    reaches.sort_unstable();
    let median = reaches.get(reaches.len().saturating_sub(1) / 2).copied().unwrap_or(0);
    let named = header.reach.max(median).max(1);
    // If the header alone ends in separators, they make no room for cells.
    let has_room = records.is_empty() || usual_width(&records) >= header.width;
    // A few short rows are damage. Many are the writer's habit.
    let short = records.iter().filter(|row| row.width < named).count();
    let is_habit = short >= 3 && short * 5 >= records.len();
    let guess = if is_habit { ShortRows::Accepted } else { ShortRows::Bad };
    Width::Header {
        named,
        most: if has_room { header.width } else { named },
        short_rows: options.short_rows.unwrap_or(guess),
    }
}

/// The convention that most of the head's weights prove, or else what earlier inputs showed.
pub fn decimal(records: &[HeadRow<'_>], columns: &Columns) -> Decimal {
    let Some(Place::Field(column)) =
        columns.weight.or(columns.cost).filter(|_| columns.splits_rows())
    else {
        return Decimal::Unknown;
    };
    let cells = records.iter().filter_map(|row| row.cell(column));
    let shown: Vec<_> = cells.filter_map(|cell| number::convention_shown(&cell)).collect();
    let commas = shown.iter().filter(|&&decimal| decimal == Decimal::Comma).count();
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
        0 if records.iter().any(may_have_commas) => Decimal::Doubtful,
        0 => Decimal::Unknown,
    }
}
