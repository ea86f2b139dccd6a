//! What the exact scanners share: the description of a row that was found, and the rule for where a
//! line end stops.

use crate::syntax::{Fault, LineEnd, Problem};

/// Whether the input goes on after the text given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sequel {
    MayFollow,
    /// The end of the text ends its last line.
    Nothing,
}

/// A record, or a line between records.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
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

/// The offset past the line end that starts at `at`, unless that depends on bytes to come.
#[inline]
pub(super) fn past_line_end(
    line_end: LineEnd,
    text: &[u8],
    at: usize,
    sequel: Sequel,
) -> Result<Option<usize>, Fault> {
    if !line_end.is_cr() {
        return Ok(Some(at + 1));
    }
    let length = match text[at..] {
        [b'\r'] if sequel == Sequel::MayFollow => return Ok(None),
        [b'\r', b'\n', ..] => 2,
        _ => 1,
    };
    if line_end == LineEnd::CrOnly && text[at + length - 1] == b'\n' {
        return Err(Fault { line: line_end.count(&text[..at]), problem: Problem::LineFeed });
    }
    Ok(Some(at + length))
}
