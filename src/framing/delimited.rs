//! Finding the end of a line, or of a table's row, whose quoted fields may hold line breaks.

use memchr::{memchr2, memchr3};

use super::dialect::Dialect;
use super::span::{RowKind, Sequel, Span, past_line_end};
use crate::syntax::{Fault, LineEnd, Problem, QUOTE};

#[derive(Clone, Copy, Debug, Default)]
pub struct Delimited {
    /// All before this offset has been passed.
    position: usize,
    /// Where the quote opened, while `position` is inside a quoted field.
    open_quote: Option<usize>,
    has_quotes: bool,
    has_odd_quote: bool,
}

impl Delimited {
    pub fn next_row(
        &mut self,
        dialect: &Dialect,
        text: &[u8],
        sequel: Sequel,
        limit: usize,
    ) -> Result<Option<Span>, Fault> {
        // The outcome must not depend on how much text there is past the limit. Two bytes are the
        // most that it takes to tell where a line or a field ends.
        let seen = &text[..text.len().min(limit.saturating_add(2))];
        let is_cut = seen.len() == limit.saturating_add(2);
        let is_comment = dialect.starts_comment(text);
        let sequel = if is_cut { Sequel::MayFollow } else { sequel };
        let length = match self.end(dialect, seen, sequel, is_comment)? {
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
        Ok(Some(Span { length, lines: 1 + breaks, kind }))
    }

    fn end(
        &mut self,
        dialect: &Dialect,
        text: &[u8],
        sequel: Sequel,
        is_comment: bool,
    ) -> Result<Option<usize>, Fault> {
        let terminator = dialect.terminator();
        let quote = if dialect.quoting.counts() && !is_comment { QUOTE } else { terminator };
        let line_feed = if dialect.line_end.is_cr() { b'\n' } else { terminator };
        self.open_quote.take_if(|_| is_comment);
        loop {
            if let Some(opened) = self.open_quote
                && !self.pass_quoted(dialect, text, sequel, opened)?
            {
                return Ok(None);
            }
            let Some(offset) = memchr3(terminator, quote, line_feed, &text[self.position..]) else {
                self.position = text.len();
                return Ok((sequel == Sequel::Nothing).then_some(text.len()));
            };
            self.position += offset;
            if text[self.position] != QUOTE {
                return past_line_end(dialect.line_end, text, self.position, sequel);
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

    /// Moves past the closing quote of the field that `opened`, and returns whether it could.
    fn pass_quoted(
        &mut self,
        dialect: &Dialect,
        text: &[u8],
        sequel: Sequel,
        opened: usize,
    ) -> Result<bool, Fault> {
        let (quote, escape) = dialect.quoting.special_bytes();
        let is_lf = dialect.terminator() == b'\n';
        while let Some(offset) = memchr2(quote, escape, &text[self.position..]) {
            self.position += offset;
            let ends_field = match text[self.position..] {
                [_] if sequel == Sequel::MayFollow => return Ok(false),
                [QUOTE, b'\r'] if sequel == Sequel::MayFollow && is_lf => return Ok(false),
                [QUOTE] => true,
                [QUOTE, b'\r'] | [QUOTE, b'\r', b'\n', ..] if is_lf => true,
                [QUOTE, next, ..] if next != QUOTE => {
                    dialect.separator.includes(next) || dialect.line_end.is_finished(&[next])
                }
                // A doubled quote, or a backslash and what it escapes.
                _ => {
                    self.position = text.len().min(self.position + 2);
                    continue;
                }
            };
            let lines = || dialect.line_end.count(&text[opened..self.position]);
            // Two stray quotes on different lines would otherwise swallow the rows between.
            if !ends_field && lines() > 0 {
                let problem = Problem::StrayQuote(lines());
                return Err(quote_fault(dialect.line_end, &text[..opened], problem));
            }
            self.has_odd_quote |= !ends_field;
            self.open_quote = None;
            self.position += 1;
            return Ok(true);
        }
        self.position = text.len();
        match sequel {
            Sequel::MayFollow => Ok(false),
            Sequel::Nothing => {
                Err(quote_fault(dialect.line_end, &text[..opened], Problem::UnclosedQuote))
            }
        }
    }

    fn too_long(&self, dialect: &Dialect, text: &[u8], limit: usize) -> Fault {
        match self.open_quote {
            Some(opened) if dialect.line_end.count(&text[opened..]) > 0 => {
                let problem = Problem::LongQuote(limit);
                quote_fault(dialect.line_end, &text[..opened], problem)
            }
            _ => Fault { line: 0, problem: Problem::TooLong(limit) },
        }
    }
}

/// A fault in the quote that comes after the text `before`.
fn quote_fault(line_end: LineEnd, before: &[u8], problem: Problem) -> Fault {
    Fault { line: line_end.count(before), problem }
}
