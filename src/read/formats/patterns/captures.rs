//! The column reader for `--fields`, whose columns are the groups of a pattern.

use std::ops::Range;
use std::sync::Arc;

use regex_automata::PatternID;

use super::one_pass::{OnePass, OnePassState};
use super::{Bound, Pattern, Program};
use crate::message::{counted, quoted};
use crate::read::columns::{Absence, Column, Example, FieldReader, ReaderMemory, Values};
use crate::read::framing::{Batch, Coverage, Row};
use crate::read::syntax::Problem;

/// The column reader for `--fields`. The columns are the capture groups of the pattern's first
/// match in the record. A group that did not participate in the match gives an empty value. A
/// record with no match has no values.
#[derive(Clone, Debug)]
pub struct Captures {
    pattern: Pattern,
    one_pass: Option<Arc<OnePass>>,
}

/// One thread's working memory for [`Captures`].
struct Searches {
    bounds: Vec<Bound>,
    plain: Searcher,
    /// This is `None` until a record needs the pattern's lenient program.
    lenient: Option<Searcher>,
    /// Once a record has had no match, batches are left to the row reader, which reports such
    /// records.
    has_seen_mismatch: bool,
}

/// Searches with the one-pass DFA of a [`Program`], and falls back on the general search if there
/// is no such DFA or it gives up.
struct Searcher(Option<(Arc<OnePass>, OnePassState)>);

impl Searcher {
    fn new(one_pass: Option<Arc<OnePass>>) -> Self {
        Self(one_pass.map(|engine| (Arc::clone(&engine), engine.new_state())))
    }

    #[inline]
    fn search(&mut self, program: &Program, record: &[u8], bounds: &mut [Bound]) -> bool {
        let fast = self.0.as_mut().and_then(|(engine, state)| engine.search(record, state, bounds));
        fast.unwrap_or_else(|| program.search(record, bounds))
    }
}

impl Captures {
    pub fn new(pattern: &Pattern) -> Self {
        Self { pattern: pattern.clone(), one_pass: OnePass::new(&pattern.plain).map(Arc::new) }
    }

    #[inline]
    fn searches<'a>(&self, memory: &'a mut ReaderMemory) -> &'a mut Searches {
        memory.get_or_insert_with(|| Searches {
            bounds: self.pattern.new_bounds(),
            plain: Searcher::new(self.one_pass.clone()),
            lenient: None,
            has_seen_mismatch: false,
        })
    }

    pub fn is_match(&self, record: &[u8]) -> bool {
        self.pattern.is_match(record)
    }

    /// Returns the name of each group from group 1 on, or `None` for a group with no name.
    fn names(&self) -> impl Iterator<Item = Option<&str>> {
        self.pattern.plain.regex.group_info().pattern_names(PatternID::ZERO).skip(1)
    }
}

/// Adds the value of each of `columns` to `values`. `bounds` holds the start and the end of each
/// group, beginning with the whole match, and is `None` if the record has no match.
#[inline]
fn push_groups(record: &[u8], columns: &[usize], bounds: Option<&[Bound]>, values: &mut Values) {
    for &column in columns {
        values.push(bounds.map(|bounds| &record[group(bounds, column)]));
    }
}

/// Returns the byte range of the group for `column`, which is empty if the group took no part.
#[inline]
fn group(bounds: &[Bound], column: usize) -> Range<usize> {
    match bounds[2 * column + 2..] {
        [Some(start), Some(end), ..] => start.get()..end.get(),
        _ => 0..0,
    }
}

impl FieldReader for Captures {
    fn select(&mut self, column: &Column, _: &Example<'_>) -> Result<usize, Problem> {
        let count = self.names().count();
        let found = match column.number() {
            Some(number) => (number <= count).then(|| number - 1),
            None => self.names().position(|name| name == Some(&column.0)),
        };
        found.ok_or_else(|| {
            let names = self.names().flatten();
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
        let mut bounds = self.pattern.new_bounds();
        let is_match = self.pattern.search(record, &mut bounds);
        push_groups(record, columns, is_match.then_some(&bounds), values);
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
        let Searches { bounds, plain, lenient, .. } = self.searches(memory);
        let is_match = if self.pattern.needs_lenient(record) {
            let program = self.pattern.lenient();
            let new_searcher = || Searcher::new(OnePass::new(program).map(Arc::new));
            let searcher = lenient.get_or_insert_with(new_searcher);
            searcher.search(program, &self.pattern.for_lenient(record), bounds)
        } else {
            plain.search(&self.pattern.plain, record, bounds)
        };
        push_groups(record, columns, is_match.then_some(bounds), values);
        Ok(())
    }

    fn find_in_batch(
        &self,
        batch: &Batch<'_>,
        columns: &[usize],
        spans: &mut [Vec<Range<u32>>],
        memory: &mut ReaderMemory,
    ) -> Option<Coverage> {
        let Searches { bounds, plain, has_seen_mismatch, .. } = self.searches(memory);
        // If the dialect has quotes, the caller would remove them from a group's value.
        if *has_seen_mismatch
            || batch.dialect.quoting.is_enabled()
            || self.pattern.needs_lenient(&batch.text[..batch.index.length])
        {
            return None;
        }
        spans.iter_mut().for_each(Vec::clear);
        let found = batch.try_rows(0, |_, row| {
            let record = row.content();
            plain.search(&self.pattern.plain, record, bounds).then_some(()).ok_or(())?;
            let start = record.as_ptr().addr() - batch.text.as_ptr().addr();
            for (&column, spans) in columns.iter().zip(&mut *spans) {
                let group = group(bounds, column);
                spans.push((start + group.start) as u32..(start + group.end) as u32);
            }
            Ok::<_, ()>(())
        });
        *has_seen_mismatch = found.is_err();
        found.ok().map(|()| Coverage::Complete)
    }

    fn absence(&self) -> Absence {
        Absence::Mismatch
    }

    fn label(&self, column: usize) -> String {
        match self.names().nth(column).flatten() {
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
        format!("{}:{:08x}", column + 1, crc32fast::hash(self.pattern.text.as_bytes()))
    }
}
