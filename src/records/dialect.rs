//! How an input marks off its records and fields.

use std::fmt;
use std::num::NonZeroU64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dialect {
    pub framing: Framing,
    pub line_end: LineEnd,
    pub separator: Separator,
    pub quoting: Quoting,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    /// So many lines make a record, whatever they hold.
    Lines(NonZeroU64),
    /// Empty rows are not records.
    Table,
    /// A table inside a Markdown code fence, whose closing line is not a record either.
    FencedTable,
}

impl Framing {
    pub const SINGLE_LINES: Self = Self::Lines(NonZeroU64::MIN);

    pub fn is_table(self) -> bool {
        !matches!(self, Self::Lines(_))
    }
}

/// `Lf` and `CrLf` read alike, and may be mixed. They differ in what an unfinished last line gets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LineEnd {
    Lf,
    CrLf,
    Cr,
    Nul,
}

impl LineEnd {
    /// The byte that ends a line.
    pub fn terminator(self) -> u8 {
        match self {
            Self::Lf | Self::CrLf => b'\n',
            Self::Cr => b'\r',
            Self::Nul => 0,
        }
    }

    /// Ends an unfinished line.
    pub fn complete(self, line: &mut Vec<u8>) {
        if self == Self::CrLf && !line.ends_with(b"\r") {
            line.push(b'\r');
        }
        line.push(self.terminator());
    }

    /// `record` without its line end.
    pub fn strip(self, record: &[u8]) -> &[u8] {
        let content = record.strip_suffix(&[self.terminator()]).unwrap_or(record);
        match self {
            Self::Lf | Self::CrLf => content.strip_suffix(b"\r").unwrap_or(content),
            Self::Cr | Self::Nul => content,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Separator {
    Byte(u8),
    /// Runs of spaces and tabs, as in awk. Never goes with quotes.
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
    /// A quote at the start of a field opens it, and a doubled quote inside stands for one.
    Csv,
    None,
    /// As `None`, but only because the head showed no quoting. A later row may say otherwise.
    NoneSeen,
}

pub const QUOTE: u8 = b'"';
pub const FENCE: &[u8] = b"```";

impl Dialect {
    pub fn terminator(&self) -> u8 {
        self.line_end.terminator()
    }

    /// Whether `row` is one that a table passes over.
    pub(super) fn is_empty_row(&self, row: &[u8]) -> bool {
        let filler = [b' ', b'\t', b'\r', self.separator.byte(), self.terminator()];
        self.framing.is_table() && row.iter().all(|byte| filler.contains(byte))
    }

    pub(super) fn is_closing_fence(&self, row: &[u8]) -> bool {
        self.framing == Framing::FencedTable && row.trim_ascii() == FENCE
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.framing, self.quoting) {
            (Framing::SINGLE_LINES, _) => write!(f, "lines")?,
            (Framing::Lines(count), _) => write!(f, "records of {count} lines")?,
            (_, Quoting::Csv) => write!(f, "table, separator {}, quotes", self.separator)?,
            _ => write!(f, "table, separator {}, no quotes", self.separator)?,
        }
        f.write_str(match self.line_end {
            LineEnd::Lf => ", LF",
            LineEnd::CrLf => ", CRLF",
            LineEnd::Cr => ", CR",
            LineEnd::Nul => ", NUL",
        })
    }
}
