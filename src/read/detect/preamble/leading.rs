//! Counts the comment and title lines at the top of an input, before it is split into rows.
//!
//! Many such lines could fill all the bytes that detection examines, and hide the table. `chain`
//! calls these functions first. They ask for more input if it is needed, and their counts tell
//! `chain` how many extra rows to examine.

use crate::read::detect::cells::DELIMITERS;
use crate::read::detect::head::{HEAD, Head, LONG_HEAD, LONGEST_HEAD};
use crate::read::detect::verdict::{Doubt, Stop};
use crate::read::syntax::{LineEnd, Problem};

/// The most comment or title lines that may stand above a table.
const MAX_PREAMBLE_LINES: usize = 100_000;
/// How many bytes of the table itself detection should see, after any titles and comments.
const TABLE_BYTES: usize = HEAD / 2;

/// Returns the number of lines at the top that start with `prefix` or are blank. Asks for more
/// input if too little has been read beyond those lines.
pub fn leading_comments(head: Head<'_>, line_end: LineEnd, prefix: &[u8]) -> Result<usize, Stop> {
    let lines = head.text.split_inclusive(|&byte| byte == line_end.terminator());
    let is_comment = |line: &&[u8]| line.starts_with(prefix) || line.trim_ascii().is_empty();
    let mut count = 0;
    let mut length = 0;
    for line in lines.take_while(is_comment) {
        count += 1;
        length += line.len();
        if count > MAX_PREAMBLE_LINES || length >= LONGEST_HEAD {
            // There are too many lines to be comments above a table. If they are blank, or are rows
            // that start with a hashtag such as `#go,en`, treat them as data. Otherwise fail.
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

/// Returns the number of lines before the first one that has a delimiter, since they may be titles.
/// Asks for more input if too little has been read beyond them. Returns zero if no delimiter is
/// found or there are too many such lines, because the table then probably has one column.
pub fn leading_titles(head: Head<'_>, line_end: LineEnd) -> Result<usize, Stop> {
    let first = DELIMITERS.iter().filter_map(|&byte| memchr::memchr(byte, head.text)).min();
    head.prefer(LONG_HEAD.min(first.unwrap_or(LONG_HEAD) + TABLE_BYTES))?;
    let count = first.map_or(0, |first| line_end.count(&head.text[..first]) as usize);
    Ok(if count > MAX_PREAMBLE_LINES { 0 } else { count })
}
