//! Counts the comment and title lines at the top of an input, before it is split into rows.
//!
//! A long preamble could fill the whole head and hide the table. `chain` calls these functions
//! first. They ask for a longer head if one is needed, and their counts tell `chain` how many extra
//! rows to examine.

use crate::detect::cells::DELIMITERS;
use crate::detect::head::{HEAD, Head, LONG_HEAD, LONGEST_HEAD};
use crate::detect::verdict::{Doubt, Stop};
use crate::syntax::{LineEnd, Problem};

/// The most comment or title lines that may stand above a table.
const MAX_PREAMBLE_LINES: usize = 100_000;
/// How many bytes of the table itself the head should hold, after the preamble.
const TABLE_BYTES: usize = HEAD / 2;

/// Returns the number of lines at the top that start with `prefix` or are blank, and asks for a
/// head that extends past them.
pub fn leading_comments(head: Head<'_>, line_end: LineEnd, prefix: &[u8]) -> Result<usize, Stop> {
    let lines = head.text.split_inclusive(|&byte| byte == line_end.terminator());
    let is_comment = |line: &&[u8]| line.starts_with(prefix) || line.trim_ascii().is_empty();
    let mut count = 0;
    let mut length = 0;
    for line in lines.take_while(is_comment) {
        count += 1;
        length += line.len();
        if count > MAX_PREAMBLE_LINES || length >= LONGEST_HEAD {
            // A run this long of hashtag rows (`#go,en`) or of blank lines is the data itself.
            let is_tag = line.get(1).is_some_and(u8::is_ascii_alphanumeric)
                && (!line.contains(&b' ') || line.iter().any(|byte| DELIMITERS.contains(byte)));
            if is_tag || line.trim_ascii().is_empty() {
                return Ok(0);
            }
            let problem =
                Problem::EndlessPreamble { lines: MAX_PREAMBLE_LINES, bytes: LONGEST_HEAD };
            return Err(Stop::Refused(Doubt { line: 0, problem }));
        }
    }
    head.prefer(length + TABLE_BYTES)?;
    Ok(count)
}

/// Returns the number of lines above the first delimiter, which may be titles, and asks for a head
/// that extends past them. Returns zero if the head has no delimiter or there are too many such
/// lines, because the input is then probably a table of one column.
pub fn leading_titles(head: Head<'_>, line_end: LineEnd) -> Result<usize, Stop> {
    let first = DELIMITERS.iter().filter_map(|&byte| memchr::memchr(byte, head.text)).min();
    head.prefer(LONG_HEAD.min(first.unwrap_or(LONG_HEAD) + TABLE_BYTES))?;
    let count = first.map_or(0, |first| line_end.count(&head.text[..first]) as usize);
    Ok(if count > MAX_PREAMBLE_LINES { 0 } else { count })
}
