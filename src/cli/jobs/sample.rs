//! Builds the jobs that have a single output and no engine of their own: a sample by `-k` or
//! `--budget`, and those of `--window`, `--chances`, `--shard` and `--merge`.

use std::time::Duration;

use super::engine::{is_at_most_one, needs_replacement, take_sampler};
use super::take::{count_or_all, output, replacement, rest, sample_size, sizing, take_quotas};
use crate::cli::choices::Choices;
use crate::cli::flag::{conflict, require};
use crate::cli::{flag, numbers, values};
use crate::message::Usage;
use crate::run::plan::{
    Budget, BudgetDesign, CountDesign, Design, Draws, Job, ShardSize, WindowDesign,
};
use crate::run::reservoir::ReservoirDesign;
use crate::sampling::{Replacement, SampleSize};
use crate::write::records::OutputOrder;

pub fn sample(choices: &mut Choices<'_>) -> Result<Job, Usage> {
    choices.allow(flag::STRICT);
    choices.allow(flag::CLUSTER_BY);
    choices.allow(flag::ADD_COUNT);
    let design = count_design(choices)?;
    if choices.allow(flag::ADD_CHANCE) && design.oversamples() {
        let reason = "if records can repeat, totals estimated as value / chance would be biased";
        return Err(conflict(flag::ADD_CHANCE, flag::OVERSAMPLING, reason));
    }
    Ok(Job::Sample { design: Design::Count(design), output: output(choices), rest: rest(choices) })
}

pub fn budget(choices: &mut Choices<'_>, budget: &Budget) -> Result<Job, Usage> {
    choices.allow(flag::WEIGHT);
    choices.allow(flag::STRICT);
    choices.allow(flag::ADD_COUNT);
    let quotas = take_quotas(choices, |text| values::group_budget(text, budget))?;
    let design = Design::Budget(BudgetDesign { budget: budget.clone(), quotas });
    Ok(Job::Sample { design, output: output(choices), rest: rest(choices) })
}

pub fn windows(choices: &mut Choices<'_>, period: Duration) -> Result<Job, Usage> {
    let sampler = take_sampler(choices)?;
    choices.allow(flag::WEIGHT);
    choices.allow(flag::ADD);
    choices.allow(flag::ADD_COUNT);
    choices.order.allow();
    choices.allow(flag::SEED);
    if choices.allow(flag::CLUSTER_BY) && choices.given(flag::GROUP_BY).is_some() {
        return Err(flag::WINDOW.conflict_with(flag::CLUSTERS_IN_GROUPS));
    }
    let replacement = replacement(choices);
    let quotas = take_quotas(choices, numbers::sample_size)?;
    let default = if quotas.is_empty() { choices.default_size() } else { SampleSize::Count(0) };
    let stated = sample_size(choices);
    let size = stated.unwrap_or(default);
    let sizes = || quotas.iter().map(|quota| quota.size).chain([size]);
    if sizes().any(SampleSize::exceeds_whole) && replacement == Replacement::Without {
        return Err(flag::WINDOW.conflict_with(flag::OVERSAMPLING));
    }
    if let Some((flag, kind)) = sampler {
        if stated.is_none() && size.count().is_none() {
            let flag = flag.which("is told its size before a period begins");
            return Err(flag.conflict_with(flag::SHUFFLE_ALL));
        }
        require(
            sizes().all(|size| size.count().is_some()),
            &format!(
                "{flag} needs a count for -k and --quota under --window: the engine is told its \
                 size before a period begins; give one such as -k 10, or leave out --algorithm"
            ),
        )?;
        if replacement != kind.replacement && !sizes().all(is_at_most_one) {
            return Err(needs_replacement(flag));
        }
    }
    let (each, sampler) =
        (ReservoirDesign { size, replacement }, sampler.map(|(_, kind)| kind.clone()));
    Ok(Job::Windows {
        design: WindowDesign { period, each, quotas, sampler },
        output: output(choices),
    })
}

pub fn chances(choices: &mut Choices<'_>) -> Result<Job, Usage> {
    // `--chances` always prints in input order. So `--keep-order` is accepted, and `--shuffle` is
    // left unused, which makes it a usage error.
    choices.order.take_if(|&order| (order == OutputOrder::Input).then_some(()));
    Ok(Job::Chances { design: count_design(choices)?, output: output(choices) })
}

fn count_design(choices: &mut Choices<'_>) -> Result<CountDesign, Usage> {
    let is_weighted = choices.allow(flag::WEIGHT);
    let draws = choices.draws.take().unwrap_or(Draws::Successive(Replacement::Without));
    require(
        draws != Draws::Pps || is_weighted,
        "--pps needs -w: without weights, every record already has the same chance",
    )?;
    let sizing = sizing(choices)?;
    if draws == Draws::Pps && sizing.may_exceed_stratum() {
        return Err(conflict(
            flag::PPS,
            flag::OVERSAMPLING,
            "--pps draws each record at most once",
        ));
    }
    Ok(CountDesign { sizing, draws })
}

pub fn shard(choices: &mut Choices<'_>) -> Result<Job, Usage> {
    choices.allow(flag::WEIGHT);
    choices.allow(flag::SEED);
    let replacement = replacement(choices);
    let size = match (count_or_all(choices).unwrap_or(SampleSize::Count(1)), replacement) {
        (SampleSize::Count(k), _) => ShardSize::Count(k, replacement),
        (_, Replacement::Without) => ShardSize::All,
        (_, Replacement::With) => return Err(flag::SHARD.conflict_with(flag::BOOTSTRAP)),
    };
    choices.allow(flag::GROUP_BY);
    Ok(Job::Shard { size, output: output(choices) })
}

pub fn merge(choices: &mut Choices<'_>, into_shard: Option<&str>) -> Job {
    // `--keep-order` and `--shuffle` are accepted only if this merge prints the final sample. With
    // `--shard` it writes another partial sample, whose order has no meaning.
    if into_shard.is_none() {
        choices.order.allow();
    }
    let k = count_or_all(choices).map(|size| size.of(u64::MAX));
    Job::Merge { k, into_shard: into_shard.map(String::from), output: output(choices) }
}
