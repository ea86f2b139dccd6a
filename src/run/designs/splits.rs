//! `--split` of single records, with exact sizes.
//!
//! The general method draws all the parts as one sample in a reservoir, and then divides that
//! sample. A split that takes much of an unweighted input has a faster method with the same result.
//! It first finds the point in the random order at which each part ends. One more pass then sends
//! each record to its part or to `--rest`, and under `--keep-order` that pass stores nothing.

use anyhow::Result;

use super::census::{Census, list_records};
use super::dealer::Dealer;
use super::fixed_size::candidates_after_census;
use super::placing::place_parts;
use super::records;
use super::run::{Outcome, Run};
use super::shortfall::SizeCheck;
use super::sizes::SplitSizes;
use crate::run::filter::{PartRule, PlaceTimes, SharedKeyTable};
use crate::run::plan::Split;
use crate::run::reservoir::FilterThresholds;
use crate::sampling::{PartEndSearch, PartEnds, Percentiles, Replacement};
use crate::write::records::{OutputOrder, Outputs};

/// The faster method is used if the parts take at least one in this many records. For smaller
/// parts a reservoir is faster, because it hardly looks at the records that it rejects.
const LARGE_SPLIT: u64 = 6;

pub fn draw(run: &mut Run<'_>, outputs: &mut Outputs<'_>, splits: &[Split]) -> Result<Outcome> {
    let (thresholds, replacement) =
        (FilterThresholds::new(run.plan.grouping), Replacement::Without);
    let keys = &thresholds.keys;
    let census = Census::take(run, keys)?;
    let check = SizeCheck::new(run, replacement, keys);
    let sizes = SplitSizes::new(&check, splits, &census.populations)?;
    if let Some(ends) = find_ends(run, keys, &census, &sizes)? {
        let groups = run.plan.grouping.has_groups().then_some(keys);
        let times = match outputs.options.order {
            OutputOrder::Input => PlaceTimes::Omitted,
            OutputOrder::Drawn | OutputOrder::Shuffled => PlaceTimes::Computed,
        };
        let rule = PartRule::Number { ends: &ends, groups, times };
        return place_parts(run, outputs, rule, &census.populations);
    }
    let (counted, totals) = (&census.populations, sizes.stratum_totals());
    let candidates = candidates_after_census(run, replacement, &thresholds, counted, &totals)?;
    records::deal(run, candidates, Dealer::for_splits(sizes)).map(Outcome::drawn)
}

/// Finds where each part ends, or returns `None` if the split has to be drawn by a reservoir.
fn find_ends(
    run: &mut Run<'_>,
    keys: &SharedKeyTable,
    census: &Census,
    sizes: &SplitSizes,
) -> Result<Option<PartEnds>> {
    let (plan, parts) = (run.plan, sizes.parts);
    let counts = census.populations.iter().map(|population| population.units);
    let (records, drawn): (u64, u64) = (counts.clone().sum(), sizes.stratum_totals().iter().sum());
    let memory = keys.read().memory() + PartEndSearch::memory(counts.clone(), parts);
    let is_large = drawn > 0 && drawn >= records / LARGE_SPLIT;
    // The router numbers each pair of a part and a group in 32 bits.
    let fits =
        plan.memory_for_each_store().allows(memory) && u32::try_from(counts.len() * parts).is_ok();
    if plan.read_options.weight.is_some() || !is_large || !fits {
        return Ok(None);
    }

    let (mut search, mut percentiles) =
        (PartEndSearch::new(counts, &sizes.table, parts), Percentiles::new(&plan.seed));
    if !plan.grouping.has_groups() {
        // A percentile depends only on the record's number, so the input need not be read.
        (0..records).for_each(|number| search.offer(0, percentiles.of(number)));
    } else {
        list_records(run, keys, |records| {
            records.iter().for_each(|record| search.prefetch(record.key.index()));
            for record in records {
                search.offer(census.rank(record.key)?.index(), percentiles.of(record.number));
            }
            Ok(())
        })?;
    }
    Ok(search.finish())
}
