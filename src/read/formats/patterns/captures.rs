//! The column reader for `--fields`, whose columns are the groups of a pattern.
//!
//! A general search scans a record three times: forward to the end of the match, backward to its
//! start, and forward again for the groups. Most patterns begin with `^` or with literal text, so
//! the places where a match can start are easy to find. The fast path, [`OnePass`], then needs only
//! the third scan. Its DFA exists if each byte decides which part of the pattern comes next, as in
//! `" (\d+) ` but not in `(.*) ms`.

use std::ops::Range;
use std::sync::Arc;

use memchr::memchr2;
use regex_automata::dfa::onepass::{Cache, DFA};
use regex_automata::nfa::thompson::WhichCaptures;
use regex_automata::util::prefilter::Prefilter;
use regex_automata::{Anchored, Input, MatchKind, PatternID};

use super::{Bound, Pattern, Program, automaton, starts_at_line_start};
use crate::message::{counted, quoted};
use crate::read::columns::{Absence, Column, Example, FieldReader, ReaderMemory, Reason, Values};
use crate::read::framing::{Batch, Coverage, Row};
use crate::read::syntax::Problem;

/// The limit on the DFA's size in bytes, which is the one that the `regex` crate uses.
const LARGEST_DFA: usize = 1 << 20;
/// The number of possible starts that are tried in one record. A general search is faster than many
/// attempts, and its time is linear in the length of the record.
const MOST_ATTEMPTS: usize = 3;
/// The number of records that are left to the general search after one that used up its attempts.
/// This keeps the wasted attempts rare if the pattern's literal text is common.
const PAUSE: u32 = 16;

/// The columns are the capture groups of the pattern's first match in the record. A group that did
/// not participate in the match gives an empty value. A record with no match has no values.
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

impl Captures {
    pub fn new(pattern: &Pattern) -> Self {
        Self { pattern: pattern.clone(), one_pass: OnePass::new(&pattern.plain) }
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

    fn read(&self, record: &[u8], columns: &[usize], values: &mut Values) -> Result<(), Reason> {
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
    ) -> Result<(), Reason> {
        let record = row.content();
        let Searches { bounds, plain, lenient, .. } = self.searches(memory);
        let is_match = if self.pattern.needs_lenient(record) {
            let program = self.pattern.lenient();
            let searcher = lenient.get_or_insert_with(|| Searcher::new(OnePass::new(program)));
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

    /// The name includes a checksum of the regex, so that `--merge` rejects partial samples made
    /// with different `--fields` patterns.
    fn stored_column(&self, column: usize) -> String {
        format!("{}:{:08x}", column + 1, crc32fast::hash(self.pattern.text.as_bytes()))
    }
}

/// Searches with the one-pass DFA of a [`Program`], and falls back on the general search if there
/// is no such DFA or it gives up. Each thread needs its own searcher.
struct Searcher {
    one_pass: Option<(Arc<OnePass>, Cache)>,
    /// The number of records that are still to be left to the general search.
    pause: u32,
}

impl Searcher {
    fn new(one_pass: Option<Arc<OnePass>>) -> Self {
        let one_pass = one_pass.map(|engine| (Arc::clone(&engine), engine.dfa.create_cache()));
        Self { one_pass, pause: 0 }
    }

    /// Returns whether `record` has a match, and stores the bounds of the first match and its
    /// groups.
    #[inline]
    fn search(&mut self, program: &Program, record: &[u8], bounds: &mut [Bound]) -> bool {
        self.search_in_one_pass(record, bounds).unwrap_or_else(|| program.search(record, bounds))
    }

    /// Returns `None` if the record needs a general search.
    #[inline]
    fn search_in_one_pass(&mut self, record: &[u8], bounds: &mut [Bound]) -> Option<bool> {
        let (engine, cache) = self.one_pass.as_mut()?;
        if self.pause > 0 {
            self.pause -= 1;
            return None;
        }
        let mut from = 0;
        for _ in 0..MOST_ATTEMPTS {
            let Some(start) = engine.next_start(record, from) else { return Some(false) };
            let input = Input::new(record).range(start..).anchored(Anchored::Yes);
            if engine.dfa.try_search_slots(cache, &input, bounds).ok()?.is_some() {
                return Some(true);
            }
            from = start + 1;
        }
        self.pause = PAUSE;
        None
    }
}

/// The one-pass DFA of a pattern, which all threads share.
#[derive(Debug)]
pub(super) struct OnePass {
    dfa: DFA,
    /// Finds the literal text with which a match can begin. This is `None` if a match can begin
    /// only at the start of a line.
    literals: Option<Prefilter>,
}

impl OnePass {
    /// Returns `None` if the places where a match can start are not easy to find, or if the regex
    /// has no one-pass DFA.
    pub(super) fn new(Program { tree, .. }: &Program) -> Option<Arc<Self>> {
        let literals = match starts_at_line_start(tree) {
            true => None,
            false => Some(Prefilter::from_hir_prefix(MatchKind::LeftmostFirst, tree)?),
        };
        let options = DFA::config().size_limit(Some(LARGEST_DFA));
        let automaton = automaton(tree, WhichCaptures::All)?;
        let dfa = DFA::builder().configure(options).build_from_nfa(automaton).ok()?;
        Some(Arc::new(Self { dfa, literals }))
    }

    /// Returns the first offset in `record`, from `from` on, at which a match can start.
    #[inline]
    fn next_start(&self, record: &[u8], from: usize) -> Option<usize> {
        match &self.literals {
            Some(finder) => Some(finder.find(record, (from..record.len()).into())?.start),
            None if from == 0 => Some(0),
            None => Some(from + memchr2(b'\r', b'\n', &record[from - 1..])?),
        }
    }
}
