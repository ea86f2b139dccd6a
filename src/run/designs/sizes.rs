//! Works out how many records or clusters to draw from each stratum, once a census has counted
//! them.
//!
//! The arithmetic of dividing a total is in `sampling::allocation`. This module applies it to a
//! design, and gives the warnings and errors about sizes that cannot be met.

use anyhow::Result;
use rand::Rng;

use super::census::Population;
use super::dataset_notes::{self, SplitOutput};
use super::run::Run;
use super::shortfall::{SizeCheck, rounds_to_zero};
use crate::message::counted;
use crate::run::filter::{Quota, QuotaTable, SharedKeyTable};
use crate::run::plan::{Allocation, CountDesign, Sizing, Split};
use crate::sampling::{Purpose, Replacement, SampleSize, Streams, allocation};

/// The size of each stratum's sample, in a run without `--split` or `--folds`.
pub struct SampleSizes {
    /// The number of records or clusters to draw from each stratum. Without replacement, this
    /// exceeds the number available only for `-k max` or a percentage over 100.
    pub sizes: Vec<u64>,
    /// The expected value of each stratum's sample size. `--allocate` rounds sizes up or down at
    /// random, and a record's probability of being drawn depends on the size before rounding.
    pub means: Vec<f64>,
}

impl SampleSizes {
    /// `keys` must be the table that the census of the `strata` filled.
    pub fn new(
        run: &Run<'_>,
        design: &CountDesign,
        strata: &[Population],
        keys: &SharedKeyTable,
    ) -> Result<Self> {
        let (check, sizing) =
            (&SizeCheck::new(run, design.draws.replacement(), keys), &design.sizing);
        note_weightless_groups(check, strata);
        if sizing.is_spoiled_by_tiny_groups() {
            dataset_notes::about_tiny_groups(check, strata.iter().map(|stratum| stratum.units));
        }
        let sizes_and_means = match *sizing {
            Sizing::Each(size) => separately(check, strata, size, |_| size)?,
            Sizing::Smallest => {
                let drawable = strata.iter().filter(|stratum| stratum.drawable > 0);
                let smallest =
                    drawable.min_by_key(|stratum| stratum.drawable).map_or(0, |smallest| {
                        dataset_notes::about_smallest_group(check, strata, smallest);
                        smallest.drawable
                    });
                // A group that has nothing to draw is not asked for anything, so `--strict` passes.
                let size_of =
                    |index: usize| SampleSize::Count(smallest.min(strata[index].drawable));
                separately(check, strata, SampleSize::Count(1), size_of)?
            }
            Sizing::Largest => as_largest(check, strata)?,
            Sizing::Quotas { default, ref quotas } => by_quotas(check, strata, default, quotas)?,
            Sizing::Total(size, allocation) => allocated(check, strata, size, allocation)?,
        };
        let (sizes, means) = sizes_and_means.into_iter().unzip();
        Ok(Self { sizes, means })
    }
}

/// Returns each stratum's sample size and the expected value of that size, which are equal here.
/// `size_of` gives the requested size for a stratum's index. `if_empty` is the size that `--strict`
/// requires if there are no strata.
fn separately(
    check: &SizeCheck<'_>,
    strata: &[Population],
    if_empty: SampleSize,
    size_of: impl Fn(usize) -> SampleSize,
) -> Result<Vec<(u64, f64)>> {
    if strata.is_empty() {
        check.require_of_empty_input(if_empty)?;
    }
    let mut rounded_to_zero = 0;
    let mut sizes = Vec::new();
    for (index, &Population { key, units, drawable }) in strata.iter().enumerate() {
        let size = size_of(index);
        check.require(size, units, drawable, || check.group_name(key))?;
        check.note_if_rounded_to_zero(size, units);
        rounded_to_zero += u64::from(rounds_to_zero(size, units));
        let count = check.draws(size, units, drawable);
        sizes.push((count, count as f64));
    }
    check.note_groups_rounded_to_zero(rounded_to_zero, single_groups(check, strata).count() as u64);
    Ok(sizes)
}

/// For `-k max`: gives every stratum a sample as large as the largest stratum. Returns each size
/// twice, as a count and as its expected value.
fn as_largest(check: &SizeCheck<'_>, strata: &[Population]) -> Result<Vec<(u64, f64)>> {
    let largest = strata.iter().map(|stratum| stratum.drawable).max().unwrap_or(0);
    if largest == 0 {
        check.require_of_empty_input(SampleSize::Count(1))?;
    }
    let sizes = strata.iter().map(|stratum| if stratum.drawable > 0 { largest } else { 0 });
    Ok(sizes.map(|size| (size, size as f64)).collect())
}

fn by_quotas(
    check: &SizeCheck<'_>,
    strata: &[Population],
    default: SampleSize,
    quotas: &[Quota],
) -> Result<Vec<(u64, f64)>> {
    let table = QuotaTable::new(quotas, default, check.plan.grouping);
    let sizes: Vec<_> =
        strata.iter().map(|group| table.find(check.keys.read().key(group.key)).1).collect();
    for Quota { key, size } in table.unmatched() {
        check.report_unmatched_quota(key, size.asks_for_any())?;
    }
    separately(check, strata, default, |index| sizes[index])
}

/// For `--allocate`: divides the total `size` among the strata. Returns each stratum's sample size,
/// and its expected value before random rounding.
fn allocated(
    check: &SizeCheck<'_>,
    strata: &[Population],
    size: SampleSize,
    allocation: Allocation,
) -> Result<Vec<(u64, f64)>> {
    let StratumCounts { units, available, drawable } = StratumCounts::of(strata);
    check.require(size, units, available, || None)?;
    let total = check.draws(size, units, available);
    let rng = &mut rounding_generator(check);
    let has_repeats = check.replacement == Replacement::With || size.exceeds_whole();
    let can_repeat = |count: u64| has_repeats && count > 0;
    Ok(match allocation {
        Allocation::Equal => {
            let capacity = |&count: &u64| if can_repeat(count) { u64::MAX } else { count };
            allocation::equal(total, &drawable.iter().map(capacity).collect::<Vec<_>>(), rng)
        }
        Allocation::Proportional => {
            let total = if can_repeat(available) { total } else { total.min(available) };
            // When records may repeat, the total can be several times the size of the input. Each
            // stratum then gets that many whole copies of itself, and only the remainder is divided
            // with random rounding.
            let (multiple, remainder) = (total / available.max(1), total % available.max(1));
            let extras = allocation::proportional(&[remainder], &drawable, rng);
            let mean = |count: u64| total as f64 * count as f64 / available.max(1) as f64;
            let size = |(&count, extra)| (multiple * count + extra, mean(count));
            drawable.iter().zip(extras).map(size).collect()
        }
    })
}

/// The number of records or clusters that each part of `--split` takes from each stratum.
pub struct SplitSizes {
    /// The counts, with a row for each stratum and a column for each part, in row-major order.
    pub table: Vec<u64>,
    pub parts: usize,
}

impl SplitSizes {
    pub fn new(check: &SizeCheck<'_>, splits: &[Split], strata: &[Population]) -> Result<Self> {
        note_weightless_groups(check, strata);
        let counts = part_totals(check, splits, strata)?;
        let drawable = StratumCounts::of(strata).drawable;
        let table = allocation::proportional(&counts, &drawable, &mut rounding_generator(check));
        let sizes = Self { table, parts: splits.len() };

        let has_rest = check.plan.job.rest().is_some()
            && counts.iter().sum::<u64>() < strata.iter().map(|stratum| stratum.units).sum();
        dataset_notes::about_missing_groups(check, strata, |stratum| {
            let row = sizes.of_stratum(stratum);
            let part = (0..row.len()).find(|&part| row[part] == 0 && counts[part] > 0);
            let is_used_up = row.iter().sum::<u64>() == strata[stratum].units;
            part.map(SplitOutput::Part).or((has_rest && is_used_up).then_some(SplitOutput::Rest))
        });
        let groups_in = |part| sizes.table.chunks(sizes.parts).filter(|row| row[part] > 0).count();
        if (0..sizes.parts).any(|part| groups_in(part) > 1) {
            dataset_notes::about_groups_in_sequence(check);
        }
        Ok(sizes)
    }

    /// Returns the number of records or clusters that each part takes from `stratum`.
    pub fn of_stratum(&self, stratum: usize) -> &[u64] {
        &self.table[stratum * self.parts..][..self.parts]
    }

    /// Returns, for each stratum, the number of records or clusters that all the parts together
    /// take from it.
    pub fn stratum_totals(&self) -> Vec<u64> {
        self.table.chunks(self.parts).map(|row| row.iter().sum()).collect()
    }
}

/// Returns the total number of records or clusters that each part gets.
pub fn part_totals(
    check: &SizeCheck<'_>,
    splits: &[Split],
    strata: &[Population],
) -> Result<Vec<u64>> {
    let StratumCounts { units, available, .. } = StratumCounts::of(strata);
    let sizes: Vec<_> = splits.iter().map(|split| split.size).collect();
    let mut counts = allocation::part_sizes(&sizes, units, available);
    let asked = counts.iter().fold(0, |sum, &count| count.saturating_add(sum));
    check.require(SampleSize::Count(asked), units, available, || None)?;

    // If the input is too small for all the parts, the earlier ones are filled first.
    let mut left = available;
    for (part, (count, size)) in (1..).zip(counts.iter_mut().zip(sizes)) {
        if *count > left || (*count == 0 && units > 0 && size.is_positive_share()) {
            *count = left.min(*count);
            let got = counted(*count, check.unit.noun());
            check.observer.note(format!("part {part} of --split gets only {got}"));
        }
        left -= *count;
    }
    Ok(counts)
}

/// The numbers of records or clusters in the input, as needed to divide a sample among the strata.
struct StratumCounts {
    units: u64,
    /// The number of records or clusters whose weight is not 0, summed over all the strata.
    available: u64,
    /// For each stratum, the number of records or clusters whose weight is not 0.
    drawable: Vec<u64>,
}

impl StratumCounts {
    fn of(strata: &[Population]) -> Self {
        let drawable: Vec<_> = strata.iter().map(|stratum| stratum.drawable).collect();
        let units = strata.iter().map(|stratum| stratum.units).sum();
        Self { units, available: drawable.iter().sum(), drawable }
    }
}

fn rounding_generator(check: &SizeCheck<'_>) -> impl Rng + use<> {
    Streams::new(&check.plan.seed, Purpose::Allocation).get(0)
}

fn note_weightless_groups(check: &SizeCheck<'_>, strata: &[Population]) {
    let weightless = single_groups(check, strata).filter(|stratum| stratum.drawable == 0).count();
    check.note_weightless_groups(weightless as u64, single_groups(check, strata).count() as u64);
}

/// Returns the groups to count in a note such as "in 1 of 3 groups". That is normally all of them.
/// With `--quota`, no `-k` and very many groups, the unnamed groups share one stratum, so only the
/// named groups are returned.
fn single_groups<'a>(
    check: &SizeCheck<'a>,
    strata: &'a [Population],
) -> impl Iterator<Item = &'a Population> {
    let table = check.keys.read();
    strata.iter().filter(move |stratum| table.tells_apart(stratum.key))
}
