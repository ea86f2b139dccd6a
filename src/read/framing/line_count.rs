//! The [`LineRule`] for records of a fixed number of lines, which `--lines-per-record` asks for.
//!
//! The rule is implemented directly on `NonZeroU64`, the number of lines per record that a
//! [`Dialect`](super::Dialect) holds. This module also has the heuristic that recognises the start
//! of a FASTQ record, which the FASTQ format uses as well.

use std::num::NonZeroU64;

use memchr::memchr_iter;

use super::line_rule::{LineRule, RecordState, Role};
use crate::read::syntax::Problem;

/// The rule for `-L N`: every N lines form one record, whatever they contain.
impl LineRule for NonZeroU64 {
    fn name(&self) -> String {
        format!("records of {self} lines")
    }

    #[inline]
    fn role(&self, _: &[u8], state: &mut RecordState) -> Result<Role, Problem> {
        Ok(if state.lines + 1 == self.get() { Role::Ends } else { Role::Continues })
    }

    /// Guesses whether a record starts at `text`. Nothing marks the start of a record of N lines,
    /// so the answer is normally false. Records of four lines are nearly always FASTQ, though, so
    /// for N = 4 this checks whether `text` looks like the start of a FASTQ record.
    fn is_likely_start(&self, _: &[u8], text: &[u8]) -> bool {
        self.get() == 4 && is_likely_fastq_start(text)
    }

    fn line_count(&self) -> Option<u64> {
        Some(self.get())
    }

    fn at_end_of_input(&self, lines: u64) -> Result<(), Problem> {
        Err(Problem::ShortRecord { found: lines, wanted: self.get() })
    }
}

/// Returns true if `text` probably starts with a FASTQ read: its first line starts with `@` and its
/// third with `+`. A line of quality scores can also start with `@`, but the line two below it is a
/// sequence, which never starts with `+`.
pub fn is_likely_fastq_start(text: &[u8]) -> bool {
    let third = || memchr_iter(b'\n', text).nth(1).and_then(|end| text.get(end + 1));
    text.starts_with(b"@") && third() == Some(&b'+')
}
