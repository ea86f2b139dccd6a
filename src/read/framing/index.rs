//! The index of a buffer of text: where each of its records begins and ends.
//!
//! A [`Splitter`](super::Splitter) fills in the [`Index`], and a [`Batch`](super::Batch) reads it.
//! Each scanner stores the positions in the form that it can produce fastest: a list of byte
//! ranges, a bitmap of record ends, or a list of field ends. A [`Cursor`] reads any of the three.

use std::ops::Range;

use super::field_ends::{FieldEnds, Gap};
use super::lanes::{Isa, Kernel, Lanes, WIDTH};
use crate::read::syntax::Fault;

/// The positions of the whole records at the start of a buffer. An index is reused from chunk to
/// chunk, to avoid allocating.
#[derive(Debug, Default)]
pub struct Index {
    /// Says which of the fields `ends`, `spans` and `field_ends` hold the records' positions. The
    /// unused ones may hold stale data from an earlier chunk.
    pub(super) form: Form,
    /// A bitmap of the bytes that end a record: bit `i` of word `w` stands for byte `64 * w + i`.
    /// Exactly `records` bits are set, all of them before `length`.
    pub(super) ends: Vec<u64>,
    /// The byte range of each record, including its line end, in order. Empty rows and comments
    /// leave gaps between the ranges.
    pub(super) spans: Vec<Range<usize>>,
    pub(super) field_ends: FieldEnds,
    /// The empty rows that interrupt the records of `ends` or `field_ends`, in order.
    /// A record starts where the previous one ends, unless there is a gap between the two.
    pub(super) gaps: Vec<Gap>,
    /// A working buffer for the offsets of line ends.
    pub(super) line_ends: Vec<u32>,
    pub records: usize,
    /// The number of bytes up to the end of the last whole row, which may be a comment or an empty
    /// row.
    pub length: usize,
    /// The number of lines in the first `length` bytes.
    pub lines: u64,
    pub empty_rows: EmptyRows,
    /// The byte ranges of comment lines, and of the line that closes a Markdown code fence around a
    /// table.
    pub comments: Vec<Range<usize>>,
    /// The offset of the first record that leaves a quote unclosed. Such a record may have been cut
    /// short at a line break that belongs inside a field.
    pub open_quote: Option<usize>,
    /// The error in the row at byte offset `length`, which stopped the splitting into records. It
    /// is `None` if the splitting reached the end of the text without an error.
    pub fault: Option<Fault>,
}

/// The form in which an [`Index`] stores the positions of its records.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Form {
    /// `spans` lists the byte range of each record.
    #[default]
    Spans,
    /// The bitmap `ends` marks the last byte of each record.
    Bits,
    /// `field_ends` lists the end of every field of each record.
    Fields,
}

/// The size and kind of one row that a scanner found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RowInfo {
    /// The row's length in bytes, including its line end.
    pub length: usize,
    pub lines: u64,
    pub kind: RowKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RowKind {
    Record,
    /// A record with a quote in the middle of a field.
    OddlyQuoted,
    Comment,
    Empty,
}

/// Counts of the empty rows that were skipped. Empty rows after the last record are counted
/// separately, because they are harmless and the user gets no warning about them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct EmptyRows {
    pub before_a_record: u64,
    pub at_the_end: u64,
}

impl EmptyRows {
    /// Call this when another record is found. The empty rows that were counted in `at_the_end`
    /// turn out not to be at the end of the input, so their count moves to `before_a_record`.
    pub fn close(&mut self) {
        self.before_a_record += std::mem::take(&mut self.at_the_end);
    }
}

impl Index {
    pub fn clear(&mut self) {
        self.form = Form::Spans;
        self.spans.clear();
        self.gaps.clear();
        self.comments.clear();
        self.open_quote = None;
        (self.records, self.length, self.lines) = (0, 0, 0);
        self.empty_rows = EmptyRows::default();
        self.fault = None;
    }

    /// Appends the next row to the index. `length` can exceed `info.length`, because it includes
    /// any line end that was added to an unterminated last row.
    #[inline]
    pub(super) fn add_row(&mut self, length: usize, info: RowInfo) {
        let place = self.length..self.length + length;
        match info.kind {
            RowKind::Comment => self.comments.push(place),
            RowKind::Empty => self.empty_rows.at_the_end += 1,
            RowKind::Record | RowKind::OddlyQuoted => {
                self.empty_rows.close();
                self.spans.push(place);
                self.records += 1;
            }
        }
        self.length += length;
        self.lines += info.lines;
    }

    /// Completes the index after a vector scan has filled in `ends` and `gaps`, and has counted the
    /// `records`. The caller must still set `lines`.
    pub(super) fn finish_bitmap(&mut self, records: usize) {
        (self.form, self.records) = (Form::Bits, records);
        let past_gaps = self.gaps.last().map_or(0, |gap| gap.bytes.end);
        self.length = end_of_last(&self.ends, 0).max(past_gaps);
        let inner = self.gaps.partition_point(|gap| gap.records_before < records);
        self.empty_rows = EmptyRows {
            before_a_record: inner as u64,
            at_the_end: (self.gaps.len() - inner) as u64,
        };
    }

    /// Converts the finished bitmap of `text` to [`Form::Fields`], if the scan has also written
    /// `listed` entries to `field_ends`.
    pub(super) fn finish_fields(&mut self, listed: usize, text: &[u8]) {
        self.field_ends.arrange(listed, &text[..self.length], self.records, &self.gaps);
        self.form = Form::Fields;
    }

    /// Returns the ends of the records' fields, if a vector scan has found them.
    pub(super) fn field_ends(&self) -> Option<&FieldEnds> {
        (self.form == Form::Fields).then_some(&self.field_ends)
    }

    /// Returns true if the first `length` bytes contain only records, with no comments or empty
    /// rows.
    pub fn is_unbroken(&self) -> bool {
        self.comments.is_empty() && self.empty_rows == EmptyRows::default()
    }

    pub fn cursor(&self, isa: Isa) -> Cursor<'_> {
        Cursor {
            index: self,
            isa,
            next: 0,
            start: 0,
            word: 0,
            bits: self.ends.first().map_or(0, |&w| w),
            gaps: &self.gaps,
        }
    }

    /// Fills `spans` with the byte range of every record. This is faster than a [`Cursor`] when all
    /// records are needed, because it has no branch that depends on a record's length.
    // This is inlined to get the CPU features of the `Kernel` that calls it.
    #[inline(always)]
    pub(super) fn list(&self, lanes: impl Lanes, spans: &mut Vec<Range<u32>>) {
        spans.clear();
        if self.form != Form::Bits {
            let mut cursor = self.cursor(Isa::Baseline);
            let records = (0..self.records).map(|place| cursor.span(place));
            return spans.extend(records.map(|span| span.start as u32..span.end as u32));
        }
        // Collect the start offset of each record. The first starts at 0, and each later one starts
        // just after a byte that the bitmap `ends` marks. `Lanes::positions` may overwrite up to
        // `WIDTH` entries on each call, so the vector has that many to spare.
        let (mut starts, mut listed) = (vec![0; 1 + self.records + WIDTH], 1);
        for (word, &ends) in self.ends.iter().enumerate() {
            let Some(room) = starts[listed..].first_chunk_mut() else { break };
            lanes.positions::<4>(ends, (word * WIDTH + 1) as u32, room);
            listed += ends.count_ones() as usize;
        }
        spans.extend(starts[..listed].windows(2).map(|pair| pair[0]..pair[1]));
        self.exclude_gaps(spans);
    }

    /// Takes one range for each record, which starts where the previous record ends. Moves the start
    /// of each range past any gap before its record.
    pub(super) fn exclude_gaps(&self, spans: &mut [Range<u32>]) {
        for gap in &self.gaps {
            if let Some(span) = spans.get_mut(gap.records_before) {
                span.start = gap.bytes.end as u32;
            }
        }
    }

    /// Returns the byte range of the last record, if there is one.
    pub fn last(&self) -> Option<Range<usize>> {
        let place = self.records.checked_sub(1)?;
        if self.form != Form::Bits {
            return Some(self.cursor(Isa::Baseline).span(place));
        }
        // A cursor would count its way through the whole bitmap, so search from the end instead.
        let end = end_of_last(&self.ends, 0);
        let start = end_of_last(&self.ends[..=(end - 1) / WIDTH], 1 << ((end - 1) % WIDTH));
        let gap = self.gaps.iter().rfind(|gap| gap.records_before <= place);
        Some(start.max(gap.map_or(0, |gap| gap.bytes.end))..end)
    }
}

/// Returns the offset just after the last byte that is set in the bitmap `marks`, or 0 if no bit is
/// set. The bits of `ignored` are treated as clear in the bitmap's last word.
fn end_of_last(marks: &[u64], mut ignored: u64) -> usize {
    let mut words = marks.iter().enumerate().rev();
    let found = words.find_map(|(index, word)| {
        let bit = (word & !std::mem::take(&mut ignored)).checked_ilog2()?;
        Some(index * WIDTH + bit as usize + 1)
    });
    found.unwrap_or(0)
}

/// Finds the byte range of a record from its position in the index. A cursor only moves forward.
pub struct Cursor<'a> {
    index: &'a Index,
    isa: Isa,
    /// The position in the index of the first record that the cursor has not passed.
    next: usize,
    /// The byte offset just after the last record that the cursor has passed.
    start: usize,
    /// The index of the `u64` word that the cursor has reached in the bitmap of record ends.
    word: usize,
    /// A copy of the current word of the bitmap of record ends, in which the bits of the records
    /// that the cursor has passed are cleared.
    bits: u64,
    /// The gaps that the cursor has not passed.
    gaps: &'a [Gap],
}

impl Cursor<'_> {
    /// Returns the byte range of the record at position `place` in the index, counting from 0.
    /// `place` must be greater than in the previous call.
    // This runs for every pick, so it is inlined to save a function call each time.
    #[inline(always)]
    pub fn span(&mut self, place: usize) -> Range<usize> {
        let Index { form, spans, field_ends, .. } = self.index;
        let mut span = match form {
            Form::Spans => return spans[place].clone(),
            Form::Fields => field_ends.end_before(place)..field_ends.end_before(place + 1),
            Form::Bits => {
                if place > self.next {
                    self.isa.run(SkipRecords { count: place - self.next, cursor: self });
                }
                self.next = place + 1;
                let start = self.start;
                self.skip_one();
                start..self.start
            }
        };
        while let [gap, later @ ..] = self.gaps
            && gap.records_before <= place
        {
            (span.start, self.gaps) = (span.start.max(gap.bytes.end), later);
        }
        span
    }

    /// Advances past one record, by finding the next set bit in the bitmap and clearing it.
    #[inline]
    fn skip_one(&mut self) {
        while self.bits == 0 {
            self.word += 1;
            self.bits = self.index.ends[self.word];
        }
        self.start = self.word * WIDTH + self.bits.trailing_zeros() as usize + 1;
        self.bits &= self.bits - 1;
    }
}

/// Advances a cursor past `count` records, skipping whole words of the bitmap by counting their set
/// bits. This is a [`Kernel`] only so that it is compiled with the POPCNT instruction.
struct SkipRecords<'a, 'b> {
    count: usize,
    cursor: &'a mut Cursor<'b>,
}

impl Kernel for SkipRecords<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run(self, _: impl Lanes) {
        let Self { mut count, cursor } = self;
        let (mut word, mut bits) = (cursor.word, cursor.bits);
        while count > bits.count_ones() as usize {
            count -= bits.count_ones() as usize;
            word += 1;
            bits = cursor.index.ends[word];
        }
        (cursor.word, cursor.bits) = (word, bits);
        for _ in 0..count {
            cursor.skip_one();
        }
    }
}
