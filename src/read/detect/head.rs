//! The head of an input, and the rows and cells that the steps of detection split it into.
//!
//! The detector reads the [`Head`] and lends it to each step of detection. A step that needs more
//! text asks for it with [`Head::require`] or [`Head::prefer`], and is run again on a longer head.
//! [`Head::rows`] splits the text into [`HeadRow`]s under a given dialect, without copying it.

use std::borrow::Cow;
use std::ops::Range;

use super::cells::Kind;
use super::options::ReadOptions;
use super::verdict::{Doubt, Stop};
use crate::message::quoted;
use crate::read::bytes::Ending;
use crate::read::framing::row::{fields, value};
use crate::read::framing::{
    Detail, Dialect, Index, Isa, MoreInput, RowInfo, RowKind, Scanner, Splitter,
};
use crate::read::syntax::{FENCE, Fault, LineEnd, Problem, Separator, fields_directive_length};

/// The usual length of a head in bytes. A step of detection may ask for more.
pub const HEAD: usize = 64 << 10;
/// The most bytes that detection reads in order to see a few complete rows, when rows are long.
pub const LONG_HEAD: usize = 1 << 20;
/// The most bytes that detection reads to get past leading comment lines, or to find the first LF
/// in text that has shown only CRs.
pub const LONGEST_HEAD: usize = 16 << 20;
/// The most rows that detection examines, not counting the preamble.
pub const MOST_ROWS: usize = 1000;

/// A field without its quotes and padding.
pub type Cell<'a> = Cow<'a, [u8]>;

/// The text at the start of an input, as far as it has been read.
#[derive(Clone, Copy)]
pub struct Head<'a> {
    pub text: &'a [u8],
    pub extent: Extent,
    /// The most bytes that one record may have.
    pub max_record: usize,
}

/// Whether more input follows the head.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    /// The whole input has been read, so nothing follows.
    Ended(Ending),
    /// More input may follow, and a step may ask for it.
    Prefix,
    /// These bytes are all that a slow pipe has delivered so far. Waiting for more would delay the
    /// output, so detection should guess if it can.
    SoFar,
}

impl<'a> Head<'a> {
    /// Returns the head of an input that consists of `text`, with no limit on a record's length.
    pub fn whole(text: &'a (impl AsRef<[u8]> + ?Sized)) -> Self {
        let text = text.as_ref();
        Self { text, extent: Extent::Ended(Ending::Complete), max_record: usize::MAX }
    }

    /// Returns the rest of the head from byte `offset` on.
    pub fn after(self, offset: usize) -> Self {
        Self { text: &self.text[offset..], ..self }
    }

    /// Splits the head after each line end. The last line may be incomplete.
    pub fn lines(self, line_end: LineEnd) -> impl Iterator<Item = &'a [u8]> + Clone {
        self.text.split_inclusive(move |&byte| byte == line_end.terminator())
    }

    pub fn has_ended(&self) -> bool {
        matches!(self.extent, Extent::Ended(_))
    }

    /// Demands at least the first `length` bytes of the input. If fewer have been read and the
    /// input has not ended, returns [`Stop::TooShort`], which makes the detector read more and
    /// retry.
    pub fn require(&self, length: usize) -> Result<(), Stop> {
        if self.has_ended() || self.text.len() >= length { Ok(()) } else { Err(Stop::TooShort) }
    }

    /// Asks for at least the first `length` bytes of the input, as `require` does, unless that
    /// would mean waiting for a slow pipe.
    pub fn prefer(&self, length: usize) -> Result<(), Stop> {
        if self.extent == Extent::SoFar { Ok(()) } else { self.require(length) }
    }

    /// Returns up to `most` complete rows from the start of the head. Comments are included, and
    /// empty rows are left out.
    pub fn rows(&self, dialect: Dialect, most: usize) -> Rows<'a> {
        let mut found = Rows { dialect, list: Vec::new(), fault: None };
        let mut start = 0;
        let mut line = 0;
        let is_whole = self.extent == Extent::Ended(Ending::Complete);
        let more_input = if is_whole { MoreInput::None } else { MoreInput::Possible };
        while start < self.text.len() && found.list.len() < most {
            let rest = &self.text[start..];
            let next = Scanner::default().next_row(&dialect, rest, more_input, self.max_record);
            let Ok(Some(info)) = next else {
                found.fault = next.err().map(|fault| fault.after(line));
                break;
            };
            if info.kind != RowKind::Empty {
                found.list.push(HeadRow::new(&rest[..info.length], start, line, info, dialect));
            }
            start += info.length;
            line += info.lines;
        }
        found
    }
}

/// The rows of the head, as one dialect parses them.
pub struct Rows<'a> {
    pub dialect: Dialect,
    pub list: Vec<HeadRow<'a>>,
    /// The error, such as an overlong record, that stopped the parsing of these rows early.
    pub fault: Option<Fault>,
}

impl<'a> Rows<'a> {
    /// Returns the text of each row that is not a comment, without its line end.
    pub fn records(&self) -> Vec<&'a [u8]> {
        self.list.iter().filter(|row| !row.is_comment).map(HeadRow::content).collect()
    }
}

/// A row of the head, with the measurements that detection compares between rows.
#[derive(Clone, Copy, Debug)]
pub struct HeadRow<'a> {
    /// The row's text, including its line end. The last row of an input may lack one.
    pub bytes: &'a [u8],
    /// The row's byte offset in the head.
    pub start: usize,
    /// The number of lines before the row in the head.
    pub line: u64,
    /// The number of lines that the row spans, since a quoted field may contain line breaks.
    pub line_count: u64,
    /// The number of cells.
    pub width: usize,
    /// The number of cells that are not empty.
    pub filled: usize,
    /// The number of cells up to and including the last one that is not empty.
    pub reach: usize,
    /// True if the row starts with the dialect's comment prefix.
    pub is_comment: bool,
    /// The number of bytes before the first field, which is 0 unless they are a directive such as
    /// `#Fields:`.
    pub directive_length: usize,
    pub dialect: Dialect,
}

impl<'a> HeadRow<'a> {
    fn new(bytes: &'a [u8], start: usize, line: u64, span: RowInfo, dialect: Dialect) -> Self {
        Self {
            bytes,
            start,
            line,
            line_count: span.lines,
            width: 0,
            filled: 0,
            reach: 0,
            is_comment: span.kind == RowKind::Comment,
            directive_length: 0,
            dialect,
        }
        .measured()
    }

    /// If the row starts with a directive such as `#Fields:`, stops counting that as a cell.
    pub fn set_directive_aside(&mut self) {
        if let directive_length @ 1.. = fields_directive_length(self.bytes) {
            *self = Self { directive_length, ..*self }.measured();
        }
    }

    /// Whether the row is the `#Fields:` line of a W3C log, or the `#fields` line of a Zeek log.
    pub fn declares_fields(&self) -> bool {
        fields_directive_length(self.bytes) > 0
    }

    /// Whether the row is a directive such as `#Fields:`, with the names of `width` columns.
    pub fn declares_width(mut self, width: usize) -> bool {
        self.set_directive_aside();
        self.directive_length > 0 && self.width == width
    }

    fn measured(self) -> Self {
        let mut row = Self { width: 0, filled: 0, reach: 0, ..self };
        for cell in self.cells() {
            row.width += 1;
            if !cell.is_empty() {
                row.filled += 1;
                row.reach = row.width;
            }
        }
        row
    }

    /// Returns the row's text without its line end.
    pub fn content(&self) -> &'a [u8] {
        self.dialect.line_end.strip(self.bytes)
    }

    /// Returns a doubt about this row. `problem` receives the row's text, quoted for a message.
    pub fn doubt(&self, problem: impl FnOnce(String) -> Problem) -> Doubt {
        Doubt { line: self.line, problem: problem(quoted(self.content())) }
    }

    /// Returns the byte offset in the head just past this row.
    pub fn end(&self) -> usize {
        self.start + self.bytes.len()
    }

    /// Returns the number of lines in the head up to the end of this row.
    pub fn end_line(&self) -> u64 {
        self.line + self.line_count
    }

    /// Returns the row's fields as they are written, with any quotes.
    pub fn fields(&self) -> impl Iterator<Item = &'a [u8]> + Clone + use<'a> {
        fields(&self.bytes[self.directive_length..], self.dialect)
    }

    /// Returns the row's fields without their quotes and surrounding whitespace.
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

    /// Returns the first cell, which is empty if the row has no cells.
    pub fn first_cell(&self) -> Cell<'a> {
        self.cell(0).unwrap_or_default()
    }

    /// Whether any cell holds a typed value, such as a number or a date.
    pub fn has_value(&self) -> bool {
        self.cells().any(|cell| Kind::of(&cell).is_value())
    }

    /// Whether `options` gives any columns by name, and this row contains all of those names.
    pub fn has_names(&self, options: &ReadOptions) -> bool {
        options.names().all(|name| name.is_among(self.cells())) && options.has_named_column()
    }

    /// Whether this row and `other` have the same text in some column. A header seldom does.
    pub fn shares_cell_with(&self, other: &HeadRow<'_>) -> bool {
        self.cells().zip(other.cells()).any(|(own, theirs)| own == theirs)
    }

    pub fn starts_with_hash(&self) -> bool {
        self.bytes.trim_ascii_start().starts_with(b"#")
    }

    /// For a row that starts with `#`, returns whether the `#` is part of the first cell, as in
    /// `#go` or `#,name`. In `# note` and `## note` it is a comment marker.
    pub fn hash_is_in_cell(&self) -> bool {
        !matches!(self.content().trim_ascii_start(), [b'#'] | [b'#', b' ' | b'#', ..])
            && (!self.is_blank_separated() || !self.bytes.starts_with(b"#\t"))
    }

    /// For a row that starts with `#`, returns whether it looks like a row of a table, such as
    /// `#id,name`, and not like a sentence that happens to contain commas.
    pub fn is_tabular(&self) -> bool {
        let is_prose = match self.width {
            1 => self.content().contains(&b' '),
            _ => self.fields().skip(1).any(|field| field.starts_with(b" ")),
        };
        let has_tabs = self.dialect.separator == Separator::TAB && self.filled > 1;
        has_tabs || (self.hash_is_in_cell() && !is_prose && (self.filled > 1 || self.width == 1))
    }

    pub fn is_blank_separated(&self) -> bool {
        self.dialect.separator == Separator::Blanks
    }

    /// Whether the row belongs to a table with a delimiter, such as a comma, and not to plain lines
    /// or to text that is split at runs of blanks.
    pub fn is_delimited(&self) -> bool {
        self.dialect.framing.is_table() && !self.is_blank_separated()
    }

    /// Whether the row has `width` cells, ignoring any extra cells at its end that are empty.
    pub fn has_width(&self, width: usize) -> bool {
        self.width >= width && self.reach <= width
    }
}

/// Returns whether more than half of `rows` pass `test`.
pub fn are_most<'a>(rows: &[HeadRow<'a>], test: impl Fn(&HeadRow<'a>) -> bool) -> bool {
    rows.iter().filter(|row| test(row)).count() * 2 > rows.len()
}

/// Returns the most common number of cells per row in the second half of `rows`. The first half is
/// ignored because it may be titles and comments. A tie goes to the greater number.
pub fn usual_width(rows: &[HeadRow<'_>]) -> usize {
    commonest(rows[rows.len() / 2..].iter().map(|row| row.width)).map_or(1, |(width, _)| width)
}

/// Returns the value that occurs most often, and how often. A tie goes to the greater value.
pub fn commonest<T: Copy + Ord>(values: impl Iterator<Item = T>) -> Option<(T, usize)> {
    let mut values: Vec<_> = values.collect();
    values.sort_unstable();
    values.chunk_by(T::eq).map(|run| (run[0], run.len())).max_by_key(|&(_, count)| count)
}

/// Returns the rows that show the table's shape: those that are not comments, `#` lines or code
/// fences. If that leaves no rows, returns the last [`MOST_ROWS`] rows instead.
pub fn table_rows<'a>(rows: &[HeadRow<'a>]) -> Vec<HeadRow<'a>> {
    let is_plain =
        |row: &&HeadRow<'_>| !row.is_comment && !row.starts_with_hash() && !is_fence(row);
    let plain: Vec<_> = rows.iter().filter(is_plain).copied().collect();
    if plain.is_empty() { rows[rows.len().saturating_sub(MOST_ROWS)..].to_vec() } else { plain }
}

/// Whether `row` is a Markdown code fence, which surrounds a table that was pasted from a document.
pub fn is_fence(row: &HeadRow<'_>) -> bool {
    row.width == 1 && row.bytes.trim_ascii_start().starts_with(FENCE)
}

/// Finds the positions of the complete records in `text`, which must start at a record.
pub fn index(text: &[u8], dialect: Dialect, options: &ReadOptions) -> Index {
    let splitter = Splitter {
        dialect,
        detail: Detail::Records,
        max_record: options.max_record,
        isa: Isa::Baseline,
    };
    let mut index = Index::default();
    splitter.split_exactly(text, &mut index);
    index
}

/// Returns the byte range of each record that [`index`] finds.
pub fn record_spans(text: &[u8], dialect: Dialect, options: &ReadOptions) -> Vec<Range<usize>> {
    let index = index(text, dialect, options);
    let mut cursor = index.cursor(Isa::Baseline);
    (0..index.records).map(|place| cursor.span(place)).collect()
}

/// Splits `text` into rows with CSV quoting, for use in tests.
#[cfg(test)]
pub fn rows_of(text: &str, separator: Separator) -> Vec<HeadRow<'_>> {
    Head::whole(text).rows(Dialect::csv(separator), usize::MAX).list
}
