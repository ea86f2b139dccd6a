//! Recognises numbers that name their columns, such as `2020,2021` or `0,1,2`.
//!
//! By type alone, such a header looks like the records under it. The difference is that labels
//! usually rise or fall in order and measurements do not. `likeness` calls [`decide`] for a row
//! that has values, and combines the answer with the evidence of the other cells.

use std::cell::LazyCell;
use std::ops::RangeInclusive;

use super::column::{MAX_COLUMNS, SampledColumn};
use crate::read::detect::head::{Cell, HeadRow};
use crate::read::detect::verdict::{RuleList, rules};
use crate::read::syntax::number;

/// The whole numbers that are taken for years.
const YEARS: RangeInclusive<f64> = 1800.0..=2100.0;
/// The largest difference between the first two years of a series.
const MAX_YEAR_STEP: f64 = 25.0;
/// Years in the top row count as column names only if at most one in this many of the numbers under
/// them is also a year.
const YEARS_BELOW_ONE_IN: usize = 4;
/// A pattern in the top row's numbers, such as rising order, suggests a header only if at most one
/// in this many of the rows below has the same pattern.
const PATTERN_BELOW_ONE_IN: usize = 10;
/// In a column of fractions, more than this share of the cells are not plain digits.
const FRACTION_SHARE: f64 = 0.8;

/// The fewest numbers in a row that count as a series. Two would prove nothing, because any two
/// different numbers either rise or fall.
const SHORT_SERIES: usize = 3;
/// The fewest numbers in a row that count as a long series, such as `0,1,2,3,4`. The numbers of an
/// ordinary record seldom rise or fall for that long by chance.
const LONG_SERIES: usize = 5;
/// The fewest rising or falling numbers that prove a row to be a header even if the gaps between
/// them are unequal.
const VERY_LONG_SERIES: usize = 8;
/// A pattern in the top row's numbers hints at a header only if at least this many rows are under
/// it, to show that the records lack the pattern.
const MIN_ROWS_TO_SUGGEST: usize = 2;
/// Sorted numbers in the top row prove that it is a header only if at least this many rows are
/// under it, to show that the records' numbers are not sorted.
const MIN_ROWS_TO_CONCLUDE: usize = 3;
/// Two gaps between neighbouring numbers count as equal if their relative difference is below this,
/// which allows for rounding.
const STEP_TOLERANCE: f64 = 1e-6;

/// An outlier lies outside its column's range by more than this many times the range's width.
const OUTLIER_MARGIN: f64 = 10.0;
/// In a column with few cells, an outlier must lie outside the column's range by this many times
/// the range's width. This exceeds [`OUTLIER_MARGIN`] because a few cells understate the range.
const SHORT_COLUMN_OUTLIER_MARGIN: f64 = 1000.0;
/// The fewest cells for which a column's minimum and maximum are trusted when looking for outliers.
const MIN_CELLS_FOR_RANGE: usize = 8;

rules! {
    /// The patterns that suggest that the top row's numbers are column names (*labels*), in the
    /// order in which they are tried. Each of the first five is enough to make the row a header. A
    /// pattern of rising or falling numbers counts only if it is rare in the rows below.
    pub enum LabelRule {
        /// The numbers are years in order, such as `2020,2021`, and few numbers below are years.
        YearSeries,
        /// The top row's numbers are years in order, such as `2020,2021`, and the rows under it are
        /// not. Unlike `YearSeries`, this tolerates stray numbers below that equal the year above
        /// them, and one whole row of numbers that happen to look like years.
        YearSeriesAboveStrayYears,
        /// Five or more numbers rise or fall in equal steps, such as `0,1,2,3,4`.
        LongEvenSteps,
        /// The top row is `0,1,2` and so on, like the default column names of pandas, and the rows
        /// under it hold numbers that are not whole.
        IndexesAboveFractions,
        /// The row has eight or more numbers that rise or fall throughout. There are at least three
        /// rows under it, and hardly any of them are sorted in that way.
        VeryLongOrder,
        /// The top row's numbers are years, but that is not conclusive: they are out of order or
        /// far apart, or the rows under it are too few, or up to half of them also have years. A
        /// single year in the first column does not count, because records often start with a year.
        Years,
        /// The top row's numbers are `0,1,2` or `0,1,2,3`, like default column names.
        CountFromZero,
        /// The numbers are just `0,1`, and neither occurs again in its column.
        ZeroAndOne,
        /// The row has whole numbers in equal steps, and the rows under it have fractions.
        EvenStepsAboveFractions,
        /// Three or four numbers have equal steps, such as `10,20,30`, above at least two rows.
        ShortEvenSteps,
        /// The numbers have equal ratios, such as the sizes `8,16,32`, above at least two rows.
        EvenRatios,
        /// The table has one column, with `0` at the top and non-integers under it. That is how
        /// pandas writes a `Series` that has no name.
        ZeroAboveFractions,
        /// The row has five or more numbers that rise or fall, such as the times `0,5,15,30,60`.
        LongOrder,
        /// The row has three or four sorted whole numbers, and the rows under it have fractions.
        OrderAboveFractions,
        /// Each number in the top row is far outside the range of its column, as a part number
        /// above prices is. The rule does not apply if the row's only number is in the first
        /// column.
        Outliers,
    }
}

impl LabelRule {
    /// Whether this pattern is enough to make the row a header, with no other evidence.
    pub fn is_conclusive(self) -> bool {
        use LabelRule::*;
        matches!(
            self,
            YearSeries
                | YearSeriesAboveStrayYears
                | LongEvenSteps
                | IndexesAboveFractions
                | VeryLongOrder
        )
    }
}

/// Returns the pattern, if any, that suggests that the values at the top of `columns` are labels.
/// Returns `None` unless all those values are numbers.
pub fn decide(columns: &[SampledColumn<'_>], below: &[HeadRow<'_>]) -> Option<LabelRule> {
    use LabelRule::*;
    let (indexes, numeric): (Vec<_>, Vec<_>) =
        columns.iter().enumerate().filter(|(_, column)| column.top_is_value()).unzip();
    let tops = parse_all(numeric.iter().map(|column| column.top.clone()))?;
    let numbers_in = |row: &HeadRow<'_>| {
        let cells = row.cells().take(MAX_COLUMNS).enumerate();
        parse_all(cells.filter(|(at, _)| indexes.binary_search(at).is_ok()).map(|(_, cell)| cell))
    };
    let records: Vec<_> = below.iter().filter_map(numbers_in).collect();

    let only_top = |pattern: fn(&[f64]) -> bool| {
        pattern(&tops)
            && records.iter().filter(|row| pattern(row)).count() * PATTERN_BELOW_ONE_IN
                <= records.len()
    };
    let has_even_steps = only_top(steps_evenly);
    let counts_from_zero = has_even_steps && tops.starts_with(&[0.0, 1.0]);
    let is_in_order = LazyCell::new(|| only_top(is_ordered));
    let is_whole = |cell: &[u8]| cell.iter().all(u8::is_ascii_digit);
    let are_whole = numeric.iter().all(|column| is_whole(&column.top));
    let are_above_fractions = are_whole
        && numeric.iter().all(|column| column.share(|cell| !is_whole(cell)) > FRACTION_SHARE);
    let none_recurs = || numeric.iter().all(|column| !column.top_recurs());
    let are_years_rare = || {
        let years_below = records.iter().flatten().filter(|&&number| is_year(number)).count();
        years_below * YEARS_BELOW_ONE_IN <= records.len() * tops.len()
    };
    let are_years =
        are_whole && tops.iter().all(|&top| is_year(top)) && none_recurs() && are_years_rare();
    let is_only_first_column = indexes == [0];
    let has_enough_rows = records.len() >= MIN_ROWS_TO_SUGGEST;
    let rows_with_years = || records.iter().filter(|row| row.iter().copied().any(is_year)).count();
    let is_series = are_whole && is_year_series(&tops) && has_enough_rows;
    let is_series_above_strays = is_series && (are_years_rare() || rows_with_years() == 1);

    LabelRule::first(|rule| match rule {
        YearSeries => are_years && is_year_series(&tops),
        YearSeriesAboveStrayYears => {
            is_series_above_strays
                && records.len() >= MIN_ROWS_TO_CONCLUDE
                && only_top(is_year_series)
        }
        LongEvenSteps => has_even_steps && tops.len() >= LONG_SERIES,
        IndexesAboveFractions => counts_from_zero && are_above_fractions,
        VeryLongOrder => {
            tops.len() >= VERY_LONG_SERIES && records.len() >= MIN_ROWS_TO_CONCLUDE && *is_in_order
        }
        Years => {
            (are_years && !is_only_first_column)
                || is_series_above_strays
                || (is_series && rows_with_years() * 2 <= records.len())
        }
        CountFromZero => counts_from_zero && tops.len() >= SHORT_SERIES,
        ZeroAndOne => counts_from_zero && none_recurs(),
        EvenStepsAboveFractions => has_even_steps && are_above_fractions,
        ShortEvenSteps => has_even_steps && tops.len() >= SHORT_SERIES && has_enough_rows,
        EvenRatios => has_enough_rows && only_top(multiplies_evenly),
        ZeroAboveFractions => columns.len() == 1 && *columns[0].top == *b"0" && are_above_fractions,
        LongOrder => tops.len() >= LONG_SERIES && *is_in_order,
        OrderAboveFractions => tops.len() >= SHORT_SERIES && are_above_fractions && *is_in_order,
        Outliers => !is_only_first_column && numeric.iter().all(|column| top_is_outlier(column)),
    })
}

/// Returns the cells as numbers, or `None` if any of them is not a number.
fn parse_all<'a>(cells: impl Iterator<Item = Cell<'a>>) -> Option<Vec<f64>> {
    cells.map(|cell| number::value(&cell)).collect()
}

/// Whether `number` is a year, either alone or followed by a two-digit month as in `202401`.
pub fn is_year(number: f64) -> bool {
    let has_month = (1.0..=12.0).contains(&(number % 100.0)) && number > 100_000.0;
    let year = if has_month { (number / 100.0).floor() } else { number };
    number.fract() == 0.0 && YEARS.contains(&year)
}

/// Whether `numbers` are years in order, of which the first two are close together.
fn is_year_series(numbers: &[f64]) -> bool {
    numbers.iter().copied().all(is_year)
        && is_ordered(numbers)
        && (numbers[0] - numbers[1]).abs() <= MAX_YEAR_STEP
}

/// Whether there are at least two numbers, and they strictly rise or strictly fall.
fn is_ordered(numbers: &[f64]) -> bool {
    numbers.len() > 1 && (numbers.is_sorted_by(|a, b| a < b) || numbers.is_sorted_by(|a, b| a > b))
}

/// Whether the numbers rise or fall in equal steps. If there are only two, the second must be
/// exactly 1 more than the first, because any two numbers would otherwise pass.
fn steps_evenly(numbers: &[f64]) -> bool {
    let [first, second, more @ ..] = numbers else { return false };
    let step = if more.is_empty() { 1.0 } else { second - first };
    let is_step = |pair: &[f64]| ((pair[1] - pair[0]) / step - 1.0).abs() < STEP_TOLERANCE;
    step != 0.0 && numbers.windows(2).all(is_step)
}

/// Whether each number is the same multiple of the one before it, as in `8,16,32`.
fn multiplies_evenly(numbers: &[f64]) -> bool {
    let logarithms: Vec<_> = numbers.iter().map(|number| libm::log(*number)).collect();
    numbers.len() >= SHORT_SERIES && steps_evenly(&logarithms)
}

/// Whether the top cell is a number far outside the range of the numbers under it.
fn top_is_outlier(column: &SampledColumn<'_>) -> bool {
    let numbers = column.below.iter().filter_map(|cell| number::value(cell));
    let least = numbers.clone().fold(f64::INFINITY, f64::min);
    let most = numbers.fold(f64::NEG_INFINITY, f64::max);
    let is_short = column.below.len() < MIN_CELLS_FOR_RANGE;
    let margin =
        if is_short { SHORT_COLUMN_OUTLIER_MARGIN } else { OUTLIER_MARGIN } * (most - least);
    let is_outside = |top: f64| top < least - margin || top > most + margin;
    margin > 0.0 && number::value(&column.top).is_some_and(is_outside)
}
