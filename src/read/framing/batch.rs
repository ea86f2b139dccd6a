//! The batch, through which every later stage sees the records of a chunk.
//!
//! The read loop in `scan` makes a [`Batch`] once a chunk has been split and its records have been
//! numbered. Later stages use the batch to get a record's bytes, fields or line number, without
//! needing to know which form the [`Index`] has.

use std::mem;
use std::ops::Range;

use memchr::memchr_iter;

use super::dialect::Dialect;
use super::index::{Cursor, Index};
use super::lanes::Isa;
use super::row::{Row, fields};
use super::words;
use crate::read::syntax::{Fault, Problem, QUOTE, Quoting, Separator};

/// A point in the stream of inputs, as a record number and a line number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Position {
    /// The number of records before this point, including those of earlier inputs. Headers,
    /// preambles and empty rows are not counted.
    pub record: u64,
    /// The line number within the current input, counting from 1.
    pub line: u64,
}

/// The text of a batch, the index that locates its records, and where it is in the input.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    /// The text that `index` describes. Bytes after `index.length` are not part of the batch.
    pub text: &'a [u8],
    pub index: &'a Index,
    pub dialect: &'a Dialect,
    /// The record number and line number at the start of `text`.
    pub first: Position,
    pub isa: Isa,
}

impl<'a> Batch<'a> {
    /// Returns the range of record numbers in this batch. Records are numbered from 0 across all
    /// inputs.
    pub fn numbers(&self) -> Range<u64> {
        self.first.record..self.first.record + self.index.records as u64
    }

    /// Returns a cursor that looks up each record's bytes by record number.
    pub fn records(&self) -> RecordCursor<'a> {
        RecordCursor {
            text: self.text,
            first: self.first.record,
            cursor: self.index.cursor(self.isa),
        }
    }

    /// Returns a cursor that looks up the line on which each record starts.
    pub fn lines(&self) -> StartLines<'a> {
        StartLines {
            batch: *self,
            cursor: self.index.cursor(self.isa),
            offset: 0,
            line: self.first.line,
        }
    }

    /// Calls `visit` with the text of every record except those numbered in `left_out`, which must
    /// be in ascending order. If the batch has no comments or empty rows, adjacent records are
    /// passed as one slice, to make fewer calls.
    pub fn try_pieces_without<E>(
        &self,
        left_out: &[u64],
        mut visit: impl FnMut(&[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut cursor = self.index.cursor(self.isa);
        let mut left_out = left_out.iter().map(|number| (number - self.first.record) as usize);
        if !self.index.is_unbroken() {
            let mut next = left_out.next();
            return (0..self.index.records).try_for_each(|place| {
                if next != Some(place) {
                    return visit(&self.text[cursor.span(place)]);
                }
                next = left_out.next();
                Ok(())
            });
        }
        let mut start = 0;
        for place in left_out {
            let gap = cursor.span(place);
            visit(&self.text[start..gap.start])?;
            start = gap.end;
        }
        visit(&self.text[start..self.index.length])
    }

    /// Calls `visit` with each record and its number. Each row is split into at least its first
    /// `fields` fields, or all of its fields if it has fewer.
    // This is inlined so that the loop and `visit` compile into one function, with no call per row.
    #[inline(always)]
    pub fn try_rows<E>(
        &self,
        fields: usize,
        mut visit: impl FnMut(u64, Row<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let Self { text, dialect, .. } = *self;
        let (mut cursor, mut found) = (self.index.cursor(self.isa), Vec::new());
        let listed = self.index.field_ends();
        // `visit` is called in only one place, so that the compiler inlines it into the loop.
        for (place, number) in self.numbers().enumerate() {
            let span = cursor.span(place);
            let field_ends = match listed {
                Some(listed) => listed.of_record(place),
                None if fields == 0 => &[],
                None if dialect.has_bare_words() => {
                    words::find_ends(text, self.content(span.clone()), fields, &mut found);
                    &found
                }
                None => Row::split(text, span.clone(), dialect, fields, &mut found).field_ends,
            };
            visit(number, Row { text, start: span.start, end: span.end, field_ends, dialect })?;
        }
        Ok(())
    }

    /// Returns the byte range of the record at `span` without its final line end.
    #[inline]
    pub(super) fn content(&self, span: Range<usize>) -> Range<usize> {
        span.start..span.start + self.dialect.line_end.strip(&self.text[span]).len()
    }

    /// Returns the first sign in this batch that the quoting was detected wrongly, so that a record
    /// has been cut in two or several have been merged. The fault has an absolute line number.
    pub fn quoting_doubt(&self) -> Option<Fault> {
        let Dialect { quoting, separator, .. } = *self.dialect;
        let (offset, problem) = match self.index.open_quote {
            _ if quoting == Quoting::NoneSeen => {
                (self.open_quote()?, Problem::OpenQuote(separator))
            }
            Some(offset) => (offset, Problem::UnpairedQuotes),
            None => (self.merged_rows()?, Problem::MergedRows),
        };
        Some(Fault { line: self.line_at(offset), problem })
    }

    /// Returns the offset of the first record that spans lines, if each of its lines has as many
    /// fields as it has. That is a reason for doubt only if the quoting is a guess. A comma or a
    /// semicolon implies quoting, and with tabs the head has shown it.
    fn merged_rows(&self) -> Option<usize> {
        /// The number of records whose line ends are counted at once.
        const STRIDE: usize = 64;
        let Self { text, index, dialect, .. } = *self;
        let Separator::Byte(separator) = dialect.separator else { return None };
        let is_guess = dialect.quoting.is_enabled()
            && !dialect.separator.implies_quoting()
            && separator != b'\t';
        let empty_rows = index.empty_rows.before_a_record + index.empty_rows.at_the_end;
        if !is_guess || index.lines <= (index.records + index.comments.len()) as u64 + empty_rows {
            return None;
        }
        // `ahead` steps over whole strides. `behind` visits single records, but only in a stride
        // that has more lines than records.
        let ([mut ahead, mut behind], mut start) = ([(); 2].map(|()| index.cursor(self.isa)), 0);
        let span = (0..index.records).step_by(STRIDE).find_map(|first| {
            let places = first..index.records.min(first + STRIDE);
            let end = ahead.span(places.end - 1).end;
            let lines = dialect.line_end.count(&text[mem::replace(&mut start, end)..end]);
            let mut spans =
                (lines > places.len() as u64).then_some(places)?.map(|place| behind.span(place));
            spans.find(|span| dialect.line_end.count(&text[span.clone()]) > 1)
        })?;
        let record = &text[span.clone()];
        let width = fields(record, *dialect).count();
        let mut lines = record.split_inclusive(|&byte| byte == dialect.terminator());
        let is_whole_row = |line| 1 + memchr_iter(separator, line).count() == width;
        (width > 1 && lines.all(is_whole_row)).then_some(span.start)
    }

    /// Returns the offset of the first field that opens a quote and does not close it, in a batch
    /// whose quotes are ordinary bytes.
    fn open_quote(&self) -> Option<usize> {
        let dialect = self.dialect;
        let text = &self.text[..self.index.length];
        let boundaries = [dialect.terminator(), dialect.separator.byte()];
        let is_open = |&at: &usize| {
            let field = text[at..].iter().take_while(|byte| !boundaries.contains(byte));
            (at == 0 || boundaries.contains(&text[at - 1]))
                && field.filter(|&&byte| byte == QUOTE).count() % 2 == 1
        };
        memchr_iter(QUOTE, text).find(is_open)
    }

    /// Returns the number of the line on which `row` starts. The row must belong to this batch.
    pub fn line_of(&self, row: &Row<'_>) -> u64 {
        self.line_at(row.start)
    }

    fn line_at(&self, offset: usize) -> u64 {
        self.first.line + self.dialect.line_end.count(&self.text[..offset])
    }
}

/// Looks up a batch's records by record number. The numbers must be asked for in ascending order.
pub struct RecordCursor<'a> {
    text: &'a [u8],
    first: u64,
    cursor: Cursor<'a>,
}

impl<'a> RecordCursor<'a> {
    // This runs for every pick, so it is inlined to save a function call each time.
    #[inline(always)]
    pub fn get(&mut self, number: u64) -> &'a [u8] {
        &self.text[self.cursor.span((number - self.first) as usize)]
    }
}

/// Looks up the line on which each of a batch's records starts. The record numbers must be asked
/// for in ascending order.
pub struct StartLines<'a> {
    batch: Batch<'a>,
    cursor: Cursor<'a>,
    /// The byte offset of the record that was looked up last. Counting line ends resumes here.
    offset: usize,
    /// The line number at `offset`.
    line: u64,
}

impl StartLines<'_> {
    /// Returns the line on which record `number` starts.
    pub fn of(&mut self, number: u64) -> u64 {
        let Batch { text, dialect, first, .. } = self.batch;
        let start = self.cursor.span((number - first.record) as usize).start;
        self.line += dialect.line_end.count(&text[self.offset..start]);
        self.offset = start;
        self.line
    }
}
