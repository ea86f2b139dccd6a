//! The start of an input, and its rows under a given dialect. Everything here borrows the text.

use std::borrow::Cow;

use super::cells::Kind;
use super::options::ReadOptions;
use super::verdict::{Doubt, Stop};
use crate::framing::row::{fields, value};
use crate::framing::{Dialect, RowKind, Scanner, Sequel, Span};
use crate::input::Ending;
use crate::message::quoted;
use crate::syntax::{FENCE, Fault, Problem};

/// The length of a head, unless a step asks for more.
pub const HEAD: usize = 64 << 10;
/// How far a head grows to take in a few rows when they are long.
pub const LONG_HEAD: usize = 1 << 20;
/// How far a head grows to get past comment lines, or past CRs to a first LF.
pub const LONGEST_HEAD: usize = 16 << 20;
/// The rows that are looked at, not counting those that are known to stand above the table.
pub const MOST_ROWS: usize = 1000;

/// A field without its quotes and padding.
pub type Cell<'a> = Cow<'a, [u8]>;

#[derive(Clone, Copy)]
pub struct Head<'a> {
    pub text: &'a [u8],
    pub extent: Extent,
    pub max_record: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    /// The input ends where the head does.
    Ended(Ending),
    /// There may be more, and it can be asked for.
    Prefix,
    /// This is all that a live pipe has given yet, and a guess is wanted if one can be made.
    SoFar,
}

impl<'a> Head<'a> {
    #[cfg(test)]
    pub fn whole(text: &'a str) -> Self {
        Self {
            text: text.as_bytes(),
            extent: Extent::Ended(Ending::Complete),
            max_record: usize::MAX,
        }
    }

    pub fn has_ended(&self) -> bool {
        matches!(self.extent, Extent::Ended(_))
    }

    /// Asks for a head of `length` bytes, without which there can be no guess.
    pub fn require(&self, length: usize) -> Result<(), Stop> {
        if self.has_ended() || self.text.len() >= length { Ok(()) } else { Err(Stop::TooShort) }
    }

    /// Asks for a head of `length` bytes, unless that would hold up a live pipe.
    pub fn prefer(&self, length: usize) -> Result<(), Stop> {
        if self.extent == Extent::SoFar { Ok(()) } else { self.require(length) }
    }

    /// The first `most` whole rows that are not empty, comments included.
    pub fn rows(&self, dialect: Dialect, most: usize) -> Rows<'a> {
        let mut found = Rows { dialect, list: Vec::new(), fault: None };
        let mut start = 0;
        let mut line = 0;
        let is_whole = self.extent == Extent::Ended(Ending::Complete);
        let sequel = if is_whole { Sequel::Nothing } else { Sequel::MayFollow };
        while start < self.text.len() && found.list.len() < most {
            let rest = &self.text[start..];
            let span = match Scanner::default().next_row(&dialect, rest, sequel, self.max_record) {
                Ok(Some(span)) => span,
                Ok(None) => break,
                Err(fault) => {
                    found.fault = Some(fault.after(line));
                    break;
                }
            };
            if span.kind != RowKind::Empty {
                found.list.push(HeadRow::new(&rest[..span.length], start, line, span, dialect));
            }
            start += span.length;
            line += span.lines;
        }
        found
    }
}

/// The head as one dialect reads it.
pub struct Rows<'a> {
    pub dialect: Dialect,
    pub list: Vec<HeadRow<'a>>,
    /// What ended the list early, if anything did.
    pub fault: Option<Fault>,
}

#[derive(Clone, Copy, Debug)]
pub struct HeadRow<'a> {
    /// With the line end, unless this is the input's last row and has none.
    pub bytes: &'a [u8],
    /// The bytes and the lines before it in the head.
    pub start: usize,
    pub line: u64,
    pub line_count: u64,
    /// The number of cells, the number that are not empty, and the place of the last of those.
    pub width: usize,
    pub filled: usize,
    pub reach: usize,
    /// Whether it starts with the dialect's comment prefix.
    pub is_comment: bool,
    pub dialect: Dialect,
}

impl<'a> HeadRow<'a> {
    fn new(bytes: &'a [u8], start: usize, line: u64, span: Span, dialect: Dialect) -> Self {
        let mut row = Self {
            bytes,
            start,
            line,
            line_count: span.lines,
            width: 0,
            filled: 0,
            reach: 0,
            is_comment: span.kind == RowKind::Comment,
            dialect,
        };
        for cell in row.cells() {
            row.width += 1;
            if !cell.is_empty() {
                row.filled += 1;
                row.reach = row.width;
            }
        }
        row
    }

    /// The row without its line end.
    pub fn content(&self) -> &'a [u8] {
        self.dialect.line_end.strip(self.bytes)
    }

    /// A doubt about this row. `problem` gets the row's text, as a message may show it.
    pub fn doubt(&self, problem: impl FnOnce(String) -> Problem) -> Doubt {
        Doubt { line: self.line, problem: problem(quoted(self.content())) }
    }

    pub fn end(&self) -> usize {
        self.start + self.bytes.len()
    }

    pub fn end_line(&self) -> u64 {
        self.line + self.line_count
    }

    /// The cells with their quotes.
    pub fn fields(&self) -> impl Iterator<Item = &'a [u8]> + Clone + use<'a> {
        fields(self.bytes, self.dialect)
    }

    /// The cells without their quotes and padding.
    pub fn cells(&self) -> impl Iterator<Item = Cell<'a>> + Clone + use<'a> {
        let dialect = self.dialect;
        self.fields().map(move |field| match value(field, &dialect) {
            Cow::Borrowed(cell) => cell.trim_ascii().into(),
            Cow::Owned(cell) => cell.trim_ascii().to_vec().into(),
        })
    }

    pub fn cell(&self, column: usize) -> Option<Cell<'a>> {
        if column < self.width { self.cells().nth(column) } else { None }
    }

    /// Whether a cell holds a number, a date or the like.
    pub fn has_value(&self) -> bool {
        self.cells().any(|cell| Kind::of(&cell).is_value())
    }

    /// Whether columns are given by name, and this row has them all.
    pub fn has_names(&self, options: &ReadOptions) -> bool {
        options.names().next().is_some() && options.names().all(|name| name.is_among(self.cells()))
    }

    pub fn starts_with_hash(&self) -> bool {
        self.bytes.trim_ascii_start().starts_with(b"#")
    }

    /// Whether it has `width` cells, not counting empty ones after those.
    pub fn has_width(&self, width: usize) -> bool {
        self.width >= width && self.reach <= width
    }
}

/// The commonest width in the lower half of `rows`, which is clear of any preamble. Ties go to the
/// wider.
pub fn usual_width(rows: &[HeadRow<'_>]) -> usize {
    let mut widths: Vec<_> = rows[rows.len() / 2..].iter().map(|row| row.width).collect();
    widths.sort_unstable();
    widths.chunk_by(PartialEq::eq).max_by_key(|run| run.len()).map_or(1, |run| run[0])
}

/// The rows that show what the table is like: those that are neither comments nor code fences, if
/// there are any.
pub fn table_rows<'a>(rows: &[HeadRow<'a>]) -> Vec<HeadRow<'a>> {
    let is_plain =
        |row: &&HeadRow<'_>| !row.is_comment && !row.starts_with_hash() && !is_fence(row);
    let plain: Vec<_> = rows.iter().filter(is_plain).copied().collect();
    if plain.is_empty() { rows[rows.len().saturating_sub(MOST_ROWS)..].to_vec() } else { plain }
}

pub fn is_fence(row: &HeadRow<'_>) -> bool {
    row.width == 1 && row.bytes.trim_ascii_start().starts_with(FENCE)
}

/// The rows of `text`, for the tables of examples.
#[cfg(test)]
pub fn rows_of(text: &str, separator: crate::syntax::Separator) -> Vec<HeadRow<'_>> {
    Head::whole(text).rows(Dialect::csv(separator), usize::MAX).list
}
