//! `--algorithm r` and `running-total`: engines that run as an outside [`Sampler`] does.

use std::cell::Cell;
use std::rc::Rc;

use anyhow::Result;

use super::Run;
use super::plan::Design;
use super::sample::census;
use crate::filter::SharedKeyTable;
use crate::sampling::{AlgorithmR, RunningTotal, SampleSize, Sampler, Weight};
use crate::store::{HeldRecord, MemoryMeter};
use crate::stream::Driver;

/// A record and its number, cheap to put in many slots.
type SharedRecord = Rc<(u64, HeldRecord)>;

pub fn algorithm_r(run: &mut Run<'_>, design: Design) -> Result<()> {
    let k = size(run, design)?;
    drive(run, design, k, AlgorithmR::new(k, run.plan.seed.number), |_| ())
}

pub fn running_total(run: &mut Run<'_>, design: Design) -> Result<()> {
    let k = size(run, design)?;
    drive(run, design, k, RunningTotal::new(k, run.plan.seed.number), |weight| weight)
}

fn size(run: &mut Run<'_>, design: Design) -> Result<u64> {
    Ok(match design.quota {
        SampleSize::Count(k) => k,
        share => share.of(census(run, design, &SharedKeyTable::default())?[0].units),
    })
}

fn drive<S: Sampler<SharedRecord>>(
    run: &mut Run<'_>,
    design: Design,
    k: u64,
    mut sampler: S,
    weigh: impl Fn(Weight) -> S::Weight,
) -> Result<()> {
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
    let mut sample = sampler.finish();
    // With replacement there is no rest, and the draws may be too many to list.
    let mut listed = Vec::new();
    run.write_rest(|drawn| {
        listed.extend(&mut sample);
        listed.iter().try_for_each(|item| drawn.add(item.0))
    })?;
    run.print_sample(design.replacement, |printer| {
        listed.into_iter().chain(sample).try_for_each(|item| printer.draw(item.0, item.1.record()))
    })
}
