//! A sample in any number of parts, each for an output of its own.

use anyhow::{Result, bail};

use super::{OutputPlan, Sequence, keep_other_lines, open};
use crate::input::Source;
use crate::output::{Closed, Finished, Output};
use crate::records::Annotator;
use crate::records::detect::Layout;
use crate::store::{Fields, MemoryLimit, RawFields, RecordNumber, SortOrder, Sorted, Sorter};
use crate::stream::Tally;
use crate::sys::file_id::FileId;
use crate::sys::signals;

/// With more parts than this, finished ones wait under temporary names and not as open files.
const MOST_KEPT_OPEN: usize = 4;

/// Where a record goes in the output.
#[derive(Clone, Copy)]
struct Placement {
    part: usize,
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

/// Takes the records drawn in any order, and sorts them by part.
pub struct Router {
    sequence: Sequence,
    memory_limit: MemoryLimit,
    records: Sorter<Placement>,
    counts: Vec<u64>,
    chance_annotator: Option<Annotator>,
    annotated: Vec<u8>,
}

impl Router {
    pub(super) fn new(plan: &OutputPlan<'_>, layout: Option<&Layout>) -> Self {
        Self {
            sequence: plan.sequence,
            memory_limit: plan.memory_limit,
            records: Sorter::new(SortOrder::LabelThenKey, plan.threads),
            counts: vec![0; 1 + plan.later_parts.len()],
            chance_annotator: layout.and_then(|layout| Annotator::of_chance(layout, plan.added)),
            annotated: Vec::new(),
        }
    }

    /// In order of drawing, a part's records go by `turn`, and then as they were added.
    pub fn add(
        &mut self,
        part: usize,
        turn: u64,
        number: u64,
        record: &[u8],
        chance: Option<f64>,
    ) -> Result<()> {
        let record = match self.chance_annotator.as_ref().zip(chance) {
            Some((annotator, chance)) => annotator.with_chance(record, chance, &mut self.annotated),
            None => record,
        };
        let position = if self.sequence == Sequence::Input { number } else { turn };
        self.counts[part] += 1;
        self.records.push_within(Placement { part, position, number }, record, self.memory_limit)
    }

    pub fn finish(self) -> Result<Parts> {
        Ok(Parts {
            records: self.records.finish(self.memory_limit)?.into_numbered(),
            counts: self.counts,
        })
    }
}

/// The records of every part, one part after another.
pub struct Parts {
    pub records: Sorted<RecordNumber>,
    /// How many each part has.
    pub counts: Vec<u64>,
}

impl Parts {
    /// Parts must be written in order.
    pub(super) fn write(
        &mut self,
        part: usize,
        output: &mut Output,
        header: Vec<u8>,
    ) -> Result<()> {
        output.header(|_| header)?;
        self.records.try_for_next(self.counts[part], |_, record| {
            if signals::is_deferred() {
                bail!("stopped, and no file was replaced");
            }
            output.record(record)
        })
    }
}

/// The outputs after the first. There may be more of them than descriptors.
pub(super) struct LaterOutputs {
    /// Those that are written directly stay open. Files are only checked, and opened again in turn.
    open: Vec<Option<Output>>,
    pub replaced: Vec<FileId>,
    /// What is to go in them, once it has been drawn.
    pub parts: Option<Parts>,
}

impl LaterOutputs {
    pub fn check(plan: &OutputPlan<'_>, sources: &[Source]) -> Result<Self> {
        let mut later = Self { open: Vec::new(), replaced: Vec::new(), parts: None };
        for destination in plan.later_parts {
            let output = open(plan, destination, sources)?;
            later.replaced.extend(output.replaces());
            later.open.push(Some(output).filter(|output| !output.is_pending()));
        }
        Ok(later)
    }

    pub fn records(&self) -> u64 {
        self.parts.as_ref().map_or(0, |parts| parts.counts[1..].iter().sum())
    }

    /// Writes these outputs, then puts them and the `others` in place together.
    pub fn commit_with(
        self,
        others: Vec<Output>,
        plan: &OutputPlan<'_>,
        tally: &Tally,
    ) -> Result<()> {
        let Self { open, replaced, parts } = self;
        let mut finished = others.into_iter().map(Output::finish).collect::<Result<Vec<_>>>()?;
        let Some(mut parts) = parts.filter(|_| !open.is_empty()) else {
            return Finished::commit(finished);
        };
        let is_crowded = open.len() >= MOST_KEPT_OPEN;
        let write_all = || {
            for (part, (output, destination)) in (1..).zip(open.into_iter().zip(plan.later_parts)) {
                let reopen =
                    || Output::open(destination, plan.threads, |file| replaced.contains(&file));
                let mut output = output.map_or_else(reopen, Ok)?;
                let header = plan.top(tally, output.replaces());
                parts.write(part, &mut output, header)?;
                keep_other_lines(&mut output, tally)?;
                let mut output = output.finish()?;
                if is_crowded {
                    output.close()?;
                }
                finished.push(output);
            }
            Finished::commit(finished)
        };
        // A signal must not leave temporary names behind.
        let result = if is_crowded { signals::uninterrupted(write_all)? } else { write_all() };
        result.map_err(leaving_parts_unwritten)
    }
}

/// A closed pipe is no quiet end when other parts depend on the run.
pub(super) fn leaving_parts_unwritten(error: anyhow::Error) -> anyhow::Error {
    Closed::into_failure(error, "the other parts were not written")
}
