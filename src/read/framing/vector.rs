//! The vector scans, which find the ends of records and fields 64 bytes at a time.
//!
//! The [`Splitter`](super::Splitter) picks the scan that suits the dialect, and falls back on the
//! exact scanner if the scan gives up on irregular text. Each scan turns a block of 64 bytes into
//! masks: `u64` values whose bit `i` describes byte `i` of the block. A left shift by one therefore
//! moves each bit to the following byte. `lanes.rs` has the operations that produce the masks.

use memchr::memrchr;

use super::dialect::Dialect;
use super::field_ends::Gap;
use super::lanes::{Kernel, Lanes, WIDTH};
use crate::read::syntax::QUOTE;

/// The numbers of records, lines and fields that a scan found.
#[derive(Debug, Default)]
pub struct Counts {
    pub records: usize,
    /// The number of line ends, including those inside quoted fields.
    pub lines: usize,
    /// The number of field ends that were listed, or 0 if the scan does not list them.
    pub fields: usize,
}

/// A view of text as 64-byte blocks. The last block is padded with a letter other than the field
/// separator, so that no scan mistakes the padding for a separator, a quote or a line end.
struct Blocks<'a> {
    whole: &'a [[u8; WIDTH]],
    last: [u8; WIDTH],
}

impl<'a> Blocks<'a> {
    #[inline]
    fn new(bytes: &'a [u8], dialect: &Dialect) -> Self {
        let (whole, rest) = bytes.as_chunks();
        let mut last = [if dialect.separator.byte() == b'x' { b'y' } else { b'x' }; WIDTH];
        last[..rest.len()].copy_from_slice(rest);
        Self { whole, last }
    }

    #[inline]
    fn get(&self, index: usize) -> &[u8; WIDTH] {
        self.whole.get(index).unwrap_or_else(|| {
            // The hint turns two conditional moves into one branch, which is always predicted.
            std::hint::cold_path();
            &self.last
        })
    }
}

/// The scan for plain lines. It sets a bit in `ends` for every line end. `ends` must have one word
/// for each block of `bytes`.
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

/// The scan that lists all the line ends, so that a `LineRule` can then group the lines into
/// records. It writes their offsets to `ends`, and returns how many there are. `ends` must have at
/// least `bytes.len() + 64` entries.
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
            let room = self.ends[lines..].first_chunk_mut()?;
            lanes.positions::<4>(ends, (index * WIDTH) as u32, room);
            lines += ends.count_ones() as usize;
        }
        Some(lines)
    }
}

/// The scan for records that start with a marker byte, such as `>` in FASTA. It sets a bit in
/// `ends` for each line end that is followed by `opener`. `ends` must have one word for each block
/// of `bytes`.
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
        // The same text shifted by one byte, so that bit `i` of its masks describes byte `i + 1`.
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

/// The scan for tables. It sets a bit in `ends` for the line end of each record, and adds each empty
/// row to `gaps`. If `FIELDS` is true, it also writes the offset of every field end to `field_ends`.
/// If `QUOTES` is false, quotes are ordinary text, and the scan needs a third fewer instructions.
///
/// The scan finds quoted text by assuming that quotes alternately open and close it. A doubled
/// quote then closes and at once reopens the field, which gives the right answer:
///
/// ```text
/// text        a,"b,""c",d
/// quotes      00100110100
/// inside      00111011000    the prefix XOR of `quotes`
/// boundaries  01000000010    separators and line ends that are not inside
/// ```
///
/// The assumption holds only if quotes are where standard CSV puts them, so the scan checks each
/// one. A quote in the middle of an unquoted field is treated as ordinary text. The scan returns
/// `None` for any other misplaced quote.
pub struct TableScan<'a, const FIELDS: bool, const QUOTES: bool> {
    /// The text to scan. It must begin at the start of a record and end with a line end.
    pub bytes: &'a [u8],
    pub dialect: &'a Dialect,
    pub ends: &'a mut [u64],
    pub gaps: &'a mut Vec<Gap>,
    /// The output buffer for the offsets at which fields end. If `FIELDS` is true, it must have at
    /// least `bytes.len() + 64` entries.
    pub field_ends: &'a mut [u32],
}

/// Shifts the masks of consecutive 64-byte blocks left by one, so that each bit marks the byte
/// after the one that it marked before. The `u64` holds the carry: the bit that was shifted out of
/// the previous block's mask, which becomes bit 0 of the current one.
struct NextByte(u64);

impl NextByte {
    /// Returns `mask` shifted left by one, with the previous block's carry as bit 0. Unlike
    /// `after`, it does not save a new carry.
    #[inline]
    fn peek(&self, mask: u64) -> u64 {
        mask << 1 | self.0
    }

    /// Returns `mask` shifted left by one, with the previous block's carry as bit 0. Saves the top
    /// bit of `mask` as the carry for the next block.
    #[inline]
    fn after(&mut self, mask: u64) -> u64 {
        mask << 1 | std::mem::replace(&mut self.0, mask >> 63)
    }
}

impl<const FIELDS: bool, const QUOTES: bool> Kernel for TableScan<'_, FIELDS, QUOTES> {
    type Output = Option<Counts>;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> Option<Counts> {
        let blocks = Blocks::new(self.bytes, self.dialect);
        let (terminator, separator) = (self.dialect.terminator(), self.dialect.separator.byte());
        // `crlf_counts` is all ones if a CRLF can end a line, and otherwise zero. ANDing with it
        // avoids a branch in the loop.
        let crlf_counts = if terminator == b'\n' { u64::MAX } else { 0 };
        let mut counts = Counts::default();
        let mut quoted_lines = 0;
        // All ones if the previous block ended inside a quoted field, and otherwise zero.
        let mut open = 0;
        // `row_start` and `field_start` turn a mask of row ends or field ends into a mask of the
        // bytes that begin the next row or field. Their carry starts at 1, because byte 0 of the
        // text begins both a row and a field.
        let (mut row_start, mut field_start) = (NextByte(1), NextByte(1));
        // `past_quote` marks the byte after each closing quote. If that byte is a CR, `past_cr`
        // marks the byte after the CR.
        let (mut past_quote, mut past_cr) = (NextByte(0), NextByte(0));

        for (index, record_ends) in self.ends.iter_mut().enumerate() {
            let block = lanes.load(blocks.get(index));
            let line_ends = lanes.equal(block, terminator);
            let separators = lanes.equal(block, separator);
            let quotes = if QUOTES { lanes.equal(block, QUOTE) } else { 0 };
            // `ends` marks record ends and `boundaries` marks field ends. Any that turn out to be
            // inside quotes are removed below.
            let (mut ends, mut boundaries) = (line_ends, line_ends | separators);

            // The common case is a block with no quotes, and no quote state from the previous
            // block.
            if !QUOTES || quotes | open | past_quote.0 | past_cr.0 == 0 {
                field_start.after(boundaries);
            } else {
                let mut quotes = quotes;
                let inside = loop {
                    // `inside` marks quoted text. It includes opening quotes but not closing
                    // quotes.
                    let inside = lanes.prefix_xor(quotes) ^ open;
                    // A quote may open at the start of a field, or directly after a closing quote,
                    // where it is the second half of a doubled quote.
                    let may_open =
                        field_start.peek(boundaries & !inside) | past_quote.peek(quotes & !inside);
                    // `strays` marks the quotes that `inside` treats as opening quotes, although
                    // they are not in a position where a quote may open.
                    let strays = quotes & inside & !may_open;
                    if strays == 0 {
                        break inside;
                    }
                    // A stray quote in the middle of a field, as in `5" pipe`, is ordinary text, so
                    // drop the first stray from `quotes` and compute `inside` again. A stray after
                    // white space, as in `a, "b`, may be meant to open a field and may need a
                    // warning, so leave that case to the exact scanner.
                    let first = strays.trailing_zeros() as usize;
                    if self.bytes[index * WIDTH + first - 1] <= b' ' {
                        return None;
                    }
                    quotes ^= 1 << first;
                };
                // Set `open` to all ones if this block's last byte is inside quotes, and to zero if
                // not. The arithmetic shift copies the top bit of `inside` into all 64 bits.
                open = (inside as i64 >> 63) as u64;
                (ends, boundaries) = (ends & !inside, boundaries & !inside);
                quoted_lines += (line_ends & inside).count_ones() as usize;

                // A closing quote must be followed by the end of the field, another quote, or a
                // CRLF. `crs` marks the CRs that follow a closing quote. `misplaced` marks any
                // other byte after a closing quote, and any byte but a line end after such a CR.
                let after_close = past_quote.after(quotes & !inside);
                field_start.after(boundaries);
                let crs = after_close & lanes.equal(block, b'\r') & crlf_counts;
                let misplaced =
                    after_close & !(boundaries | quotes | crs) | past_cr.after(crs) & !ends;
                if misplaced != 0 {
                    return None;
                }
            }

            // Look for rows that may be empty, which have only filler: separators, spaces and
            // control bytes. Only a row that starts with filler needs the check.
            let row_starts = row_start.after(ends);
            let filler = lanes.at_most(block, b' ') | separators;
            if row_starts & filler != 0 {
                // Find the first byte of each row that is not filler (separators and white space).
                // Adding the row's start bit to a run of filler bits carries through the run, and
                // sets the bit just past it. If that byte is the row's line end, the row is empty.
                // If the addition overflows, the run continues in the next block.
                let (first_content, carry) = (filler & !line_ends).overflowing_add(row_starts);
                row_start.0 |= u64::from(carry);
                let suspects = first_content & ends;
                if suspects != 0 {
                    let block = BlockEnds { start: index * WIDTH, records: counts.records, ends };
                    ends = block.without_empty_rows(suspects, self.bytes, self.dialect, self.gaps);
                }
            }

            *record_ends = ends;
            counts.records += ends.count_ones() as usize;
            if FIELDS {
                let room = self.field_ends[counts.fields..].first_chunk_mut()?;
                // A table with few fields in each block has a cheaper way to list them. The choice
                // uses the average so far, because a test of each block would be hard to predict.
                if counts.fields <= 3 * index {
                    lanes.positions::<4>(boundaries, (index * WIDTH) as u32, room);
                } else {
                    lanes.positions::<8>(boundaries, (index * WIDTH) as u32, room);
                }
                counts.fields += boundaries.count_ones() as usize;
            }
        }
        Some(Counts { lines: counts.records + self.gaps.len() + quoted_lines, ..counts })
    }
}

/// The ends of the table rows in one block.
struct BlockEnds {
    /// The offset of the block in the text.
    start: usize,
    /// The number of records that end in earlier blocks.
    records: usize,
    ends: u64,
}

impl BlockEnds {
    /// Adds the block's empty rows to `gaps`, and returns the mask of the other rows' ends.
    /// `suspects` marks the ends of the rows that have only separators, spaces and control bytes.
    #[cold]
    #[inline(never)]
    fn without_empty_rows(
        mut self,
        mut suspects: u64,
        bytes: &[u8],
        dialect: &Dialect,
        gaps: &mut Vec<Gap>,
    ) -> u64 {
        while suspects != 0 {
            let bit = suspects.trailing_zeros();
            suspects &= suspects - 1;
            let last = self.start + bit as usize;
            let first = memrchr(dialect.terminator(), &bytes[..last]).map_or(0, |end| end + 1);
            if dialect.is_empty_row(&bytes[first..=last]) {
                self.ends ^= 1 << bit;
                let in_block = (self.ends & ((1 << bit) - 1)).count_ones() as usize;
                gaps.push(Gap { records_before: self.records + in_block, bytes: first..last + 1 });
            }
        }
        self.ends
    }
}
