//! The [`Tally`], which sums up what was found while the inputs were read.
//!
//! `Inputs` fills it in. Callers use it for `--stats` and for the final warnings, and to get the
//! header and other lines that an output needs around its records.

use super::checker::Findings;
use super::replaced::KeptLines;
use crate::message::Name;
use crate::read::bytes::Wrapping;
use crate::read::detect::{Body, ReadOptions};
use crate::read::formats::{Format, Layout, replace_range};
use crate::read::scan::SavedComments;
use crate::read::syntax::{Error, NumberUnit, Problem};
use crate::sys::file_id::FileId;

/// The totals for all the inputs. The counts come from the first pass only, whereas the layout is
/// detected again on every pass.
#[derive(Debug, Default)]
pub struct Tally {
    /// The layout of the first input that was not empty.
    pub layout: Option<Layout>,
    /// The compression and text encoding of the first input that was not empty.
    pub wrapping: Wrapping,
    /// The number of records, including bad ones.
    pub records: u64,
    /// The number of bad records that were skipped.
    pub bad: u64,
    pub total_weight: f64,
    /// The units of the weights and of the costs in all the inputs so far.
    pub units: [NumberUnit; 2],
    /// True if Ctrl-C ended the reading before the end of the input.
    pub interrupted: bool,
    first_bad: Option<Error>,
    pub(super) empty_rows: u64,
    pub(super) comments: u64,
    /// The number of lines that would count in `comments`, but are written back to the output that
    /// replaces their file. Only formats such as GFF3 use this count.
    pub(super) kept_lines: u64,
    /// The saved titles and comments of each input file that an output will overwrite.
    pub(super) kept: Vec<KeptLines>,
}

impl Tally {
    pub(super) fn set_layout(&mut self, body: &Body) {
        self.layout = Some(body.layout.clone());
        self.wrapping = body.text.wrapping;
    }

    pub(super) fn add(&mut self, findings: Findings) {
        self.bad += findings.bad;
        self.total_weight += findings.total_weight;
        self.first_bad = self.first_bad.take().or(findings.first_bad);
    }

    /// Fails if the `units` of the input `name` do not go with those of the inputs before it.
    pub(super) fn join_units(&mut self, units: [NumberUnit; 2], name: &Name) -> Result<(), Error> {
        for (known, ours) in self.units.iter_mut().zip(units) {
            let problem = Problem::OtherUnit { ours, theirs: *known };
            *known = known.join(ours).ok_or_else(|| Error::new(Some(name), None, problem))?;
        }
        Ok(())
    }

    /// Adds the counts of a later input that was read separately, with a tally of its own.
    pub(super) fn add_counts(&mut self, later: Self) {
        let Self { bad, first_bad, total_weight, .. } = later;
        self.add(Findings { bad, first_bad, total_weight, quoting_doubt: None });
        self.records += later.records;
        self.empty_rows += later.empty_rows;
        self.comments += later.comments;
        self.kept_lines += later.kept_lines;
    }

    pub fn good_records(&self) -> u64 {
        self.records - self.bad
    }

    /// Returns one warning for each kind of line or record that was left out, counted over all the
    /// inputs. There is also a warning if every weight was zero.
    pub(super) fn omissions(&self, options: &ReadOptions) -> impl Iterator<Item = Problem> {
        let has_format = self.layout.as_ref().is_some_and(|layout| layout.format.is_some());
        let comments = if has_format { Problem::OtherLines } else { Problem::Comments };
        let is_weightless =
            options.weight.is_some() && self.good_records() > 0 && self.total_weight == 0.0;
        let bad = |first: &Error| Problem::BadRecords { count: self.bad, first: first.to_string() };
        [
            (self.empty_rows > 0).then_some(Problem::EmptyRows(self.empty_rows)),
            (self.comments > 0).then(|| comments(self.comments)),
            (self.kept_lines > 0).then_some(Problem::KeptLines(self.kept_lines)),
            is_weightless.then_some(Problem::NoWeight),
            self.first_bad.as_ref().map(bad),
        ]
        .into_iter()
        .flatten()
    }

    pub(super) fn kept(&self, replaced: Option<FileId>) -> Option<&KeptLines> {
        self.kept.iter().find(|kept| Some(kept.file) == replaced)
    }

    /// Returns the text to write above an output's records: any byte-order mark, then the header.
    /// If the output overwrites the input file `replaced`, that file's preamble goes before the
    /// header, and its directives are added to the header.
    pub fn text_above_records(&self, replaced: Option<FileId>) -> Vec<u8> {
        self.text_above_records_with_header(
            self.layout.as_ref().map_or(Vec::new(), |layout| layout.header_bytes().into()),
            replaced,
        )
    }

    /// Returns the same text as [`Self::text_above_records`], but with `header` in place of the
    /// input's header.
    pub fn text_above_records_with_header(
        &self,
        mut header: Vec<u8>,
        replaced: Option<FileId>,
    ) -> Vec<u8> {
        let preamble = self.kept(replaced).map_or(&[][..], |kept| &kept.preamble);
        if let (Some(saved), Some(layout)) = (self.saved_comments(replaced), &self.layout)
            && let Some(syntax) = layout.format.and_then(Format::syntax)
        {
            syntax.extend_header(&mut header, &saved.directives, layout.dialect.terminator());
        }
        let is_empty = preamble.is_empty() && header.is_empty();
        let mark = if is_empty { b"" } else { self.wrapping.charset.mark() };
        replace_range(&mut header, 0..0, &[mark, preamble].concat());
        header
    }

    /// Returns true if header lines were found among the records of `replaced`, an input file that
    /// an output overwrites. In a SAM file, they show that several files were joined.
    pub fn has_directives(&self, replaced: Option<FileId>) -> bool {
        self.saved_comments(replaced).is_some_and(|saved| !saved.directives.is_empty())
    }

    /// Returns the comment lines that were saved from between the records of `replaced`, an input
    /// file that an output overwrites.
    pub fn saved_comments(&self, replaced: Option<FileId>) -> Option<&SavedComments> {
        self.kept(replaced)?.comments.as_ref()
    }
}
