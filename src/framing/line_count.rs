//! The [`LineRule`] for records of a fixed number of lines, which `--lines-per-record` asks for.

use std::num::NonZeroU64;

use memchr::memchr_iter;

use super::line_rule::{LineRule, Role, SoFar};
use crate::syntax::Problem;

/// `-L`: so many lines, whatever they hold.
impl LineRule for NonZeroU64 {
    fn name(&self) -> String {
        format!("records of {self} lines")
    }

    #[inline]
    fn role(&self, _: &[u8], so_far: &mut SoFar) -> Result<Role, Problem> {
        Ok(if so_far.lines + 1 == self.get() { Role::Ends } else { Role::Continues })
    }

    /// Nothing marks a start, but records of four lines are nearly always FASTQ.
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

/// Whether `text` probably starts with a FASTQ read. A line of qualities may start with `@` too, but
/// the second line after it never starts with `+`.
pub fn is_likely_fastq_start(text: &[u8]) -> bool {
    let third = || memchr_iter(b'\n', text).nth(1).and_then(|end| text.get(end + 1));
    text.starts_with(b"@") && third() == Some(&b'+')
}
