//! Records and columns that the user defines with a regular expression.
//!
//! [`RecordStart`] implements `--record-start`, and [`Captures`] implements `--fields`. They plug
//! into the same traits as the built-in formats, but have no row in the catalog.

use regex::bytes::Regex;

use crate::columns::{Absence, Column, Example, FieldReader, Values};
use crate::framing::{LineRule, RecordState, Role};
use crate::message::{counted, quoted};
use crate::syntax::Problem;

/// The rule for `--record-start`: a record runs from one matching line up to the next. Any lines
/// above the first match also form a record, as when a log was rotated in the middle of an entry.
#[derive(Debug)]
pub struct RecordStart(pub Regex);

impl LineRule for RecordStart {
    fn name(&self) -> String {
        format!("records that start with {}", quoted(self.0.as_str().as_bytes()))
    }

    #[inline]
    fn role(&self, line: &[u8], state: &mut RecordState) -> Result<Role, Problem> {
        let starts_next = state.lines > 0 && self.0.is_match(line);
        Ok(if starts_next { Role::StartsNext } else { Role::Continues })
    }

    fn is_likely_start(&self, _: &[u8], text: &[u8]) -> bool {
        memchr::memchr2(b'\n', b'\r', text).is_some_and(|end| self.0.is_match(&text[..end]))
    }
}

/// The column reader for `--fields`. The columns are the capture groups of the pattern's first
/// match in the record. A group that did not participate in the match gives an empty value. A
/// record with no match has no values.
#[derive(Clone, Debug)]
pub struct Captures(pub Regex);

impl FieldReader for Captures {
    fn select(&mut self, column: &Column, _: &Example<'_>) -> Result<usize, Problem> {
        let mut names = self.0.capture_names().skip(1);
        let count = names.len();
        let found = match column.number() {
            Some(number) => (number <= count).then(|| number - 1),
            None => names.position(|name| name == Some(&column.0)),
        };
        found.ok_or_else(|| {
            let names = self.0.capture_names().flatten();
            let names: String =
                names.map(|name| format!(", {}", quoted(name.as_bytes()))).collect();
            let groups = counted(count as u64, "group");
            column.unknown(format!(
                "the pattern has {groups}{names}; write a named group as (?<name>...)"
            ))
        })
    }

    fn read(
        &self,
        record: &[u8],
        columns: &[usize],
        values: &mut Values,
    ) -> Result<(), &'static str> {
        let mut groups = values.groups.take().unwrap_or_else(|| self.0.capture_locations());
        let found = self.0.captures_read(&mut groups, record);
        for &column in columns {
            let span = found.map(|_| groups.get(column + 1).unwrap_or_default());
            values.push(span.map(|(start, end)| &record[start..end]));
        }
        values.groups = Some(groups);
        Ok(())
    }

    fn absence(&self) -> Absence {
        Absence::Mismatch
    }

    fn label(&self, column: usize) -> String {
        match self.0.capture_names().nth(column + 1).flatten() {
            Some(name) => format!("group {} ({name})", column + 1),
            None => format!("group {}", column + 1),
        }
    }

    fn stored_kind(&self) -> &'static str {
        "regex"
    }

    /// Returns the name under which `--shard` stores this column in its output. The name includes a
    /// checksum of the regex, so that `--merge` rejects files made with different `--fields`
    /// patterns.
    fn stored_column(&self, column: usize) -> String {
        format!("{}:{:08x}", column + 1, crc32fast::hash(self.0.as_str().as_bytes()))
    }
}
