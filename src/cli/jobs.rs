//! Builds the plan's [`Job`] from the [`Choices`] that the flags make.
//!
//! There is one function for each kind of job. It takes the choices that the job can use, and
//! leaves the others in their slots, where [`job`] finds and refuses them. To let a job accept
//! another flag, take that flag's slot in the job's function.

use std::collections::HashSet;
use std::time::Duration;

use super::choices::{Assignment, Choices, Engine, GroupSizes, Product, Size};
use super::conflict::{conflict, require};
use super::flag;
use super::fold_names::FoldNames;
use super::values::{Count, destination};
use crate::detect::BadRecords;
use crate::message::Usage;
use crate::output::Destination;
use crate::plan::{
    Budget, ChanceField, ClusterDesign, Design, Division, Draws, Job, PartsDesign, RecordDesign,
    SeekWhen, ShardDesign, ShardSize, Sizing, Split, Strata, StreamPrinting, StreamRule, Unit,
};
use crate::print::OutputOrder;
use crate::reservoir::{ReservoirDesign, ReservoirUnit};
use crate::sampling::{Replacement, SampleSize, Share};

/// The most parts that are written at the same time. Each takes file descriptors, a buffer and
/// possibly a compressor, so a larger number of parts is written one after another.
const MOST_OPEN_PARTS: usize = 16;

pub fn job(mut choices: Choices<'_>, bad_records: BadRecords) -> Result<Job, Usage> {
    let leading_flag = choices.leading_flag();
    let job = build(&mut choices, bad_records)?;
    choices.unused_flag().map_or(Ok(job), |unused| Err(leading_flag.conflict_with(unused)))
}

fn build(choices: &mut Choices<'_>, bad_records: BadRecords) -> Result<Job, Usage> {
    match choices.product.take() {
        Some(Product::Windows(period)) => return windows(choices, period),
        Some(Product::Chances) => return chances(choices),
        Some(Product::Shard) => return shard(choices),
        Some(Product::Merge { into_shard }) => return Ok(merge(choices, into_shard)),
        None => {}
    }
    let has_seed = choices.seed.take().is_some();
    require(
        has_seed || choices.assignment.value() != Some(&Assignment::Stable),
        "--stable needs --seed: only runs with the same seed put a record in the same part",
    )?;
    choices.order.allow();
    if let Some(engine) = choices.engine.take() {
        return other_engine(choices, engine);
    }
    choices.origin_fields.allow();
    match choices.size.take_if(|&size| (!matches!(size, Size::Count(_))).then_some(size)) {
        None | Some(Size::Count(_)) => sample(choices),
        Some(Size::Rate(rate)) => {
            let rule = StreamRule::Bernoulli { rate, unit: unit(choices) };
            Ok(stream(choices, rule))
        }
        Some(Size::Every(step)) => Ok(stream(choices, StreamRule::Systematic { step })),
        Some(Size::Splits(splits)) => split(choices, splits),
        Some(Size::Folds(count)) => folds(choices, count, bad_records),
        Some(Size::Budget(limit)) => Ok(budget(choices, limit)),
    }
}

fn sample(choices: &mut Choices<'_>) -> Result<Job, Usage> {
    choices.strict.allow();
    let chance_flag = choices.chance_field.flag();
    let design = match unit(choices) {
        Unit::Record => Design::Records(record_design(choices)?, chance_field(choices)),
        Unit::Cluster => {
            let (strata, replacement) = (strata(choices), replacement(choices));
            let sizing = sizing(choices, strata)?;
            Design::Clusters(ClusterDesign { sizing, strata, replacement }, chance_field(choices))
        }
    };
    if let Some(flag) = chance_flag.filter(|_| design.oversamples()) {
        let reason = "if records can repeat, dividing by the chance would give a biased estimate";
        return Err(conflict(flag, flag::OVERSAMPLING, reason));
    }
    Ok(Job::Sample { design, output: output(choices), rest: rest(choices) })
}

fn budget(choices: &mut Choices<'_>, limit: &Budget) -> Job {
    choices.weights.allow();
    let design = Design::Budget(limit.clone(), strata(choices));
    Job::Sample { design, output: output(choices), rest: rest(choices) }
}

fn stream(choices: &mut Choices<'_>, rule: StreamRule) -> Job {
    Job::Stream {
        printing: stream_printing(choices, 1),
        rule,
        chance: chance_field(choices),
        outputs: vec![output(choices)],
        rest: rest(choices),
    }
}

fn stream_printing(choices: &Choices<'_>, parts: usize) -> StreamPrinting {
    if choices.output_order == OutputOrder::Shuffled || parts > MOST_OPEN_PARTS {
        StreamPrinting::AtEnd
    } else {
        StreamPrinting::WhileReading
    }
}

/// Builds the job for `--stable`. `ends` holds the running total of the parts' shares.
fn stable(
    choices: &mut Choices<'_>,
    outputs: Vec<Destination>,
    ends: Vec<f64>,
    rest: Option<Destination>,
) -> Job {
    let rule = StreamRule::Stable { ends, unit: unit(choices) };
    let printing = stream_printing(choices, outputs.len());
    Job::Stream { rule, printing, chance: ChanceField::Omitted, outputs, rest }
}

/// Returns the running total of the shares of `splits`, where `all` means up to 100%.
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

fn split(choices: &mut Choices<'_>, splits: &[Split]) -> Result<Job, Usage> {
    let is_unnamed = |split: &Split| matches!(&split.output, Destination::Path(path) if path.as_os_str().is_empty());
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
    let design = parts_design(choices, Division::Splits(splits.into()));
    Ok(Job::Parts { design, rest: rest(choices) })
}

fn folds(choices: &mut Choices<'_>, count: u64, bad_records: BadRecords) -> Result<Job, Usage> {
    let names = choices.output.take().and_then(FoldNames::new).ok_or_else(|| {
        Usage(
            "--folds needs -o with {} in the name: \
             the {} is replaced by the number of each fold, as in -o 'fold-{}.csv', \
             and {:05} pads the number to five digits"
                .into(),
        )
    })?;
    let outputs = (1..=count).map(|fold| Destination::Path(names.path(fold))).collect();
    // The folds take every good record, so the rest can hold only the records of `--skip-bad`.
    let rest = if bad_records == BadRecords::Skip { rest(choices) } else { None };
    if takes_stable(choices) {
        let ends = (1..=count).map(|fold| fold as f64 / count as f64).collect();
        return Ok(stable(choices, outputs, ends, rest));
    }
    Ok(Job::Parts { design: parts_design(choices, Division::Folds(outputs)), rest })
}

fn takes_stable(choices: &mut Choices<'_>) -> bool {
    choices.assignment.take_if(|&how| (how == Assignment::Stable).then_some(())).is_some()
}

fn windows(choices: &mut Choices<'_>, period: Duration) -> Result<Job, Usage> {
    choices.weights.allow();
    choices.origin_fields.allow();
    choices.order.allow();
    choices.seed.allow();
    let unit = match (unit(choices), strata(choices)) {
        (Unit::Record, strata) => strata.of_records(),
        (Unit::Cluster, Strata::Whole) => ReservoirUnit::Cluster,
        (Unit::Cluster, Strata::Groups { .. }) => {
            return Err(flag::WINDOW.conflict_with(flag::CLUSTERS_IN_GROUPS));
        }
    };
    let replacement = replacement(choices);
    let size = sample_size(choices).unwrap_or(choices.default_size());
    if size.exceeds_whole() && replacement == Replacement::Without {
        return Err(flag::WINDOW.conflict_with(flag::OVERSAMPLING));
    }
    let design = ReservoirDesign { size, replacement, unit };
    Ok(Job::Windows { design, period, output: output(choices) })
}

fn chances(choices: &mut Choices<'_>) -> Result<Job, Usage> {
    // The records are always printed in input order, so `--shuffle` is left in the slot.
    choices.order.take_if(|&order| (order == OutputOrder::Input).then_some(()));
    Ok(Job::Chances { design: record_design(choices)?, output: output(choices) })
}

fn shard(choices: &mut Choices<'_>) -> Result<Job, Usage> {
    choices.weights.allow();
    choices.seed.allow();
    let replacement = replacement(choices);
    let size = match (count_or_all(choices).unwrap_or(choices.default_size()), replacement) {
        (SampleSize::Count(k), _) => ShardSize::Count(k, replacement),
        (_, Replacement::Without) => ShardSize::All,
        (_, Replacement::With) => return Err(flag::SHARD.conflict_with(flag::BOOTSTRAP)),
    };
    let design = ShardDesign { size, strata: strata(choices) };
    Ok(Job::Shard { design, output: output(choices) })
}

fn merge(choices: &mut Choices<'_>, into_shard: Option<&str>) -> Job {
    // A partial sample has no order of its own, so only the last merge can choose one.
    if into_shard.is_none() {
        choices.order.allow();
    }
    let k = count_or_all(choices).map(|size| size.of(u64::MAX));
    Job::Merge { k, into_shard: into_shard.map(String::from), output: output(choices) }
}

fn other_engine(choices: &mut Choices<'_>, engine: Engine) -> Result<Job, Usage> {
    let design = match engine {
        Engine::Seek => {
            let k = choices.size.take_if(|size| match size {
                Size::Count(Count::Size(SampleSize::Count(k))) => Some(*k),
                _ => None,
            });
            let k = match (k, choices.default_size()) {
                (Some(k), _) | (None, SampleSize::Count(k)) => k,
                (None, _) => return Err(flag::SEEK.conflict_with(flag::ALL)),
            };
            let replacement = replacement(choices);
            return Ok(Job::Seek {
                k,
                replacement,
                when: SeekWhen::Always,
                output: output(choices),
            });
        }
        Engine::AlgorithmR => {
            let size = sample_size(choices).unwrap_or(choices.default_size());
            if size.exceeds_whole() {
                return Err(flag::ALGORITHM_R.conflict_with(flag::OVERSAMPLING));
            }
            Design::AlgorithmR(size)
        }
        Engine::RunningTotal => {
            choices.weights.allow();
            let replacement = replacement(choices);
            let size = sample_size(choices).unwrap_or(choices.default_size());
            require(
                replacement == Replacement::With || matches!(size, SampleSize::Count(0 | 1)),
                "--algorithm running-total needs -r to draw more than one record: \
                 its draws are independent, so they can repeat a record",
            )?;
            Design::RunningTotal(size, replacement)
        }
    };
    Ok(Job::Sample { design, output: output(choices), rest: rest(choices) })
}

fn record_design(choices: &mut Choices<'_>) -> Result<RecordDesign, Usage> {
    let is_weighted = choices.weights.take().is_some();
    let draws = choices.draws.take().unwrap_or(Draws::Successive(Replacement::Without));
    require(
        draws != Draws::Pps || is_weighted,
        "--pps needs -w: without weights, every record already has the same chance",
    )?;
    let strata = strata(choices);
    let sizing = sizing(choices, strata)?;
    if draws == Draws::Pps && sizing.may_exceed_stratum() {
        return Err(conflict(
            flag::PPS,
            flag::OVERSAMPLING,
            "--pps draws each record at most once",
        ));
    }
    Ok(RecordDesign { sizing, strata, draws })
}

fn parts_design(choices: &mut Choices<'_>, division: Division) -> PartsDesign {
    PartsDesign { division, unit: unit(choices), strata: strata(choices) }
}

fn sizing(choices: &mut Choices<'_>, strata: Strata) -> Result<Sizing, Usage> {
    let size = sample_size(choices);
    let has_groups = strata != Strata::Whole;
    Ok(match (choices.group_sizes.take(), size) {
        (None, _) => Sizing::Each(size.unwrap_or(choices.default_size())),
        (Some(GroupSizes::Smallest), _) => {
            require(has_groups, "-k min needs -g: min means the size of the smallest group")?;
            // `-k min` and `-k max` fill both slots.
            choices.size.allow();
            Sizing::Smallest
        }
        (Some(GroupSizes::Largest), _) => {
            require(has_groups, "-k max needs -g: max means the size of the largest group")?;
            choices.size.allow();
            Sizing::Largest
        }
        (Some(GroupSizes::Allocated(allocation)), Some(size)) if has_groups => {
            Sizing::Total(size, allocation)
        }
        (Some(GroupSizes::Allocated(_)), _) => {
            let message = "--allocate needs -g and -k: it divides the total of -k among the groups";
            return Err(Usage(message.into()));
        }
        (Some(GroupSizes::Quotas(quotas)), _) => {
            require(has_groups, "--quota needs -g: each quota names the key of a group")?;
            let keys: HashSet<_> = quotas.iter().map(|quota| &quota.key).collect();
            require(
                keys.len() == quotas.len(),
                "--quota needs a different key each time: a group can have only one size",
            )?;
            Sizing::Quotas { default: size.unwrap_or(SampleSize::Count(0)), quotas: quotas.into() }
        }
    })
}

/// Takes the value of `-k` if it is a count, a share or `all`.
fn sample_size(choices: &mut Choices<'_>) -> Option<SampleSize> {
    choices.size.take_if(|size| match size {
        Size::Count(Count::Size(size)) => Some(*size),
        _ => None,
    })
}

/// Takes the value of `-k` if it is a count or `all`.
fn count_or_all(choices: &mut Choices<'_>) -> Option<SampleSize> {
    choices.size.take_if(|size| match size {
        Size::Count(Count::Size(size @ (SampleSize::Count(_) | SampleSize::All))) => Some(*size),
        _ => None,
    })
}

/// Takes `-r`, but leaves `--pps` in the slot that the two flags share.
fn replacement(choices: &mut Choices<'_>) -> Replacement {
    let stated = choices.draws.take_if(|draws| match draws {
        Draws::Successive(replacement) => Some(*replacement),
        Draws::Pps => None,
    });
    stated.unwrap_or(Replacement::Without)
}

fn unit(choices: &mut Choices<'_>) -> Unit {
    choices.unit.take().unwrap_or(Unit::Record)
}

fn strata(choices: &mut Choices<'_>) -> Strata {
    choices.strata.take().unwrap_or(Strata::Whole)
}

fn chance_field(choices: &mut Choices<'_>) -> ChanceField {
    choices.chance_field.take().map_or(ChanceField::Omitted, |()| ChanceField::Added)
}

fn output(choices: &mut Choices<'_>) -> Destination {
    choices.output.take().map_or(Destination::Stdout, destination)
}

fn rest(choices: &mut Choices<'_>) -> Option<Destination> {
    choices.rest.take().map(destination)
}
