//! The fast reader: finds record ends 64 bytes at a time, and gives up on anything irregular.

use super::dialect::Dialect;
use super::lanes::{Kernel, Lanes, WIDTH};
use crate::syntax::QUOTE;

/// What a scan counted.
#[derive(Debug, Default)]
pub struct Counts {
    pub records: usize,
    /// Line ends, those inside quotes too.
    pub lines: usize,
    pub fields: usize,
}

/// Text as whole blocks, the last padded with a byte that means nothing.
struct Blocks<'a> {
    whole: &'a [[u8; WIDTH]],
    last: [u8; WIDTH],
}

impl<'a> Blocks<'a> {
    #[inline(always)]
    fn new(bytes: &'a [u8], dialect: &Dialect) -> Self {
        let (whole, rest) = bytes.as_chunks();
        let mut last = [if dialect.separator.byte() == b'x' { b'y' } else { b'x' }; WIDTH];
        last[..rest.len()].copy_from_slice(rest);
        Self { whole, last }
    }

    #[inline(always)]
    fn get(&self, index: usize) -> &[u8; WIDTH] {
        self.whole.get(index).unwrap_or(&self.last)
    }
}

/// Marks every line end. `ends` has a word for each block of `bytes`.
pub struct LineScan<'a> {
    pub bytes: &'a [u8],
    pub dialect: &'a Dialect,
    pub ends: &'a mut [u64],
}

impl Kernel for LineScan<'_> {
    type Output = Counts;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> Counts {
        let (blocks, terminator) =
            (Blocks::new(self.bytes, self.dialect), self.dialect.terminator());
        let mut lines = 0;
        for (index, ends) in self.ends.iter_mut().enumerate() {
            *ends = lanes.equal(lanes.load(blocks.get(index)), terminator);
            lines += ends.count_ones() as usize;
        }
        Counts { records: lines, lines, fields: 0 }
    }
}

/// Lists where every line ends, and yields how many there are. `ends` is one block longer than `bytes`.
pub struct LineList<'a> {
    pub bytes: &'a [u8],
    pub dialect: &'a Dialect,
    pub ends: &'a mut [u32],
}

impl Kernel for LineList<'_> {
    type Output = Option<usize>;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> Option<usize> {
        let (blocks, terminator) =
            (Blocks::new(self.bytes, self.dialect), self.dialect.terminator());
        let mut lines = 0;
        for index in 0..self.bytes.len().div_ceil(WIDTH) {
            let ends = lanes.equal(lanes.load(blocks.get(index)), terminator);
            lanes.positions(ends, (index * WIDTH) as u32, self.ends[lines..].first_chunk_mut()?);
            lines += ends.count_ones() as usize;
        }
        Some(lines)
    }
}

/// Marks the line ends that `opener` follows. `ends` has a word for each block of `bytes`.
pub struct OpenerScan<'a> {
    pub bytes: &'a [u8],
    pub dialect: &'a Dialect,
    pub opener: u8,
    pub ends: &'a mut [u64],
}

impl Kernel for OpenerScan<'_> {
    type Output = Counts;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> Counts {
        let blocks = Blocks::new(self.bytes, self.dialect);
        let following = Blocks::new(&self.bytes[1..], self.dialect);
        let (mut counts, terminator) = (Counts::default(), self.dialect.terminator());
        for (index, ends) in self.ends.iter_mut().enumerate() {
            let line_ends = lanes.equal(lanes.load(blocks.get(index)), terminator);
            *ends = line_ends & lanes.equal(lanes.load(following.get(index)), self.opener);
            counts.lines += line_ends.count_ones() as usize;
            counts.records += ends.count_ones() as usize;
        }
        counts
    }
}

/// Marks the line ends outside quotes and, if `FIELDS`, lists where every field ends.
///
/// Taking every quote to open or close a span is right only if quotes sit where regular CSV has
/// them, so the same pass checks that, and sets aside those in mid-field. It yields nothing for any
/// other, or if a row may be empty.
pub struct TableScan<'a, const FIELDS: bool> {
    /// Starts at the start of a record and ends with a line end.
    pub bytes: &'a [u8],
    pub dialect: &'a Dialect,
    pub ends: &'a mut [u64],
    /// If `FIELDS`, one block longer than `bytes`.
    pub field_ends: &'a mut [u32],
}

/// Moves each mark on by one byte, from the end of one block into the next.
struct Next(u64);

impl Next {
    #[inline(always)]
    fn peek(&self, mask: u64) -> u64 {
        mask << 1 | self.0
    }

    #[inline(always)]
    fn after(&mut self, mask: u64) -> u64 {
        mask << 1 | std::mem::replace(&mut self.0, mask >> 63)
    }
}

impl<const FIELDS: bool> Kernel for TableScan<'_, FIELDS> {
    type Output = Option<Counts>;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> Option<Counts> {
        let blocks = Blocks::new(self.bytes, self.dialect);
        let (terminator, separator) = (self.dialect.terminator(), self.dialect.separator.byte());
        let quotes_count = if self.dialect.quoting.counts() { u64::MAX } else { 0 };
        let crlf_counts = if terminator == b'\n' { u64::MAX } else { 0 };
        let mut counts = Counts::default();
        let mut quoted_lines = 0;
        // All ones between blocks while a quote is open.
        let mut open = 0;
        let (mut row_start, mut field_start) = (Next(1), Next(1));
        let (mut past_quote, mut past_cr) = (Next(0), Next(0));

        for (index, record_ends) in self.ends.iter_mut().enumerate() {
            let block = lanes.load(blocks.get(index));
            let line_ends = lanes.equal(block, terminator);
            let separators = lanes.equal(block, separator);
            let quotes = lanes.equal(block, QUOTE) & quotes_count;
            let (mut ends, mut boundaries) = (line_ends, line_ends | separators);

            if quotes | open | past_quote.0 | past_cr.0 == 0 {
                field_start.after(boundaries);
            } else {
                let mut quotes = quotes;
                let inside = loop {
                    // An opening quote is inside the span, and a closing quote is not.
                    let inside = lanes.prefix_xor(quotes) ^ open;
                    let may_open =
                        field_start.peek(boundaries & !inside) | past_quote.peek(quotes & !inside);
                    let strays = quotes & inside & !may_open;
                    if strays == 0 {
                        break inside;
                    }
                    // One in mid-field, as in `5" pipe`, is text. One after padding may need a note.
                    let first = strays.trailing_zeros() as usize;
                    if self.bytes[index * WIDTH + first - 1] <= b' ' {
                        return None;
                    }
                    quotes ^= 1 << first;
                };
                open = (inside as i64 >> 63) as u64;
                (ends, boundaries) = (ends & !inside, boundaries & !inside);
                quoted_lines += (line_ends & inside).count_ones() as usize;

                let after_close = past_quote.after(quotes & !inside);
                field_start.after(boundaries);
                let crs = after_close & lanes.equal(block, b'\r') & crlf_counts;
                let misplaced =
                    after_close & !(boundaries | quotes | crs) | past_cr.after(crs) & !ends;
                if misplaced != 0 {
                    return None;
                }
            }

            let row_starts = row_start.after(ends);
            let filler = lanes.at_most(block, b' ') | separators;
            if row_starts & filler != 0 {
                // Adding a row's first bit to a run of filler carries to the first byte past it.
                let (first_content, carry) = (filler & !line_ends).overflowing_add(row_starts);
                row_start.0 |= u64::from(carry);
                if first_content & ends != 0 {
                    return None;
                }
            }

            *record_ends = ends;
            counts.records += ends.count_ones() as usize;
            if FIELDS {
                let out = self.field_ends[counts.fields..].first_chunk_mut()?;
                lanes.positions(boundaries, (index * WIDTH) as u32, out);
                counts.fields += boundaries.count_ones() as usize;
            }
        }
        Some(Counts { lines: counts.records + quoted_lines, ..counts })
    }
}
