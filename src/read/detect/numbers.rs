//! The step that finds the unit and the decimal mark of the weights and the costs.
//!
//! `chain` runs it once a table's columns are known. For other formats, `first_records` calls
//! [`units`].

use super::head::{HeadRow, commonest};
use super::verdict::Doubt;
use crate::read::columns::{ColumnSource, Columns};
use crate::read::formats::Layout;
use crate::read::framing::Row;
use crate::read::syntax::{Amount, Decimal, NumberRole, NumberUnit, Problem, Separator, number};

/// Detects the units of the weights and of the costs in `records`. For a later input, `earlier` is
/// the layout of the first. If that input had `$5` and this one has `5`, this one is in dollars
/// too.
pub fn units(
    records: &[HeadRow<'_>],
    columns: &Columns,
    earlier: Option<&Layout>,
) -> [NumberUnit; 2] {
    let unit_of = |role: NumberRole, source: Option<ColumnSource>| {
        let Some(source) = source.filter(|source| source.is_written()) else {
            return NumberUnit::Unseen;
        };
        let units: Vec<_> =
            records.iter().filter_map(|row| unit_in(row, columns, source)).collect();
        let own = usual_unit(&units, records.len());
        earlier.and_then(|first| own.join(first.columns.units[role as usize])).unwrap_or(own)
    };
    [unit_of(NumberRole::Weight, columns.weight), unit_of(NumberRole::Cost, columns.cost)]
}

/// Returns the unit of the number that `record` has in `source`. A plain 0 shows none, because it
/// is 0 in any unit.
fn unit_in(record: &HeadRow<'_>, columns: &Columns, source: ColumnSource) -> Option<NumberUnit> {
    let (text, mut ends) = (record.bytes, Vec::new());
    let row = Row::split(text, 0..text.len(), &record.dialect, columns.fields_needed(), &mut ends);
    let value = columns.written(source, &row);
    let is_zero = !value.iter().any(|byte| matches!(byte, b'1'..=b'9'));
    Some(Amount::of(&value)?.unit).filter(|&unit| unit != NumberUnit::Plain || !is_zero)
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

/// Returns the unit of a column. `records` is the number of records in the head, and `units` has
/// the unit of each of those that has a number. The commonest unit wins, unless it is so rare among
/// plain numbers that it is likely to be a mistake.
fn usual_unit(units: &[NumberUnit], records: usize) -> NumberUnit {
    let written = units.iter().copied().filter(|&unit| unit != NumberUnit::Plain);
    let plain = units.len() - written.clone().count();
    let is_usual = |&(unit, count): &(NumberUnit, usize)| match unit {
        // A ledger may have a currency on its first row alone.
        NumberUnit::Currency(_) => count > 1 || plain < 10 || units[0] == unit,
        NumberUnit::Bytes => count > 1 || plain < 2,
        // Any short word after a number is read as a unit, as in `3rd`. In a column that has plain
        // numbers too, most records must therefore have that unit.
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
