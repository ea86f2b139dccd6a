//! Measures how well one candidate separator splits the first rows of the input.
//!
//! `separator` builds a [`SeparatorFit`] for each candidate, and compares them to choose one. The
//! measurements use these terms:
//!
//! - The *width* of a row is its number of cells. A row is *even* if it has the table's width and
//!   was not cut inside a quoted field.
//! - A cell is *clean* if it has no other delimiter that looks as if it separates fields.
//! - The *score* is the share of rows that the separator splits, times the share of cells that it
//!   leaves clean, with a reduction for rows that are not even.

use super::cells::{DELIMITERS, Kind};
use super::head::{Cell, HeadRow, Rows, are_most, table_rows, usual_width};
use super::options::{InputKind, ReadOptions};
use super::table_evidence::{cuts_time, shows_one_column, shows_table};
use crate::read::columns::Column;
use crate::read::framing::row::{has_unpaired, quoted_length};
use crate::read::syntax::{Amount, Decimal, NumberUnit, QUOTE, Separator, number};

/// The integer that stands for 100%. Proportions are stored as whole thousandths, and not as
/// floats, so that they compare exactly.
const FULL_SHARE: usize = 1000;

/// What the rows look like under a separator, ordered from least to most like a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shape {
    /// The separator splits some rows, but is only text inside their values.
    Stray,
    /// The separator splits no row.
    OneColumn,
    /// The separator is blanks, and it splits some rows but not the first.
    LaterWords,
    /// The separator splits the rows into fields, but to varying widths.
    Ragged,
    /// The separator is blanks, and it splits the first row into several words.
    Words,
    /// The separator splits the rows into a regular table.
    Table,
}

/// The measurements of one candidate separator.
pub struct SeparatorFit<'a> {
    options: &'a ReadOptions,
    pub separator: Separator,
    /// All the rows that were measured, including titles and comments.
    reading: &'a Rows<'a>,
    /// The rows of the table, without the titles above it. They start at the row that has the
    /// requested column names, or otherwise at the first row that has the table's width.
    pub rows: Vec<HeadRow<'a>>,
    /// The table's number of columns.
    pub width: usize,
    /// The line numbers of the even rows, in ascending order.
    pub even_lines: Vec<u64>,
    pub shape: Shape,
    /// The indexes of the requested columns, starting with the weight column if there is one.
    /// This is `None` if the table lacks any of them.
    pub columns: Option<Vec<usize>>,
    /// The number of rows that have a number in the weight column.
    weight_count: usize,
    /// False if the weight column exists, but does not look as if it holds weights.
    pub has_usable_weights: bool,
    /// The share of cells that have no other delimiter in them, in thousandths.
    cleanness: usize,
    /// A rating from 0 to 1000, which is higher the more rows this separator splits into the
    /// table's number of cells, and the fewer cells contain another delimiter. It is 0 if the
    /// separator is blanks.
    score: usize,
}

impl<'a> SeparatorFit<'a> {
    /// Measures `reading`, which is the head as parsed with one candidate separator.
    pub fn of(reading: &'a Rows<'a>, options: &'a ReadOptions) -> Self {
        let separator = reading.dialect.separator;
        let all = table_rows(&reading.list);
        let names = all.iter().chain(&reading.list).find(|row| row.has_names(options)).copied();
        let width = names.map_or_else(|| usual_width(&all), |row| row.width);
        let is_even = |row: &HeadRow<'_>| row.has_width(width) && !splits_quotes(row);
        let rows: Vec<_> = match names {
            Some(names) => {
                let below = all.iter().filter(|row| row.line > names.line);
                [names].into_iter().chain(below.copied()).collect()
            }
            None if separator == Separator::Blanks || width == 1 => all.clone(),
            None => all.iter().skip_while(|row| !row.has_width(width)).copied().collect(),
        };
        let even_lines = rows.iter().filter(|row| is_even(row)).map(|row| row.line).collect();
        let mut fit = Self {
            options,
            separator,
            reading,
            columns: locate_columns(rows.first(), &all, options),
            rows,
            width,
            even_lines,
            shape: Shape::Stray,
            weight_count: 0,
            has_usable_weights: true,
            cleanness: 0,
            score: 0,
        };
        fit.count_weights();
        fit.shape = fit.shape(names.as_ref(), &all);
        if separator != Separator::Blanks {
            let clean: usize = fit.rows.iter().map(clean_share).sum();
            let split = all.iter().filter(|row| row.width > 1).count();
            fit.cleanness = clean / fit.rows.len().max(1);
            // A row scores two points if it has the table's number of cells, one if the separator
            // splits it into some other number, and none if the separator does not split it.
            let points = if width > 1 { split + fit.even_lines.len() } else { split };
            let most_points = 2 * all.len().max(1);
            // The score is the fraction of the possible points, times `cleanness`, times a factor
            // that goes from 0.5 to 1 with the share of rows that have the table's number of cells.
            fit.score = fit.cleanness * points * (FULL_SHARE + fit.evenness())
                / (most_points * 2 * FULL_SHARE);
        }
        fit
    }

    /// Returns the share of rows that have the table's width, in thousandths.
    fn evenness(&self) -> usize {
        FULL_SHARE * self.even_lines.len() / self.rows.len().max(1)
    }

    /// Returns whether more than two thirds of the rows have the table's width.
    pub fn is_mostly_even(&self) -> bool {
        self.even_lines.len() * 3 > self.rows.len() * 2
    }

    /// Returns whether most rows have a cell that holds a number, a date or a similar value.
    pub fn has_values(&self) -> bool {
        are_most(&self.rows, HeadRow::has_value)
    }

    pub fn is_clean(&self) -> bool {
        self.cleanness == FULL_SHARE
    }

    /// Returns the separator, or `None` if it splits no row, so that the table has one column.
    pub fn separator_if_present(&self) -> Option<Separator> {
        Some(self.separator).filter(|_| self.shape != Shape::OneColumn)
    }

    /// Returns whether the separator splits no row, and that one column is all that was requested.
    pub fn is_usable_as_one_column(&self) -> bool {
        self.shape == Shape::OneColumn && self.has_requested_columns()
    }

    pub fn has_requested_columns(&self) -> bool {
        self.columns.is_some() && self.has_usable_weights
    }

    pub fn has_blank_in_every_weight(&self) -> bool {
        let (Some(_), Some(columns)) = (&self.options.weight, &self.columns) else { return false };
        let has_blank = |cell: Cell<'_>| cell.contains(&b' ') && !self.is_amount(&cell);
        self.rows.iter().all(|row| row.cell(columns[0]).is_some_and(has_blank))
    }

    /// Returns whether a `#Fields:` line has one name for each column, which confirms the separator.
    pub fn is_declared(&self) -> bool {
        self.reading.list.iter().any(|row| row.declares_width(self.width))
    }

    pub fn is_tab(&self) -> bool {
        self.separator == Separator::TAB
    }

    /// Call this on the fit for blanks. Returns whether they give every line the same number of
    /// columns, while the delimiter of `table` does not. In `/proc/mounts`, for example, commas
    /// only separate a varying number of options inside the fourth column.
    pub fn is_more_regular_than(&self, table: &Self) -> bool {
        const FEWEST_COLUMNS: usize = 4;
        self.has_requested_columns()
            && self.width >= FEWEST_COLUMNS
            && self.evenness() == FULL_SHARE
            && !table.is_tab()
            && table.even_lines.len() < self.even_lines.len()
    }

    /// Returns whether this candidate separator is the tab, and is better than `blanks`.
    ///
    /// Blanks fit any tab-separated table, but they lose the empty cells and split values at their
    /// spaces. They are better only if the tabs merely align the columns.
    pub fn is_table_of_tabs(&self, blanks: &Self) -> bool {
        let has_columns =
            self.columns.is_some() && (self.has_usable_weights || self.options.has_named_column());
        let is_as_even = self.evenness() >= blanks.evenness();
        let has_at_most_one_title = blanks.rows.len() <= self.rows.len() + 1;
        let splits_every_row = self.rows.iter().all(|row| row.width > 1);
        self.is_tab()
            && has_columns
            && is_as_even
            && has_at_most_one_title
            && splits_every_row
            && self.shape != Shape::Stray
    }

    /// Classifies how table-like the rows are under this separator. `names` is the row with the
    /// requested column names, and `all` is the input's first rows, including any titles.
    fn shape(&self, names: Option<&HeadRow<'_>>, all: &[HeadRow<'_>]) -> Shape {
        let first = names.or(all.first());
        let splits_first = first.is_some_and(|row| row.width > 1);
        if self.separator == Separator::Blanks {
            let has_header = names.is_some() || self.options.states_header();
            return match splits_first {
                true => Shape::Words,
                false if has_header || shows_one_column(all) => Shape::Stray,
                false => Shape::LaterWords,
            };
        }
        let is_table = || {
            self.options.kind == InputKind::Table
                || names.is_some()
                || self.weight_count * 2 > all.len()
                || shows_table(all, &self.rows)
        };
        let splits_all = self.rows.iter().all(|row| row.width > 1 && !splits_quotes(row));
        // Some programs omit the empty cells at the end of a row. This many rows that are
        // narrower than the first row are taken as a sign of that.
        const FEWEST_SHORT_ROWS: usize = 3;
        let first_width = first.map_or(0, |row| row.width);
        let short_rows = self.rows.iter().filter(|row| row.width < first_width).count();
        let omits_last_cells = splits_all && short_rows >= FEWEST_SHORT_ROWS;
        if self.rows.iter().all(|row| row.width == 1) {
            Shape::OneColumn
        } else if !is_table() {
            Shape::Stray
        } else if self.width > 1 && (self.is_mostly_even() || omits_last_cells) {
            Shape::Table
        } else if splits_first || self.width > 1 || !self.options.reads_columns() {
            Shape::Ragged
        } else {
            Shape::Stray
        }
    }

    /// Sets `weight_count` and `has_usable_weights`. The weights are usable if at least half of the
    /// records have one, and the separator does not seem to cut numbers in two.
    fn count_weights(&mut self) {
        let (Some(_), Some(columns)) = (&self.options.weight, &self.columns) else { return };
        // Splitting `1, tea` at spaces gives the cell `1,`, which must not count as a number.
        let is_plain = |cell: &[u8]| number::is_number(cell) && !cell.ends_with(b",");
        let is_any = |cell: &[u8]| is_plain(cell) || self.is_amount(cell);
        let cells = || self.rows.iter().filter_map(|row| row.cell(columns[0]));
        // A word such as `5m` can turn up in any text. Amounts therefore count as weights only if
        // at least half of the rows then have a weight.
        let with_amounts = cells().filter(|cell| is_any(cell)).count();
        let takes_amounts = with_amounts * 2 >= self.rows.len();
        let is_weight = |cell: &Cell<'_>| if takes_amounts { is_any(cell) } else { is_plain(cell) };
        let weight_count =
            if takes_amounts { with_amounts } else { cells().filter(is_weight).count() };
        let may_be_header =
            self.rows.first().is_some_and(|row| row.cell(columns[0]).filter(is_weight).is_none());
        let records = &self.rows[usize::from(may_be_header)..];
        // If the rows are `2,5`, `3` and `4,25`, the commas are decimal marks and not separators.
        let splits_numbers = self.separator == Separator::COMMA
            && self.evenness() < FULL_SHARE
            && records
                .iter()
                .all(|row| number::is_number(row.content()) || self.is_amount(row.content()));
        let is_missing = |row: &&HeadRow<'_>| {
            row.cell(columns[0]).is_some_and(|cell| Kind::of(&cell) == Kind::Missing)
        };
        // A tab is rarely there by chance, so in a tab-separated table a missing value such as `NA`
        // still counts as evidence of a weight column. Some row must have a non-empty cell in that
        // column or a later one.
        let accepts_missing = self.is_tab() && self.rows.iter().any(|row| row.reach > columns[0]);
        let missing = if accepts_missing { records.iter().filter(is_missing).count() } else { 0 };
        self.weight_count = weight_count;
        self.has_usable_weights = (weight_count + missing) * 2 >= records.len()
            && !splits_numbers
            && !self.cuts_amounts();
    }

    /// Returns whether `cell` is a number with a sign or a unit. A blank before the unit is allowed
    /// only where the unit is a known one, because `3 ann` is more likely to be two fields.
    fn is_amount(&self, cell: &[u8]) -> bool {
        Amount::of(cell).is_some_and(|amount| {
            let may_have_blank = match amount.unit {
                NumberUnit::Bytes | NumberUnit::Seconds => true,
                NumberUnit::Currency(_) => self.is_tab(),
                _ => false,
            };
            !cell.ends_with(b",") && (may_have_blank || !cell.trim_ascii().contains(&b' '))
        })
    }

    /// Returns whether the separator is a comma, and every row that it splits has a word such as
    /// `$4,000`.
    fn cuts_amounts(&self) -> bool {
        let is_whole = |word| {
            Amount::of(word).is_some_and(|amount| {
                amount.has_thousands() && amount.magnitude(Decimal::Point).is_ok()
            })
        };
        let mut split = self.rows.iter().filter(|row| row.width > 1).peekable();
        self.separator == Separator::COMMA
            && split.peek().is_some()
            && split.all(|row| row.content().split(u8::is_ascii_whitespace).any(is_whole))
    }

    /// Returns the value by which candidate separators are compared. The greatest is the best.
    pub fn rank(&self) -> impl Ord + use<> {
        // The number of rows with a valid weight matters only when neither of two separators gives
        // a regular table. A regular table gets the maximum, so it always wins on this part of the
        // key.
        let weights = if self.shape == Shape::Table { usize::MAX } else { self.weight_count };
        (self.columns.is_some(), self.has_usable_weights, weights, self.shape, self.score)
    }

    /// Returns whether this separator fits the rows nearly as well as `best`, the top candidate, so
    /// that a tie-break between the two is needed.
    pub fn rivals(&self, best: &Self) -> bool {
        let has_as_many_weights =
            self.options.weight.is_some() && self.weight_count >= best.weight_count.max(1);
        let is_as_good = match (best.shape, self.shape) {
            (Shape::Table, Shape::Table) => self.is_even_wherever(best),
            // If the first row starts with a space, its number may be a count. The text after a
            // count has any number of words, so blanks need not give even rows.
            (Shape::Table, Shape::Words) => {
                let is_padded = self.rows.first().is_some_and(|row| row.bytes.starts_with(b" "));
                has_as_many_weights && (self.is_mostly_even() || is_padded)
            }
            // The rows `cost`, `12,5` and `3,75` may be a title above two columns, or a header
            // above one column of numbers with decimal commas.
            (Shape::Table, Shape::OneColumn) => {
                has_as_many_weights
                    && (self.options.decimal.is_some() || self.reads_title_as_header(best))
            }
            (Shape::Words, Shape::Stray) => {
                self.even_lines.len() == best.rows.len() && self.is_unlike_punctuation()
            }
            _ => false,
        };
        is_as_good && self.has_requested_columns()
    }

    /// Returns whether every row that is even under `other` is also even under this separator.
    fn is_even_wherever(&self, other: &Self) -> bool {
        other.even_lines.iter().all(|line| self.even_lines.binary_search(line).is_ok())
    }

    /// Compares two readings of rows such as `cost`, `12,5` and `3,75`. Returns whether the first
    /// row, which the separator `table` skips as a title, is a header under this separator, with a
    /// valid weight in each row below it.
    fn reads_title_as_header(&self, table: &Self) -> bool {
        let has_one_more_row = self.rows.len() == table.rows.len() + 1;
        let has_no_gap_below_first =
            self.rows.get(1).is_some_and(|row| row.line == self.rows[0].end_line());
        self.weight_count == table.rows.len() && has_one_more_row && has_no_gap_below_first
    }

    /// Returns whether, in every row, the first separator is a tab, is followed by a letter, or
    /// ends a date. A comma that is only punctuation in a log is usually followed by a space or a
    /// digit.
    fn is_unlike_punctuation(&self) -> bool {
        self.rows.iter().all(|row| {
            let next_byte = row.fields().nth(1).and_then(|field| field.first());
            let ends_date = || Kind::of(&row.first_cell()) == Kind::Date && !cuts_time(row);
            next_byte.is_some_and(|byte| {
                self.is_tab() || byte.is_ascii_alphabetic() || (*byte != b' ' && ends_date())
            })
        })
    }

    /// Returns the cells of the requested columns, row by row, starting at line `from_line`.
    pub fn requested_cells(&self, from_line: u64) -> impl Iterator<Item = Option<Cell<'a>>> {
        let rows = self.rows.iter().filter(move |row| row.line >= from_line);
        rows.flat_map(|row| self.columns.iter().flatten().map(|&column| row.cell(column)))
    }
}

/// Returns the indexes of the requested columns, or `None` if any is missing. A column's name must
/// be in the row `first`, and a column's number must be within the widest of `rows`.
fn locate_columns(
    first: Option<&HeadRow<'_>>,
    rows: &[HeadRow<'_>],
    options: &ReadOptions,
) -> Option<Vec<usize>> {
    let first = first?;
    let widest = rows.iter().map(|row| row.width).max()?;
    let find = |column: &Column| match column.number() {
        Some(number) if number <= widest => Some(number - 1),
        // A name that occurs twice counts as found. The separator is probably right, and the
        // duplicate is reported later, with a better message.
        _ if column.is_among(first.cells()) => Some(column.find(first.cells()).unwrap_or(0)),
        _ => None,
    };
    options.columns().map(find).collect()
}

/// Returns whether `row` has a field such as `"a";b` or `a;"b`, in which a quote stands next to a
/// different delimiter. That suggests that the row was split at the wrong separator. A tab at the
/// end of a field does not count, because some banks pad each amount with one.
fn splits_quotes(row: &HeadRow<'_>) -> bool {
    let is_torn = |field: &[u8]| match quoted_length(field, row.dialect.quoting) {
        Some(length @ 1..) => field.get(length).is_some_and(|byte| DELIMITERS.contains(byte)),
        _ => {
            let opens = |pair: &[u8]| pair[1] == QUOTE && DELIMITERS.contains(&pair[0]);
            has_unpaired(field, QUOTE) && field.windows(2).any(opens)
        }
    };
    !row.is_blank_separated()
        && row.bytes.contains(&QUOTE)
        && row.fields().map(<[u8]>::trim_ascii_end).any(is_torn)
}

/// Returns the share of the cells of `row` that are clean, in thousandths. A cell is clean if it is
/// quoted, if it is a number, or if each delimiter in it is punctuation or a decimal comma.
fn clean_share(row: &HeadRow<'_>) -> usize {
    let is_clean = |field: &&[u8]| {
        let field = field.trim_ascii();
        let is_punctuation = |at: usize| field[at] != b'\t' && field.get(at + 1) == Some(&b' ');
        let is_decimal = |at: usize| {
            let are_digits = |around: &[u8]| matches!(around, [b'0'..=b'9', b',', b'0'..=b'9']);
            at > 0
                && field.get(at - 1..at + 2).is_some_and(are_digits)
                && !field[..at].contains(&b',')
        };
        let is_quoted = quoted_length(field, row.dialect.quoting) == Some(field.len());
        let is_harmless =
            |at: usize| !DELIMITERS.contains(&field[at]) || is_punctuation(at) || is_decimal(at);
        let is_number =
            || matches!(Kind::of(field), Kind::Number | Kind::Quantity) && !field.ends_with(b",");
        is_quoted || (0..field.len()).all(is_harmless) || is_number()
    };
    FULL_SHARE * row.fields().filter(is_clean).count() / row.width.max(1)
}
