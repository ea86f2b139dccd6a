//! The exact scanner, which finds where one row ends in any dialect.
//!
//! Unlike the vector scans, it accepts any text, reports errors, and can resume when a row arrives
//! in pieces. The [`Splitter`](super::Splitter) falls back on it for irregular text, and the read
//! loop uses it for rows that cross from one chunk into the next. It scans single lines and table
//! rows itself, and leaves the records of a [`LineRule`](super::LineRule) to [`LineGroup`].

use memchr::{memchr2, memchr3};

use super::dialect::Dialect;
use super::index::{RowInfo, RowKind};
use super::line_rule::{LineGroup, MoreInput, past_line_end};
use crate::read::syntax::{Fault, Problem, QUOTE};

/// The state of the search for the end of one row. Use a new scanner for each row.
#[derive(Clone, Copy, Debug, Default)]
pub struct Scanner {
    /// The state if the dialect has a `LineRule`. The other fields are then unused.
    group: LineGroup,
    /// The offset at which the search resumes. All earlier bytes have been examined.
    position: usize,
    /// The offset of the opening quote, while `position` is inside a quoted field.
    open_quote: Option<usize>,
    /// True if the row has a quoted field, and so may span several lines.
    has_quotes: bool,
    /// True if the row has a quote in the middle of a field.
    has_odd_quote: bool,
}

impl Scanner {
    /// Finds the row at the start of `text`. Returns `None` if the row is incomplete; the caller
    /// may then call again with more bytes appended to the same text, and the search resumes where
    /// it stopped. A row longer than `limit` bytes is an error.
    #[inline]
    pub fn next_row(
        &mut self,
        dialect: &Dialect,
        text: &[u8],
        more_input: MoreInput,
        limit: usize,
    ) -> Result<Option<RowInfo>, Fault> {
        if let Some(rule) = dialect.framing.rule() {
            return self.group.next_row(rule, &dialect.line_settings(limit), text, more_input);
        }
        // Look at no more than `limit + 2` bytes, so that the result for an overlong row does not
        // depend on how much text happens to be buffered. Two bytes of lookahead are always enough
        // to decide where a line or a field ends.
        let seen = &text[..text.len().min(limit.saturating_add(2))];
        let is_cut = seen.len() == limit.saturating_add(2);
        let is_comment = dialect.starts_comment(text);
        let more_input = if is_cut { MoreInput::Possible } else { more_input };
        let length = match self.end(dialect, seen, more_input, is_comment)? {
            Some(length) if length <= limit => length,
            None if !is_cut => return Ok(None),
            _ => return Err(self.too_long(dialect, seen, limit)),
        };
        let row = &text[..length];
        let kind = if is_comment || dialect.is_closing_fence(row) {
            RowKind::Comment
        } else if dialect.is_empty_row(row) {
            RowKind::Empty
        } else if self.has_odd_quote {
            RowKind::OddlyQuoted
        } else {
            RowKind::Record
        };
        let breaks =
            if self.has_quotes { dialect.line_end.count(dialect.line_end.strip(row)) } else { 0 };
        Ok(Some(RowInfo { length, lines: 1 + breaks, kind }))
    }

    /// Returns the offset just after the row's line end, or `None` if more text is needed.
    fn end(
        &mut self,
        dialect: &Dialect,
        text: &[u8],
        more_input: MoreInput,
        is_comment: bool,
    ) -> Result<Option<usize>, Fault> {
        let terminator = dialect.terminator();
        // The `memchr3` call below always searches for three bytes: the line terminator, a quote
        // and LF. Where a quote or LF needs no search of its own, the terminator takes its place.
        let quote = if dialect.quoting.is_enabled() && !is_comment { QUOTE } else { terminator };
        let line_feed = if dialect.line_end.is_cr() { b'\n' } else { terminator };
        // Quotes mean nothing in a comment line. An earlier call, which had too little text to
        // recognise the comment prefix, may have recorded an opening quote, so forget that quote.
        self.open_quote.take_if(|_| is_comment);
        loop {
            if let Some(opened) = self.open_quote
                && !self.skip_quoted(dialect, text, more_input, opened)?
            {
                return Ok(None);
            }
            let Some(offset) = memchr3(terminator, quote, line_feed, &text[self.position..]) else {
                self.position = text.len();
                return Ok((more_input == MoreInput::None).then_some(text.len()));
            };
            self.position += offset;
            if text[self.position] != QUOTE {
                return past_line_end(dialect.line_end, text, self.position, more_input);
            }
            if text[..self.position].last().is_none_or(|&byte| dialect.separator.includes(byte)) {
                self.open_quote = Some(self.position);
                self.has_quotes = true;
            } else {
                self.has_odd_quote = true;
            }
            self.position += 1;
        }
    }

    /// Advances past the closing quote of the field whose opening quote is at offset `opened`.
    /// Returns false if more text is needed to find the closing quote.
    fn skip_quoted(
        &mut self,
        dialect: &Dialect,
        text: &[u8],
        more_input: MoreInput,
        opened: usize,
    ) -> Result<bool, Fault> {
        let (quote, escape) = dialect.quoting.special_bytes();
        let is_lf = dialect.terminator() == b'\n';
        let at_quote = |problem| Fault { line: dialect.line_end.count(&text[..opened]), problem };
        while let Some(offset) = memchr2(quote, escape, &text[self.position..]) {
            self.position += offset;
            let ends_field = match text[self.position..] {
                [_] if more_input == MoreInput::Possible => return Ok(false),
                [QUOTE, b'\r'] if more_input == MoreInput::Possible && is_lf => return Ok(false),
                [QUOTE] => true,
                [QUOTE, b'\r'] | [QUOTE, b'\r', b'\n', ..] if is_lf => true,
                [QUOTE, next, ..] if next != QUOTE => {
                    dialect.separator.includes(next) || dialect.line_end.is_finished(&[next])
                }
                // Skip both bytes of a doubled quote, or of a backslash and the byte that it
                // escapes.
                _ => {
                    self.position = text.len().min(self.position + 2);
                    continue;
                }
            };
            let lines = || dialect.line_end.count(&text[opened..self.position]);
            // A quoted field that spans lines is an error if more text follows its closing quote in
            // the same field. If that were allowed, two stray quotes on different lines would merge
            // all the rows between them into one.
            if !ends_field && lines() > 0 {
                return Err(at_quote(Problem::StrayQuote(lines())));
            }
            self.has_odd_quote |= !ends_field;
            self.open_quote = None;
            self.position += 1;
            return Ok(true);
        }
        self.position = text.len();
        match more_input {
            MoreInput::Possible => Ok(false),
            MoreInput::None => Err(at_quote(Problem::UnclosedQuote)),
        }
    }

    /// Returns the error for a row that exceeds `limit`. If a quote has stayed open across a line
    /// end, the error names the quote, which is the likely cause.
    fn too_long(&self, dialect: &Dialect, text: &[u8], limit: usize) -> Fault {
        let count = |text| dialect.line_end.count(text);
        match self.open_quote {
            Some(opened) if count(&text[opened..]) > 0 => {
                Fault { line: count(&text[..opened]), problem: Problem::LongQuote(limit) }
            }
            _ => Fault { line: 0, problem: Problem::TooLong(limit) },
        }
    }
}
