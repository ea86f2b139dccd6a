//! Reading the weights and keys of a whole batch, column by column. That is much quicker than
//! [`Columns::read`], which goes row by row and is the reference implementation.

use std::ops::Range;

use super::by_row::{Columns, Width};
use super::weights::Weights;
use crate::framing::{Batch, row};

/// Where each record has one of its fields.
type Spans = Vec<Range<u32>>;

/// The buffers are reused from batch to batch.
#[derive(Debug, Default)]
pub struct ColumnValues {
    pub weights: Weights,
    weight_spans: Spans,
    /// For each key column.
    key_spans: Vec<Spans>,
    /// Keys of several columns, end to end, and where each of them ends.
    joined: Vec<u8>,
    joined_ends: Vec<usize>,
}

impl ColumnValues {
    /// Returns nothing unless the batch is regular and has no bad record.
    pub fn read(&mut self, columns: &Columns, batch: &Batch<'_>) -> Option<()> {
        let is_regular = match batch.index.grid() {
            Some((width, _)) => columns.width.is_met_by(width),
            None => batch.dialect.has_bare_words() && columns.width == Width::Any,
        };
        if !is_regular || !columns.splits_rows() || columns.cost.is_some() {
            return None;
        }
        self.key_spans.resize_with(columns.keys.len(), Vec::new);
        for (place, spans) in columns.keys.iter().zip(&mut self.key_spans) {
            find(batch, place.field()?, spans)?;
        }
        let Some(place) = columns.weight else {
            self.weights.set_equal(batch.index.records);
            return Some(());
        };
        let Batch { text, isa, .. } = *batch;
        let are_usable = match batch.column(place.field()?) {
            Some(spans) => self.weights.read(text, spans, columns.decimal, isa),
            None => {
                find(batch, place.field()?, &mut self.weight_spans)?;
                self.weights.read(text, widened(&self.weight_spans), columns.decimal, isa)
            }
        };
        are_usable.then_some(())
    }

    /// What `map` makes of each key of the batch that has been read.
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

    fn join(&mut self, batch: &Batch<'_>) {
        let Some((last, others)) = self.key_spans.split_last() else { return };
        // A local vector can keep its length in a register.
        let mut bytes = std::mem::take(&mut self.joined);
        bytes.clear();
        self.joined_ends.resize(last.len() + 1, 0);
        for (place, end) in self.joined_ends[1..].iter_mut().enumerate() {
            for spans in others {
                let start = bytes.len() + size_of::<u32>();
                bytes.extend_from_slice(&[0; size_of::<u32>()]);
                row::append_value(batch.text, widen(&spans[place]), batch.dialect, &mut bytes);
                let length = ((bytes.len() - start) as u32).to_le_bytes();
                bytes[start - length.len()..start].copy_from_slice(&length);
            }
            row::append_value(batch.text, widen(&last[place]), batch.dialect, &mut bytes);
            *end = bytes.len();
        }
        self.joined = bytes;
    }
}

/// Returns nothing if a record lacks the column.
fn find(batch: &Batch<'_>, column: usize, spans: &mut Spans) -> Option<()> {
    spans.clear();
    if batch.dialect.has_bare_words() {
        return batch.find_words(column, spans);
    }
    spans.extend(batch.column(column)?.map(|span| span.start as u32..span.end as u32));
    Some(())
}

#[inline(always)]
fn widen(span: &Range<u32>) -> Range<usize> {
    span.start as usize..span.end as usize
}

#[inline(always)]
fn widened(spans: &Spans) -> impl Iterator<Item = Range<usize>> + Clone {
    spans.iter().map(widen)
}
