//! Samples of records that a reservoir cannot produce by itself. These have group sizes that depend
//! on counting the input first, sizes over 100%, `--add chance`, or several outputs.
//!
//! The records are still drawn by a reservoir. Its draws then go to a [`Dealer`], which assigns
//! each of them to an output.

use std::iter::repeat_n;

use anyhow::Result;

use super::census::{Census, Population};
use super::dealer::Dealer;
use super::fixed_size::{self, candidates_after_census};
use super::inclusion::Inclusion;
use super::router::Router;
use super::run::Run;
use super::shortfall::SizeCheck;
use super::sizes::SampleSizes;
use crate::read::formats::CountField;
use crate::run::filter::{Place, Rank};
use crate::run::plan::{CountDesign, Sizing};
use crate::run::reservoir::{FilterThresholds, ReservoirDesign, SortedCandidates, StratumOutcome};
use crate::sampling::{Purpose, Replacement, SampleSize, Streams};
use crate::write::records::{Arrangement, DrawnNumbers, OutputOrder, Printer, Sample};

/// Draws a sample for a single output. Records are drawn one after another, each time with a
/// probability proportional to weight.
pub fn draw(run: &mut Run<'_>, design: &CountDesign) -> Result<Box<dyn Sample>> {
    let thresholds = FilterThresholds::new(run.plan.grouping);
    let (keys, replacement) = (&thresholds.keys, design.draws.replacement());
    if let Sizing::Quotas { default: SampleSize::Count(0), quotas } = &design.sizing {
        let names = quotas.iter().map(|quota| quota.key.clone());
        keys.tell_apart_only(names.collect(), run.plan.grouping);
    }
    let fill = |run: &mut Run<'_>, census: &Census, sizes: &SampleSizes| {
        candidates_after_census(run, replacement, &thresholds, &census.populations, &sizes.sizes)
    };
    if run.plan.adds_chance() {
        let inclusion = Inclusion::work_out(run, design, keys)?;
        let candidates = fill(run, &inclusion.census, &inclusion.sizes)?;
        return route(run, candidates, Dealer::for_one_part(), Some(&inclusion));
    }
    let census = Census::take(run, keys)?;
    let sizes = SampleSizes::new(run, design, &census.populations, keys)?;
    let candidates = fill(run, &census, &sizes)?;
    if design.oversamples() {
        return oversample(run, candidates, &census.populations, &sizes.sizes);
    }
    deal(run, candidates, Dealer::for_one_part())
}

/// Divides all the records among `folds` outputs. Every record is used, so the records need not be
/// counted in an earlier pass.
pub fn draw_folds(run: &mut Run<'_>, folds: usize) -> Result<Box<dyn Sample>> {
    let thresholds = FilterThresholds::new(run.plan.grouping);
    let replacement = Replacement::Without;
    let design = ReservoirDesign { size: SampleSize::All, replacement };
    let candidates = fixed_size::candidates(run, design, &thresholds)?;
    let counted =
        |StratumOutcome { key, drawable, .. }| Population { key, units: drawable, drawable };
    let counted: Vec<_> = candidates.strata().map(counted).collect();
    let check = SizeCheck::new(run, replacement, &thresholds.keys);
    deal(run, candidates, Dealer::for_folds(folds, &check, &counted))
}

/// Assigns the drawn records to their parts. If possible, this only reorders the records inside the
/// reservoir's own storage, which saves copying and sorting every record a second time.
pub fn deal(
    run: &Run<'_>,
    mut candidates: SortedCandidates,
    mut dealer: Dealer,
) -> Result<Box<dyn Sample>> {
    let parts = dealer.parts();
    let part_sizes = candidates.in_place().map(|(arena, winners)| {
        let strata = (0..).zip(winners).flat_map(|(rank, count)| repeat_n(Rank(rank), count));
        arena.group_by_part(strata.map(|stratum| dealer.deal(stratum).part as usize), parts)
    });
    match part_sizes {
        Some(part_sizes) => Ok(DealtInPlace::boxed(run, candidates, part_sizes)),
        None => route(run, candidates, dealer, None),
    }
}

/// Assigns the drawn records to their parts, by copying them into a `Router` that sorts them. If
/// `inclusion` is given, each record gets its probability of being drawn as an added field.
fn route(
    run: &Run<'_>,
    mut candidates: SortedCandidates,
    mut dealer: Dealer,
    inclusion: Option<&Inclusion>,
) -> Result<Box<dyn Sample>> {
    let mut router = Router::new(run, dealer.parts());
    let repeats = Streams::new(&run.plan.seed, Purpose::Repeats);
    let mut counts = run.count_field(candidates.group_counts.drain(..));
    candidates.draws(&repeats, &mut 0, |drawn, record| {
        let record = counts.add(drawn.rank.index(), record);
        let chance = inclusion.map(|inclusion| inclusion.chance(drawn.rank, drawn.weight()));
        router.add(dealer.deal(drawn.rank), drawn.number, record, chance)
    })?;
    router.finish()
}

/// Makes a sample of `sizes[i]` records from `strata[i]`, by repeating the stratum's draws in the
/// same order as often as necessary. The records are copied only if the sample has to spill.
fn oversample(
    run: &Run<'_>,
    mut candidates: SortedCandidates,
    strata: &[Population],
    sizes: &[u64],
) -> Result<Box<dyn Sample>> {
    let repeated = candidates.in_place().and_then(|(arena, winners)| {
        let runs: Vec<_> = winners.zip(sizes.iter().copied()).collect();
        arena.repeat(&runs, run.plan.memory_for_each_store())
    });
    if repeated.is_some() {
        return Ok(DealtInPlace::boxed(run, candidates, vec![sizes.iter().sum()]));
    }
    let mut router = Router::new(run, 1);
    let mut end_of_stratum = 0u64;
    // Each stratum owns a range of output positions. The start of the range is where the first copy
    // of its next record goes, and further copies follow at intervals of the stratum's number of
    // drawable records.
    let mut turns: Vec<_> = (sizes.iter())
        .map(|&size| {
            let start = end_of_stratum;
            end_of_stratum = start.saturating_add(size);
            start..end_of_stratum
        })
        .collect();
    let mut counts = run.count_field(candidates.group_counts.drain(..));
    candidates.winners(|_, drawn, record| {
        let stratum = drawn.rank.index();
        let record = counts.add(stratum, record);
        let mut copies = turns[stratum].clone().step_by(strata[stratum].drawable as usize);
        turns[stratum].start += 1;
        copies.try_for_each(|turn| {
            router.store(Place { part: 0, group: drawn.rank, turn }, drawn.number, record)
        })
    })?;
    router.finish()
}

/// A sample whose records are still in the reservoir's storage, reordered so that each output's
/// records are adjacent.
struct DealtInPlace {
    candidates: SortedCandidates,
    part_sizes: Vec<u64>,
    counts: CountField,
}

impl DealtInPlace {
    /// The records of each part must be in order of drawing.
    fn boxed(
        run: &Run<'_>,
        mut candidates: SortedCandidates,
        part_sizes: Vec<u64>,
    ) -> Box<dyn Sample> {
        if let (OutputOrder::Input, Some((arena, _))) = (run.plan.order, candidates.in_place()) {
            arena.unsort_parts(&part_sizes);
        }
        let counts = run.count_field(candidates.group_counts.drain(..));
        Box::new(Self { candidates, part_sizes, counts })
    }
}

impl Sample for DealtInPlace {
    fn arrangement(&self) -> Arrangement {
        Arrangement::Final
    }

    fn list_numbers(&mut self, drawn: &mut DrawnNumbers) -> Result<()> {
        self.candidates.winning_numbers(|number| drawn.add(number))
    }

    fn print_part(&mut self, part: usize, printer: &mut Printer<'_>) -> Result<()> {
        self.candidates.next_records(self.part_sizes[part], |drawn, record| {
            printer.add(drawn.number, self.counts.add(drawn.rank.index(), record))
        })
    }
}
