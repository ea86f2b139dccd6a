//! `--window`: prints a sample of each period of an endless input.
//!
//! Each period gets a new reservoir. The reader delivers empty chunks while a pipe is idle, so a
//! period's sample is printed on time even if no further record arrives.

use std::mem;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::quotas::QuotaTable;
use super::run::Run;
use super::shortfall::unmatched_quota;
use crate::read::inputs::Tally;
use crate::run::plan::Quota;
use crate::run::reservoir::{FilterThresholds, Reservoir, ReservoirDesign};
use crate::sampling::{Purpose, Streams};
use crate::write::records::{Listing, Outputs};

pub fn print(
    run: &mut Run<'_>,
    outputs: &mut Outputs<'_>,
    design: ReservoirDesign,
    quotas: &[Quota],
    period: Duration,
) -> Result<()> {
    let (plan, thresholds) = (run.plan, FilterThresholds::new());
    if plan.sources.iter().all(|source| source.size().is_some()) {
        let note = "--window follows the clock, not the timestamps in a file; to sample each period \
                    of a log, capture the period with --fields and give it to -g";
        run.observer.note(note.into());
    }
    let table = QuotaTable::new(quotas, design.size, plan.read_options.keys.len());
    let size_of = |key: &[u8]| table.size_of(key);
    let new_reservoir = || {
        let reservoir = Reservoir::new(design, plan.store_options(), &thresholds);
        if quotas.is_empty() { reservoir } else { reservoir.with_sizes(&size_of) }
    };
    let (repeats, mut next_stream) = (Streams::new(&plan.seed, Purpose::Repeats), 0);
    let mut windows_printed = 0;
    let mut print_window = |reservoir: Reservoir<'_>, tally: &Tally| {
        let header = outputs.options.header(tally, outputs.sample.replaces());
        let listing = Listing::Sample(windows_printed);
        windows_printed += 1;
        let mut printer = outputs.printer(listing, design.replacement, header)?;
        let mut candidates = reservoir.finish()?;
        candidates
            .draws(&repeats, &mut next_stream, |drawn, record| printer.add(drawn.number, record))?;
        printer.finish()?;
        outputs.sample.flush()
    };

    let (mut reservoir, start, mut current_period) = (new_reservoir(), Instant::now(), 0);
    run.read(thresholds.rule(design.unit), |picks, delivery| {
        let now = start.elapsed().as_nanos() / period.as_nanos();
        // A time window is printed only if it has records. If windows ended before the first record
        // was read, they are skipped, and that record belongs to the current window.
        let has_ended = now > current_period && reservoir.picked().any(|count| count > 0);
        current_period = now;
        reservoir.accept(picks)?;
        if has_ended {
            print_window(mem::replace(&mut reservoir, new_reservoir()), delivery.tally)?;
            thresholds.reset();
        }
        Ok(())
    })?;
    table.unmatched().for_each(|quota| run.observer.note(unmatched_quota(&quota.key)));
    print_window(reservoir, run.inputs.tally())
}
