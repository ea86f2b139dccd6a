//! The result of running all the steps of detection on the first bytes of an input (the head).
//! `chain` produces it, and the `Detector` turns it into a `Body` and warnings for the user.

use std::ops::Range;

use super::options::ReadOptions;
use super::verdict::Doubt;
use crate::read::formats::Layout;
use crate::read::framing::{Detail, Dialect, Index, Isa, Splitter};

/// An input's layout and the position of its first record, as detected from its first bytes.
pub struct Outline {
    pub layout: Layout,
    /// The exact bytes of the lines above the table that are left out of the sample, such as
    /// titles.
    pub preamble: Vec<u8>,
    /// The byte offset in the head at which the records start.
    pub start: usize,
    /// The number of lines in the head before `start`.
    pub start_line: u64,
    /// The warnings for the user: each uncertain guess that detection made, and a report of any
    /// titles or comments that were skipped above the table.
    pub doubts: Vec<Doubt>,
}

/// Finds the positions of the complete records in `text`, which must start at a record.
pub fn index(text: &[u8], dialect: Dialect, options: &ReadOptions) -> Index {
    let splitter = Splitter {
        dialect,
        detail: Detail::Records,
        max_record: options.max_record,
        isa: Isa::Baseline,
    };
    let mut index = Index::default();
    splitter.split_exactly(text, &mut index);
    index
}

/// Returns the byte range of each record that [`index`] finds.
pub fn record_spans(text: &[u8], dialect: Dialect, options: &ReadOptions) -> Vec<Range<usize>> {
    let index = index(text, dialect, options);
    let mut cursor = index.cursor(Isa::Baseline);
    (0..index.records).map(|place| cursor.span(place)).collect()
}
