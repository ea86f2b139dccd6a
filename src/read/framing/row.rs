//! Splits one record into fields, and removes the quotes from a field's value.
//!
//! `columns` reads weights and keys through [`Row`], and `detect` uses the free functions on the
//! rows of the head. The code here is the simple version that the vector scans are tested against.

use std::borrow::Cow;
use std::ops::Range;

use memchr::{memchr_iter, memchr2};

use super::dialect::Dialect;
use crate::read::syntax::{BACKSLASH, QUOTE, Quoting, Separator};

/// One record, with the offsets at which its fields end.
#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    /// The buffer that contains the record. All offsets are relative to the start of this buffer.
    pub text: &'a [u8],
    pub(super) start: usize,
    /// The offset just after the record's line end.
    pub(super) end: usize,
    /// The offset of the separator or line end after each field.
    pub(super) field_ends: &'a [u32],
    pub(super) dialect: &'a Dialect,
}

impl<'a> Row<'a> {
    /// Finds the first `most` fields of the record at `span`, which includes its line end. This is
    /// the reference implementation for the vector scans that find fields.
    pub fn split(
        text: &'a [u8],
        span: Range<usize>,
        dialect: &'a Dialect,
        most: usize,
        field_ends: &'a mut Vec<u32>,
    ) -> Self {
        field_ends.clear();
        let mut start = span.start;
        for field in fields(&text[span.clone()], *dialect).take(most) {
            field_ends.push((start + field.len()) as u32);
            start += field.len() + 1;
        }
        Self { text, start: span.start, end: span.end, field_ends, dialect }
    }

    /// Returns the record, including its line end.
    #[inline]
    pub fn bytes(&self) -> &'a [u8] {
        &self.text[self.start..self.end]
    }

    /// Returns true if the record starts with `#` and the dialect has no comment prefix. If such a
    /// record is bad, the error message suggests `--comment`.
    pub fn may_be_comment(&self) -> bool {
        self.bytes().starts_with(b"#") && self.dialect.comment.is_none()
    }

    /// Returns the record without its final line end.
    #[inline]
    pub fn content(&self) -> &'a [u8] {
        self.dialect.line_end.strip(self.bytes())
    }

    /// Returns the text from the start of the record to the end of the buffer.
    #[inline]
    pub fn onward(&self) -> &'a [u8] {
        &self.text[self.start..]
    }

    /// Returns the number of fields that were found.
    #[inline]
    pub fn width(&self) -> usize {
        self.field_ends.len()
    }

    /// Returns the byte range of a field in `text`, including its quotes and any leading blanks.
    #[inline]
    pub fn span(&self, column: usize) -> Option<Range<usize>> {
        let mut end = *self.field_ends.get(column)? as usize;
        let start = column.checked_sub(1).map_or(self.start, |c| self.field_ends[c] as usize + 1);
        if end + 1 == self.end && end > start && self.text[end - 1..=end] == *b"\r\n" {
            end -= 1;
        }
        Some(start..end)
    }

    /// Returns the value of a field, with its quotes removed.
    #[inline]
    pub fn value(&self, column: usize) -> Option<Cow<'a, [u8]>> {
        Some(value(&self.text[self.span(column)?], self.dialect))
    }

    pub fn values(self) -> impl Iterator<Item = Cow<'a, [u8]>> {
        (0..).map_while(move |column| self.value(column))
    }

    /// Returns the text of the record's first `width` fields. Returns `None` if the record has
    /// fewer fields, or if any later field is not empty.
    pub fn without_padding(&self, width: usize) -> Option<&'a [u8]> {
        let fields = &self.text[self.start..self.span(width.checked_sub(1)?)?.end];
        self.values().skip(width).all(|value| value.trim_ascii().is_empty()).then_some(fields)
    }
}

/// Returns the fields of `record`, each including its quotes and any leading blanks.
#[inline]
pub fn fields(record: &[u8], dialect: Dialect) -> impl Iterator<Item = &[u8]> + Clone {
    let mut rest = Some(dialect.line_end.strip(record));
    std::iter::from_fn(move || {
        let text = rest?;
        let length = field_length(text, &dialect)?;
        rest = text.get(length + 1..);
        Some(&text[..length])
    })
}

/// Returns the [`value`] of each field of `record`.
pub fn values(record: &[u8], dialect: Dialect) -> impl Iterator<Item = Cow<'_, [u8]>> + Clone {
    fields(record, dialect).map(move |field| value(field, &dialect))
}

/// Returns the value of a raw field: its quotes are removed and its escapes are resolved. If blanks
/// separate the fields, those at the start of the field are removed too.
#[inline]
pub fn value<'a>(field: &'a [u8], dialect: &Dialect) -> Cow<'a, [u8]> {
    match &field[leading_blanks(field, dialect)..] {
        [QUOTE, inner @ ..] if dialect.quoting.is_enabled() => unquote(inner, dialect.quoting),
        bare => bare.into(),
    }
}

/// Returns the length of the blanks at the start of `field` if blanks separate the fields. Returns
/// 0 for any other separator.
#[inline]
fn leading_blanks(field: &[u8], dialect: &Dialect) -> usize {
    match dialect.separator {
        Separator::Blanks => field.iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count(),
        Separator::Byte(_) => 0,
    }
}

/// Returns the length of the first field in `rest`. Returns `None` if there is no field left, which
/// happens when blanks separate the fields and `rest` has nothing else.
#[inline]
fn field_length(rest: &[u8], dialect: &Dialect) -> Option<usize> {
    let mut from = leading_blanks(rest, dialect);
    if from == rest.len() && dialect.separator == Separator::Blanks {
        return None;
    }
    if dialect.quoting.is_enabled() {
        from += quoted_length(&rest[from..], dialect.quoting).unwrap_or(rest.len() - from);
    }
    let found = rest[from..].iter().position(|&byte| dialect.separator.includes(byte));
    Some(found.map_or(rest.len(), |offset| from + offset))
}

/// Returns the length of the quoted part at the start of `field`, or 0 if the field does not start
/// with a quote. Returns `None` if the quote is not closed.
pub fn quoted_length(field: &[u8], quoting: Quoting) -> Option<usize> {
    let mut at = 0;
    // A doubled quote is handled as a closing quote followed at once by an opening quote.
    while field.get(at) == Some(&QUOTE) {
        at += string_length(&field[at..], quoting)?;
    }
    Some(at)
}

/// Returns the length of `text` from its opening quote through the next quote that no backslash
/// escapes, or `None` if there is no such quote.
#[inline]
pub fn string_length(text: &[u8], quoting: Quoting) -> Option<usize> {
    let (quote, escape) = quoting.special_bytes();
    let mut at = 1;
    loop {
        at += memchr2(quote, escape, text.get(at..)?)? + 1;
        if text[at - 1] == QUOTE {
            return Some(at);
        }
        at += 1;
    }
}

/// Returns the value of a quoted field, given the text after its opening quote. Any text after the
/// closing quote is kept unchanged.
fn unquote(inner: &[u8], quoting: Quoting) -> Cow<'_, [u8]> {
    let (quote, escape) = quoting.special_bytes();
    if let [plain @ .., QUOTE] = inner
        && memchr2(quote, escape, plain).is_none()
    {
        return plain.into();
    }
    let mut value = Vec::new();
    let mut rest = inner;
    while let Some(at) = memchr2(quote, escape, rest) {
        value.extend_from_slice(&rest[..at]);
        rest = &rest[at..];
        match *rest {
            [QUOTE, QUOTE, ..] | [BACKSLASH, QUOTE | BACKSLASH, ..] => {
                value.push(rest[1]);
                rest = &rest[2..];
            }
            [BACKSLASH, ..] => {
                value.push(BACKSLASH);
                rest = &rest[1..];
            }
            _ => {
                rest = &rest[1..];
                break;
            }
        }
    }
    value.extend_from_slice(rest);
    value.into()
}

/// Returns true if `record` seems to end inside a quoted field, so that a more lenient reader would
/// continue it on the next line. The test is that the record has an odd number of `quote` bytes,
/// and that some field starts with `quote` but is not validly quoted from end to end.
pub fn leaves_quote_open(record: &[u8], dialect: Dialect, quote: u8) -> bool {
    let is_unclosed = |field: &[u8]| {
        let field = field.trim_ascii();
        let is_closed =
            quote == QUOTE && quoted_length(field, dialect.quoting) == Some(field.len());
        field.first() == Some(&quote) && !is_closed
    };
    has_unpaired(record, quote) && fields(record, dialect).any(is_unclosed)
}

/// Returns true if `quote` occurs an odd number of times in `text`.
pub fn has_unpaired(text: &[u8], quote: u8) -> bool {
    memchr_iter(quote, text).count() % 2 == 1
}
