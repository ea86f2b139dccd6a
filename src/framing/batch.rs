//! A run of whole records whose place in the input is known.

use std::ops::Range;

use memchr::memchr_iter;

use super::dialect::Dialect;
use super::index::{Cursor, Index};
use super::lanes::{Isa, Kernel, Lanes};
use super::row::Row;
use super::words;
use crate::syntax::{QUOTE, Quoting};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Position {
    /// Records before this point, in all inputs. Headers, titles and empty rows do not count.
    pub record: u64,
    /// The line number in this input, from 1.
    pub line: u64,
}

#[derive(Clone, Copy)]
pub struct Batch<'a> {
    pub text: &'a [u8],
    pub index: &'a Index,
    pub dialect: &'a Dialect,
    pub first: Position,
    pub isa: Isa,
}

impl<'a> Batch<'a> {
    pub fn numbers(&self) -> Range<u64> {
        self.first.record..self.first.record + self.index.records as u64
    }

    pub fn records(&self) -> RecordCursor<'a> {
        RecordCursor {
            text: self.text,
            first: self.first.record,
            cursor: self.index.cursor(self.isa),
        }
    }

    pub fn lines(&self) -> StartLines<'a> {
        StartLines {
            batch: *self,
            cursor: self.index.cursor(self.isa),
            offset: 0,
            line: self.first.line,
        }
    }

    /// Visits the text of all records but those `left_out`, whose numbers rise, in few pieces.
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

    /// Visits each record with its number. A row has at least its first `fields` fields.
    #[inline(always)]
    pub fn try_rows<E>(
        &self,
        fields: usize,
        mut visit: impl FnMut(u64, Row<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let Self { text, dialect, .. } = *self;
        let (mut cursor, mut found) = (self.index.cursor(self.isa), Vec::new());
        let grid = self.index.grid();
        // With one call of `visit`, the compiler is willing to put it inside the loop.
        for (place, number) in self.numbers().enumerate() {
            let span = cursor.span(place);
            let field_ends = match grid {
                Some((width, grid)) => &grid[place * width..][..width],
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

    /// The span of a record without its last line end.
    #[inline(always)]
    pub(super) fn content(&self, span: Range<usize>) -> Range<usize> {
        span.start..span.start + self.dialect.line_end.strip(&self.text[span]).len()
    }

    /// Where each record has the field in `column`, if the records form a grid that wide.
    #[inline(always)]
    pub fn column(
        &self,
        column: usize,
    ) -> Option<impl Iterator<Item = Range<usize>> + Clone + use<'a>> {
        let (width, grid) = self.index.grid().filter(|&(width, _)| column < width)?;
        let (text, is_last) =
            (self.text, column + 1 == width && self.dialect.terminator() == b'\n');
        Some((0..self.index.records).map(move |place| {
            let field = place * width + column;
            let start = grid.get(field.wrapping_sub(1)).map_or(0, |&end| end as usize + 1);
            let end = grid[field] as usize;
            start..end - usize::from(is_last && text[start..end].ends_with(b"\r"))
        }))
    }

    /// Lists where each record has the word in `column`, for fields that are separated by blanks.
    /// Returns nothing if a record has too few words.
    #[inline]
    pub fn find_words(&self, column: usize, spans: &mut Vec<Range<u32>>) -> Option<()> {
        self.isa.run(FindColumn { batch: self, column, spans })
    }

    /// The first line with a field that would go on into the next line if its quotes were read
    /// another way.
    pub fn line_with_open_quote(&self) -> Option<u64> {
        let dialect = self.dialect;
        if dialect.quoting != Quoting::NoneSeen {
            return self.index.open_quote.map(|offset| self.line_at(offset));
        }
        let text = &self.text[..self.index.length];
        let boundaries = [dialect.terminator(), dialect.separator.byte()];
        let is_open = |&at: &usize| {
            let field = text[at..].iter().take_while(|byte| !boundaries.contains(byte));
            (at == 0 || boundaries.contains(&text[at - 1]))
                && field.filter(|&&byte| byte == QUOTE).count() % 2 == 1
        };
        memchr_iter(QUOTE, text).find(is_open).map(|offset| self.line_at(offset))
    }

    /// The line on which one of this batch's rows starts.
    pub fn line_of(&self, row: &Row<'_>) -> u64 {
        self.line_at(row.start)
    }

    fn line_at(&self, offset: usize) -> u64 {
        self.first.line + self.dialect.line_end.count(&self.text[..offset])
    }
}

/// Gives a batch's records by number, in rising order.
pub struct RecordCursor<'a> {
    text: &'a [u8],
    first: u64,
    cursor: Cursor<'a>,
}

impl<'a> RecordCursor<'a> {
    #[inline(always)]
    pub fn get(&mut self, number: u64) -> &'a [u8] {
        &self.text[self.cursor.span((number - self.first) as usize)]
    }
}

/// Gives the lines on which a batch's records start, by number, in rising order.
pub struct StartLines<'a> {
    batch: Batch<'a>,
    cursor: Cursor<'a>,
    /// The last start that was asked for, and its line.
    offset: usize,
    line: u64,
}

impl StartLines<'_> {
    pub fn of(&mut self, number: u64) -> u64 {
        let Batch { text, dialect, first, .. } = self.batch;
        let start = self.cursor.span((number - first.record) as usize).start;
        self.line += dialect.line_end.count(&text[self.offset..start]);
        self.offset = start;
        self.line
    }
}

/// Lists where each record has the word in `column`. Yields nothing if one has none.
struct FindColumn<'a> {
    batch: &'a Batch<'a>,
    column: usize,
    spans: &'a mut Vec<Range<u32>>,
}

impl Kernel for FindColumn<'_> {
    type Output = Option<()>;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> Option<()> {
        let Self { batch, column, spans } = self;
        batch.index.list(lanes, spans);
        for span in spans {
            let content = batch.content(span.start as usize..span.end as usize);
            let word = words::find_word(lanes, batch.text, content, column)?;
            *span = word.start as u32..word.end as u32;
        }
        Some(())
    }
}
