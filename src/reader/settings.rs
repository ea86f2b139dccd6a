//! The types that the setters of [`Reader`](super::Reader) take.
//!
//! Each type wraps or mirrors an internal one. The internal types have extra states that only
//! detection uses, or belong to another crate, so they are kept out of the public API.

use std::fmt;

use encoding_rs::{Encoding, UTF_8_INIT, UTF_16BE_INIT, UTF_16LE_INIT, WINDOWS_1252_INIT};

use crate::read::bytes::encoding_named;
use crate::read::syntax::{Decimal, Escape, Quoting};

/// What the double quote (`"`) means in a table. Pass one to
/// [`Reader::quotes`](super::Reader::quotes).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum QuoteMode {
    /// Fields are never quoted, so a quote is an ordinary byte. The command's flag is
    /// `--no-quotes`.
    Literal,
    /// Fields may be quoted, and a quote inside a quoted field is written `""`, as in RFC 4180. The
    /// command's flag is `--escape double`.
    Doubled,
    /// Fields may be quoted, and a quote inside a quoted field is written `\"`. The command's flag
    /// is `--escape backslash`.
    Backslash,
}

impl QuoteMode {
    pub(crate) fn quoting(self) -> Quoting {
        match self {
            Self::Literal => Quoting::None,
            Self::Doubled => Quoting::Csv(Escape::Doubled),
            Self::Backslash => Quoting::Csv(Escape::Backslash),
        }
    }
}

/// The character between the whole part and the fraction of a weight. Pass one to
/// [`Reader::decimal_mark`](super::Reader::decimal_mark).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DecimalMark {
    /// `1.250` is one and a quarter, and `1,250` is one thousand two hundred and fifty.
    Point,
    /// `1,250` is one and a quarter, and `1.250` is one thousand two hundred and fifty.
    Comma,
}

impl DecimalMark {
    pub(crate) fn decimal(self) -> Decimal {
        match self {
            Self::Point => Decimal::Point,
            Self::Comma => Decimal::Comma,
        }
    }
}

/// A character encoding that input can be decoded from. Pass one to
/// [`Reader::encoding`](super::Reader::encoding).
///
/// The most common encodings have constants, and [`named`](Self::named) finds the others.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct TextEncoding(pub(super) &'static Encoding);

impl TextEncoding {
    /// UTF-8. The bytes are passed through without being validated, so the only effect of stating
    /// this encoding is that the input is never detected as UTF-16.
    pub const UTF_8: Self = Self(&UTF_8_INIT);
    /// Little-endian UTF-16, which Windows programs call "Unicode".
    pub const UTF_16LE: Self = Self(&UTF_16LE_INIT);
    /// Big-endian UTF-16.
    pub const UTF_16BE: Self = Self(&UTF_16BE_INIT);
    /// The Western European code page of Windows. Use it for Latin-1 (ISO 8859-1) too, since it has
    /// all the printable characters of Latin-1 at the same byte values.
    pub const WINDOWS_1252: Self = Self(&WINDOWS_1252_INIT);

    /// Looks up an encoding by any name that the command's `--encoding` accepts: a label of the
    /// WHATWG Encoding Standard, or the usual name in Python or iconv. Case does not matter.
    ///
    /// Returns `None` if the name is unknown or the encoding is not supported.
    ///
    /// ```
    /// use rsample::TextEncoding;
    ///
    /// assert_eq!(TextEncoding::named("latin1"), Some(TextEncoding::WINDOWS_1252));
    /// assert_eq!(TextEncoding::named("cp932").map(TextEncoding::name), Some("Shift_JIS"));
    /// assert_eq!(TextEncoding::named("utf-32"), None);
    /// ```
    pub fn named(name: &str) -> Option<Self> {
        encoding_named(name).map(Self)
    }

    /// Returns the encoding's name in the WHATWG Encoding Standard, such as `UTF-16LE`.
    pub fn name(self) -> &'static str {
        self.0.name()
    }
}

impl fmt::Debug for TextEncoding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("TextEncoding").field(&self.name()).finish()
    }
}
