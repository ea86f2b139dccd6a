//! The dialect of an input, and the tests on rows that depend only on it.
//!
//! `detect` works out a [`Dialect`] from the flags and the head. Every scanner in this folder then
//! follows it.

use std::fmt;
use std::num::NonZeroU64;

use memchr::memchr_iter;

use super::index::{RowInfo, RowKind};
use super::line_rule::{LineRule, LineSettings, LineTest};
use crate::read::syntax::{FENCE, LineEnd, Prefix, Quoting, Separator};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dialect {
    pub framing: Framing,
    pub line_end: LineEnd,
    pub separator: Separator,
    pub quoting: Quoting,
    /// The prefix of comment lines. A line with this prefix is a comment only where a record could
    /// start, and not in the middle of a record.
    pub comment: Option<Prefix>,
}

/// How lines are grouped into records.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    /// Every record has this number of lines, whatever the lines contain.
    Lines(NonZeroU64),
    /// Each row of a table is a record, except that empty rows are skipped.
    Table,
    /// A table inside a Markdown code fence. Empty rows and the fence's closing line are skipped.
    FencedTable,
    /// A [`LineRule`] decides which lines form a record, as for FASTA or paragraphs.
    Grouped(RuleRef),
}

/// A reference to a [`LineRule`] that can be compared. Two rules are equal if their names are.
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

    /// Returns the rule that groups lines into records, or `None` for plain single lines and
    /// tables.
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
    /// Returns the dialect of standard CSV with the given separator.
    pub fn csv(separator: Separator) -> Self {
        Self {
            framing: Framing::Table,
            line_end: LineEnd::Lf,
            separator,
            quoting: Quoting::STANDARD,
            comment: None,
        }
    }

    /// Returns true if blanks separate the fields, and quotes have no special meaning. The fast
    /// field splitting in `words.rs` works only if both hold.
    #[inline]
    pub fn has_bare_words(&self) -> bool {
        self.separator == Separator::Blanks && !self.quoting.is_enabled()
    }

    pub fn starts_comment(&self, text: &[u8]) -> bool {
        self.comment.as_ref().is_some_and(|prefix| prefix.starts(text))
    }

    /// Returns true if some line of `text` starts with the first byte of the comment prefix. This
    /// is a quick test that can give false positives.
    pub(super) fn may_have_comment(&self, text: &[u8]) -> bool {
        self.comment.is_some_and(|prefix| {
            let mut marked = memchr_iter(prefix.bytes()[0], text);
            marked.any(|at| at == 0 || self.line_end.is_finished(&text[..at]))
        })
    }

    /// Returns the settings that a [`LineRule`] needs, for records of at most `max_record` bytes.
    #[inline]
    pub(super) fn line_settings(&self, max_record: usize) -> LineSettings {
        LineSettings { line_end: self.line_end, comment: self.comment, max_record }
    }

    pub fn terminator(&self) -> u8 {
        self.line_end.terminator()
    }

    /// Appends a line end to the last row of an input, if the row lacks one. If the format's
    /// records end in an empty line, as paragraphs do, a missing empty line is appended too.
    pub fn complete(&self, row: &mut Vec<u8>, info: RowInfo) {
        self.line_end.complete(row);
        let ends_empty = || {
            let mut lines = self.line_end.strip(row).rsplit(|&byte| byte == self.terminator());
            lines.next().is_some_and(|line| line.trim_ascii().is_empty())
        };
        if info.kind == RowKind::Record
            && self.framing.rule().is_some_and(LineRule::ends_in_empty_line)
            && !ends_empty()
        {
            row.extend_from_slice(self.line_end.missing_from(b""));
        }
    }

    /// Returns true if the input is a table and `row` contains only white space and separators.
    pub(super) fn is_empty_row(&self, row: &[u8]) -> bool {
        let filler = [b' ', b'\t', b'\r', self.separator.byte()];
        self.framing.is_table() && self.line_end.strip(row).iter().all(|byte| filler.contains(byte))
    }

    /// Returns true if the skipped line `comment` is normal for this kind of input, so that the
    /// user needs no warning about it. An example is the line that closes a Markdown code fence.
    pub fn is_routine(&self, comment: &[u8]) -> bool {
        match self.framing.rule() {
            Some(rule) => self.starts_comment(comment) || rule.is_routine(comment),
            None => self.is_closing_fence(comment),
        }
    }

    /// See [`LineRule::directive_test`].
    pub fn directive_test(&self) -> Option<LineTest> {
        self.framing.rule()?.directive_test()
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
