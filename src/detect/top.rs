//! Dividing the rows of the head into preamble, header and records.

use super::head::{Head, HeadRow, table_rows, usual_width};
use super::header;
use super::likeness::Likeness;
use super::options::{HeaderRow, ReadOptions};
use super::preamble::{self, is_tabular, is_tagged};
use super::verdict::{Doubt, Stop};
use crate::columns::Header;
use crate::formats::Layout;
use crate::syntax::{Fault, LineEnd, Problem, Separator};

pub struct Top<'a> {
    /// The rows that are skipped.
    pub preamble: Vec<HeadRow<'a>>,
    /// The rows that are printed on top, in order, and the one of them that names the columns.
    pub header: Vec<HeadRow<'a>>,
    pub names: Option<HeadRow<'a>>,
    /// The rest, less any that `--comment` marks.
    pub records: Vec<HeadRow<'a>>,
}

impl<'a> Top<'a> {
    /// `rows` is not empty. A later input must repeat the header of the `earlier` one.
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
        if let Some(names) = names_among(comments, &plain, options) {
            let header = comments.to_vec();
            return Ok(Self { preamble: Vec::new(), header, names: Some(names), records: plain });
        }
        let (skipped, has_header) = match earlier {
            Some(earlier) => following(&plain, earlier, options, doubts)?,
            None => {
                let skipped = preamble::find(&plain, options)?.accept(doubts);
                let verdict = header::find(&without_remarks(&plain[skipped..], options), options);
                // A row that may be a title is doubted once, and not again as a header.
                doubts.extend(verdict.doubt.filter(|_| !doubts.iter().any(Doubt::is_of_title)));
                (skipped, verdict.answer)
            }
        };
        let (preamble, table) = plain.split_at(skipped);
        let length = if has_header { 1 + remarks(table, options) } else { 0 };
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

    /// The names are in the first of the header's rows that has those asked for, or failing that the
    /// table's width.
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

    /// The header as it is printed, which ends `end` bytes into the head.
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
                false => first_line(&block[start..], dialect.line_end),
            };
            start + self.marker_length(&names)..start + length
        });
        Some(Header { block, names_row, dialect })
    }

    /// In `# x y` above rows of two numbers, the `#` is no column.
    fn marker_length(&self, names: &HeadRow<'_>) -> usize {
        let is_spare = names.dialect.separator == Separator::Blanks
            && names.cell(0).is_some_and(|cell| *cell == *b"#")
            && !self.records.is_empty()
            && usual_width(&table_rows(&self.records)) + 1 == names.width;
        if is_spare { names.fields().next().map_or(0, <[u8]>::len) } else { 0 }
    }
}

fn first_line(text: &[u8], line_end: LineEnd) -> usize {
    memchr::memchr(line_end.terminator(), text).map_or(text.len(), |end| end + 1)
}

/// The one of the `--comment` lines on top that names the columns, if the table has no other header.
fn names_among<'a>(
    comments: &[HeadRow<'a>],
    table: &[HeadRow<'a>],
    options: &ReadOptions,
) -> Option<HeadRow<'a>> {
    if comments.is_empty() || options.header.is_some() || !options.has_fields() {
        return None;
    }
    if options.names().next().is_some() {
        let is_named_below = table.iter().any(|row| row.has_names(options));
        return comments.iter().rfind(|row| !is_named_below && row.has_names(options)).copied();
    }
    let (first, below) = table.split_first()?;
    let is_named_below =
        matches!(Likeness::of(first, below), Likeness::Header | Likeness::PerhapsHeader);
    let width = usual_width(table);
    let is_names =
        |row: &&HeadRow<'_>| width > 1 && row.width == width && is_tabular(row) && !row.has_value();
    comments.iter().find(is_names).filter(|_| !is_named_below).copied()
}

/// The number of comments right under a header that is itself written as one. They are part of it.
fn remarks(table: &[HeadRow<'_>], options: &ReadOptions) -> usize {
    let [header, below @ ..] = table else { return 0 };
    if !header.starts_with_hash() || !options.seeks_preamble() {
        return 0;
    }
    let is_remark = |row: &&HeadRow<'_>| {
        let is_tag = is_tagged(row) && (row.width == header.width || row.has_value());
        // As in `#q2:types`, which says what each column holds.
        let is_directive = row.cell(0).is_some_and(|cell| cell.contains(&b':')) && !row.has_value();
        row.starts_with_hash()
            && (is_directive || (!is_tag && (row.width != header.width || row.width == 1)))
    };
    below.iter().take_while(is_remark).count()
}

fn without_remarks<'a>(table: &[HeadRow<'a>], options: &ReadOptions) -> Vec<HeadRow<'a>> {
    table.iter().take(1).chain(table.iter().skip(1 + remarks(table, options))).copied().collect()
}

/// For a later input: how many rows are skipped, and whether a header follows them.
fn following(
    rows: &[HeadRow<'_>],
    earlier: &Layout,
    options: &ReadOptions,
    doubts: &mut Vec<Doubt>,
) -> Result<(usize, bool), Stop> {
    let own = preamble::find(rows, options);
    let header = earlier.header.as_deref().filter(|header| header.has_names());
    let Some(header) = header.filter(|_| !rows.is_empty()) else {
        let skipped = match own {
            Ok(verdict) => verdict.accept(doubts),
            Err(Stop::Refused(doubt)) => {
                doubts.push(doubt);
                0
            }
            Err(stop) => return Err(stop),
        };
        doubts.extend(header::check_absent(&rows[skipped..], options));
        return Ok((skipped, false));
    };
    let known = own.map_or(0, |verdict| verdict.answer).min(rows.len() - 1);
    match preamble::above(rows, header, known) {
        Some(top) if top == 0 || options.seeks_preamble() => Ok((top, true)),
        _ => Err(Stop::Fault(other_header(&rows[known], header))),
    }
}

pub fn other_header(row: &HeadRow<'_>, first: &Header) -> Fault {
    let [ours, theirs] = Header::contrast(row.bytes, &first.block[first.names_row.clone()]);
    Fault { line: row.line, problem: Problem::OtherHeader { ours, theirs } }
}
