//! Splits a buffer into records, and chooses the scanner that does the work.
//!
//! The read loop in `scan` gives each chunk to a [`Splitter`] and gets back an [`Index`]. The
//! splitter tries a vector scan first. If that scan gives up on something irregular, such as a
//! comment or a misplaced quote, the exact scanner splits the whole buffer instead.

use std::mem;

use memchr::{memchr, memchr_iter, memrchr};

use super::dialect::{Dialect, Framing};
use super::index::{Index, RowInfo, RowKind};
use super::lanes::{Isa, WIDTH, room_for_offsets};
use super::line_rule::{self, LineRule, MoreInput};
use super::row::leaves_quote_open;
use super::scanner::Scanner;
use super::vector::{Counts, LineList, LineScan, OpenerScan, TableScan};
use crate::read::syntax::{BACKSLASH, Escape, Fault, QUOTE, Quoting, Separator};

/// Whether the caller needs only the boundaries of records, or those of their fields too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    Records,
    Fields,
}

/// The settings for splitting one input into records.
#[derive(Clone, Copy, Debug)]
pub struct Splitter {
    pub dialect: Dialect,
    pub detail: Detail,
    /// The maximum size of a record in bytes.
    pub max_record: usize,
    pub isa: Isa,
}

impl Splitter {
    /// Fills `index` with the whole records in `bytes`, which must begin at the start of a record.
    pub fn split(&self, bytes: &[u8], index: &mut Index) {
        index.clear();
        if self.split_regular(bytes, index).is_none() {
            self.split_exactly(bytes, index);
        }
    }

    /// Does the same as [`split`](Self::split) with only the exact scanner. This is both the
    /// fallback for irregular text and the reference implementation in tests.
    pub fn split_exactly(&self, bytes: &[u8], index: &mut Index) {
        index.clear();
        loop {
            let rest = &bytes[index.length..];
            match self.next_row(&mut Scanner::default(), rest, MoreInput::Possible) {
                Ok(Some(info)) => self.add_row(&rest[..info.length], info, index),
                Ok(None) => return,
                Err(fault) => return index.fault = Some(fault.after(index.lines)),
            }
        }
    }

    /// Calls [`Scanner::next_row`] with this splitter's dialect and size limit.
    pub fn next_row(
        &self,
        scanner: &mut Scanner,
        text: &[u8],
        more_input: MoreInput,
    ) -> Result<Option<RowInfo>, Fault> {
        scanner.next_row(&self.dialect, text, more_input, self.max_record)
    }

    /// Appends the next row to `index`, and remembers the first row that leaves a quote unclosed.
    #[inline]
    pub fn add_row(&self, row: &[u8], info: RowInfo, index: &mut Index) {
        if info.kind == RowKind::OddlyQuoted && leaves_quote_open(row, self.dialect, QUOTE) {
            index.open_quote.get_or_insert(index.length);
        }
        index.add_row(row.len(), info);
    }

    /// Guesses the offset of the first record that starts in `chunk`, without seeing the text
    /// before the chunk. The read loop checks the guess later, so a wrong guess costs only time.
    pub fn guess_start(&self, chunk: &[u8]) -> Option<usize> {
        if let Some(rule) = self.dialect.framing.rule() {
            return line_rule::guess_start(rule, self.dialect.line_end, chunk);
        }
        let terminator = self.dialect.terminator();
        let past_line_end = |from: usize| Some(from + memchr(terminator, &chunk[from..])? + 1);
        let start = past_line_end(0)?;
        let nearby = &chunk[start..chunk.len().min(start + 1024)];
        if self.dialect.quoting.is_enabled()
            && let Some(offset) = memchr(QUOTE, nearby)
            && ![terminator, self.dialect.separator.byte()].contains(&chunk[start + offset - 1])
        {
            // The next quote is not at the start of a field, so it is probably a closing quote, and
            // the first line end was inside a quoted field. Use the line end after the quote.
            return past_line_end(start + offset);
        }
        Some(start)
    }

    /// Fills `index` with the records in `bytes`, using a vector scan. Returns `None` if the text
    /// has something that only the slower, exact scanner handles, such as a misplaced quote.
    fn split_regular(&self, bytes: &[u8], index: &mut Index) -> Option<()> {
        let dialect = &self.dialect;
        let has = |byte| memchr(byte, bytes).is_some();
        // Leave three cases to the exact scanner, because the vector scans cannot handle them: an
        // LF in a file whose lines end in CR, backslash escapes, and comment lines. Comments are no
        // obstacle if the format has a `LineRule`, which recognises them itself.
        if (dialect.line_end.is_cr() && has(b'\n'))
            || (dialect.quoting == Quoting::Csv(Escape::Backslash) && has(BACKSLASH))
            || (dialect.framing.rule().is_none() && dialect.may_have_comment(bytes))
        {
            return None;
        }
        // Where CR ends lines, ignore the last byte: a CR there may be the first half of a CRLF.
        let decided = bytes.len().saturating_sub(usize::from(dialect.line_end.is_cr()));
        let bytes = &bytes[..=memrchr(dialect.terminator(), &bytes[..decided])?];
        self.find_records(bytes, index)
    }

    /// Fills `index` with the records in `bytes`, which must end with a line end, by running the
    /// vector scan that suits the dialect. Returns `None` if there is no such scan, or if it gives
    /// up.
    fn find_records(&self, bytes: &[u8], index: &mut Index) -> Option<()> {
        let dialect = &self.dialect;
        index.ends.resize(bytes.len().div_ceil(WIDTH), 0);
        let ends = &mut index.ends[..];
        // Fields that blanks separate are not listed, because `words.rs` finds them in the text.
        let lists_fields = self.detail == Detail::Fields && dialect.separator != Separator::Blanks;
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
            Framing::Table if lists_fields => self.scan_table::<true>(bytes, index)?,
            Framing::Table => self.scan_table::<false>(bytes, index)?,
            Framing::Lines(_) | Framing::Grouped(_) | Framing::FencedTable => return None,
        };
        index.finish_bitmap(counts.records);
        // The scan also counted the line ends of the incomplete record at the end, if there is one.
        let open_lines = memchr_iter(dialect.terminator(), &bytes[index.length..]).count();
        index.lines = (counts.lines - open_lines) as u64;
        if counts.fields > 0 {
            index.finish_fields(counts.fields, bytes);
        }

        // If a row may be too long, give up, so that the exact scanner reports the error. The length
        // that is checked for a record includes the empty rows before it.
        let (mut cursor, mut start) = (index.cursor(self.isa), 0);
        let row_ends = (0..index.records).map(|place| cursor.span(place).end);
        let fits = |end| end - mem::replace(&mut start, end) <= self.max_record;
        (index.length <= self.max_record || row_ends.chain([index.length]).all(fits)).then_some(())
    }

    /// Runs the scan for tables, in its faster form if no field of `bytes` can be quoted.
    fn scan_table<const FIELDS: bool>(&self, bytes: &[u8], index: &mut Index) -> Option<Counts> {
        let (dialect, ends, gaps) = (&self.dialect, &mut index.ends[..], &mut index.gaps);
        let field_ends = if FIELDS { index.field_ends.buffer(bytes.len()) } else { &mut [] };
        if dialect.quoting.is_enabled() && memchr(QUOTE, bytes).is_some() {
            self.isa.run(TableScan::<FIELDS, true> { bytes, dialect, ends, gaps, field_ends })
        } else {
            self.isa.run(TableScan::<FIELDS, false> { bytes, dialect, ends, gaps, field_ends })
        }
    }

    /// Finds all the line ends with a vector scan, then has `rule` group the lines into records.
    fn split_by_rule(&self, rule: &dyn LineRule, bytes: &[u8], index: &mut Index) -> Option<()> {
        let mut offsets = mem::take(&mut index.line_ends);
        let ends = room_for_offsets(&mut offsets, bytes.len());
        let lines = self.isa.run(LineList { bytes, dialect: &self.dialect, ends })?;
        rule.index(&self.dialect.line_settings(self.max_record), bytes, &ends[..lines], index);
        index.line_ends = offsets;
        Some(())
    }
}
