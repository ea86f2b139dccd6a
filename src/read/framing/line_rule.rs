//! Finds records that are groups of whole lines, such as FASTQ reads or paragraphs.
//!
//! A [`LineRule`] says which lines belong together. The rule for `--lines-per-record` is here, and
//! the others are in `formats`. [`LineGroup`] applies a rule exactly: it finds one record at a
//! time, and can resume when more text arrives. [`LineRule::index`] is the fast path, which works
//! from a list of line ends that a vector scan has found.

use std::fmt::Debug;
use std::num::NonZeroU64;

use memchr::{memchr, memchr_iter, memchr2};

use super::index::{Index, RowInfo, RowKind};
use crate::read::syntax::{Fault, LineEnd, Prefix, Problem};

/// The maximum size of a record in bytes, unless the user or the format sets another limit.
pub const LONGEST_RECORD: usize = 256 << 20;

/// The settings of an input that are needed, besides its [`LineRule`], to group its lines.
#[derive(Clone, Copy, Debug)]
pub struct LineSettings {
    pub line_end: LineEnd,
    /// A line with this prefix is a comment if it stands where a record could start.
    pub comment: Option<Prefix>,
    /// The maximum size of a record in bytes.
    pub max_record: usize,
}

/// A predicate on one line of text, such as "is this line a comment?".
pub type LineTest = fn(&[u8]) -> bool;

/// A rule for grouping lines into records. A format must implement the first three methods, and the
/// others have defaults.
pub trait LineRule: Debug + Sync {
    /// Describes the records, as in `FASTA records`. Two rules with the same name are treated as
    /// equal.
    fn name(&self) -> String;

    /// Returns the role of `line` in the current record, whose earlier lines `state` describes.
    /// `line` has no line end. An error says what is wrong with the line and how to fix it.
    fn role(&self, line: &[u8], state: &mut RecordState) -> Result<Role, Problem>;

    /// Guesses whether a record begins at the start of `text`, given the line `previous` before it.
    /// Threads use the guess to start in the middle of an input. The guess is checked later, so a
    /// wrong answer costs only time.
    fn is_likely_start(&self, previous: &[u8], text: &[u8]) -> bool;

    /// Returns the number of lines in every record, if that number is fixed.
    fn line_count(&self) -> Option<u64> {
        None
    }

    /// Returns the byte that begins the first line of every record, such as `>` in FASTA, if the
    /// format has one. Every line that begins with this byte must start a record, and every other
    /// line must continue one. A faster scan is used for a rule that has such a byte.
    fn opener(&self) -> Option<u8> {
        None
    }

    /// Called when the input ends inside a record, with the number of lines that the record has so
    /// far. Returns an error if the format does not allow a record to end there.
    fn at_end_of_input(&self, _lines: u64) -> Result<(), Problem> {
        Ok(())
    }

    /// Returns true if every record ends in an empty line, as a paragraph does. If the input's last
    /// record lacks that line, one is added.
    fn ends_in_empty_line(&self) -> bool {
        false
    }

    /// Returns true if this comment line is normal for the format, so that it can be skipped
    /// without a warning to the user.
    fn is_routine(&self, _comment: &[u8]) -> bool {
        false
    }

    /// Returns true if this comment line is a header line that names columns, like `#CHROM` in VCF.
    /// Such a line among the records may be the start of a second file with different columns.
    fn names_columns(&self, _comment: &[u8]) -> bool {
        false
    }

    /// Returns the function that recognises directives, if the format has them. They may stand
    /// among the records, but have to come before those that they describe.
    fn directive_test(&self) -> Option<LineTest> {
        None
    }

    /// Returns the default for `--max-record-size`.
    fn longest_record(&self) -> usize {
        LONGEST_RECORD
    }

    /// Groups as many of the first lines as it can with a fast path, and returns their number. By
    /// default there is a fast path only if [`line_count`](Self::line_count) is fixed.
    #[inline]
    fn group_plain_lines(&self, lines: PlainLines<'_>) -> usize {
        let Some(Ok(count)) = self.line_count().map(usize::try_from) else { return 0 };
        lines.group_by_count(count, |line, place, state: &mut RecordState| {
            let expected = if place + 1 == count { Role::Ends } else { Role::Continues };
            state.lines = place as u64;
            self.role(line, state).is_ok_and(|role| role == expected)
        })
    }

    /// Adds the rows of `text` to `index`, given the offsets of its line ends in `ends`. At the
    /// first error, it stores the error in `index` and stops. This is a trait method so that it is
    /// compiled separately for each rule, with `role` inlined.
    fn index(&self, settings: &LineSettings, text: &[u8], ends: &[u32], index: &mut Index) {
        let LineSettings { line_end, comment, max_record } = *settings;
        let mut line = match comment.is_none() && text.len() <= max_record {
            true => self.group_plain_lines(PlainLines { text, ends, line_end, index }),
            false => 0,
        };
        let mut group = LineGroup::default();
        while let Some(&end) = ends.get(line) {
            let row = &text[index.length..=end as usize];
            match group.add_line(self, settings, row) {
                Ok(None) => line += 1,
                Ok(Some(info)) => {
                    index.add_row(info.length, info);
                    group = LineGroup::default();
                    // Advance to the next line only if the finished row includes the current one.
                    // Otherwise the current line starts the next row, and is processed again.
                    line += usize::from(info.length == row.len());
                }
                Err(fault) => return index.fault = Some(fault.after(index.lines)),
            }
        }
    }
}

/// The role of one line in the record that is being read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The line belongs to the record, and more lines may follow.
    Continues,
    /// The line is the last line of the record.
    Ends,
    /// The record ended before this line, which starts the next one. A record's first line never
    /// has this role.
    StartsNext,
    /// The line is a comment between records. Only allowed where a record could start.
    Comment,
    /// The line is an empty line between records. Only allowed where a record could start.
    Empty,
}

/// The state that a [`LineRule`] keeps about the record that is being read.
#[derive(Clone, Copy, Debug, Default)]
pub struct RecordState {
    /// The number of lines in the record before the current line.
    pub lines: u64,
    /// Scratch space in which the rule can remember a number between lines, as FASTQ does with the
    /// length of the sequence. It is zero at the start of each record.
    pub memo: usize,
}

/// The lines of a buffer, and the empty index to which their records are to be added. Its methods
/// are the fast paths for text that has no comment prefix to look for, and in which no record can
/// be too long. [`LineGroup`] carries on from the line at which they stop.
pub struct PlainLines<'a> {
    text: &'a [u8],
    /// The offset of each line's last byte.
    ends: &'a [u32],
    line_end: LineEnd,
    index: &'a mut Index,
}

impl PlainLines<'_> {
    /// Adds records of `count` lines each, up to the first record with a line that `fits` rejects.
    /// Returns the number of lines used. `fits` is given a line, its place in the record, and a
    /// state that is reset for each record.
    ///
    /// The count is a constant for most rules, so the compiler can unroll the inner loop and
    /// specialise `fits` for each line of a record.
    #[inline]
    fn group_by_count<S: Default>(
        self,
        count: usize,
        fits: impl Fn(&[u8], usize, &mut S) -> bool,
    ) -> usize {
        let Self { text, ends, line_end, index } = self;
        let mut start = 0;
        index.spans.extend(ends.chunks_exact(count).map_while(|ends| {
            let (mut state, mut past) = (S::default(), start);
            for (place, &end) in ends[..count].iter().enumerate() {
                let line = without_cr(text.get(past..end as usize)?, line_end);
                fits(line, place, &mut state).then_some(())?;
                past = end as usize + 1;
            }
            Some(std::mem::replace(&mut start, past)..past)
        }));
        (index.records, index.length) = (index.spans.len(), start);
        index.lines = (index.records * count) as u64;
        index.records * count
    }

    /// Adds records that each run up to the next line that `is_first` accepts. Returns the number
    /// of lines, since all are used. The last record is left out, because it may continue.
    #[inline]
    pub fn group_by_first_line(self, mut is_first: impl FnMut(&[u8]) -> bool) -> usize {
        let Self { text, ends, line_end, index } = self;
        for (before, &[previous_end, end]) in (1..).zip(ends.array_windows()) {
            let start = previous_end as usize + 1;
            if is_first(without_cr(&text[start..end as usize], line_end)) {
                index.spans.push(index.length..start);
                (index.length, index.lines) = (start, before);
            }
        }
        index.records = index.spans.len();
        ends.len()
    }
}

/// Removes the CR of a CRLF from a line whose last byte has already been removed.
#[inline]
fn without_cr(line: &[u8], line_end: LineEnd) -> &[u8] {
    &line[..line.len() - usize::from(line_end.terminator() == b'\n' && line.ends_with(b"\r"))]
}

/// Whether more input may follow the text that a scanner is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MoreInput {
    /// More input may follow, so a last line without a line end is incomplete.
    Possible,
    /// The input ends here, so the last line is complete even without a line end.
    None,
}

/// The state of the search for the end of one record of several lines. The search can resume when
/// more text arrives.
#[derive(Clone, Copy, Debug, Default)]
pub struct LineGroup {
    state: RecordState,
    /// The total length in bytes of the lines that are known to be in the record.
    length: usize,
    /// The offset at which the search for a line end resumes. There is no line end between `length`
    /// and this offset.
    searched: usize,
}

impl LineGroup {
    /// Finds the row at the start of `text`, or returns `None` if more text is needed.
    pub fn next_row(
        &mut self,
        rule: &dyn LineRule,
        settings: &LineSettings,
        text: &[u8],
        more_input: MoreInput,
    ) -> Result<Option<RowInfo>, Fault> {
        while let Some(end) =
            self.line_end(settings.line_end, text, more_input, settings.max_record)?
        {
            if let Some(info) = self.add_line(rule, settings, &text[..end])? {
                return Ok(Some(info));
            }
        }
        if more_input == MoreInput::Possible {
            return Ok(None);
        }
        let lines = self.state.lines;
        rule.at_end_of_input(lines).map_err(|problem| Fault { line: 0, problem })?;
        Ok(Some(RowInfo { length: self.length, lines, kind: RowKind::Record }))
    }

    /// Returns the offset just after the next line, or `None` if `text` has no further complete
    /// line.
    fn line_end(
        &mut self,
        line_end: LineEnd,
        text: &[u8],
        more_input: MoreInput,
        limit: usize,
    ) -> Result<Option<usize>, Fault> {
        let from = self.searched.max(self.length);
        let found = match line_end.is_cr() {
            true => memchr2(b'\r', b'\n', &text[from..]),
            false => memchr(line_end.terminator(), &text[from..]),
        };
        self.searched = found.map_or(text.len(), |offset| from + offset);
        if self.searched - self.length > limit {
            return Err(Fault { line: self.state.lines, problem: Problem::TooLong(limit) });
        }
        match found {
            Some(_) => past_line_end(line_end, text, self.searched, more_input),
            None => {
                Ok((more_input == MoreInput::None && text.len() > self.length)
                    .then_some(text.len()))
            }
        }
    }

    /// Processes one more line. `text` runs from the start of the record to the end of that line.
    /// Returns the row once it is complete.
    #[inline]
    fn add_line<R: LineRule + ?Sized>(
        &mut self,
        rule: &R,
        settings: &LineSettings,
        text: &[u8],
    ) -> Result<Option<RowInfo>, Fault> {
        let limit = settings.max_record;
        let line = &text[self.length..];
        let before = self.state.lines;
        if line.len() > limit {
            return Err(Fault { line: before, problem: Problem::TooLong(limit) });
        }
        let is_comment = || settings.comment.as_ref().is_some_and(|prefix| prefix.starts(line));
        let role = match before == 0 && is_comment() {
            true => Ok(Role::Comment),
            false => rule.role(settings.line_end.strip(line), &mut self.state),
        };
        let role = role.map_err(|problem| Fault { line: before, problem })?;
        if role != Role::StartsNext {
            self.length = text.len();
            self.state.lines += 1;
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
        Ok(Some(RowInfo { length: self.length, lines: self.state.lines, kind }))
    }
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

/// Guesses the offset of the first record that starts in `chunk`. The chunk's first line is never
/// chosen, because the chunk may begin in the middle of it.
pub fn guess_start(rule: &dyn LineRule, line_end: LineEnd, chunk: &[u8]) -> Option<usize> {
    // If every record has N lines, a record must start within the next N lines, so only N + 1 line
    // starts are tried, and never more than 17.
    let most = rule.line_count().map_or(usize::MAX, |count| count.min(16) as usize + 1);
    let mut previous = 0;
    memchr_iter(line_end.terminator(), chunk).take(most).map(|end| end + 1).find(|&start| {
        let line = line_end.strip(&chunk[std::mem::replace(&mut previous, start)..start]);
        rule.is_likely_start(line, &chunk[start..])
    })
}

/// The rule for `-L N`: every N lines form one record, whatever they contain.
impl LineRule for NonZeroU64 {
    fn name(&self) -> String {
        format!("records of {self} lines")
    }

    #[inline]
    fn role(&self, _: &[u8], state: &mut RecordState) -> Result<Role, Problem> {
        Ok(if state.lines + 1 == self.get() { Role::Ends } else { Role::Continues })
    }

    /// Guesses whether a record starts at `text`. Nothing marks the start of a record of N lines,
    /// so the answer is normally false. Records of four lines are nearly always FASTQ, though, so
    /// for N = 4 this checks whether `text` looks like the start of a FASTQ record.
    fn is_likely_start(&self, _: &[u8], text: &[u8]) -> bool {
        self.get() == 4 && is_likely_fastq_start(text)
    }

    fn line_count(&self) -> Option<u64> {
        Some(self.get())
    }

    fn at_end_of_input(&self, lines: u64) -> Result<(), Problem> {
        Err(Problem::ShortRecord { found: lines, wanted: self.get() })
    }
}

/// Returns true if `text` probably starts with a FASTQ read: its first line starts with `@` and its
/// third with `+`. A line of quality scores can also start with `@`, but the line two below it is a
/// sequence, which never starts with `+`.
pub fn is_likely_fastq_start(text: &[u8]) -> bool {
    let third = || memchr_iter(b'\n', text).nth(1).and_then(|end| text.get(end + 1));
    text.starts_with(b"@") && third() == Some(&b'+')
}
