//! Records that are groups of whole lines. A [`LineRule`] says which lines go together.

use std::fmt::Debug;

use memchr::{memchr, memchr2};

use super::index::Index;
use super::span::{RowKind, Sequel, Span, past_line_end};
use crate::syntax::{Fault, LineEnd, Prefix, Problem};

/// The most bytes in a record, unless the user or the format says otherwise.
pub const LONGEST_RECORD: usize = 256 << 20;

/// All that must be known about an input, besides its [`LineRule`], to group its lines.
#[derive(Clone, Copy, Debug)]
pub struct LineSettings {
    pub line_end: LineEnd,
    /// A line with this prefix is a comment if it stands where a record could start.
    pub comment: Option<Prefix>,
    /// The most bytes in a record.
    pub max_record: usize,
}

/// A way of framing records. Its first three methods are all that a format has to give.
pub trait LineRule: Debug + Sync {
    /// What the records are, as in `FASTA records`. Rules with the same name are the same.
    fn name(&self) -> String;

    /// The part that `line`, given without its line end, plays in the record that `so_far` describes.
    /// The error says what is wrong with the line, and the remedy.
    fn role(&self, line: &[u8], so_far: &mut SoFar) -> Result<Role, Problem>;

    /// Whether a record probably starts with `text`, which comes after the line `previous`. Threads
    /// use this to start in the middle of an input, and a wrong answer costs only time.
    fn is_likely_start(&self, previous: &[u8], text: &[u8]) -> bool;

    /// The number of lines in every record, if that is fixed.
    fn line_count(&self) -> Option<u64> {
        None
    }

    /// A byte such that a line starts a record just if it starts with that, if there is one. Then any
    /// other line must continue a record. Records are found sooner with it.
    fn opener(&self) -> Option<u8> {
        None
    }

    /// Checks that the input may end after `lines` lines of a record.
    fn at_end_of_input(&self, _lines: u64) -> Result<(), Problem> {
        Ok(())
    }

    /// Whether a record's last line is empty. An input's last record is given one if it has none.
    fn ends_in_empty_line(&self) -> bool {
        false
    }

    /// Whether a line with the role of a comment is one whose loss needs no note.
    fn is_routine(&self, _comment: &[u8]) -> bool {
        false
    }

    /// Whether a line with the role of a comment is one by which a header names columns.
    fn names_columns(&self, _comment: &[u8]) -> bool {
        false
    }

    /// The default for `--max-record-size`.
    fn longest_record(&self) -> usize {
        LONGEST_RECORD
    }

    /// Adds to `index` the rows of `text`, whose line ends are listed in `ends`. It stops short of
    /// anything wrong. Being a method, it is compiled for each rule with `role` inside it.
    fn index(&self, settings: &LineSettings, text: &[u8], ends: &[u32], index: &mut Index) {
        let mut line = add_plain_records(self, settings, text, ends, index).unwrap_or(0);
        let mut group = LineGroup::default();
        while let Some(&end) = ends.get(line) {
            let row = &text[index.length..=end as usize];
            match group.add_line(self, settings, row) {
                Ok(None) => line += 1,
                Ok(Some(span)) => {
                    index.add_row(span.length, span);
                    group = LineGroup::default();
                    // A line that starts the next record is looked at again.
                    line += usize::from(span.length == row.len());
                }
                Err(fault) => return index.fault = Some(fault.after(index.lines)),
            }
        }
    }
}

/// Starts `index` with records of a fixed number of lines, for as long as there is nothing else, and
/// returns how many lines they take. Each line's place in its record is known when this is compiled.
#[inline(always)]
fn add_plain_records<R: LineRule + ?Sized>(
    rule: &R,
    settings: &LineSettings,
    text: &[u8],
    ends: &[u32],
    index: &mut Index,
) -> Option<usize> {
    let LineSettings { line_end, comment, max_record } = *settings;
    let count = usize::try_from(rule.line_count()?).ok()?;
    if comment.is_some() || text.len() > max_record {
        return None;
    }
    let (mut start, may_be_crlf) = (0, line_end.terminator() == b'\n');
    index.spans.extend(ends.chunks_exact(count).map_while(|ends| {
        let (mut so_far, mut past) = (SoFar::default(), start);
        for (place, &end) in ends[..count].iter().enumerate() {
            let line = text.get(past..end as usize)?;
            let line = &line[..line.len() - usize::from(may_be_crlf && line.ends_with(b"\r"))];
            let expected = if place + 1 == count { Role::Ends } else { Role::Continues };
            rule.role(line, &mut so_far).ok().filter(|&role| role == expected)?;
            so_far.lines += 1;
            past = end as usize + 1;
        }
        Some(std::mem::replace(&mut start, past)..past)
    }));
    (index.records, index.length) = (index.spans.len(), start);
    index.lines = (index.records * count) as u64;
    Some(index.records * count)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// More lines may follow in this record.
    Continues,
    Ends,
    /// The record ended before this line. Never the role of a first line.
    StartsNext,
    /// These two are no part of a record, and only ever the role of a first line.
    Comment,
    Empty,
}

/// What a rule knows of the record that it is in.
#[derive(Clone, Copy, Debug, Default)]
pub struct SoFar {
    /// The lines before this one.
    pub lines: u64,
    /// For the rule's own use. Zero at the start of a record.
    pub memo: usize,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct LineGroup {
    so_far: SoFar,
    /// The length of the lines that are known to be in the record.
    length: usize,
    /// No line end lies between `length` and this offset.
    searched: usize,
}

impl LineGroup {
    pub fn next_row(
        &mut self,
        rule: &dyn LineRule,
        settings: &LineSettings,
        text: &[u8],
        sequel: Sequel,
    ) -> Result<Option<Span>, Fault> {
        while let Some(end) = self.line_end(settings.line_end, text, sequel, settings.max_record)? {
            if let Some(span) = self.add_line(rule, settings, &text[..end])? {
                return Ok(Some(span));
            }
        }
        if sequel == Sequel::MayFollow {
            return Ok(None);
        }
        let lines = self.so_far.lines;
        rule.at_end_of_input(lines).map_err(|problem| Fault { line: 0, problem })?;
        Ok(Some(Span { length: self.length, lines, kind: RowKind::Record }))
    }

    /// Where the next line ends, if it is whole.
    fn line_end(
        &mut self,
        line_end: LineEnd,
        text: &[u8],
        sequel: Sequel,
        limit: usize,
    ) -> Result<Option<usize>, Fault> {
        let from = self.searched.max(self.length);
        let found = match line_end.is_cr() {
            true => memchr2(b'\r', b'\n', &text[from..]),
            false => memchr(line_end.terminator(), &text[from..]),
        };
        self.searched = found.map_or(text.len(), |offset| from + offset);
        if self.searched - self.length > limit {
            return Err(Fault { line: self.so_far.lines, problem: Problem::TooLong(limit) });
        }
        match found {
            Some(_) => past_line_end(line_end, text, self.searched, sequel),
            None => {
                Ok((sequel == Sequel::Nothing && text.len() > self.length).then_some(text.len()))
            }
        }
    }

    /// Takes in the last line of `text`, which starts where the record does.
    #[inline(always)]
    fn add_line<R: LineRule + ?Sized>(
        &mut self,
        rule: &R,
        settings: &LineSettings,
        text: &[u8],
    ) -> Result<Option<Span>, Fault> {
        let limit = settings.max_record;
        let line = &text[self.length..];
        let before = self.so_far.lines;
        if line.len() > limit {
            return Err(Fault { line: before, problem: Problem::TooLong(limit) });
        }
        let is_comment = || settings.comment.as_ref().is_some_and(|prefix| prefix.starts(line));
        let role = match before == 0 && is_comment() {
            true => Ok(Role::Comment),
            false => rule.role(settings.line_end.strip(line), &mut self.so_far),
        };
        let role = role.map_err(|problem| Fault { line: before, problem })?;
        if role != Role::StartsNext {
            self.length = text.len();
            self.so_far.lines += 1;
        }
        let kind = match role {
            _ if self.length > limit => {
                return Err(Fault { line: 0, problem: Problem::TooLong(limit) });
            }
            Role::Continues => return Ok(None),
            Role::Ends | Role::StartsNext => RowKind::Record,
            Role::Comment => RowKind::Comment,
            Role::Empty => RowKind::Empty,
        };
        Ok(Some(Span { length: self.length, lines: self.so_far.lines, kind }))
    }
}

/// Where the first record to start after the first line of `chunk` probably does.
pub fn guess_start(rule: &dyn LineRule, line_end: LineEnd, chunk: &[u8]) -> Option<usize> {
    let most = rule.line_count().map_or(usize::MAX, |count| count.min(16) as usize + 1);
    let mut previous = 0;
    memchr::memchr_iter(line_end.terminator(), chunk).take(most).map(|end| end + 1).find(|&start| {
        let line = line_end.strip(&chunk[std::mem::replace(&mut previous, start)..start]);
        rule.is_likely_start(line, &chunk[start..])
    })
}
