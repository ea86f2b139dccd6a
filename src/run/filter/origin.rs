//! `--add line,file`: appends the line number and the file name to each record that is kept.
//!
//! This is done while reading, and not by the printer, because a record's line number is cheap to
//! find only while its batch is still in the read buffer.

use std::mem;

use crate::read::formats::{Added, Annotator, Layout};

pub struct OriginAnnotator {
    /// One annotator for each field to append, in order.
    annotators: Vec<Annotator>,
    /// The record being extended. Each annotator reads this buffer and writes to `extended`.
    record: Vec<u8>,
    extended: Vec<u8>,
}

impl OriginAnnotator {
    /// Prepares to append the fields `line` and `file`. Returns `None` if `added` has neither.
    pub fn new(layout: &Layout, added: &[Added]) -> Option<Self> {
        let last = added.iter().rposition(|field| field.is_origin())?;
        let annotators = Annotator::chain(layout, &added[..=last]);
        Some(Self { annotators, record: Vec::new(), extended: Vec::new() })
    }

    /// Returns `record`, which starts on line `line` of its input, with the fields appended.
    pub fn annotate(&mut self, record: &[u8], line: u64) -> &[u8] {
        self.record.clear();
        self.record.extend_from_slice(record);
        for annotator in &self.annotators {
            annotator.with_origin(&self.record, line, &mut self.extended);
            mem::swap(&mut self.record, &mut self.extended);
        }
        &self.record
    }
}
