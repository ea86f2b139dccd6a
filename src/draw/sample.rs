//! Samples of a fixed size by the `keys` engine: of the whole input, or of each period.

use std::time::{Duration, Instant};

use anyhow::Result;

use super::census::{Census, Population, count_records};
use super::plan::{Design, Shortfall, Unit};
use super::sizes::{label, note_weightless, nothing_drawn, require, some_groups_empty};
use super::{Run, pass};
use crate::filter::SharedKeyTable;
use crate::print::{Arrangement, DrawnNumbers, Outputs, Printer, Sample};
use crate::reservoir::{CountedStratum, FilterThresholds, Reservoir, SortedCandidates};
use crate::sampling::{ArrivalTime, Purpose, SampleSize, Streams};
use crate::store::MemoryLimit;
use crate::stream::{Inputs, Tally};

pub fn once(run: &mut Run<'_>, design: Design) -> Result<Box<dyn Sample>> {
    let thresholds = FilterThresholds::new();
    let candidates = candidates(run, design, &thresholds)?;
    if run.plan.shortfall == Shortfall::Refused && design.quota != SampleSize::All {
        require_all(run, design, &candidates, &thresholds.keys)?;
    }
    drop(thresholds);
    let strata = candidates.strata().len() as u64;
    let rounded_away = candidates
        .strata()
        .filter(|each| design.quota.is_positive_share() && each.asked == 0)
        .count() as u64;
    let weightless =
        candidates.strata().filter(|each| each.asked > 0 && each.drawable == 0).count() as u64;
    if design.unit.has_groups() && rounded_away > 0 {
        run.observer.note(some_groups_empty(rounded_away, strata, design.unit));
    }
    note_weightless(run, design.unit, weightless, strata);
    Ok(Box::new(ReservoirSample {
        candidates,
        repeats: Streams::new(&run.plan.seed, Purpose::Repeats),
    }))
}

struct ReservoirSample {
    candidates: SortedCandidates,
    /// The random numbers for draws with replacement.
    repeats: Streams,
}

impl Sample for ReservoirSample {
    fn arrangement(&self) -> Arrangement {
        Arrangement::Drawn(self.candidates.replacement())
    }

    fn list_numbers(&mut self, drawn: &mut DrawnNumbers) -> Result<()> {
        self.candidates.winning_numbers(|number| drawn.add(number))
    }

    fn print_part(&mut self, _: usize, printer: &mut Printer<'_>) -> Result<()> {
        self.candidates
            .draws(&self.repeats, &mut 0, |drawn, record| printer.add(drawn.number, record))
    }
}

fn require_all(
    run: &Run<'_>,
    design: Design,
    candidates: &SortedCandidates,
    groups: &SharedKeyTable,
) -> Result<()> {
    if candidates.strata().next().is_none() {
        return require(run.plan, design, design.quota, 0, 0, None);
    }
    for each in candidates.strata().filter(|each| each.drawable < each.asked) {
        let (id, asked, found) = (each.key, each.asked, each.drawable);
        let key = design.unit.has_groups().then(|| label(run.plan, groups, id));
        require(run.plan, design, SampleSize::Count(asked), found, found, key.as_deref())?;
    }
    Ok(())
}

/// From this size, a sample is quicker to draw if the records are counted first, provided that the
/// input is no more than so many bytes for each record drawn.
const LARGE_SAMPLE: u64 = 50_000;
const BYTES_WORTH_COUNTING: u64 = 1024;

/// Reads the input into a reservoir, after a pass to count it if that is needed or pays.
pub fn candidates(
    run: &mut Run<'_>,
    design: Design,
    thresholds: &FilterThresholds,
) -> Result<SortedCandidates> {
    let by_number = !run.plan.read_options.reads_columns();
    let count_first = match design.quota {
        SampleSize::Share(_) => true,
        SampleSize::Count(k @ LARGE_SAMPLE..) if by_number => {
            can_reread_cheaply(&mut run.inputs, k.saturating_mul(BYTES_WORTH_COUNTING))?
        }
        SampleSize::Count(_) | SampleSize::All => false,
    };
    if !count_first {
        return run
            .fill(Reservoir::new(design.for_reservoir(), run.plan.store_options(), thresholds))?
            .finish();
    }
    let populations = census(run, design, &thresholds.keys)?;
    let sizes: Vec<_> = populations.iter().map(|all| design.quota.of(all.units)).collect();
    counted_candidates(run, design, thresholds, &populations, &sizes)
}

/// Reads the input into a reservoir, to draw `sizes` from strata that have been counted.
pub fn counted_candidates(
    run: &mut Run<'_>,
    design: Design,
    thresholds: &FilterThresholds,
    populations: &[Population],
    sizes: &[u64],
) -> Result<SortedCandidates> {
    let plan = run.plan;
    let strata = || populations.iter().zip(sizes);
    let starting_at = |threshold: &dyn Fn(u64, u64) -> ArrivalTime| {
        let strata = strata().map(|(all, &k)| CountedStratum {
            key: all.id,
            k,
            threshold: threshold(k, all.units),
        });
        Reservoir::new(design.for_reservoir(), plan.store_options(), thresholds).with_strata(strata)
    };
    if plan.read_options.weight.is_none() && design.unit != Unit::Cluster {
        // Starting near the final thresholds saves copying records that would lose later.
        let reservoir =
            run.fill(starting_at(&|k, n| ArrivalTime::likely_threshold(k, n, sizes.len())))?;
        if reservoir.picked().zip(strata()).all(|(found, (all, &k))| found >= k.min(all.units)) {
            return reservoir.finish();
        }
        run.inputs.expect_another_pass();
    }
    run.fill(starting_at(&|_, _| ArrivalTime::NEVER))?.finish()
}

/// Whether the inputs are plain files of at most `limit` bytes, which will stay in the cache.
fn can_reread_cheaply(inputs: &mut Inputs<'_>, limit: u64) -> Result<bool> {
    let is_small = |size| size <= limit && MemoryLimit::new(None).allows(size as usize);
    Ok(inputs.size_if_few().is_some_and(is_small) && inputs.locate_records()?.is_ok())
}

/// Makes a pass to count the candidates of each stratum.
pub fn census(
    run: &mut Run<'_>,
    design: Design,
    groups: &SharedKeyTable,
) -> Result<Vec<Population>> {
    let count = match design.unit {
        Unit::Record => count_records(run)?,
        Unit::Cluster | Unit::ClusterInGroup => Census::take(run, groups)?.populations.len() as u64,
        Unit::RecordInGroup => return Ok(Census::take(run, groups)?.populations),
    };
    if design.quota.is_positive_share() && count > 0 && design.quota.of(count) == 0 {
        run.observer.note(nothing_drawn(count, design.unit));
    }
    Ok(vec![Population::whole(count)])
}

/// The plan must allow one thread only: thresholds rise when a period ends, and another thread could
/// have filtered ahead with the old ones.
pub fn each_period(
    run: &mut Run<'_>,
    outputs: &mut Outputs<'_>,
    design: Design,
    period: Duration,
) -> Result<()> {
    let Run { plan, inputs, observer, .. } = run;
    let thresholds = FilterThresholds::new();
    let fresh = || Reservoir::new(design.for_reservoir(), plan.store_options(), &thresholds);
    let (repeats, mut next_stream) = (Streams::new(&plan.seed, Purpose::Repeats), 0);
    let mut print = |reservoir: Reservoir<'_>, tally: &Tally| {
        let mut printer = outputs.printer(
            design.replacement,
            outputs.options.header(tally, outputs.sample.replaces()),
        )?;
        let mut candidates = reservoir.finish()?;
        candidates
            .draws(&repeats, &mut next_stream, |drawn, record| printer.add(drawn.number, record))?;
        printer.finish()?;
        outputs.sample.flush()
    };

    let (mut reservoir, start, mut periods) = (fresh(), Instant::now(), 0);
    let selection = thresholds.rule(design.unit.for_reservoir());
    pass(plan, selection).read(inputs, |picks, delivery| {
        let now = start.elapsed().as_nanos() / period.as_nanos();
        // Waiting for the first record may have outlasted some periods, which were empty.
        let due = now > periods && reservoir.picked().any(|count| count > 0);
        periods = now;
        reservoir.accept(picks)?;
        if due {
            print(std::mem::replace(&mut reservoir, fresh()), delivery.tally)?;
            thresholds.reset();
        }
        Ok(())
    })?;
    observer.done_reading();
    print(reservoir, inputs.tally())
}
