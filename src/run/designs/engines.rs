//! `--algorithm r` and `--algorithm running-total`.
//!
//! These engines run through the library's [`Sampler`] trait, exactly as an engine from another
//! crate would. They see every record in order, on one thread, and keep their sample in memory.

use std::cell::Cell;
use std::rc::Rc;

use anyhow::Result;

use super::fixed_size::count_strata;
use super::run::Run;
use crate::read::inputs::Driver;
use crate::run::filter::SharedKeyTable;
use crate::run::reservoir::{ReservoirDesign, ReservoirUnit};
use crate::sampling::{AlgorithmR, Replacement, RunningTotal, SampleSize, Sampler, Weight};
use crate::sys::meter::{HeldRecord, MemoryMeter};
use crate::write::records::{Arrangement, DrawnNumbers, Printer, Sample};

/// A record's number and its text. It is reference-counted, because an engine that draws with
/// replacement may put the same record in many slots.
type SharedRecord = Rc<(u64, HeldRecord)>;

pub fn algorithm_r(run: &mut Run<'_>, size: SampleSize) -> Result<Box<dyn Sample>> {
    let k = number_of_draws(run, size)?;
    drive(run, k, Replacement::Without, AlgorithmR::new(k, run.plan.seed.number), |_| ())
}

pub fn running_total(
    run: &mut Run<'_>,
    size: SampleSize,
    replacement: Replacement,
) -> Result<Box<dyn Sample>> {
    let k = number_of_draws(run, size)?;
    drive(run, k, replacement, RunningTotal::new(k, run.plan.seed.number), |weight| weight)
}

/// Converts `size` to a number of records. For a percentage or `all`, that takes a pass over the
/// inputs to count their records.
fn number_of_draws(run: &mut Run<'_>, size: SampleSize) -> Result<u64> {
    if let SampleSize::Count(k) = size {
        return Ok(k);
    }
    let design =
        ReservoirDesign { size, replacement: Replacement::Without, unit: ReservoirUnit::Record };
    Ok(size.of(count_strata(run, design, &SharedKeyTable::default())?[0].units))
}

/// Offers every record to `sampler`, which draws `k` of them. `weigh` converts a record's weight to
/// the type that the engine takes.
fn drive<S: Sampler<SharedRecord> + 'static>(
    run: &mut Run<'_>,
    k: u64,
    replacement: Replacement,
    mut sampler: S,
    weigh: impl Fn(Weight) -> S::Weight,
) -> Result<Box<dyn Sample>> {
    let meter = MemoryMeter::default();
    let memory_limit = run.plan.memory_for_each_store();
    let kept = Cell::new(0);
    let keep = |number, record: &[u8]| {
        kept.set(kept.get() + 1);
        Rc::new((number, meter.hold(record)))
    };
    run.inputs.read_in_order(Driver { sampler: &mut sampler, weigh, keep }, |_| {
        let slots = k.min(kept.get()) as usize;
        memory_limit.require(meter.bytes() + slots * size_of::<SharedRecord>(), "this --algorithm")
    })?;
    let unlisted = Box::new(sampler.finish());
    Ok(Box::new(EngineSample { replacement, listed: Vec::new(), unlisted }))
}

/// The records that a `Sampler` drew. They are taken from its iterator lazily if possible, since
/// with replacement they may be too many to hold in memory.
struct EngineSample {
    replacement: Replacement,
    /// The draws that have been taken out of the iterator `unlisted` but not yet printed. They are
    /// buffered here because `--rest` needs all their record numbers first.
    listed: Vec<SharedRecord>,
    unlisted: Box<dyn Iterator<Item = SharedRecord>>,
}

impl Sample for EngineSample {
    fn arrangement(&self) -> Arrangement {
        Arrangement::Drawn(self.replacement)
    }

    fn list_numbers(&mut self, drawn: &mut DrawnNumbers) -> Result<()> {
        self.listed.extend(&mut self.unlisted);
        self.listed.iter().try_for_each(|item| drawn.add(item.0))
    }

    fn print_part(&mut self, _: usize, printer: &mut Printer<'_>) -> Result<()> {
        let mut draws = self.listed.drain(..).chain(&mut self.unlisted);
        draws.try_for_each(|item| printer.add(item.0, item.1.record()))
    }
}
