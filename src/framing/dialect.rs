//! How an input marks off its records and fields.

use std::fmt;
use std::num::NonZeroU64;

use memchr::memchr_iter;

use super::line_rule::{LineRule, LineSettings};
use super::span::{RowKind, Span};
use crate::syntax::{FENCE, LineEnd, Prefix, Quoting, Separator};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dialect {
    pub framing: Framing,
    pub line_end: LineEnd,
    pub separator: Separator,
    pub quoting: Quoting,
    /// A line that starts with this, where a record could start, is no record.
    pub comment: Option<Prefix>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    /// So many lines make a record, whatever they hold.
    Lines(NonZeroU64),
    /// Empty rows are not records.
    Table,
    /// A table inside a Markdown code fence, whose closing line is not a record either.
    FencedTable,
    Grouped(RuleRef),
}

#[derive(Clone, Copy, Debug)]
pub struct RuleRef(pub &'static dyn LineRule);

impl PartialEq for RuleRef {
    fn eq(&self, other: &Self) -> bool {
        self.0.name() == other.0.name()
    }
}

impl Eq for RuleRef {}

impl Framing {
    pub const SINGLE_LINES: Self = Self::Lines(NonZeroU64::MIN);

    pub fn is_table(self) -> bool {
        matches!(self, Self::Table | Self::FencedTable)
    }

    /// How lines are grouped, unless a record is a single line or a table's row.
    #[inline]
    pub fn rule(&self) -> Option<&dyn LineRule> {
        match self {
            Self::Lines(count) if count.get() > 1 => Some(count),
            Self::Grouped(rule) => Some(rule.0),
            Self::Lines(_) | Self::Table | Self::FencedTable => None,
        }
    }
}

impl Dialect {
    /// Regular CSV with this separator.
    pub fn csv(separator: Separator) -> Self {
        Self {
            framing: Framing::Table,
            line_end: LineEnd::Lf,
            separator,
            quoting: Quoting::STANDARD,
            comment: None,
        }
    }

    #[inline]
    /// Whether fields are separated by blanks, and quotes are only text.
    pub fn has_bare_words(&self) -> bool {
        self.separator == Separator::Blanks && !self.quoting.counts()
    }

    pub fn starts_comment(&self, text: &[u8]) -> bool {
        self.comment.as_ref().is_some_and(|prefix| prefix.starts(text))
    }

    /// Whether a line of `text` may be a comment.
    pub(super) fn may_have_comment(&self, text: &[u8]) -> bool {
        self.comment.is_some_and(|prefix| {
            let mut marked = memchr_iter(prefix.bytes()[0], text);
            marked.any(|at| at == 0 || self.line_end.is_finished(&text[..at]))
        })
    }

    /// The settings that a [`LineRule`] needs, for records of at most `max_record` bytes.
    #[inline]
    pub(super) fn line_settings(&self, max_record: usize) -> LineSettings {
        LineSettings { line_end: self.line_end, comment: self.comment, max_record }
    }

    pub fn terminator(&self) -> u8 {
        self.line_end.terminator()
    }

    /// Gives the last row of an input the line end, and any empty line, that it lacks.
    pub fn complete(&self, row: &mut Vec<u8>, span: Span) {
        self.line_end.complete(row);
        let ends_empty = || {
            let mut lines = self.line_end.strip(row).rsplit(|&byte| byte == self.terminator());
            lines.next().is_some_and(|line| line.trim_ascii().is_empty())
        };
        if span.kind == RowKind::Record
            && self.framing.rule().is_some_and(LineRule::ends_in_empty_line)
            && !ends_empty()
        {
            row.extend_from_slice(self.line_end.missing_from(b""));
        }
    }

    /// Whether `row` is one that a table passes over.
    pub(super) fn is_empty_row(&self, row: &[u8]) -> bool {
        let filler = [b' ', b'\t', b'\r', self.separator.byte()];
        self.framing.is_table() && self.line_end.strip(row).iter().all(|byte| filler.contains(byte))
    }

    /// Whether `comment` is a line that is left out as a matter of course.
    pub fn is_routine(&self, comment: &[u8]) -> bool {
        match self.framing.rule() {
            Some(rule) => self.starts_comment(comment) || rule.is_routine(comment),
            None => self.is_closing_fence(comment),
        }
    }

    pub(super) fn is_closing_fence(&self, row: &[u8]) -> bool {
        self.framing == Framing::FencedTable && row.trim_ascii() == FENCE
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.framing, self.quoting) {
            (Framing::SINGLE_LINES, _) => write!(f, "lines")?,
            (Framing::Lines(count), _) => f.write_str(&count.name())?,
            (Framing::Grouped(rule), _) => f.write_str(&rule.0.name())?,
            (_, Quoting::STANDARD) => write!(f, "table, separator {}, quotes", self.separator)?,
            (_, Quoting::Csv(_)) => {
                write!(f, "table, separator {}, quotes, backslash escapes", self.separator)?;
            }
            _ => write!(f, "table, separator {}, no quotes", self.separator)?,
        }
        f.write_str(match self.line_end {
            LineEnd::Lf => ", LF",
            LineEnd::CrLf => ", CRLF",
            LineEnd::Cr | LineEnd::CrOnly => ", CR",
            LineEnd::Nul => ", NUL",
        })
    }
}
