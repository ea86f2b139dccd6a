//! The offsets at which the fields of a buffer's records end, and which of them belong to which
//! record.
//!
//! A vector scan lists every separator and line end that is outside quotes. Usually all records
//! have the same number of fields, so that the list is a grid and needs nothing more. Otherwise one
//! pass over the list finds each record's first field.

use std::ops::{Range, RangeInclusive};

use super::lanes::room_for_offsets;

/// The entry before the first field's end. It stands for a line end at offset -1, so that every
/// field starts one byte after the previous entry.
const BEFORE_TEXT: u32 = u32::MAX;

/// The ends of the fields of all the records in a buffer.
#[derive(Debug, Default)]
pub(super) struct FieldEnds {
    /// [`BEFORE_TEXT`], and then the offset of the separator or line end after each field. Field
    /// number `i` of the buffer lies between entries `i` and `i + 1`. Stale entries follow.
    offsets: Vec<u32>,
    records: usize,
    /// The fewest fields that a record has.
    fewest: usize,
    /// The most fields that a record has.
    most: usize,
    /// For each record, and for the end of the last, the number of fields in earlier records. This
    /// is valid only if `fewest` and `most` differ.
    firsts: Vec<u32>,
}

/// An empty row of a table, which belongs to no record.
#[derive(Clone, Debug)]
pub(super) struct Gap {
    pub records_before: usize,
    pub bytes: Range<usize>,
}

/// Whether all the records of a batch have a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coverage {
    Complete,
    /// At least one record has too few fields.
    Partial,
}

impl FieldEnds {
    /// Returns the buffer in which a vector scan of `length` bytes must list the field ends.
    pub fn buffer(&mut self, length: usize) -> &mut [u32] {
        let offsets = room_for_offsets(&mut self.offsets, 1 + length);
        offsets[0] = BEFORE_TEXT;
        &mut offsets[1..]
    }

    /// Divides the `listed` field ends among the `records` of `text`, which must end with a whole
    /// row. The entries that lie in `gaps` or beyond `text` are dropped.
    pub fn arrange(&mut self, listed: usize, text: &[u8], records: usize, gaps: &[Gap]) {
        let fields = remove_gaps(&mut self.offsets[1..=listed], gaps, text.len());
        let ends = &self.offsets[1..=fields];
        let terminator = text.last().copied().unwrap_or_default();
        let is_line_end = |end: u32| text[end as usize] == terminator;

        // The list is a grid if it divides evenly, and every `width`th field ends at a line end.
        let width = fields.checked_div(records).unwrap_or(1);
        (self.records, self.fewest, self.most) = (records, width, width);
        if fields == width * records
            && ends.chunks_exact(width).all(|row| is_line_end(row[width - 1]))
        {
            return;
        }
        // Each field overwrites the entry for the end of its record, so that the record's last field
        // leaves the right count there. A branch on the line ends would often be mispredicted.
        self.firsts.resize(1 + records, 0);
        let (firsts, mut finished) = (&mut self.firsts[..], 0);
        for (&end, passed) in ends.iter().zip(1..) {
            firsts[1 + finished] = passed;
            finished += usize::from(is_line_end(end));
        }
        let widths = firsts.iter().zip(&firsts[1..]).map(|(first, next)| next - first);
        let widen = |(fewest, most): (u32, u32), width| (fewest.min(width), most.max(width));
        let (fewest, most) = widths.fold((u32::MAX, 0), widen);
        (self.fewest, self.most) = (fewest as usize, most as usize);
    }

    /// Returns the fewest and the most fields that any record has.
    pub fn widths(&self) -> RangeInclusive<usize> {
        self.fewest..=self.most
    }

    /// Returns the number of fields in the records before position `place`.
    #[inline]
    fn fields_before(&self, place: usize) -> usize {
        if self.fewest == self.most { place * self.most } else { self.firsts[place] as usize }
    }

    /// Returns the offset just after the line end of the record before position `place`, or 0.
    #[inline]
    pub fn end_before(&self, place: usize) -> usize {
        after(self.offsets[self.fields_before(place)]) as usize
    }

    /// Returns the ends of the fields of the record at position `place`.
    #[inline]
    pub fn of_record(&self, place: usize) -> &[u32] {
        &self.offsets[1 + self.fields_before(place)..1 + self.fields_before(place + 1)]
    }

    /// Fills `spans` with the byte range of field `column` in each record, or with an empty range
    /// if the record has too few fields. A first field includes any gap before its record, and a
    /// last field includes the CR of a CRLF.
    pub fn find(&self, column: usize, spans: &mut Vec<Range<u32>>) -> Coverage {
        spans.clear();
        let offsets = &self.offsets[..=self.fields_before(self.records)];
        if self.fewest == self.most && column < self.most {
            let (starts, ends) = (&offsets[..offsets.len() - 1], &offsets[1..]);
            let rows = starts.chunks_exact(self.most).zip(ends.chunks_exact(self.most));
            spans.extend(rows.map(|(starts, ends)| after(starts[column])..ends[column]));
        } else if column < self.most {
            spans.extend(self.firsts.windows(2).map(|record| {
                // A missing field gets the empty range at the end of its record.
                let (field, last) = (record[0] as usize + column, record[1] as usize);
                let end = offsets[last.min(field + 1)];
                after(offsets[last.min(field)]).min(end)..end
            }));
        } else {
            spans.resize(self.records, 0..0);
        }
        if column < self.fewest { Coverage::Complete } else { Coverage::Partial }
    }
}

/// Returns the offset at which a field starts, given the entry for the end of the previous field.
#[inline]
fn after(end: u32) -> u32 {
    end.wrapping_add(1)
}

/// Moves those of the ascending `offsets` that are less than `length`, and not in one of `gaps`, to
/// the front. Returns how many there are.
fn remove_gaps(offsets: &mut [u32], gaps: &[Gap], length: usize) -> usize {
    let (mut kept, mut next) = (0, 0);
    for gap in gaps.iter().map(|gap| gap.bytes.clone()).chain(std::iter::once(length..length)) {
        let stop = next + offsets[next..].partition_point(|&at| (at as usize) < gap.start);
        if kept != next {
            offsets.copy_within(next..stop, kept);
        }
        kept += stop - next;
        next = stop + offsets[stop..].iter().take_while(|&&at| (at as usize) < gap.end).count();
    }
    kept
}
