//! Sorts drawn records by part and position, for sampling designs that do not produce them in that
//! order.
//!
//! A cluster's records are scattered through the input, for example, and `--folds` sends its draws
//! to the folds in rotation. The router stores each record with its part and its position in that
//! part. It sorts by these two, and spills if necessary.

use std::mem;

use anyhow::Result;

use super::run::Run;
use crate::read::formats::{Added, Annotator};
use crate::run::filter::Place;
use crate::store::{Fields, MemoryLimit, RawFields, SortOrder, Sorted, Sorter};
use crate::write::records::{Arrangement, DrawnNumbers, OutputOrder, Printer, Sample};

/// Accepts drawn records in any order, sorts them by output and position, and returns a [`Sample`].
pub struct Router {
    order: OutputOrder,
    memory_limit: MemoryLimit,
    records: Sorter<Placement>,
    part_sizes: Vec<u64>,
    /// The number of groups, if the records of each part are sorted by group.
    groups: Option<usize>,
    /// This is `None` without `--add chance`.
    chance_annotator: Option<Annotator>,
    /// A reusable buffer for a record with the field of `--add chance` appended.
    annotated: Vec<u8>,
}

/// The data that the router stores with each record, in order to sort it into its output.
#[derive(Clone, Copy)]
struct Placement {
    /// The first number to sort by, which combines the index of the part with that of the group.
    section: u32,
    /// The second number to sort by. It is the record's position in the input under `--keep-order`,
    /// and otherwise the `turn` of its `Place`.
    position: u64,
    number: u64,
}

impl Fields for Placement {
    fn to_raw(self) -> RawFields {
        let Self { section, position, number } = self;
        RawFields { key: position, number, label: section, ..RawFields::DEFAULT }
    }

    fn from_raw(raw: RawFields) -> Self {
        Self { section: raw.label, position: raw.key, number: raw.number }
    }
}

impl Router {
    /// Returns a router for this many parts. For `--add chance` it needs the input's layout, so the
    /// input must then have been read at least once.
    pub fn new(run: &Run<'_>, parts: usize) -> Self {
        let (plan, layout) = (run.plan, run.inputs.layout());
        Self {
            order: plan.output_order(),
            memory_limit: plan.memory_for_each_store(),
            records: Sorter::new(SortOrder::LabelThenKey, plan.threads()),
            part_sizes: vec![0; parts],
            groups: None,
            chance_annotator: layout
                .and_then(|layout| Annotator::among(layout, plan.added_fields(), Added::Chance)),
            annotated: Vec::new(),
        }
    }

    /// Sorts the records of each part by their group first, and only then by their `turn`. The
    /// number of groups times the number of parts must fit in 32 bits.
    pub fn with_groups(self, groups: Option<usize>) -> Self {
        Self { groups, ..self }
    }

    /// Adds the record at position `number` of the input. `chance` is its chance of being in the
    /// sample, which is used only under `--add chance`.
    pub fn add(
        &mut self,
        place: Place,
        number: u64,
        record: &[u8],
        chance: Option<f64>,
    ) -> Result<()> {
        let Some((annotator, chance)) = self.chance_annotator.as_ref().zip(chance) else {
            return self.store(place, number, record);
        };
        let mut annotated = mem::take(&mut self.annotated);
        let record = annotator.with_chance(record, chance, &mut annotated);
        self.store(place, number, record)?;
        self.annotated = annotated;
        Ok(())
    }

    /// Works like [`Self::add`], but appends no field. Records with the same place are printed in the
    /// order in which they were added.
    #[inline]
    pub fn store(&mut self, place: Place, number: u64, record: &[u8]) -> Result<()> {
        let (part, group) = (place.part as usize, place.group.index());
        let section = self.groups.map_or(part, |groups| part * groups + group) as u32;
        let position = match self.order {
            OutputOrder::Drawn | OutputOrder::Shuffled => place.turn,
            OutputOrder::Input => number,
        };
        self.part_sizes[part] += 1;
        self.records.push_within(Placement { section, position, number }, record, self.memory_limit)
    }

    pub fn part_sizes(&self) -> &[u64] {
        &self.part_sizes
    }

    pub fn finish(self) -> Result<Box<dyn Sample>> {
        let records = self.records.finish(self.memory_limit)?;
        Ok(Box::new(Routed { records, part_sizes: self.part_sizes }))
    }
}

/// A sample whose records are sorted by output: all those of the first output, then all those of
/// the second, and so on.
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
