//! Measures the table's number of columns from the input's first rows, and compares single rows
//! with the table, for example to tell whether a row looks like a title.
//!
//! The preamble rules in the neighbouring modules are all written in terms of these comparisons.

use crate::read::detect::head::{HeadRow, is_fence, table_rows, usual_width};
use crate::read::detect::likeness::Likeness;
use crate::read::detect::verdict::{Doubt, Verdict};
use crate::read::syntax::Problem;

/// When most rows have a single cell, they may be titles above a short table. The last rows count
/// as that table if at least this many of them have the same number of cells.
const MIN_SHORT_TABLE_ROWS: usize = 3;

/// The number of rows in the preamble, or the doubt that makes it unsafe to guess.
pub type PreambleLength = Result<Verdict<usize>, Doubt>;

/// The rows of the head, including any preamble, and the width of the table in them.
pub struct TableShape<'a> {
    pub rows: &'a [HeadRow<'a>],
    /// The number of cells in a typical row of the table.
    pub width: usize,
    /// The number of columns, not counting trailing ones that are empty in every row.
    pub reach: usize,
    /// Between blanks, a row's width is only its number of words, so titles cannot be recognised by
    /// shape and only comments are skipped.
    pub is_blank_separated: bool,
}

impl<'a> TableShape<'a> {
    /// Measures the table in `rows`, which must not be empty.
    pub fn of(rows: &'a [HeadRow<'a>]) -> Self {
        let plain = table_rows(rows);
        let last_run = plain.chunk_by(|a, b| a.width == b.width).next_back().unwrap_or(&[]);
        let width = match usual_width(&plain) {
            // Most rows have one cell, but they may be titles that outnumber the rows of a short
            // table. Take the number of columns from the last rows.
            1 if last_run.len() >= MIN_SHORT_TABLE_ROWS => last_run[0].width,
            width => width,
        };
        let reaches = plain.iter().filter(|row| row.width == width).map(|row| row.reach);
        let is_blank_separated = rows[0].is_blank_separated();
        Self { rows, width, reach: reaches.max().unwrap_or(width), is_blank_separated }
    }

    /// Compares the row at index `at` with the rows under it.
    pub fn likeness(&self, at: usize) -> Likeness {
        Likeness::of(&self.rows[at], &self.rows[at + 1..])
    }

    /// Whether an empty line separates the row at index `at` from the next row.
    pub fn has_gap_after(&self, at: usize) -> bool {
        self.rows.get(at + 1).is_some_and(|next| next.line > self.rows[at].end_line())
    }

    /// Returns the index of the first row that fills the table's width and is not a comment or a
    /// title. Returns the number of rows if there is no such row.
    pub fn first_full_row(&self) -> usize {
        (0..self.rows.len()).find(|&at| self.is_full(at)).unwrap_or(self.rows.len())
    }

    fn is_full(&self, at: usize) -> bool {
        let row = &self.rows[at];
        // A row with too many cells and an empty line under it is a sentence with commas in it.
        let is_sentence = self.width > 1 && row.width > self.width && self.has_gap_after(at);
        let fills = row.width >= self.width && row.reach >= self.reach && !is_sentence;
        !self.is_comment_or_title(row) && (fills || self.is_blank_separated)
    }

    /// Returns the number of rows at the top that are `#` comments or code fences.
    pub fn marked_rows(&self) -> usize {
        self.rows.iter().take_while(|row| self.is_marked(row)).count()
    }

    /// Whether `row` is a Markdown code fence, or starts with `#` and is not evidently a record
    /// such as `#ff0000,3`. A directive such as `#Version: 1.0` is no record.
    fn is_marked(&self, row: &HeadRow<'_>) -> bool {
        let is_record = || {
            let is_directive = row.first_cell().ends_with(b":");
            (if self.is_blank_separated { !is_directive } else { row.width == self.width })
                && row.hash_is_in_cell()
                && row.has_value()
        };
        is_fence(row) || (row.starts_with_hash() && !is_record())
    }

    /// Whether `row` is shaped like a title: it has at most one filled cell, in a table of several
    /// columns. The cell must be the first, or else be several words centred above the table.
    pub fn is_title_shaped(&self, row: &HeadRow<'_>) -> bool {
        let is_centred = || row.reach < self.reach && row.content().trim_ascii().contains(&b' ');
        !self.is_blank_separated
            && self.reach > 1
            && row.filled <= 1
            && (row.reach <= 1 || is_centred())
    }

    pub fn is_comment_or_title(&self, row: &HeadRow<'_>) -> bool {
        self.is_marked(row) || self.is_title_shaped(row)
    }

    /// Whether the shape of `row` allows it to be skipped when a header is found further down.
    pub fn may_be_preamble(&self, row: &HeadRow<'_>) -> bool {
        self.is_comment_or_title(row) || self.is_blank_separated || row.width != self.width
    }

    /// Returns a warning that the row at index `title` may be a title, in which case the table
    /// would start at index `top`.
    pub fn title_doubt(&self, title: usize, top: usize) -> Doubt {
        let lines = self.rows[top].line - self.rows[title].line;
        self.rows[title].doubt(|text| Problem::Title { text, lines })
    }
}
