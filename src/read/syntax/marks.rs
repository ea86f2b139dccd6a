//! The bytes that give text its structure: line ends, separators, quotes and comment prefixes.
//!
//! `detect` chooses a value of each type for an input, and `framing` combines them into the dialect
//! that its scanners follow.

use std::fmt;

use memchr::memchr_iter;

/// The bytes that start a comment line, such as `#`. They must not include a line end. They are
/// stored inline so that a dialect can be `Copy`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Prefix {
    bytes: [u8; Self::LONGEST],
    length: u8,
}

impl Prefix {
    /// The maximum length of a prefix in bytes. With the length byte, a prefix occupies 16 bytes.
    pub const LONGEST: usize = 15;

    /// Returns `None` if `text` is empty or longer than [`Self::LONGEST`].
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

    /// Returns true if `text` starts with this prefix.
    pub fn starts(&self, text: &[u8]) -> bool {
        text.starts_with(self.bytes())
    }
}

/// The bytes that end a line in an input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LineEnd {
    /// LF or CRLF ends a line.
    Lf,
    /// LF or CRLF ends a line, as with `Lf`. The two variants differ only if the input's last line
    /// has no line end: this one appends CRLF to that line, and `Lf` appends LF.
    CrLf,
    /// CR ends a line, and so do LF and CRLF.
    Cr,
    /// A carriage return (CR) ends a line. Detection guessed this only because the head had no line
    /// feed (LF), so an LF later in the input is an error.
    CrOnly,
    /// A NUL byte ends a line, as `-z` asks.
    Nul,
}

impl LineEnd {
    /// Returns the byte that scanners search for to find the end of a line.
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

    /// Returns the number of line ends in `text`. A CRLF counts as one.
    pub fn count(self, text: &[u8]) -> u64 {
        let mut count = memchr_iter(self.terminator(), text).count();
        if self.is_cr() {
            count += memchr_iter(b'\n', text).filter(|&at| !text[..at].ends_with(b"\r")).count();
        }
        count as u64
    }

    /// Returns true if `text` ends with a line end.
    pub fn is_finished(self, text: &[u8]) -> bool {
        text.ends_with(&[self.terminator()]) || (self.is_cr() && text.ends_with(b"\n"))
    }

    /// Returns the bytes to append so that `text` ends with a line end. The result is empty if it
    /// already does.
    pub fn missing_from(self, text: &[u8]) -> &'static [u8] {
        match self {
            _ if self.is_finished(text) => b"",
            Self::CrLf if !text.ends_with(b"\r") => b"\r\n",
            Self::Lf | Self::CrLf => b"\n",
            Self::Cr | Self::CrOnly => b"\r",
            Self::Nul => b"\0",
        }
    }

    /// Appends a line end to `text`, unless it already ends with one.
    pub fn complete(self, text: &mut Vec<u8>) {
        text.extend_from_slice(self.missing_from(text));
    }

    /// Returns `record` without its final line end.
    #[inline]
    pub fn strip(self, record: &[u8]) -> &[u8] {
        if self == Self::Nul {
            return record.strip_suffix(b"\0").unwrap_or(record);
        }
        let content = record.strip_suffix(b"\n").unwrap_or(record);
        content.strip_suffix(b"\r").unwrap_or(content)
    }

    /// Returns `record` without its final line end, and without any blank lines at its end. In a
    /// multi-line record such as a paragraph, those blank lines only separate it from the next
    /// record.
    #[inline]
    pub fn strip_with_blank_lines(self, record: &[u8]) -> &[u8] {
        if self == Self::Nul {
            return self.strip(record);
        }
        let text = record.trim_ascii_end().len();
        let blanks =
            record[text..].iter().take_while(|byte| !matches!(byte, b'\r' | b'\n')).count();
        &record[..text + blanks]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Separator {
    Byte(u8),
    /// Any run of spaces and tabs separates two fields, as in awk.
    Blanks,
}

impl Separator {
    pub const COMMA: Self = Self::Byte(b',');
    pub const TAB: Self = Self::Byte(b'\t');

    /// Returns the separator as a single byte, which is a space for `Blanks`.
    pub fn byte(self) -> u8 {
        match self {
            Self::Byte(byte) => byte,
            Self::Blanks => b' ',
        }
    }

    /// Returns true for the separators of CSV. They are common in ordinary text, so the programs
    /// that use them must quote fields. With any other separator, many programs never do.
    pub fn implies_quoting(self) -> bool {
        matches!(self, Self::Byte(b',' | b';'))
    }

    /// Returns true if `byte` separates fields.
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

/// How double quotes in an input are interpreted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quoting {
    /// A quote at the start of a field opens a quoted field, which may contain separators and line
    /// breaks.
    Csv(Escape),
    /// Quotes are ordinary bytes.
    None,
    /// Quotes are ordinary bytes, but this was only guessed because the head had no quoted fields.
    /// If a later field opens a quote and does not close it, the user gets a warning.
    NoneSeen,
}

impl Quoting {
    pub const STANDARD: Self = Self::Csv(Escape::Doubled);

    /// Returns true if quotes enclose fields, and false if they are ordinary bytes.
    pub fn is_enabled(self) -> bool {
        matches!(self, Self::Csv(_))
    }

    /// Returns the two bytes to search for inside a quoted field: the quote and the escape byte.
    /// Without backslash escapes, both are the quote.
    pub fn special_bytes(self) -> (u8, u8) {
        (QUOTE, if self == Self::Csv(Escape::Backslash) { BACKSLASH } else { QUOTE })
    }
}

/// How a quote is written inside a quoted field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Escape {
    /// A quote is written as `""`.
    Doubled,
    /// A quote is written as `\"`, and a backslash as `\\`. `""` is accepted too, because some
    /// programs mix the two styles.
    Backslash,
}

pub const BACKSLASH: u8 = b'\\';
pub const QUOTE: u8 = b'"';
/// The marker that opens and closes a Markdown code block.
pub const FENCE: &[u8] = b"```";

/// Returns the length of the directive, and of the blanks after it, with which a W3C log or a Zeek
/// log starts its line of column names. Returns 0 for any other line.
pub fn fields_directive_length(line: &[u8]) -> usize {
    /// The two directives are equally long.
    const LENGTH: usize = "#Fields:".len();
    // Zeek always writes lower case, so `#Fields` before a tab is a column name in a TSV header.
    if !starts_with_ignoring_case(line, "#Fields:") && !line.starts_with(b"#fields\t") {
        return 0;
    }
    LENGTH + line[LENGTH..].iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count()
}

pub fn starts_with_ignoring_case(text: &[u8], start: &str) -> bool {
    text.get(..start.len()).is_some_and(|first| first.eq_ignore_ascii_case(start.as_bytes()))
}
