//! How an input marks off its records and fields.

use std::fmt;
use std::num::NonZeroU64;

use memchr::memchr_iter;

use super::split::{LineRule, RowKind, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dialect {
    pub framing: Framing,
    pub line_end: LineEnd,
    pub separator: Separator,
    pub quoting: Quoting,
    /// A line that starts with this, where a record could start, is no record.
    pub comment: Option<Prefix>,
}

/// A few bytes that start a line. They include no line end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Prefix {
    bytes: [u8; Self::LONGEST],
    length: u8,
}

impl Prefix {
    pub const LONGEST: usize = 15;

    pub const fn new(text: &[u8]) -> Option<Self> {
        if text.is_empty() || text.len() > Self::LONGEST {
            return None;
        }
        let mut bytes = [0; Self::LONGEST];
        bytes.split_at_mut(text.len()).0.copy_from_slice(text);
        Some(Self { bytes, length: text.len() as u8 })
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..usize::from(self.length)]
    }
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LineEnd {
    /// LF or CRLF ends a line.
    Lf,
    /// Reads as `Lf` does, but an unfinished last line gets CRLF.
    CrLf,
    /// CR ends a line, and so do LF and CRLF.
    Cr,
    /// CR was taken to end lines only because no LF was seen, so an LF is an error.
    CrOnly,
    Nul,
}

impl LineEnd {
    /// The byte that usually ends a line.
    pub fn terminator(self) -> u8 {
        match self {
            Self::Lf | Self::CrLf => b'\n',
            Self::Cr | Self::CrOnly => b'\r',
            Self::Nul => 0,
        }
    }

    pub fn is_cr(self) -> bool {
        matches!(self, Self::Cr | Self::CrOnly)
    }

    /// The number of line ends in `text`.
    pub fn count(self, text: &[u8]) -> u64 {
        let mut count = memchr_iter(self.terminator(), text).count();
        if self.is_cr() {
            count += memchr_iter(b'\n', text).filter(|&at| !text[..at].ends_with(b"\r")).count();
        }
        count as u64
    }

    /// Whether the last line of `text` has its line end.
    pub fn is_finished(self, text: &[u8]) -> bool {
        text.ends_with(&[self.terminator()]) || (self.is_cr() && text.ends_with(b"\n"))
    }

    /// What the last line of `text` needs in order to be finished.
    pub fn missing_from(self, text: &[u8]) -> &'static [u8] {
        match self {
            _ if self.is_finished(text) => b"",
            Self::CrLf if !text.ends_with(b"\r") => b"\r\n",
            Self::Lf | Self::CrLf => b"\n",
            Self::Cr | Self::CrOnly => b"\r",
            Self::Nul => b"\0",
        }
    }

    /// Ends the last line of `text`, if it is unfinished.
    pub fn complete(self, text: &mut Vec<u8>) {
        text.extend_from_slice(self.missing_from(text));
    }

    /// `record` without its line end.
    #[inline]
    pub fn strip(self, record: &[u8]) -> &[u8] {
        if self == Self::Nul {
            return record.strip_suffix(b"\0").unwrap_or(record);
        }
        let content = record.strip_suffix(b"\n").unwrap_or(record);
        content.strip_suffix(b"\r").unwrap_or(content)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Separator {
    Byte(u8),
    /// Runs of spaces and tabs, as in awk.
    Blanks,
}

impl Separator {
    pub const COMMA: Self = Self::Byte(b',');
    pub const TAB: Self = Self::Byte(b'\t');

    /// A byte that separates two fields.
    pub fn byte(self) -> u8 {
        match self {
            Self::Byte(byte) => byte,
            Self::Blanks => b' ',
        }
    }

    pub fn includes(self, byte: u8) -> bool {
        byte == self.byte() || (self == Self::Blanks && byte == b'\t')
    }
}

impl fmt::Display for Separator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::TAB => f.write_str("tab"),
            Self::Blanks => f.write_str("blanks"),
            Self::Byte(byte) => write!(f, "'{}'", byte.escape_ascii()),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quoting {
    /// A quote at the start of a field opens it.
    Csv(Escape),
    None,
    /// As `None`, but only because the head showed no quoting. A later row may say otherwise.
    NoneSeen,
}

impl Quoting {
    pub const STANDARD: Self = Self::Csv(Escape::Doubled);

    /// Whether quotes are more than ordinary bytes.
    pub fn counts(self) -> bool {
        matches!(self, Self::Csv(_))
    }

    /// The bytes at which a quoted field may end or be interrupted.
    pub(super) fn special_bytes(self) -> (u8, u8) {
        (QUOTE, if self == Self::Csv(Escape::Backslash) { BACKSLASH } else { QUOTE })
    }
}

/// How a quote is written inside a quoted field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Escape {
    /// As `""`.
    Doubled,
    /// As `\"`, with `\\` for a backslash. `""` is read too, since some writers mix the two.
    Backslash,
}

pub const BACKSLASH: u8 = b'\\';
pub const QUOTE: u8 = b'"';
pub const FENCE: &[u8] = b"```";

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
    pub(super) fn has_bare_words(&self) -> bool {
        self.separator == Separator::Blanks && !self.quoting.counts()
    }

    pub(super) fn starts_comment(&self, text: &[u8]) -> bool {
        self.comment.as_ref().is_some_and(|prefix| text.starts_with(prefix.bytes()))
    }

    /// Whether a line of `text` may be a comment.
    pub(super) fn may_have_comment(&self, text: &[u8]) -> bool {
        self.comment.is_some_and(|prefix| {
            let mut marked = memchr_iter(prefix.bytes()[0], text);
            marked.any(|at| at == 0 || self.line_end.is_finished(&text[..at]))
        })
    }

    pub fn terminator(&self) -> u8 {
        self.line_end.terminator()
    }

    /// Gives the last row of an input the line end, and any empty line, that it lacks.
    pub(super) fn complete(&self, row: &mut Vec<u8>, span: Span) {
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
    pub(super) fn is_routine(&self, comment: &[u8]) -> bool {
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
