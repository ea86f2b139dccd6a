//! Builds the jobs of `--split` and `--folds`.

use super::stream::stable;
use super::take::{rest, strata, unit};
use crate::cli::choices::{Assignment, Choices};
use crate::cli::conflict::require;
use crate::cli::fold_names::FoldNames;
use crate::message::Usage;
use crate::read::detect::BadRecords;
use crate::run::plan::{Division, Job, PartsDesign, PartsUnit, Split, Unit};
use crate::sampling::{SampleSize, Share};
use crate::write::files::Destination;

pub fn split(choices: &mut Choices<'_>, splits: &[Split]) -> Result<Job, Usage> {
    let is_unnamed = |split: &Split| match &split.output {
        Destination::Path(path) => path.as_os_str().is_empty(),
        _ => false,
    };
    require(
        !splits.iter().any(is_unnamed),
        "--split needs a file name before the =: write - for standard output",
    )?;
    let sizes = splits.iter().map(|split| split.size);
    let shares: Vec<_> = sizes.filter(|size| matches!(size, SampleSize::Share(_))).collect();
    require(
        !SampleSize::sum_of_shares(&shares).is_some_and(|sum| sum.exceeds_whole()),
        "--split needs shares that add up to at most 100%: no record goes to two parts",
    )?;
    if takes_stable(choices) {
        let outputs = splits.iter().map(|split| split.output.clone()).collect();
        let rest = rest(choices);
        return Ok(stable(choices, outputs, running_shares(splits)?, rest));
    }
    choices.weights.allow();
    choices.strict.allow();
    let design = parts_design(choices, Division::Splits(splits.into()))?;
    Ok(Job::Parts { design, rest: rest(choices) })
}

pub fn folds(choices: &mut Choices<'_>, count: u64, bad_records: BadRecords) -> Result<Job, Usage> {
    let names = choices.output.take().and_then(FoldNames::new).ok_or_else(|| {
        Usage(
            "--folds needs -o with {} in the name: \
             the {} is replaced by the number of each fold, as in -o 'fold-{}.csv', \
             and {:05} pads the number to five digits"
                .into(),
        )
    })?;
    let outputs = (1..=count).map(|fold| Destination::Path(names.path(fold))).collect();
    // Every valid record goes to a fold, so `--rest` is accepted only with `--skip-bad`, where it
    // receives the skipped records.
    let rest = if bad_records == BadRecords::Skip { rest(choices) } else { None };
    if takes_stable(choices) {
        let ends = (1..=count).map(|fold| fold as f64 / count as f64).collect();
        return Ok(stable(choices, outputs, ends, rest));
    }
    Ok(Job::Parts { design: parts_design(choices, Division::Folds(outputs))?, rest })
}

fn takes_stable(choices: &mut Choices<'_>) -> bool {
    choices.assignment.take_if(|&how| (how == Assignment::Stable).then_some(())).is_some()
}

/// Returns the cumulative shares of `splits`, where `all` means up to 100%. For example, 10%, 20%
/// and `all` give 0.1, 0.3 and 1.
fn running_shares(splits: &[Split]) -> Result<Vec<f64>, Usage> {
    let sizes: Vec<_> = splits.iter().map(|split| split.size).collect();
    require(
        !sizes.iter().any(|size| matches!(size, SampleSize::Count(_))),
        "--stable needs a share such as 10% for each --split: to keep a count exact, \
         records would have to change parts when others are added",
    )?;
    require(
        sizes.iter().rev().skip(1).all(|&size| size != SampleSize::All),
        "--stable needs all to be the last --split: it leaves nothing for a later part",
    )?;
    let total = |count| SampleSize::sum_of_shares(&sizes[..count]).map_or(1.0, Share::to_rate);
    Ok((1..=sizes.len()).map(total).collect())
}

fn parts_design(choices: &mut Choices<'_>, division: Division) -> Result<PartsDesign, Usage> {
    let unit = match (unit(choices), choices.assignment.take()) {
        (Unit::Record, None) => PartsUnit::Record,
        (Unit::Cluster, None) => PartsUnit::Cluster,
        (Unit::Cluster, Some(_)) => PartsUnit::BalancedCluster,
        (Unit::Record, Some(_)) => {
            let message =
                "--balance needs --cluster-by: without clusters, the parts are already even";
            return Err(Usage(message.into()));
        }
    };
    Ok(PartsDesign { division, unit, strata: strata(choices) })
}
