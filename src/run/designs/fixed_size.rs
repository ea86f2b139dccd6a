//! The usual sample: the same count or share from each stratum, drawn by one reservoir.
//!
//! A count needs only one pass. A share such as 10% needs a census to turn it into a count. The
//! designs that give each stratum a size of its own also fill their reservoir here, with
//! [`candidates_after_census`].

use anyhow::Result;

use super::census::{Census, Population, count_records};
use super::dataset_notes;
use super::run::Run;
use super::shortfall::SizeCheck;
use crate::read::formats::CountField;
use crate::read::inputs::Inputs;
use crate::run::filter::{SharedKeyTable, Unit};
use crate::run::plan::Sizing;
use crate::run::reservoir::{
    CountedStratum, FilterThresholds, Reservoir, ReservoirDesign, SortedCandidates, StratumOutcome,
};
use crate::sampling::{ArrivalTime, Purpose, Replacement, SampleSize, Streams};
use crate::store::MemoryLimit;
use crate::write::records::{Arrangement, DrawnNumbers, Printer, Sample};

/// A sample of at least this many records is drawn faster if the input's records are counted first.
/// The count predicts the final threshold, so few records are copied only to be discarded later.
const LARGE_SAMPLE: u64 = 50_000;

/// Counting the records first, to speed up a large sample, is worth the extra pass only if the
/// input has at most this many bytes per record drawn.
const MOST_BYTES_COUNTED_PER_DRAW: u64 = 1024;

pub fn draw(run: &mut Run<'_>, design: ReservoirDesign) -> Result<Box<dyn Sample>> {
    let thresholds = FilterThresholds::new(run.plan.grouping);
    let mut candidates = candidates(run, design, &thresholds)?;
    check_sizes(
        &SizeCheck::new(run, design.replacement, &thresholds.keys),
        design.size,
        candidates.strata(),
    )?;
    let repeats = Streams::new(&run.plan.seed, Purpose::Repeats);
    let counts = run.count_field(candidates.group_counts.drain(..));
    Ok(Box::new(ReservoirSample { candidates, counts, repeats, next_stream: 0 }))
}

/// Reads the input into a reservoir. The records are counted first if the size is a share, or if
/// counting them makes the run faster.
pub fn candidates(
    run: &mut Run<'_>,
    design: ReservoirDesign,
    thresholds: &FilterThresholds,
) -> Result<SortedCandidates> {
    let counts_first = match design.size {
        SampleSize::Share(_) => true,
        SampleSize::Count(k @ LARGE_SAMPLE..) if !run.plan.read_options.reads_columns() => {
            can_reread_cheaply(&mut run.inputs, k.saturating_mul(MOST_BYTES_COUNTED_PER_DRAW))?
        }
        SampleSize::Count(_) | SampleSize::All => false,
    };
    if !counts_first {
        return run.fill(Reservoir::new(design, run.plan.store_options(), thresholds))?.finish();
    }
    let strata = count_strata(run, design, &thresholds.keys)?;
    let sizes: Vec<_> = strata.iter().map(|stratum| design.size.of(stratum.units)).collect();
    candidates_after_census(run, design.replacement, thresholds, &strata, &sizes)
}

/// Reads the input into a reservoir, in order to draw `sizes[i]` units from `strata[i]`.
pub fn candidates_after_census(
    run: &mut Run<'_>,
    replacement: Replacement,
    thresholds: &FilterThresholds,
    strata: &[Population],
    sizes: &[u64],
) -> Result<SortedCandidates> {
    let plan = run.plan;
    // `with_strata` gives each stratum its own size, and nothing is drawn from any other.
    let design = ReservoirDesign { size: SampleSize::Count(0), replacement };
    let sized = || strata.iter().zip(sizes);
    let reservoir_starting_at = |threshold: &dyn Fn(u64, u64) -> ArrivalTime| {
        let counted = sized().map(|(stratum, &k)| CountedStratum {
            key: stratum.key,
            k,
            threshold: threshold(k, stratum.units),
        });
        Reservoir::new(design, plan.store_options(), thresholds).with_strata(counted)
    };
    if plan.read_options.weight.is_none() && plan.grouping.unit() == Unit::Record {
        // Without weights, each stratum's final threshold can be predicted. Starting from that
        // saves copying records that would be displaced later. In the rare case that a prediction
        // is too early, a stratum ends with too few records, and the input is read again with no
        // predictions.
        let predicted = |k, units| ArrivalTime::likely_threshold(k, units, sizes.len());
        let reservoir = run.fill(reservoir_starting_at(&predicted))?;
        let has_enough =
            |(picked, (stratum, &k)): (u64, (&Population, &u64))| picked >= k.min(stratum.units);
        if reservoir.picked().zip(sized()).all(has_enough) {
            return reservoir.finish();
        }
        // The next pass counts the records again for `--add count`, so discard these counts.
        thresholds.keys.take_counts([]);
        run.inputs.expect_another_pass();
    }
    run.fill(reservoir_starting_at(&|_, _| ArrivalTime::NEVER))?.finish()
}

/// Reads the inputs to count the records or clusters in each stratum.
fn count_strata(
    run: &mut Run<'_>,
    design: ReservoirDesign,
    keys: &SharedKeyTable,
) -> Result<Vec<Population>> {
    let grouping = run.plan.grouping;
    let mut strata = if grouping.has_keys() {
        Census::take(run, keys)?.populations
    } else {
        vec![Population::whole(count_records(run)?)]
    };
    if grouping.unit() == Unit::Cluster {
        strata = vec![Population::whole(strata.len() as u64)];
    }
    let check = SizeCheck::new(run, design.replacement, keys);
    if grouping.has_groups() {
        dataset_notes::about_tiny_groups(&check, strata.iter().map(|group| group.units));
    } else {
        check.note_if_rounded_to_zero(design.size, strata[0].units);
    }
    Ok(strata)
}

/// Returns whether the inputs are plain files that have at most `limit` bytes in all, and are small
/// enough to stay in the page cache between two passes.
fn can_reread_cheaply(inputs: &mut Inputs<'_>, limit: u64) -> Result<bool> {
    let is_small = |size| size <= limit && MemoryLimit::new(None).allows(size as usize);
    Ok(inputs.size_if_few().is_some_and(is_small) && inputs.locate_records()?.is_ok())
}

/// Checks the sizes of a finished sample. Fails under `--strict` if a stratum had too few records,
/// and warns about groups from which nothing was drawn.
pub fn check_sizes(
    check: &SizeCheck<'_>,
    size: SampleSize,
    found: impl ExactSizeIterator<Item = StratumOutcome> + Clone,
) -> Result<()> {
    let strata = found.len() as u64;
    if strata == 0 {
        return check.require_of_empty_input(size);
    }
    // Warns if most groups have one record. If the size is a percentage, `count_strata` has already
    // given that warning.
    if size.count().is_some() && Sizing::Each(size).is_spoiled_by_tiny_groups() {
        dataset_notes::about_tiny_groups(check, found.clone().map(|stratum| stratum.drawable));
    }
    let (mut rounded_to_zero, mut weightless) = (0, 0);
    for stratum in found {
        if size != SampleSize::All {
            let (asked, drawable) = (SampleSize::Count(stratum.asked), stratum.drawable);
            check.require(asked, drawable, drawable, || check.group_name(stratum.key))?;
        }
        rounded_to_zero += u64::from(size.is_positive_share() && stratum.asked == 0);
        weightless += u64::from(stratum.asked > 0 && stratum.drawable == 0);
    }
    check.note_groups_rounded_to_zero(rounded_to_zero, strata);
    check.note_weightless_groups(weightless, strata);
    Ok(())
}

pub struct ReservoirSample {
    pub candidates: SortedCandidates,
    pub counts: CountField,
    /// The generators for draws with replacement, and the index of the first that is still unused.
    pub repeats: Streams,
    pub next_stream: u64,
}

impl Sample for ReservoirSample {
    fn arrangement(&self) -> Arrangement {
        Arrangement::Drawn(self.candidates.replacement())
    }

    fn list_numbers(&mut self, drawn: &mut DrawnNumbers) -> Result<()> {
        self.candidates.winning_numbers(|number| drawn.add(number))
    }

    fn print_part(&mut self, _: usize, printer: &mut Printer<'_>) -> Result<()> {
        self.candidates.draws(&self.repeats, &mut self.next_stream, |drawn, record| {
            printer.add(drawn.number, self.counts.add(drawn.rank.index(), record))
        })
    }
}
