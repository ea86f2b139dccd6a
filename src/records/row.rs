//! The fields of one record.

use std::borrow::Cow;
use std::ops::Range;

use super::dialect::{Dialect, QUOTE, Quoting, Separator};

/// A record, and where its fields end.
#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    /// The text that the offsets refer to.
    pub(super) text: &'a [u8],
    pub(super) start: usize,
    /// The offset past the line end.
    pub(super) end: usize,
    /// The offset of the separator or line end after each field.
    pub(super) field_ends: &'a [u32],
    pub(super) dialect: &'a Dialect,
}

impl<'a> Row<'a> {
    /// The plain twin of the vector scan for fields. Finds the first `most` fields of the record at
    /// `span`, which includes its line end.
    pub fn split(
        text: &'a [u8],
        span: Range<usize>,
        dialect: &'a Dialect,
        most: usize,
        field_ends: &'a mut Vec<u32>,
    ) -> Self {
        field_ends.clear();
        let content = dialect.line_end.strip(&text[span.clone()]);
        let mut at = 0;
        while at <= content.len() && field_ends.len() < most {
            let rest = &content[at..];
            let Some(length) = field_length(rest, dialect) else { break };
            at += length;
            field_ends.push((span.start + at) as u32);
            at += 1;
        }
        Self { text, start: span.start, end: span.end, field_ends, dialect }
    }

    /// The record, with its line end.
    #[inline]
    pub fn bytes(&self) -> &'a [u8] {
        &self.text[self.start..self.end]
    }

    #[inline]
    pub fn width(&self) -> usize {
        self.field_ends.len()
    }

    /// Where a field lies in the text, with its quotes and any blanks that lead up to it.
    #[inline(always)]
    pub(super) fn span(&self, column: usize) -> Option<Range<usize>> {
        let mut end = *self.field_ends.get(column)? as usize;
        let start = column.checked_sub(1).map_or(self.start, |c| self.field_ends[c] as usize + 1);
        if end + 1 == self.end && end > start && self.text[end - 1..=end] == *b"\r\n" {
            end -= 1;
        }
        Some(start..end)
    }

    /// A field without its quotes.
    #[inline(always)]
    pub fn value(&self, column: usize) -> Option<Cow<'a, [u8]>> {
        Some(value(&self.text[self.span(column)?], self.dialect))
    }

    pub fn values(self) -> impl Iterator<Item = Cow<'a, [u8]>> {
        (0..).map_while(move |column| self.value(column))
    }

    /// The record's first `width` fields, if it has that many and any others are empty.
    pub fn without_padding(&self, width: usize) -> Option<&'a [u8]> {
        let fields = &self.text[self.start..self.span(width.checked_sub(1)?)?.end];
        self.values().skip(width).all(|value| value.trim_ascii().is_empty()).then_some(fields)
    }
}

#[inline(always)]
pub(super) fn value<'a>(field: &'a [u8], dialect: &Dialect) -> Cow<'a, [u8]> {
    match field {
        [QUOTE, inner @ ..] if dialect.quoting == Quoting::Csv => unquote(inner),
        _ if dialect.separator == Separator::Blanks => field[blanks(field)..].into(),
        _ => field.into(),
    }
}

fn is_blank(byte: &u8) -> bool {
    matches!(byte, b' ' | b'\t')
}

fn blanks(text: &[u8]) -> usize {
    text.iter().take_while(|byte| is_blank(byte)).count()
}

/// The length of the field that starts `rest`, if one does.
fn field_length(rest: &[u8], dialect: &Dialect) -> Option<usize> {
    let (from, found) = match dialect.separator {
        Separator::Blanks => {
            let from = Some(blanks(rest)).filter(|&blanks| blanks < rest.len())?;
            (from, rest[from..].iter().position(is_blank))
        }
        Separator::Byte(separator) => {
            let from = if dialect.quoting == Quoting::Csv { quoted_length(rest) } else { 0 };
            (from, rest[from..].iter().position(|&byte| byte == separator))
        }
    };
    Some(found.map_or(rest.len(), |offset| from + offset))
}

/// The length of the quoted part at the start of `field`, which is zero if there is none.
pub(super) fn quoted_length(field: &[u8]) -> usize {
    let mut at = 0;
    // A doubled quote closes one span and opens the next.
    while field.get(at) == Some(&QUOTE) {
        at = memchr::memchr(QUOTE, &field[at + 1..]).map_or(field.len(), |offset| at + offset + 2);
    }
    at
}

/// The value of a field, given what follows its opening quote.
fn unquote(inner: &[u8]) -> Cow<'_, [u8]> {
    if let [plain @ .., QUOTE] = inner
        && !plain.contains(&QUOTE)
    {
        return plain.into();
    }
    let (mut value, mut rest) = (Vec::new(), inner);
    while let Some(quote) = memchr::memchr(QUOTE, rest) {
        value.extend_from_slice(&rest[..quote]);
        rest = &rest[quote + 1..];
        let Some(after_pair) = rest.strip_prefix(&[QUOTE]) else { break };
        value.push(QUOTE);
        rest = after_pair;
    }
    value.extend_from_slice(rest);
    value.into()
}
