//! The header of an input, and how two headers are compared.
//!
//! `detect` builds a [`Header`], looks up column names in it, and checks that later inputs have the
//! same header as the first. The first input's header is printed at the top of every output.

use std::borrow::Cow;
use std::cell::LazyCell;
use std::collections::HashSet;
use std::ops::Range;

use super::column::{decode, fold};
use crate::message::quoted;
use crate::read::framing::Dialect;
use crate::read::framing::row::values;
use crate::read::syntax::fields_directive_length;

/// The lines at the top of an input that are never sampled, and are printed once at the top of
/// every output.
#[derive(Debug)]
pub struct Header {
    /// All the lines of the header, including their line ends.
    pub block: Vec<u8>,
    /// The byte range in `block` of the row that names the columns. The range is empty if there is
    /// no such row.
    pub names_row: Range<usize>,
    pub dialect: Dialect,
}

impl Header {
    /// Returns the last directive such as `#Fields:` among `lines`, as a header of its own.
    pub fn of_directive(lines: &[u8], dialect: Dialect) -> Option<Self> {
        let mut lines = lines.split_inclusive(|&byte| byte == dialect.terminator());
        let line = lines.rfind(|line| fields_directive_length(line) > 0)?;
        let names_row = fields_directive_length(line)..line.len();
        Some(Self { block: line.to_vec(), names_row, dialect })
    }

    /// Returns the column names without their quotes. They are parsed on demand instead of being
    /// stored, because a header can have millions of them.
    pub fn names(&self) -> impl Iterator<Item = Cow<'_, [u8]>> + Clone {
        let row = &self.block[self.names_row.clone()];
        let count = if row.is_empty() { 0 } else { usize::MAX };
        values(row, self.dialect).take(count)
    }

    pub fn has_names(&self) -> bool {
        !self.names_row.is_empty()
    }

    /// Returns true if this header's names follow a directive such as `#Fields:`, and `line` is
    /// another such directive with different names.
    pub fn is_contradicted_by(&self, line: &[u8]) -> bool {
        let length = fields_directive_length(line);
        let above_names =
            self.block[..self.names_row.start].rsplit(|byte| matches!(byte, b'\r' | b'\n' | 0));
        length > 0
            && above_names.take(1).any(|start_of_line| fields_directive_length(start_of_line) > 0)
            && !Self::same_names(values(&line[length..], self.dialect), self.names())
    }

    /// Returns the lines of this header that `other` lacks, ignoring the row of column names.
    pub fn lines_not_in<'a>(&'a self, other: Option<&'a Self>) -> impl Iterator<Item = &'a [u8]> {
        let theirs = move || other.into_iter().flat_map(Self::other_lines);
        // Most headers match line by line, and then need no set, which can take much memory.
        let (known, mut in_step) =
            (LazyCell::new(move || theirs().collect::<HashSet<_>>()), theirs());
        self.other_lines()
            .filter(move |&line| in_step.next() != Some(line) && !known.contains(line))
    }

    /// Returns the header's non-blank lines, except for the row of column names.
    pub fn other_lines(&self) -> impl Iterator<Item = &[u8]> {
        let parts = [&self.block[..self.names_row.start], &self.block[self.names_row.end..]];
        let lines =
            parts.into_iter().flat_map(|part| part.split(|byte| matches!(byte, b'\r' | b'\n' | 0)));
        lines.filter(|line| !line.trim_ascii().is_empty())
    }

    /// Returns true if two lists of column names are equal, ignoring case, white space around a
    /// name, text encoding, and empty names at the end of a list.
    pub fn same_names(
        ours: impl IntoIterator<Item: AsRef<[u8]>>,
        theirs: impl IntoIterator<Item: AsRef<[u8]>>,
    ) -> bool {
        let mut ours = ours.into_iter().map(|name| fold(&decode(name.as_ref())));
        let mut theirs = theirs.into_iter().map(|name| fold(&decode(name.as_ref())));
        loop {
            match (ours.next(), theirs.next()) {
                (None, None) => return true,
                (our, their) if our.as_deref().unwrap_or("") == their.as_deref().unwrap_or("") => {}
                _ => return false,
            }
        }
    }

    /// Quotes two differing headers for a message. A message shows only 60 characters of each, so
    /// if they share more than 40 bytes, both are shown from 20 bytes before the first difference.
    pub fn contrast(ours: &[u8], theirs: &[u8]) -> [String; 2] {
        let common = ours.iter().zip(theirs).take_while(|(a, b)| a == b).count();
        let from = if common > 40 { common - 20 } else { 0 };
        let cut = if from > 0 { "..." } else { "" };
        [ours, theirs].map(|header| format!("{cut}{}", quoted(header[from..].trim_ascii_end())))
    }
}
