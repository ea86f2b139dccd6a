//! `--add line,file`: appends the line number and the file name to each record that the filter
//! keeps.
//!
//! The filter does this, and not the printer, because a record's line number is cheap to find only
//! while its batch is still in the read buffer.

use std::mem;

use super::pick::{Measure, Pick};
use crate::formats::{Added, Annotator, Layout};
use crate::framing::Batch;
use crate::store::Arena;

pub struct OriginFields<M> {
    /// One annotator for each field to append, in order.
    annotators: Vec<Annotator>,
    /// The records that the filter kept from the current batch, before any field is appended to
    /// them.
    pub plain_picks: Arena<Pick<M>>,
    /// The record being extended. Each annotator reads this buffer and writes to `extended`.
    record: Vec<u8>,
    extended: Vec<u8>,
}

impl<M: Measure> OriginFields<M> {
    /// Prepares to append the fields of `--add`, except `chance`, which is known only after the
    /// draw.
    pub fn new(layout: &Layout, added: &[Added]) -> Self {
        let mut annotators = Annotator::chain(layout, added);
        annotators.retain(|annotator| annotator.field() != Added::Chance);
        Self { annotators, plain_picks: Arena::default(), record: Vec::new(), extended: Vec::new() }
    }

    /// Moves the records in `plain_picks`, which came from `batch`, to `picks`, and appends the
    /// line number or file name to each. A record that cannot be drawn is moved unchanged, since
    /// the output of `--rest` gets no added fields.
    pub fn append(&mut self, batch: &Batch<'_>, picks: &mut Arena<Pick<M>>) {
        let mut lines = batch.lines();
        for (pick, record) in self.plain_picks.iter() {
            self.record.clear();
            self.record.extend_from_slice(record);
            if !pick.never_arrives() {
                let line = lines.of(pick.number);
                for annotator in &self.annotators {
                    annotator.with_origin(&self.record, line, &mut self.extended);
                    mem::swap(&mut self.record, &mut self.extended);
                }
            }
            picks.push(pick, &self.record);
        }
        self.plain_picks.clear();
    }
}
