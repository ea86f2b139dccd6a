//! What reading has found, and the lines around the records that an output needs.

use super::checker::Findings;
use crate::detect::{Body, ReadOptions};
use crate::formats::Layout;
use crate::input::Wrapping;
use crate::syntax::{Error, Problem};
use crate::sys::file_id::FileId;

/// All but the layout is from the first pass.
#[derive(Debug, Default)]
pub struct Tally {
    /// The layout and the wrapping of the first input that was not empty.
    pub layout: Option<Layout>,
    pub wrapping: Wrapping,
    /// Bad records included.
    pub records: u64,
    pub bad: u64,
    pub total_weight: f64,
    pub interrupted: bool,
    first_bad: Option<Error>,
    pub(super) empty_rows: u64,
    pub(super) comments: u64,
    /// One for each input that an output replaces.
    pub(super) kept: Vec<KeptLines>,
}

/// The lines of an input that are no records, so that replacing it loses none.
#[derive(Debug)]
pub(super) struct KeptLines {
    pub file: FileId,
    pub preamble: Vec<u8>,
    pub comments: Vec<u8>,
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

    /// Adds what was found in a later input that was read apart.
    pub(super) fn add_counts(&mut self, later: Self) {
        let Self { bad, first_bad, total_weight, .. } = later;
        self.add(Findings { bad, first_bad, total_weight, open_quote_line: None });
        self.records += later.records;
        self.empty_rows += later.empty_rows;
        self.comments += later.comments;
    }

    pub fn good_records(&self) -> u64 {
        self.records - self.bad
    }

    /// What was left out, of all the inputs together.
    pub(super) fn omissions(&self, options: &ReadOptions) -> impl Iterator<Item = Problem> {
        let has_format = self.layout.as_ref().is_some_and(|layout| layout.format.is_some());
        let comments = if has_format { Problem::OtherLines } else { Problem::Comments };
        let is_weightless =
            options.weight.is_some() && self.good_records() > 0 && self.total_weight == 0.0;
        let bad = |first: &Error| Problem::BadRecords { count: self.bad, first: first.to_string() };
        [
            (self.empty_rows > 0).then_some(Problem::EmptyRows(self.empty_rows)),
            (self.comments > 0).then(|| comments(self.comments)),
            is_weightless.then_some(Problem::NoWeight),
            self.first_bad.as_ref().map(bad),
        ]
        .into_iter()
        .flatten()
    }

    pub(super) fn kept(&self, replaced: Option<FileId>) -> Option<&KeptLines> {
        self.kept.iter().find(|kept| Some(kept.file) == replaced)
    }

    /// What goes above the records in an output, which may replace a file.
    pub fn top(&self, replaced: Option<FileId>) -> Vec<u8> {
        self.top_with(self.layout.as_ref().map_or(&[], Layout::header_bytes), replaced)
    }

    /// As [`top`](Self::top), with another header.
    pub fn top_with(&self, header: &[u8], replaced: Option<FileId>) -> Vec<u8> {
        let preamble = self.kept(replaced).map_or(&[][..], |kept| &kept.preamble);
        let is_empty = preamble.is_empty() && header.is_empty();
        let mark = if is_empty { b"" } else { self.wrapping.charset.mark() };
        [mark, preamble, header].concat()
    }

    /// What goes below the records in an output that replaces a file.
    pub fn bottom(&self, replaced: Option<FileId>) -> &[u8] {
        self.kept(replaced).map_or(&[], |kept| &kept.comments)
    }
}
