//! The pieces that the two exact scanners, in `delimited.rs` and `line_rule.rs`, share: the
//! description of a row that was found, and the function that finds the length of a line end.

use crate::read::syntax::{Fault, LineEnd, Problem};

/// Whether more input may follow the text that a scanner is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MoreInput {
    /// More input may follow, so a last line without a line end is incomplete.
    Possible,
    /// The input ends here, so the last line is complete even without a line end.
    None,
}

/// The size and kind of one row that a scanner found. The row is a record, a comment or an empty
/// row.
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

/// Returns the offset just after the line end that starts at `at`. Returns `None` if the text stops
/// at a CR that may be the first half of a CRLF.
#[inline]
pub(super) fn past_line_end(
    line_end: LineEnd,
    text: &[u8],
    at: usize,
    more_input: MoreInput,
) -> Result<Option<usize>, Fault> {
    if !line_end.is_cr() {
        return Ok(Some(at + 1));
    }
    let length = match text[at..] {
        [b'\r'] if more_input == MoreInput::Possible => return Ok(None),
        [b'\r', b'\n', ..] => 2,
        _ => 1,
    };
    if line_end == LineEnd::CrOnly && text[at + length - 1] == b'\n' {
        return Err(Fault { line: line_end.count(&text[..at]), problem: Problem::LineFeed });
    }
    Ok(Some(at + length))
}
