//! The column reader for `--fields`, whose columns are the groups of a pattern.

use std::ops::Range;
use std::sync::Arc;

use regex::bytes::{CaptureLocations, Regex};

use super::Pattern;
use super::one_pass::{OnePass, OnePassState};
use crate::columns::{Absence, Column, Example, FieldReader, ReaderMemory, Values};
use crate::framing::Row;
use crate::message::{counted, quoted};
use crate::syntax::Problem;

/// The column reader for `--fields`. The columns are the capture groups of the pattern's first
/// match in the record. A group that did not participate in the match gives an empty value. A
/// record with no match has no values.
#[derive(Clone, Debug)]
pub struct Captures {
    regex: Regex,
    one_pass: Option<Arc<OnePass>>,
}

/// One thread's working memory for [`Captures`].
struct Searches {
    general: CaptureLocations,
    one_pass: Option<OnePassState>,
}

impl Captures {
    pub fn new(pattern: &Pattern) -> Self {
        Self { regex: pattern.regex.clone(), one_pass: OnePass::new(pattern).map(Arc::new) }
    }

    pub fn is_match(&self, record: &[u8]) -> bool {
        self.regex.is_match(record)
    }

    /// Reads the columns with a general search, which stores its groups in `groups`.
    fn search(
        &self,
        record: &[u8],
        columns: &[usize],
        groups: &mut CaptureLocations,
        values: &mut Values,
    ) {
        let is_match = self.regex.captures_read(groups, record).is_some();
        let group = |number| groups.get(number).map(|(start, end)| start..end);
        push_groups(record, columns, is_match.then_some(group), values);
    }
}

/// Adds the value of each of `columns` to `values`. `group` gives the byte range of a group from
/// its number, and is `None` if the record has no match.
#[inline]
fn push_groups(
    record: &[u8],
    columns: &[usize],
    group: Option<impl Fn(usize) -> Option<Range<usize>>>,
    values: &mut Values,
) {
    for &column in columns {
        values.push(group.as_ref().map(|group| &record[group(column + 1).unwrap_or_default()]));
    }
}

impl FieldReader for Captures {
    fn select(&mut self, column: &Column, _: &Example<'_>) -> Result<usize, Problem> {
        let mut names = self.regex.capture_names().skip(1);
        let count = names.len();
        let found = match column.number() {
            Some(number) => (number <= count).then(|| number - 1),
            None => names.position(|name| name == Some(&column.0)),
        };
        found.ok_or_else(|| {
            let names = self.regex.capture_names().flatten();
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
        self.search(record, columns, &mut self.regex.capture_locations(), values);
        Ok(())
    }

    fn read_row(
        &self,
        row: &Row<'_>,
        columns: &[usize],
        values: &mut Values,
        memory: &mut ReaderMemory,
    ) -> Result<(), &'static str> {
        let record = row.content();
        let Searches { general, one_pass } = memory.get_or_insert_with(|| Searches {
            general: self.regex.capture_locations(),
            one_pass: self.one_pass.as_deref().map(OnePass::new_state),
        });
        if let (Some(engine), Some(state)) = (&self.one_pass, one_pass)
            && let Some(is_match) = engine.search(record, state)
        {
            push_groups(record, columns, is_match.then_some(|number| state.group(number)), values);
        } else {
            self.search(record, columns, general, values);
        }
        Ok(())
    }

    fn absence(&self) -> Absence {
        Absence::Mismatch
    }

    fn label(&self, column: usize) -> String {
        match self.regex.capture_names().nth(column + 1).flatten() {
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
        format!("{}:{:08x}", column + 1, crc32fast::hash(self.regex.as_str().as_bytes()))
    }
}
