//! Finds one column in all the records of a batch at once.
//!
//! `columns` reads weights and keys in this way whenever it can, because it is several times faster
//! than splitting one row at a time. [`Row::span`](super::Row::span) is the reference
//! implementation.

use std::ops::{Range, RangeInclusive};

use super::batch::Batch;
use super::field_ends::{Coverage, FieldEnds};
use super::lanes::{Kernel, Lanes, WIDTH, first_bits};
use super::words;
use crate::read::syntax::Separator;

/// Finds the columns of one batch.
#[derive(Clone, Copy)]
pub struct ColumnFinder<'a> {
    batch: &'a Batch<'a>,
    /// The ends of the fields, if the scan for tables has listed them. Otherwise the fields cannot
    /// be quoted, and are found in the text itself.
    field_ends: Option<&'a FieldEnds>,
}

impl<'a> ColumnFinder<'a> {
    /// Returns `None` if the batch can only be read row by row. That is so if its fields may be
    /// quoted, and the scan for tables has not listed their ends.
    pub fn new(batch: &'a Batch<'a>) -> Option<Self> {
        let field_ends = batch.index.field_ends();
        (field_ends.is_some() || !batch.dialect.quoting.is_enabled())
            .then_some(Self { batch, field_ends })
    }

    /// Returns the fewest and the most fields that any record has. Returns `None` if the scan for
    /// tables has not counted them.
    pub fn widths(self) -> Option<RangeInclusive<usize>> {
        self.field_ends.map(FieldEnds::widths)
    }

    /// Fills `spans` with the byte range of field `column` in each record, including any quotes. A
    /// record that has too few fields gets an empty range.
    pub fn find(self, column: usize, spans: &mut Vec<Range<u32>>) -> Coverage {
        let Batch { text, index, dialect, isa, .. } = *self.batch;
        let Some(field_ends) = self.field_ends else {
            return isa.run(FindInText { batch: self.batch, column, spans });
        };
        let coverage = field_ends.find(column, spans);
        if column == 0 {
            index.exclude_gaps(spans);
        }
        // In a record's last field, leave out the CR of a CRLF.
        if dialect.terminator() == b'\n' && column + 1 >= *field_ends.widths().start() {
            for span in spans {
                let with_next_byte = &text[span.start as usize..=span.end as usize];
                span.end -= u32::from(with_next_byte.ends_with(b"\r\n"));
            }
        }
        coverage
    }
}

/// Converts a range that [`ColumnFinder::find`] has stored into one that can index the text.
#[inline]
pub fn widen(span: &Range<u32>) -> Range<usize> {
    span.start as usize..span.end as usize
}

/// The kernel that finds a column in records that have no quoting. It lists the byte range of each
/// record, then narrows each range to the field.
struct FindInText<'a> {
    batch: &'a Batch<'a>,
    column: usize,
    spans: &'a mut Vec<Range<u32>>,
}

impl Kernel for FindInText<'_> {
    type Output = Coverage;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> Coverage {
        let Self { batch, column, spans } = self;
        let (separator, mut coverage) = (batch.dialect.separator, Coverage::Complete);
        batch.index.list(lanes, spans);
        for span in spans {
            let (text, content) = (batch.text, batch.content(widen(span)));
            let found = match separator {
                Separator::Blanks => words::find_word(lanes, text, content, column),
                Separator::Byte(byte) => find_field(lanes, text, content, byte, column),
            };
            match found {
                Some(field) => *span = field.start as u32..field.end as u32,
                None => (*span, coverage) = (0..0, Coverage::Partial),
            }
        }
        coverage
    }
}

/// Returns the byte range of field `column` of the record at `text[content]`, which excludes the
/// line end. Returns `None` if the record has too few fields. The search stops at that field,
/// which matters for a VCF line with thousands of samples.
// This and the function below are inlined to get the CPU features of their `Kernel`.
#[inline(always)]
fn find_field(
    lanes: impl Lanes,
    text: &[u8],
    content: Range<usize>,
    separator: u8,
    column: usize,
) -> Option<Range<usize>> {
    let start = match column.checked_sub(1) {
        Some(earlier) => find_byte(lanes, text, content.clone(), separator, earlier)? + 1,
        None => content.start,
    };
    Some(start..find_byte(lanes, text, start..content.end, separator, 0).unwrap_or(content.end))
}

/// Returns the offset of a `byte` in `text[range]`, after skipping `earlier` occurrences of it.
#[inline(always)]
fn find_byte(
    lanes: impl Lanes,
    text: &[u8],
    mut range: Range<usize>,
    byte: u8,
    mut earlier: usize,
) -> Option<usize> {
    while !range.is_empty() {
        let block = lanes.load_padded(&text[range.start..]);
        let found = lanes.equal(block, byte) & first_bits(range.len());
        let Some(still) = earlier.checked_sub(found.count_ones() as usize) else {
            return Some(range.start + lanes.nth_bit(found, earlier as u32) as usize);
        };
        (range.start, earlier) = (range.start + WIDTH, still);
    }
    None
}
