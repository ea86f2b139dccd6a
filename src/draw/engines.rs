//! `--algorithm r` and `running-total`: engines that run as an outside [`Sampler`] does.

use std::cell::Cell;
use std::rc::Rc;

use anyhow::Result;

use super::Run;
use super::plan::Design;
use super::sample::census;
use crate::filter::SharedKeyTable;
use crate::print::{Arrangement, DrawnNumbers, Printer, Sample};
use crate::sampling::{AlgorithmR, Replacement, RunningTotal, SampleSize, Sampler, Weight};
use crate::store::{HeldRecord, MemoryMeter};
use crate::stream::Driver;

/// A record and its number, cheap to put in many slots.
type SharedRecord = Rc<(u64, HeldRecord)>;

pub fn algorithm_r(run: &mut Run<'_>, design: Design) -> Result<Box<dyn Sample>> {
    let k = size(run, design)?;
    drive(run, design, k, AlgorithmR::new(k, run.plan.seed.number), |_| ())
}

pub fn running_total(run: &mut Run<'_>, design: Design) -> Result<Box<dyn Sample>> {
    let k = size(run, design)?;
    drive(run, design, k, RunningTotal::new(k, run.plan.seed.number), |weight| weight)
}

fn size(run: &mut Run<'_>, design: Design) -> Result<u64> {
    Ok(match design.quota {
        SampleSize::Count(k) => k,
        share => share.of(census(run, design, &SharedKeyTable::default())?[0].units),
    })
}

fn drive<S: Sampler<SharedRecord> + 'static>(
    run: &mut Run<'_>,
    design: Design,
    k: u64,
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
    Ok(Box::new(EngineSample { replacement: design.replacement, listed: Vec::new(), unlisted }))
}

/// An engine's draws. They are read lazily if possible, since with replacement they may be too many
/// to hold in memory.
struct EngineSample {
    replacement: Replacement,
    /// The draws that were taken from `unlisted` in order to list their numbers for `--rest`.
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
