//! Sorts drawn records into their parts, for designs that do not produce them in output order.
//!
//! A cluster's records are scattered through the input, for example, and the draws of `--folds` go
//! to the parts in rotation. The router stores each record with its part and its position in that
//! part, and sorts by those, spilling to disk if necessary.

use anyhow::Result;

use super::drawn::DrawnNumbers;
use super::options::{OutputOrder, PrintOptions};
use super::printer::{Arrangement, Printer};
use super::sample::Sample;
use crate::formats::{Annotator, Layout};
use crate::store::{Fields, MemoryLimit, RawFields, SortOrder, Sorted, Sorter};

/// Takes the records drawn in any order, and turns them into a [`Sample`].
pub struct Router {
    order: OutputOrder,
    memory_limit: MemoryLimit,
    records: Sorter<Placement>,
    part_sizes: Vec<u64>,
    /// Present under `--add chance`.
    chance_annotator: Option<Annotator>,
    /// A buffer for a record with its chance appended.
    annotated: Vec<u8>,
}

/// Where the draw has put a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Slot {
    /// The index of the record's part, from 0.
    pub part: usize,
    /// Within a part, records are printed in order of `turn`, unless `--keep-order` is given. Records
    /// with the same turn are printed in the order in which they were added.
    pub turn: u64,
}

/// The fields that are stored with a routed record.
#[derive(Clone, Copy)]
struct Placement {
    part: usize,
    /// What the records of a part are sorted by: the turn, or the number under `--keep-order`.
    position: u64,
    number: u64,
}

impl Fields for Placement {
    fn to_raw(self) -> RawFields {
        let Self { part, position, number } = self;
        RawFields { key: position, number, label: part as u32, ..RawFields::DEFAULT }
    }

    fn from_raw(raw: RawFields) -> Self {
        Self { part: raw.label as usize, position: raw.key, number: raw.number }
    }
}

impl Router {
    /// `layout` is that of the input, and is `None` only if the input is empty.
    pub fn new(parts: usize, options: &PrintOptions<'_>, layout: Option<&Layout>) -> Self {
        Self {
            order: options.order,
            memory_limit: options.memory_limit,
            records: Sorter::new(SortOrder::LabelThenKey, options.threads),
            part_sizes: vec![0; parts],
            chance_annotator: layout
                .and_then(|layout| Annotator::for_chance(layout, options.added)),
            annotated: Vec::new(),
        }
    }

    /// Adds the record at position `number` of the input. `chance` is its chance of being in the
    /// sample, which is used only under `--add chance`.
    pub fn add(
        &mut self,
        Slot { part, turn }: Slot,
        number: u64,
        record: &[u8],
        chance: Option<f64>,
    ) -> Result<()> {
        let record = match self.chance_annotator.as_ref().zip(chance) {
            Some((annotator, chance)) => annotator.with_chance(record, chance, &mut self.annotated),
            None => record,
        };
        let position = match self.order {
            OutputOrder::Drawn | OutputOrder::Shuffled => turn,
            OutputOrder::Input => number,
        };
        self.part_sizes[part] += 1;
        self.records.push_within(Placement { part, position, number }, record, self.memory_limit)
    }

    pub fn finish(self) -> Result<Box<dyn Sample>> {
        let records = self.records.finish(self.memory_limit)?;
        Ok(Box::new(Routed { records, part_sizes: self.part_sizes }))
    }
}

/// The records of all the parts, one part after another.
struct Routed {
    records: Sorted<Placement>,
    part_sizes: Vec<u64>,
}

impl Sample for Routed {
    fn arrangement(&self) -> Arrangement {
        Arrangement::Final
    }

    fn list_numbers(&mut self, drawn: &mut DrawnNumbers) -> Result<()> {
        match self.records.in_memory() {
            Some(arena) => arena.unsorted().try_for_each(|(placed, _)| drawn.add(placed.number)),
            None => self.records.try_for_each(|placed, _| drawn.add(placed.number)),
        }
    }

    fn print_part(&mut self, part: usize, printer: &mut Printer<'_>) -> Result<()> {
        let size = self.part_sizes[part];
        self.records.try_for_next(size, |placed, record| printer.add(placed.number, record))
    }
}
