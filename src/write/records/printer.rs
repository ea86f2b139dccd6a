//! Prints the records of one output, in the order that the user asked for.
//!
//! Records that are supplied in that order are written at once. Under `--keep-order`, records that
//! are supplied in order of drawing are buffered and sorted by their position in the input. Under
//! `--shuffle`, all records are buffered, and are sorted by random numbers.

use std::collections::BTreeMap;

use anyhow::Result;
use rand::Rng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::drawn::DrawnNumbers;
use super::options::{Listing, OutputOrder, PrintOptions};
use crate::read::inputs::Tally;
use crate::sampling::Replacement;
use crate::store::{Fields, MemoryLimit, RawFields, RecordNumber, SortOrder, Sorted, Sorter};
use crate::sys::meter::{HeldRecord, MemoryMeter};
use crate::write::files::Output;

/// The order in which records are given to a [`Printer`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrangement {
    /// Records come in the order in which they were drawn. In a sample with replacement, the same
    /// record may come many times.
    Drawn(Replacement),
    /// Records come in the order in which they are to be printed, with `--keep-order` already
    /// applied. Only `--shuffle` still reorders them.
    Final,
}

pub struct Printer<'a> {
    output: &'a mut Output,
    /// The header to print. If the records are buffered for sorting, the header is not written
    /// until they are, so that a run that fails prints nothing.
    header: Vec<u8>,
    memory_limit: MemoryLimit,
    held_back: HeldBack,
}

/// The records that are waiting to be printed in another order.
enum HeldBack {
    Nothing,
    Records(Sorter<RecordNumber>),
    /// For `--keep-order` with replacement: maps a record's position in the input to its text and
    /// the number of times it was drawn. One copy is kept, since there may be far more draws than
    /// records.
    Repeats(BTreeMap<u64, (HeldRecord, u64)>, MemoryMeter),
    Shuffled(Sorter<ShuffleKey>, Xoshiro256PlusPlus),
}

/// The random number by which a shuffled record is sorted.
#[derive(Clone, Copy)]
struct ShuffleKey(u64);

impl Fields for ShuffleKey {
    fn to_raw(self) -> RawFields {
        RawFields { key: self.0, ..RawFields::DEFAULT }
    }

    fn from_raw(raw: RawFields) -> Self {
        Self(raw.key)
    }
}

impl<'a> Printer<'a> {
    pub(super) fn new(
        options: &PrintOptions<'_>,
        listing: Listing,
        arrangement: Arrangement,
        output: &'a mut Output,
        mut header: Vec<u8>,
    ) -> Result<Self> {
        let held_back = match (options.order, arrangement) {
            (OutputOrder::Shuffled, _) => {
                let stream = match listing {
                    Listing::Rest => 0,
                    Listing::Sample(index) => index + 1,
                };
                let sorter = Sorter::new(SortOrder::LabelThenKey, options.threads);
                HeldBack::Shuffled(sorter, options.shuffles.get(stream))
            }
            (OutputOrder::Input, Arrangement::Drawn(Replacement::With)) => {
                HeldBack::Repeats(BTreeMap::new(), MemoryMeter::default())
            }
            (OutputOrder::Input, Arrangement::Drawn(Replacement::Without)) => {
                HeldBack::Records(Sorter::new(SortOrder::Number, options.threads))
            }
            (OutputOrder::Drawn, _) | (_, Arrangement::Final) => {
                output.header(|_| std::mem::take(&mut header))?;
                HeldBack::Nothing
            }
        };
        Ok(Self { output, header, memory_limit: options.memory_limit, held_back })
    }

    /// Prints a record, or buffers it if the output has to be reordered. `number` is used only to
    /// sort records into input order, so any value that increases through the input will do.
    #[inline]
    pub fn add(&mut self, number: u64, record: &[u8]) -> Result<()> {
        match &mut self.held_back {
            HeldBack::Nothing => self.output.record(record),
            HeldBack::Records(sorter) => {
                sorter.push_within(RecordNumber(number), record, self.memory_limit)
            }
            HeldBack::Repeats(records, meter) => {
                records.entry(number).or_insert_with(|| (meter.hold(record), 0)).1 += 1;
                self.memory_limit.require(meter.bytes(), "--keep-order with replacement")
            }
            HeldBack::Shuffled(sorter, rng) => {
                sorter.push_within(ShuffleKey(rng.next_u64()), record, self.memory_limit)
            }
        }
    }

    /// Prints the records that were buffered for `--keep-order` or `--shuffle`, in their final
    /// order.
    pub fn finish(self) -> Result<()> {
        match self.held_back {
            HeldBack::Nothing => {}
            HeldBack::Records(sorter) => {
                write_sorted(sorter.finish(self.memory_limit)?, self.header, self.output)?
            }
            HeldBack::Shuffled(sorter, _) => {
                write_sorted(sorter.finish(self.memory_limit)?, self.header, self.output)?
            }
            HeldBack::Repeats(records, _) => {
                self.output.header(|_| self.header)?;
                for (held, count) in records.into_values() {
                    (0..count).try_for_each(|_| self.output.record(held.record()))?;
                }
            }
        }
        Ok(())
    }
}

fn write_sorted<F: Fields>(
    mut sorted: Sorted<F>,
    header: Vec<u8>,
    output: &mut Output,
) -> Result<()> {
    output.header(|_| header)?;
    sorted.try_for_each(|_, record| output.record(record))
}

/// A sample that has been drawn but not yet written. Without `--split` or `--folds`, it counts as a
/// single part.
pub trait Sample {
    /// Returns the order in which [`print_part`](Self::print_part) supplies the records.
    fn arrangement(&self) -> Arrangement;

    /// Adds the input position of every drawn record to `drawn`, in any order. This is called only
    /// for `--rest`, and before any of the sample is printed.
    fn list_numbers(&mut self, drawn: &mut DrawnNumbers) -> Result<()>;

    /// Gives `printer` the records of the output with the index `part`. This is called once for
    /// each output, in order from 0. A sample with a single part ignores the index.
    fn print_part(&mut self, part: usize, printer: &mut Printer<'_>) -> Result<()>;
}

/// Writes the header to `output`, followed by the records of `sample` that belong in that output.
pub(super) fn write_part(
    sample: &mut dyn Sample,
    part: usize,
    output: &mut Output,
    options: &PrintOptions<'_>,
    tally: &Tally,
) -> Result<()> {
    let header = options.header(tally, output.replaces());
    let mut printer =
        Printer::new(options, Listing::Sample(part as u64), sample.arrangement(), output, header)?;
    sample.print_part(part, &mut printer)?;
    printer.finish()
}
