//! The fast path that reads the weights and the keys of a whole batch, one column at a time.
//!
//! Callers try [`ColumnValues::read`] first. If the batch is irregular or has a bad record, they
//! fall back on [`Columns::read`], which is much slower because it reads one row at a time. That
//! function reports the errors, and is the reference implementation.

use std::ops::Range;

use super::by_row::{Columns, Width};
use super::field_reader::ReaderMemory;
use super::key::{KeyBuilder, KeyList};
use super::weights::Weights;
use crate::read::framing::{Batch, ColumnFinder, Coverage};
use crate::read::syntax::NumberRole;

/// The weights and keys of one batch. The buffers are reused from batch to batch.
#[derive(Debug, Default)]
pub struct ColumnValues {
    pub weights: Weights,
    /// The byte range of each record's weight.
    weight_spans: Vec<Range<u32>>,
    keys: KeyBuilder,
    reader_memory: ReaderMemory,
}

impl ColumnValues {
    /// Reads the weights of `batch` and locates its keys. Returns `None` if the batch must be read
    /// row by row, for example because one of its records is bad.
    pub fn read(&mut self, columns: &Columns, batch: &Batch<'_>) -> Option<()> {
        if columns.cost.is_some() {
            None
        } else if columns.are_delimited() {
            self.read_delimited(columns, batch)
        } else {
            self.read_keys_by_reader(columns, batch)
        }
    }

    /// Reads columns that lie between separators, as in CSV and VCF.
    fn read_delimited(&mut self, columns: &Columns, batch: &Batch<'_>) -> Option<()> {
        let finder = ColumnFinder::new(batch)?;
        if columns.width != Width::Any {
            let (fewest, most) = finder.widths()?.into_inner();
            (columns.width.is_met_by(fewest) && columns.width.is_met_by(most)).then_some(())?;
        }
        for (source, spans) in columns.keys.iter().zip(self.keys.fields(columns.keys.len())) {
            let is_complete = finder.find(source.plain_field()?, spans) == Coverage::Complete;
            (is_complete || columns.accept_missing_keys()).then_some(())?;
        }
        self.keys.build(batch);
        let Some(source) = columns.weight else {
            self.weights.set_equal(batch.index.records);
            return Some(());
        };
        // A missing weight gets an empty range, which is then refused as any empty weight is.
        finder.find(source.plain_field()?, &mut self.weight_spans);
        let unit = columns.units[NumberRole::Weight as usize];
        self.weights
            .read(batch.text, &self.weight_spans, columns.decimal, unit, batch.isa)
            .then_some(())
    }

    /// Reads keys that only the format's own reader can find, as in JSON Lines. A weight would have
    /// to be parsed in the format's syntax, so a run with weights is left to the row reader.
    fn read_keys_by_reader(&mut self, columns: &Columns, batch: &Batch<'_>) -> Option<()> {
        let reader = columns.reader().filter(|_| columns.weight.is_none())?;
        let fields: Vec<_> =
            columns.keys.iter().map(|key| key.plain_field()).collect::<Option<_>>()?;
        let spans = self.keys.fields(fields.len());
        let coverage = reader.find_in_batch(batch, &fields, spans, &mut self.reader_memory)?;
        (coverage == Coverage::Complete || columns.accept_missing_keys()).then_some(())?;
        self.keys.build(batch);
        self.weights.set_equal(batch.index.records);
        Some(())
    }

    /// Returns the keys of `batch`, on which [`read`](Self::read) must have succeeded.
    pub fn keys<'a>(&'a self, batch: &Batch<'a>) -> KeyList<'a> {
        self.keys.list(batch)
    }
}
