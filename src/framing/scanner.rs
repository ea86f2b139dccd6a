//! The exact reader: finds where one row ends, in any dialect, however its bytes arrive.

use super::delimited::Delimited;
use super::dialect::Dialect;
use super::line_rule::LineGroup;
use super::span::{Sequel, Span};
use crate::syntax::Fault;

/// How far into a row the search has got. A new scanner stands at the start of one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Scanner {
    delimited: Delimited,
    group: LineGroup,
}

impl Scanner {
    /// Finds the row that starts `text`, if all of it is there. Otherwise it may be called again with
    /// the same text made longer, and goes on from where it stopped. A record may have `limit` bytes.
    #[inline]
    pub fn next_row(
        &mut self,
        dialect: &Dialect,
        text: &[u8],
        sequel: Sequel,
        limit: usize,
    ) -> Result<Option<Span>, Fault> {
        match dialect.framing.rule() {
            Some(rule) => self.group.next_row(rule, &dialect.line_settings(limit), text, sequel),
            None => self.delimited.next_row(dialect, text, sequel, limit),
        }
    }
}
