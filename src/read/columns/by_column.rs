//! Holds the weights, keys and costs of a whole batch, and has the fast path that reads them one
//! column at a time.
//!
//! If the batch is irregular or has a bad record, the values are read by [`Columns::read`] instead,
//! which is much slower because it reads one row at a time. That function reports the errors, and
//! is the reference implementation.

use std::ops::Range;

use super::by_row::{Columns, Width};
use super::field_reader::ReaderMemory;
use super::key::{KeyBuilder, KeyList};
use super::weights::Weights;
use crate::read::framing::{Batch, ColumnFinder, Coverage};
use crate::read::syntax::NumberRole;
use crate::sampling::Weight;

/// The values of one batch. The buffers are reused from batch to batch.
///
/// A record's *place* is its position in the batch. Every record that was read has a weight, which
/// is 0 if the record is bad. Only the good records have keys.
#[derive(Debug, Default)]
pub struct ColumnValues {
    pub weights: Weights,
    /// The cost of each record. It is empty if there is no cost column.
    pub costs: Vec<Weight>,
    /// Whether the record at each place is bad. It is empty if the batch was read by column.
    bad: Vec<bool>,
    /// The byte range of each record's weight.
    weight_spans: Vec<Range<u32>>,
    keys: KeyBuilder,
    reader_memory: ReaderMemory,
}

impl ColumnValues {
    /// Reads the weights of `batch` and locates its keys. Returns `None` if the batch must be read
    /// row by row, for example because one of its records is bad.
    pub fn read(&mut self, columns: &Columns, batch: &Batch<'_>) -> Option<()> {
        self.bad.clear();
        if columns.cost.is_some() {
            None
        } else if columns.are_delimited() {
            self.read_delimited(columns, batch)
        } else {
            self.read_keys_by_reader(columns, batch)
        }
    }

    /// Forgets the values, so that those of a batch can be added row by row.
    pub fn clear(&mut self) {
        self.weights.set_equal(0);
        self.costs.clear();
        self.bad.clear();
        self.keys.clear();
    }

    /// Adds the weight and the key of the next record. They are `None` if it is bad.
    #[inline(always)]
    pub fn push(&mut self, values: Option<(Weight, &[u8])>) {
        if let Some((_, key)) = values {
            self.keys.push(key);
        }
        self.bad.push(values.is_none());
        self.weights.push(values.map_or(Weight::ZERO, |(weight, _)| weight));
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

    /// Returns the keys of the good records of `batch`, which must be the batch that was read last.
    pub fn keys<'a>(&'a self, batch: &Batch<'a>) -> KeyList<'a> {
        self.keys.list(batch)
    }

    #[inline]
    pub fn is_good(&self, place: usize) -> bool {
        self.bad.get(place) != Some(&true)
    }

    /// Returns the place of the record of each key.
    #[inline]
    pub fn good_places(&self) -> impl Iterator<Item = usize> {
        (0..self.weights.values().len()).filter(|&place| self.is_good(place))
    }

    /// Turns a list with an item for each key into one with an item for each place.
    pub fn by_place<T: Copy>(&self, by_key: Vec<T>, if_bad: T) -> Vec<T> {
        if by_key.len() == self.weights.values().len() {
            return by_key;
        }
        let mut by_place = vec![if_bad; self.weights.values().len()];
        self.good_places().zip(by_key).for_each(|(place, item)| by_place[place] = item);
        by_place
    }
}
