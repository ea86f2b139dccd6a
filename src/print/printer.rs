//! Prints the records of one sample, or of one part, in the order that the user asked for.
//!
//! Records that arrive in that order are written at once. Under `--keep-order`, records that arrive
//! in order of drawing are held back and sorted.

use std::collections::BTreeMap;

use anyhow::Result;

use super::options::{OutputOrder, PrintOptions};
use crate::output::Output;
use crate::sampling::Replacement;
use crate::store::{HeldRecord, MemoryLimit, MemoryMeter, RecordNumber, SortOrder, Sorter};

/// The order in which records are given to a [`Printer`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrangement {
    /// The order of drawing. With replacement, a record may come many times.
    Drawn(Replacement),
    /// The order in which they are to be printed, with `--keep-order` already applied.
    Final,
}

pub struct Printer<'a> {
    output: &'a mut Output,
    /// If records are held back, the header is too, so that a run that fails prints nothing.
    header: Vec<u8>,
    memory_limit: MemoryLimit,
    held_back: HeldBack,
}

/// The records that are waiting to be printed in input order.
enum HeldBack {
    Nothing,
    Records(Sorter<RecordNumber>),
    /// One copy of each record by its number, with the number of times that it was drawn. The draws
    /// may be far more numerous than the records.
    Repeats(BTreeMap<u64, (HeldRecord, u64)>, MemoryMeter),
}

impl<'a> Printer<'a> {
    pub(super) fn new(
        options: &PrintOptions<'_>,
        arrangement: Arrangement,
        output: &'a mut Output,
        header: Vec<u8>,
    ) -> Result<Self> {
        let held_back = match (options.order, arrangement) {
            (OutputOrder::Input, Arrangement::Drawn(Replacement::With)) => {
                HeldBack::Repeats(BTreeMap::new(), MemoryMeter::default())
            }
            (OutputOrder::Input, Arrangement::Drawn(Replacement::Without)) => {
                HeldBack::Records(Sorter::new(SortOrder::Number, options.threads))
            }
            (OutputOrder::Drawn, _) | (_, Arrangement::Final) => {
                output.header(|_| header.clone())?;
                HeldBack::Nothing
            }
        };
        Ok(Self { output, header, memory_limit: options.memory_limit, held_back })
    }

    /// Prints a record, or holds it back. `number` is used only to sort records into input order, so
    /// any value that increases through the input will do.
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
        }
    }

    /// Prints the records that were held back.
    pub fn finish(self) -> Result<()> {
        match self.held_back {
            HeldBack::Nothing => {}
            HeldBack::Records(sorter) => {
                let mut sorted = sorter.finish(self.memory_limit)?;
                self.output.header(|_| self.header)?;
                sorted.try_for_each(|_, record| self.output.record(record))?;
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
