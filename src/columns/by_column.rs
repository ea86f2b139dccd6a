//! The fast path that reads the weights and the grouping keys of a whole batch of records, one
//! column at a time.
//!
//! Callers try [`ColumnValues::read`] first. If the batch is irregular or has a bad record, they
//! fall back on [`Columns::read`], which is much slower because it reads one row at a time. That
//! function reports the errors, and is the reference implementation.

use std::ops::Range;

use super::by_row::{Columns, Width};
use super::weights::Weights;
use crate::framing::{Batch, ColumnFinder, Coverage, row};

/// The byte range of one column's field in each record of a batch.
type Spans = Vec<Range<u32>>;

/// The weights and keys of one batch. The buffers are reused from batch to batch.
#[derive(Debug, Default)]
pub struct ColumnValues {
    pub weights: Weights,
    weight_spans: Spans,
    /// The byte ranges of the key fields, with one list for each key column.
    key_spans: Vec<Spans>,
    /// The keys of all records, concatenated. Used only if the key has several columns.
    joined: Vec<u8>,
    /// The boundaries of the keys in `joined`: a 0, and then the offset at which each key ends.
    joined_ends: Vec<usize>,
}

impl ColumnValues {
    /// Reads the weights of `batch` and locates its keys. Returns `None` if the batch must be read
    /// row by row, for example because one of its records is bad.
    pub fn read(&mut self, columns: &Columns, batch: &Batch<'_>) -> Option<()> {
        if !columns.are_delimited() || columns.cost.is_some() {
            return None;
        }
        let finder = ColumnFinder::new(batch)?;
        if columns.width != Width::Any {
            let (fewest, most) = finder.widths()?.into_inner();
            (columns.width.is_met_by(fewest) && columns.width.is_met_by(most)).then_some(())?;
        }
        self.key_spans.resize_with(columns.keys.len(), Vec::new);
        for (source, spans) in columns.keys.iter().zip(&mut self.key_spans) {
            let is_complete = finder.find(source.field()?, spans) == Coverage::Complete;
            (is_complete || columns.accept_missing_keys()).then_some(())?;
        }
        let Some(source) = columns.weight else {
            self.weights.set_equal(batch.index.records);
            return Some(());
        };
        // A missing weight gets an empty range, which is then refused as any empty weight is.
        finder.find(source.field()?, &mut self.weight_spans);
        self.weights.read(batch.text, &self.weight_spans, columns.decimal, batch.isa).then_some(())
    }

    /// Calls `map` on each record's key and returns the results in order. [`read`](Self::read) must
    /// have succeeded on the same batch.
    #[inline(never)]
    pub fn map_keys<T>(&mut self, batch: &Batch<'_>, mut map: impl FnMut(&[u8]) -> T) -> Vec<T> {
        if self.key_spans.len() > 1 {
            self.join(batch);
        }
        let mut mapped = Vec::with_capacity(batch.index.records);
        match &self.key_spans[..] {
            [] => mapped.resize_with(batch.index.records, || map(b"")),
            [spans] => {
                for span in widened(spans) {
                    mapped.push(map(&row::value(&batch.text[span], batch.dialect)));
                }
            }
            _ => {
                for ends in self.joined_ends.windows(2) {
                    mapped.push(map(&self.joined[ends[0]..ends[1]]));
                }
            }
        }
        mapped
    }

    /// Builds each record's key by concatenating the values of several columns. Each value but the
    /// last is preceded by its length, exactly as in [`Columns::read`].
    fn join(&mut self, batch: &Batch<'_>) {
        let Some((last, others)) = self.key_spans.split_last() else { return };
        // Move the vector into a local variable, so that the compiler can keep its length in a
        // register.
        let mut bytes = std::mem::take(&mut self.joined);
        bytes.clear();
        self.joined_ends.resize(last.len() + 1, 0);
        for (index, end) in self.joined_ends[1..].iter_mut().enumerate() {
            for spans in others {
                // Reserve four bytes for the value's length, which is known only after unquoting.
                let start = bytes.len() + size_of::<u32>();
                bytes.extend_from_slice(&[0; size_of::<u32>()]);
                row::append_value(batch.text, widen(&spans[index]), batch.dialect, &mut bytes);
                let length = ((bytes.len() - start) as u32).to_le_bytes();
                bytes[start - length.len()..start].copy_from_slice(&length);
            }
            row::append_value(batch.text, widen(&last[index]), batch.dialect, &mut bytes);
            *end = bytes.len();
        }
        self.joined = bytes;
    }
}

#[inline]
fn widen(span: &Range<u32>) -> Range<usize> {
    span.start as usize..span.end as usize
}

#[inline]
fn widened(spans: &Spans) -> impl Iterator<Item = Range<usize>> + Clone {
    spans.iter().map(widen)
}
