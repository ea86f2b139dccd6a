//! Printing the records drawn, in the order asked for.

use std::collections::BTreeMap;

use anyhow::Result;

use super::OutputPlan;
use crate::output::Output;
use crate::sampling::Replacement;
use crate::store::{HeldRecord, MemoryLimit, MemoryMeter, RecordNumber, SortOrder, Sorter};

/// The order in which a sample is printed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sequence {
    Drawn,
    Input,
}

/// Takes the draws of one sample, and prints them now or holds them back.
pub struct Printer<'a> {
    output: &'a mut Output,
    /// Printed before the first record.
    header: Vec<u8>,
    memory_limit: MemoryLimit,
    waiting: Waiting,
}

enum Waiting {
    Nothing,
    /// In input order.
    Records(Sorter<RecordNumber>),
    /// In input order, each with the number of times that it was drawn.
    Copies(BTreeMap<u64, (HeldRecord, u64)>, MemoryMeter),
}

impl<'a> Printer<'a> {
    pub(super) fn new(
        plan: &OutputPlan<'_>,
        replacement: Replacement,
        output: &'a mut Output,
        header: Vec<u8>,
    ) -> Result<Self> {
        let waiting = match (plan.sequence, replacement) {
            (Sequence::Input, Replacement::With) => {
                Waiting::Copies(BTreeMap::new(), MemoryMeter::default())
            }
            (Sequence::Input, Replacement::Without) => {
                Waiting::Records(Sorter::new(SortOrder::Number, plan.threads))
            }
            (Sequence::Drawn, _) => {
                output.header(|_| header.clone())?;
                Waiting::Nothing
            }
        };
        Ok(Self { output, header, memory_limit: plan.memory_limit, waiting })
    }

    /// `number` need not be the record's own, so long as it rises with that.
    #[inline]
    pub fn draw(&mut self, number: u64, record: &[u8]) -> Result<()> {
        match &mut self.waiting {
            Waiting::Nothing => self.output.record(record),
            Waiting::Records(sorter) => {
                sorter.push_within(RecordNumber(number), record, self.memory_limit)
            }
            Waiting::Copies(copies, meter) => {
                copies.entry(number).or_insert_with(|| (meter.hold(record), 0)).1 += 1;
                self.memory_limit.require(meter.bytes(), "--keep-order with replacement")
            }
        }
    }

    /// Prints what was held back.
    pub fn finish(self) -> Result<()> {
        match self.waiting {
            Waiting::Nothing => {}
            Waiting::Records(sorter) => {
                let mut sorted = sorter.finish(self.memory_limit)?;
                self.output.header(|_| self.header)?;
                sorted.try_for_each(|_, record| self.output.record(record))?;
            }
            Waiting::Copies(copies, _) => {
                self.output.header(|_| self.header)?;
                for (held, count) in copies.into_values() {
                    (0..count).try_for_each(|_| self.output.record(held.record()))?;
                }
            }
        }
        Ok(())
    }
}
