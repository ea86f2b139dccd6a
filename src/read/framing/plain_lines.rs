//! The fast paths that group lines into records when there is no comment prefix to look for, and no
//! record can be too long.
//!
//! A [`LineRule`](super::LineRule) chooses one of them. The exact scanner in `line_rule.rs` is the
//! reference implementation, and carries on from the line at which a fast path stops.

use super::index::Index;
use crate::read::syntax::LineEnd;

/// The lines of a buffer, and the empty index to which their records are to be added.
pub struct PlainLines<'a> {
    pub(super) text: &'a [u8],
    /// The offset of each line's last byte.
    pub(super) ends: &'a [u32],
    pub(super) line_end: LineEnd,
    pub(super) index: &'a mut Index,
}

impl PlainLines<'_> {
    /// Adds records of `count` lines each, up to the first record with a line that `fits` rejects.
    /// Returns the number of lines used. `fits` is given a line, its place in the record, and a
    /// state that is reset for each record.
    ///
    /// The count is a constant for most rules, so the compiler can unroll the inner loop and
    /// specialise `fits` for each line of a record.
    #[inline]
    pub(super) fn group_by_count<S: Default>(
        self,
        count: usize,
        fits: impl Fn(&[u8], usize, &mut S) -> bool,
    ) -> usize {
        let Self { text, ends, line_end, index } = self;
        let mut start = 0;
        index.spans.extend(ends.chunks_exact(count).map_while(|ends| {
            let (mut state, mut past) = (S::default(), start);
            for (place, &end) in ends[..count].iter().enumerate() {
                let line = without_cr(text.get(past..end as usize)?, line_end);
                fits(line, place, &mut state).then_some(())?;
                past = end as usize + 1;
            }
            Some(std::mem::replace(&mut start, past)..past)
        }));
        (index.records, index.length) = (index.spans.len(), start);
        index.lines = (index.records * count) as u64;
        index.records * count
    }

    /// Adds records that each run up to the next line that `is_first` accepts. Returns the number
    /// of lines, since all are used. The last record is left out, because it may continue.
    #[inline]
    pub fn group_by_first_line(self, mut is_first: impl FnMut(&[u8]) -> bool) -> usize {
        let Self { text, ends, line_end, index } = self;
        for (before, &[previous_end, end]) in (1..).zip(ends.array_windows()) {
            let start = previous_end as usize + 1;
            if is_first(without_cr(&text[start..end as usize], line_end)) {
                index.spans.push(index.length..start);
                (index.length, index.lines) = (start, before);
            }
        }
        index.records = index.spans.len();
        ends.len()
    }
}

/// Removes the CR of a CRLF from a line whose last byte has already been removed.
#[inline]
fn without_cr(line: &[u8], line_end: LineEnd) -> &[u8] {
    &line[..line.len() - usize::from(line_end.terminator() == b'\n' && line.ends_with(b"\r"))]
}
