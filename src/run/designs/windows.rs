//! `--window`: prints a sample of each period of an endless input.
//!
//! Each period gets a new reservoir, or new instances of the sampler. The read loop delivers empty
//! chunks while a pipe is idle, so a period's sample is printed on time even if no further record
//! arrives.

use std::mem;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::fixed_size::ReservoirSample;
use super::run::Run;
use super::samplers::Instances;
use crate::read::formats::CountField;
use crate::read::inputs::Tally;
use crate::run::engines::SamplerKind;
use crate::run::filter::{QuotaTable, SharedKeyTable};
use crate::run::plan::WindowDesign;
use crate::run::reservoir::{FilterThresholds, Reservoir};
use crate::sampling::{Purpose, Replacement, SampleSize, Streams};
use crate::write::records::{Outputs, Sample};

pub fn print(run: &mut Run<'_>, outputs: &mut Outputs<'_>, design: &WindowDesign) -> Result<()> {
    if run.plan.sources.iter().all(|source| source.size().is_some()) {
        let note = "--window follows the clock, not the timestamps in a file; to sample each period \
                    of a log, use -g with @minute, @hour, @day or @month";
        run.observer.note(note.into());
    }
    let sizes = QuotaTable::new(&design.quotas, design.each.size, run.plan.grouping);
    let mut periods = Periods {
        outputs,
        length: design.period,
        start: Instant::now(),
        current: 0,
        had_records: false,
        printed: 0,
    };
    let mut last = match &design.sampler {
        None => fill_reservoirs(run, &mut periods, design, &sizes)?,
        Some(kind) => feed_instances(run, &mut periods, kind, design.each.replacement, &sizes)?,
    };
    run.note_unmatched_quotas(&sizes);
    periods.print(&mut *last, run.inputs.tally())
}

/// Prints the sample of each period that ends before the input does, and returns that of the last.
fn fill_reservoirs(
    run: &mut Run<'_>,
    periods: &mut Periods<'_, '_>,
    design: &WindowDesign,
    sizes: &QuotaTable<'_, SampleSize>,
) -> Result<Box<dyn Sample>> {
    let (plan, thresholds) = (run.plan, FilterThresholds::new(run.plan.grouping));
    let size_of = |key: &[u8]| sizes.find(key).1;
    let new_reservoir = || {
        let reservoir = Reservoir::new(design.each, plan.store_options(), &thresholds);
        if design.quotas.is_empty() { reservoir } else { reservoir.with_sizes(&size_of) }
    };
    let (repeats, mut next_stream) = (Streams::new(&plan.seed, Purpose::Repeats), 0);
    // `--add count` needs the number of good records in each period. `records` counts all the
    // records read so far, and `earlier` counts the good ones in the periods that have ended.
    let (mut records, mut earlier, added) = (0, 0, plan.added_fields());
    let mut finish = |reservoir: Reservoir<'_>, tally: &Tally, records: u64, next_stream| {
        let mut candidates = reservoir.finish()?;
        let good = records - tally.bad;
        let in_period = good - mem::replace(&mut earlier, good);
        let counts =
            CountField::new(tally.layout.as_ref(), added, || match plan.grouping.has_groups() {
                true => mem::take(&mut candidates.group_counts),
                false => vec![in_period],
            });
        anyhow::Ok(ReservoirSample { candidates, counts, repeats, next_stream })
    };
    let mut reservoir = new_reservoir();
    run.read(thresholds.rule(), |picks, delivery| {
        reservoir.accept(picks)?;
        records += delivery.batches.iter().map(|batch| batch.index.records as u64).sum::<u64>();
        if periods.has_ended(reservoir.picked().any(|count| count > 0)) {
            let ended = mem::replace(&mut reservoir, new_reservoir());
            let mut sample = finish(ended, delivery.tally, records, next_stream)?;
            periods.print(&mut sample, delivery.tally)?;
            next_stream = sample.next_stream;
            thresholds.reset();
        }
        Ok(())
    })?;
    Ok(Box::new(finish(reservoir, run.inputs.tally(), records, next_stream)?))
}

/// Does the work of [`fill_reservoirs`] with a `Sampler`. Every size must be a count.
fn feed_instances(
    run: &mut Run<'_>,
    periods: &mut Periods<'_, '_>,
    kind: &SamplerKind,
    replacement: Replacement,
    sizes: &QuotaTable<'_, SampleSize>,
) -> Result<Box<dyn Sample>> {
    let (plan, keys) = (run.plan, SharedKeyTable::default());
    let size_of = |_, key: &[u8]| sizes.find(key).1.of(0);
    let instances_after = |periods| Instances::new(plan, kind, &keys, &size_of, periods);
    let mut instances = instances_after(0);
    run.inputs.read_in_order(&mut instances, |instances, delivery| {
        instances.check_memory()?;
        if periods.has_ended(instances.has_records()) {
            let ended = mem::replace(instances, instances_after(periods.printed + 1));
            periods.print(&mut ended.finish(replacement, Some(delivery.layout)), delivery.tally)?;
            keys.clear();
        }
        anyhow::Ok(())
    })?;
    Ok(Box::new(instances.finish(replacement, run.inputs.layout())))
}

/// Watches the clock, and prints the samples.
struct Periods<'a, 'o> {
    outputs: &'a mut Outputs<'o>,
    length: Duration,
    start: Instant,
    /// The index of the period in which the previous chunk was delivered.
    current: u128,
    /// True if the sample had records after the previous chunk.
    had_records: bool,
    printed: u64,
}

impl Periods<'_, '_> {
    /// Returns whether to print the sample now. Call this after each chunk has been added to it.
    ///
    /// A period that had no records is not printed, and the chunk then belongs to the new period.
    fn has_ended(&mut self, has_records: bool) -> bool {
        let now = self.start.elapsed().as_nanos() / self.length.as_nanos();
        let has_ended = now > mem::replace(&mut self.current, now) && self.had_records;
        self.had_records = has_records && !has_ended;
        has_ended
    }

    fn print(&mut self, sample: &mut dyn Sample, tally: &Tally) -> Result<()> {
        self.printed += 1;
        self.outputs.write_period(self.printed - 1, sample, tally)
    }
}
