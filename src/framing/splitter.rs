//! Splitting text into records: by vector scan where it is regular, by exact scanner where not.

use memchr::{memchr, memchr_iter, memrchr};

use super::dialect::{Dialect, Framing};
use super::index::{Form, Index, end_of_last};
use super::lanes::{Isa, WIDTH};
use super::line_rule::{self, LineRule};
use super::row::leaves_quote_open;
use super::scanner::Scanner;
use super::span::{RowKind, Sequel, Span};
use super::vector::{LineList, LineScan, OpenerScan, TableScan};
use crate::syntax::{BACKSLASH, Escape, Fault, QUOTE, Quoting, Separator};

/// How much of the structure is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    Records,
    Fields,
}

#[derive(Clone, Copy, Debug)]
pub struct Splitter {
    pub dialect: Dialect,
    pub detail: Detail,
    pub max_record: usize,
    pub isa: Isa,
}

impl Splitter {
    /// Indexes the whole records in `bytes`, which starts at the start of one.
    pub fn split(&self, bytes: &[u8], index: &mut Index) {
        index.clear();
        if self.split_regular(bytes, index).is_none() {
            self.split_exactly(bytes, index);
        }
    }

    /// The reference implementation of [`split`](Self::split), and what that falls back on.
    pub fn split_exactly(&self, bytes: &[u8], index: &mut Index) {
        index.clear();
        loop {
            let rest = &bytes[index.length..];
            match self.next_row(&mut Scanner::default(), rest, Sequel::MayFollow) {
                Ok(Some(span)) => self.add_row(&rest[..span.length], span, index),
                Ok(None) => return,
                Err(fault) => return index.fault = Some(fault.after(index.lines)),
            }
        }
    }

    /// [`Scanner::next_row`] in this dialect, and within the size limit.
    pub fn next_row(
        &self,
        scanner: &mut Scanner,
        text: &[u8],
        sequel: Sequel,
    ) -> Result<Option<Span>, Fault> {
        scanner.next_row(&self.dialect, text, sequel, self.max_record)
    }

    /// Adds to `index` the row that comes next.
    #[inline]
    pub fn add_row(&self, row: &[u8], span: Span, index: &mut Index) {
        if span.kind == RowKind::OddlyQuoted && leaves_quote_open(row, self.dialect, QUOTE) {
            index.open_quote.get_or_insert(index.length);
        }
        index.add_row(row.len(), span);
    }

    /// Where the first record to start in `chunk` probably does, going by `chunk` alone. A wrong
    /// guess costs only time.
    pub fn guess_start(&self, chunk: &[u8]) -> Option<usize> {
        if let Some(rule) = self.dialect.framing.rule() {
            return line_rule::guess_start(rule, self.dialect.line_end, chunk);
        }
        let terminator = self.dialect.terminator();
        let past_line_end = |from: usize| Some(from + memchr(terminator, &chunk[from..])? + 1);
        let start = past_line_end(0)?;
        let nearby = &chunk[start..chunk.len().min(start + 1024)];
        if self.dialect.quoting.counts()
            && let Some(offset) = memchr(QUOTE, nearby)
            && ![terminator, self.dialect.separator.byte()].contains(&chunk[start + offset - 1])
        {
            // The next quote does not open a field, so that line end was probably inside one.
            return past_line_end(start + offset);
        }
        Some(start)
    }

    fn split_regular(&self, bytes: &[u8], index: &mut Index) -> Option<()> {
        let dialect = &self.dialect;
        let has = |byte| memchr(byte, bytes).is_some();
        if (dialect.line_end.is_cr() && has(b'\n'))
            || (dialect.quoting == Quoting::Csv(Escape::Backslash) && has(BACKSLASH))
            || (dialect.framing.rule().is_none() && dialect.may_have_comment(bytes))
        {
            return None;
        }
        // A CR at the very end may be half of a CRLF.
        let decided = bytes.len().saturating_sub(usize::from(dialect.line_end.is_cr()));
        let bytes = &bytes[..=memrchr(dialect.terminator(), &bytes[..decided])?];
        index.ends.resize(bytes.len().div_ceil(WIDTH), 0);
        let ends = &mut index.ends[..];
        let counts = match dialect.framing {
            _ if let Some(rule) = dialect.framing.rule() => {
                let is_plain = dialect.comment.is_none() && bytes.len() <= self.max_record;
                let Some(opener) = rule.opener().filter(|&opener| is_plain && bytes[0] == opener)
                else {
                    return self.split_by_rule(rule, bytes, index);
                };
                self.isa.run(OpenerScan { bytes, dialect, opener, ends })
            }
            Framing::SINGLE_LINES => self.isa.run(LineScan { bytes, dialect, ends }),
            Framing::Table
                if self.detail == Detail::Fields && dialect.separator != Separator::Blanks =>
            {
                let field_ends = room_for_offsets(&mut index.field_ends, bytes);
                self.isa.run(TableScan::<true> { bytes, dialect, ends, field_ends })?
            }
            Framing::Table => {
                self.isa.run(TableScan::<false> { bytes, dialect, ends, field_ends: &mut [] })?
            }
            Framing::Lines(_) | Framing::Grouped(_) | Framing::FencedTable => return None,
        };
        index.records = counts.records;
        index.length = end_of_last(&index.ends, 0);
        let open_lines = memchr_iter(dialect.terminator(), &bytes[index.length..]).count();
        index.lines = (counts.lines - open_lines) as u64;
        index.form = self.grid(bytes, index, counts.fields).unwrap_or(Form::Bits);

        let (mut cursor, mut places) = (index.cursor(self.isa), 0..index.records);
        let fits = |place| cursor.span(place).len() <= self.max_record;
        (index.length <= self.max_record || places.all(fits)).then_some(())
    }

    fn split_by_rule(&self, rule: &dyn LineRule, bytes: &[u8], index: &mut Index) -> Option<()> {
        let mut offsets = std::mem::take(&mut index.field_ends);
        let ends = room_for_offsets(&mut offsets, bytes);
        let lines = self.isa.run(LineList { bytes, dialect: &self.dialect, ends })?;
        rule.index(&self.dialect.line_settings(self.max_record), bytes, &ends[..lines], index);
        index.field_ends = offsets;
        Some(())
    }

    /// The records form a grid if there are `width` fields for each, and every `width`th field
    /// ends a record.
    fn grid(&self, bytes: &[u8], index: &Index, fields: usize) -> Option<Form> {
        let listed = &index.field_ends[..fields];
        let whole = &listed[..listed.partition_point(|&end| (end as usize) < index.length)];
        let width = whole.len().checked_div(index.records).filter(|&width| width > 0)?;
        let terminator = self.dialect.terminator();
        let regular = whole.len() == width * index.records
            && whole.chunks_exact(width).all(|row| bytes[row[width - 1] as usize] == terminator);
        regular.then_some(Form::Grid { width })
    }
}

/// Room for the offset of every byte, and for a block more.
fn room_for_offsets<'a>(offsets: &'a mut Vec<u32>, bytes: &[u8]) -> &'a mut [u32] {
    if offsets.len() < bytes.len() + WIDTH {
        // Fresh zeroed memory costs nothing until it is used, and little of it will be.
        *offsets = vec![0; (bytes.len() + WIDTH).next_power_of_two()];
    }
    offsets
}
