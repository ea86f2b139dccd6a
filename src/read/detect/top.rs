//! Divides the rows of the head into the preamble, the header and the records.
//!
//! `chain` calls [`Top::of`] once the dialect is known. For the first input, this module combines
//! the answers of `preamble` and `header`. For a later input, it looks for the first input's
//! header.

use super::head::{Head, HeadRow, table_rows, usual_width};
use super::likeness::Likeness;
use super::options::{HeaderRow, ReadOptions};
use super::verdict::{Doubt, Stop, Verdict};
use super::{header, preamble};
use crate::read::columns::Header;
use crate::read::formats::Layout;
use crate::read::syntax::{LineEnd, Problem};

/// The input's first rows, divided by their role in the table.
#[derive(Default)]
pub struct Top<'a> {
    pub preamble: Vec<HeadRow<'a>>,
    /// The rows that are printed above the sample, in order.
    pub header: Vec<HeadRow<'a>>,
    /// The row of `header` that names the columns.
    pub names: Option<HeadRow<'a>>,
    /// The remaining rows, except those that `--comment` marks as comments.
    pub records: Vec<HeadRow<'a>>,
}

impl<'a> Top<'a> {
    /// Divides `rows`, which must not be empty. For any input but the first, `earlier` is the first
    /// input's layout, and this input must repeat its header.
    pub fn of(
        rows: &[HeadRow<'a>],
        options: &ReadOptions,
        earlier: Option<&Layout>,
        doubts: &mut Vec<Doubt>,
    ) -> Result<Self, Stop> {
        if let Some(HeaderRow::Lines(count)) = options.header {
            return Ok(Self::of_lines(rows, count.get(), options));
        }
        let plain: Vec<_> = rows.iter().filter(|row| !row.is_comment).copied().collect();
        let comments = &rows[..rows.iter().take_while(|row| row.is_comment).count()];
        if let Some(names) = names_in_comments(comments, &plain, options) {
            let header = comments.to_vec();
            return Ok(Self { preamble: Vec::new(), header, names: Some(names), records: plain });
        }
        let (skipped, has_header) = match earlier {
            Some(earlier) => divide_later_input(&plain, earlier, options, doubts)?,
            None => {
                let skipped =
                    preamble::find(&plain, options).map_err(Stop::Refused)?.accept(doubts);
                let verdict =
                    header::find(&without_header_comments(&plain[skipped..], options), options);
                // Drop any warning about the header if the user is already being warned that the
                // first row may be a title. One warning about that row is enough.
                doubts.extend(verdict.doubt.filter(|_| !doubts.iter().any(Doubt::is_of_title)));
                (skipped, verdict.answer)
            }
        };
        let (preamble, table) = plain.split_at(skipped);
        let length = if has_header { 1 + header_comments(table, options) } else { 0 };
        let (named, records) = table.split_at(length);
        let start = table.first().map_or(usize::MAX, |row| row.start);
        let comments = rows.iter().filter(|row| row.is_comment && row.start < start);
        Ok(Self {
            preamble: preamble.to_vec(),
            header: comments.chain(named).copied().collect(),
            names: named.first().copied(),
            records: records.to_vec(),
        })
    }

    /// Divides `rows` when the user has said that the header is `count` lines long. The column
    /// names come from the first header row that has the requested names, or else from the first
    /// that has the table's width, or else from the last.
    fn of_lines(rows: &[HeadRow<'a>], count: u64, options: &ReadOptions) -> Self {
        let (header, rest) = rows.split_at(rows.partition_point(|row| row.line < count));
        let records: Vec<_> = rest.iter().filter(|row| !row.is_comment).copied().collect();
        let width = usual_width(if records.is_empty() { header } else { &records });
        let names = (header.iter().find(|row| row.has_names(options)))
            .or(header.iter().find(|row| row.width == width && row.filled >= width.min(2)))
            .or(header.last())
            .filter(|_| options.has_fields());
        Self { preamble: Vec::new(), header: header.to_vec(), names: names.copied(), records }
    }

    /// Builds the header that is printed above the sample. `end` is the byte offset in the head at
    /// which the header ends.
    pub fn header(&self, head: Head<'_>, end: usize, options: &ReadOptions) -> Option<Header> {
        let is_verbatim = matches!(options.header, Some(HeaderRow::Lines(_)));
        let dialect = self.header.first().or(self.records.first().filter(|_| is_verbatim))?.dialect;
        let mut block = match is_verbatim {
            true => head.text[..end].to_vec(),
            false => self.header.iter().flat_map(|row| row.bytes).copied().collect(),
        };
        dialect.line_end.complete(&mut block);
        let names_row = self.names.map_or(0..0, |names| {
            let before = self.header.iter().take_while(|row| row.start < names.start);
            let start =
                if is_verbatim { names.start } else { before.map(|row| row.bytes.len()).sum() };
            let length = match dialect.framing.is_table() {
                true => names.bytes.len() + dialect.line_end.missing_from(names.bytes).len(),
                false => first_line_length(&block[start..], dialect.line_end),
            };
            start + self.marker_length(&names)..start + length
        });
        Some(Header { block, names_row, dialect })
    }

    /// Returns whether a line above the records declares their fields, as in W3C and Zeek logs.
    pub fn declares_fields(&self) -> bool {
        self.preamble.iter().chain(&self.header).any(HeadRow::declares_fields)
    }

    /// Returns the length of the text at the start of `names` that does not name a column. That is
    /// a directive such as `#Fields:`, or the `#` of `# x y` above rows of two numbers.
    fn marker_length(&self, names: &HeadRow<'_>) -> usize {
        let is_marker = names.is_blank_separated()
            && *names.first_cell() == *b"#"
            && !self.records.is_empty()
            && usual_width(&table_rows(&self.records)) + 1 == names.width;
        names.fields().next().filter(|_| is_marker).map_or(names.directive_length, <[u8]>::len)
    }
}

fn first_line_length(text: &[u8], line_end: LineEnd) -> usize {
    memchr::memchr(line_end.terminator(), text).map_or(text.len(), |end| end + 1)
}

/// Returns the leading `--comment` line that names the columns, if there is one and the table has
/// no other header.
fn names_in_comments<'a>(
    comments: &[HeadRow<'a>],
    table: &[HeadRow<'a>],
    options: &ReadOptions,
) -> Option<HeadRow<'a>> {
    if comments.is_empty() || options.header.is_some() || !options.has_fields() {
        return None;
    }
    if options.has_named_column() {
        let is_named_below = table.iter().any(|row| row.has_names(options));
        return comments.iter().rfind(|row| !is_named_below && row.has_names(options)).copied();
    }
    let (first, below) = table.split_first()?;
    let is_named_below = Likeness::of(first, below).favours_header();
    let width = usual_width(table);
    let is_names = |row: &&HeadRow<'_>| {
        width > 1 && row.width == width && row.is_tabular() && !row.has_value()
    };
    comments.iter().find(is_names).filter(|_| !is_named_below).copied()
}

/// Returns the number of comment lines directly under a header that itself starts with `#`. Those
/// lines are kept as part of the header.
fn header_comments(table: &[HeadRow<'_>], options: &ReadOptions) -> usize {
    let [header, below @ ..] = table else { return 0 };
    if !header.starts_with_hash() || !options.seeks_preamble() {
        return 0;
    }
    let is_comment = |row: &&HeadRow<'_>| {
        let is_tag = row.hash_is_in_cell() && (row.width == header.width || row.has_value());
        // A directive, such as QIIME's `#q2:types`, describes the columns and is not a record.
        let is_directive =
            header.directive_length > 0 || (row.first_cell().contains(&b':') && !row.has_value());
        row.starts_with_hash()
            && (is_directive || (!is_tag && (row.width != header.width || row.width == 1)))
    };
    below.iter().take_while(is_comment).count()
}

/// Returns `table` without the comment lines that belong to its header.
fn without_header_comments<'a>(table: &[HeadRow<'a>], options: &ReadOptions) -> Vec<HeadRow<'a>> {
    let (header, below) = table.split_at(table.len().min(1));
    [header, &below[header_comments(table, options)..]].concat()
}

/// For a second or later input file, returns the number of rows in its preamble, and whether a
/// header follows them. Fails if the first file had column names and this file does not repeat
/// them.
fn divide_later_input(
    rows: &[HeadRow<'_>],
    earlier: &Layout,
    options: &ReadOptions,
    doubts: &mut Vec<Doubt>,
) -> Result<(usize, bool), Stop> {
    let own = preamble::find(rows, options);
    let header = earlier.header.as_deref().filter(|header| header.has_names());
    let Some(header) = header.filter(|_| !rows.is_empty()) else {
        let skipped = own.unwrap_or_else(|refusal| Verdict::doubtful(0, refusal)).accept(doubts);
        doubts.extend(header::check_absent(&rows[skipped..], options));
        return Ok((skipped, false));
    };
    let known = own.map_or(0, |verdict| verdict.answer).min(rows.len() - 1);
    match preamble::find_repeated_header(rows, header, known) {
        Some(top) if top == 0 || options.seeks_preamble() => Ok((top, true)),
        _ => Err(other_header(&rows[known], header)),
    }
}

/// Returns the error for a later input whose header `row` differs from the `first` input's header.
pub fn other_header(row: &HeadRow<'_>, first: &Header) -> Stop {
    let [ours, theirs] = Header::contrast(row.bytes, &first.block[first.names_row.clone()]);
    Stop::fault(row.line, Problem::OtherHeader { ours, theirs })
}
