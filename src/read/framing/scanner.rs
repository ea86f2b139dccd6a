//! The exact scanner, which finds where one row ends in any dialect. It is the general, non-SIMD
//! counterpart of the faster vector scans.
//!
//! Unlike the vector scans, the exact scanner accepts any text, reports errors, and can resume when
//! a row arrives in pieces. The [`Splitter`](super::Splitter) falls back on it for irregular text,
//! and the read loop uses it for rows that cross from one chunk into the next. The work is done in
//! `delimited.rs` or `line_rule.rs`, depending on the dialect.

use super::delimited::Delimited;
use super::dialect::Dialect;
use super::line_rule::LineGroup;
use super::row_info::{MoreInput, RowInfo};
use crate::read::syntax::Fault;

/// The state of the search for the end of one row. Use a new scanner for each row.
#[derive(Clone, Copy, Debug, Default)]
pub struct Scanner {
    delimited: Delimited,
    group: LineGroup,
}

impl Scanner {
    /// Finds the row at the start of `text`. Returns `None` if the row is incomplete; the caller
    /// may then call again with more bytes appended to the same text, and the search resumes where
    /// it stopped. A record longer than `limit` bytes is an error.
    #[inline]
    pub fn next_row(
        &mut self,
        dialect: &Dialect,
        text: &[u8],
        more_input: MoreInput,
        limit: usize,
    ) -> Result<Option<RowInfo>, Fault> {
        match dialect.framing.rule() {
            Some(rule) => {
                self.group.next_row(rule, &dialect.line_settings(limit), text, more_input)
            }
            None => self.delimited.next_row(dialect, text, more_input, limit),
        }
    }
}
