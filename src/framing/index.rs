//! Where the records are in a stretch of text.

use std::ops::Range;

use super::lanes::{Isa, Kernel, Lanes, WIDTH};
use super::span::{RowKind, Span};
use crate::syntax::Fault;

/// The whole records at the start of some text. Its buffers are reused from chunk to chunk.
#[derive(Debug, Default)]
pub struct Index {
    /// Which of the next three fields are in use. The others hold whatever an earlier chunk left.
    pub(super) form: Form,
    /// A bit for each byte that ends a record, from the low bit of the first word on. Exactly
    /// `records` are set, and none at or after `length`.
    pub(super) ends: Vec<u64>,
    /// One for each record, in order, with its line end. Empty rows and comments lie between them.
    pub(super) spans: Vec<Range<usize>>,
    /// The offset of the byte after each field, in order. Only the first `records × width` count.
    pub(super) field_ends: Vec<u32>,
    pub records: usize,
    /// The bytes and lines up to the end of the last whole row, which need not be a record.
    pub length: usize,
    pub lines: u64,
    pub empty_rows: EmptyRows,
    /// The comment lines, and the line that closes a code fence.
    pub comments: Vec<Range<usize>>,
    /// Where the first record starts that may have been cut off at a quoted line break.
    pub open_quote: Option<usize>,
    /// What stopped the splitting at `length`, if it was not the end of the text.
    pub fault: Option<Fault>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Form {
    /// `spans` lists the records.
    #[default]
    Spans,
    /// The records follow one another, and `ends` marks them.
    Bits,
    /// As `Bits`. Also, every record has `width` fields, and `field_ends` lists them.
    Grid { width: usize },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct EmptyRows {
    pub before_a_record: u64,
    pub at_the_end: u64,
}

impl EmptyRows {
    /// Notes that a record follows those counted so far.
    pub fn close(&mut self) {
        self.before_a_record += std::mem::take(&mut self.at_the_end);
    }
}

impl Index {
    pub fn clear(&mut self) {
        self.form = Form::Spans;
        self.spans.clear();
        self.comments.clear();
        self.open_quote = None;
        (self.records, self.length, self.lines) = (0, 0, 0);
        self.empty_rows = EmptyRows::default();
        self.fault = None;
    }

    /// Adds the row that comes next. Its `length` includes any line end that had to be supplied.
    #[inline]
    pub(super) fn add_row(&mut self, length: usize, span: Span) {
        let place = self.length..self.length + length;
        match span.kind {
            RowKind::Comment => self.comments.push(place),
            RowKind::Empty => self.empty_rows.at_the_end += 1,
            RowKind::Record | RowKind::OddlyQuoted => {
                self.empty_rows.close();
                self.spans.push(place);
                self.records += 1;
            }
        }
        self.length += length;
        self.lines += span.lines;
    }

    /// The number of fields in a record and where each field ends, if all records have as many.
    pub fn grid(&self) -> Option<(usize, &[u32])> {
        let Form::Grid { width } = self.form else { return None };
        Some((width, &self.field_ends[..self.records * width]))
    }

    /// Whether the records are all that there is up to `length`.
    pub fn is_unbroken(&self) -> bool {
        self.form != Form::Spans
            || (self.comments.is_empty() && self.empty_rows == EmptyRows::default())
    }

    pub fn cursor(&self, isa: Isa) -> Cursor<'_> {
        Cursor {
            index: self,
            isa,
            next: 0,
            start: 0,
            word: 0,
            bits: self.ends.first().map_or(0, |&w| w),
        }
    }

    /// Lists the span of every record. Unlike a [`Cursor`], this has no branch on their lengths.
    #[inline(always)]
    pub fn list(&self, lanes: impl Lanes, spans: &mut Vec<Range<u32>>) {
        spans.clear();
        if self.form == Form::Spans {
            return spans.extend(self.spans.iter().map(|span| span.start as u32..span.end as u32));
        }
        let (mut starts, mut listed) = (vec![0; 1 + self.records + WIDTH], 1);
        for (word, &ends) in self.ends.iter().enumerate() {
            let Some(room) = starts[listed..].first_chunk_mut() else { break };
            lanes.positions(ends, (word * WIDTH + 1) as u32, room);
            listed += ends.count_ones() as usize;
        }
        spans.extend(starts[..listed].windows(2).map(|pair| pair[0]..pair[1]));
    }

    pub fn last(&self) -> Option<Range<usize>> {
        if self.form == Form::Spans {
            return self.spans.last().cloned();
        }
        let last_byte = self.length.checked_sub(1)?;
        let start = end_of_last(&self.ends[..=last_byte / WIDTH], 1 << (last_byte % WIDTH));
        Some(start..self.length)
    }
}

/// The offset just past the last marked byte, leaving out the bits of `ignored` in the last word.
pub(super) fn end_of_last(marks: &[u64], mut ignored: u64) -> usize {
    let mut words = marks.iter().enumerate().rev();
    let found = words.find_map(|(index, word)| {
        let bit = (word & !std::mem::take(&mut ignored)).checked_ilog2()?;
        Some(index * WIDTH + bit as usize + 1)
    });
    found.unwrap_or(0)
}

/// Finds records by their place in the index, moving only forward.
pub struct Cursor<'a> {
    index: &'a Index,
    isa: Isa,
    /// The place and the offset of the first record not yet passed.
    next: usize,
    start: usize,
    /// The current word of `ends`, less the bits already passed.
    word: usize,
    bits: u64,
}

impl Cursor<'_> {
    #[inline(always)]
    pub fn span(&mut self, place: usize) -> Range<usize> {
        let past_field = |fields: usize| self.index.field_ends[fields - 1] as usize + 1;
        match self.index.form {
            Form::Spans => return self.index.spans[place].clone(),
            Form::Grid { width } if place == 0 => return 0..past_field(width),
            Form::Grid { width } => {
                return past_field(place * width)..past_field((place + 1) * width);
            }
            Form::Bits => {}
        }
        if place > self.next {
            self.isa.run(Skip { count: place - self.next, cursor: self });
        }
        self.next = place + 1;
        let start = self.start;
        self.pass_one();
        start..self.start
    }

    #[inline(always)]
    fn pass_one(&mut self) {
        while self.bits == 0 {
            self.word += 1;
            self.bits = self.index.ends[self.word];
        }
        self.start = self.word * WIDTH + self.bits.trailing_zeros() as usize + 1;
        self.bits &= self.bits - 1;
    }
}

/// Passes `count` records. It is a kernel for the sake of the instruction that counts bits.
struct Skip<'a, 'b> {
    count: usize,
    cursor: &'a mut Cursor<'b>,
}

impl Kernel for Skip<'_, '_> {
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
            cursor.pass_one();
        }
    }
}
