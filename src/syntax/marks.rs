//! The bytes that give text its structure: line ends, separators, quotes and comment prefixes.

use std::fmt;

use memchr::memchr_iter;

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

    /// Whether `text` starts with this prefix.
    pub fn starts(&self, text: &[u8]) -> bool {
        text.starts_with(self.bytes())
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
    pub fn special_bytes(self) -> (u8, u8) {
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
