//! Builds the jobs that draw a single sample, the job of `--window`, and the job of `--chances`.

use std::time::Duration;

use super::sizing::{sizing, take_quotas};
use super::take::{chance_field, output, replacement, rest, sample_size, strata, unit};
use crate::cli::choices::{Choices, Engine, Size};
use crate::cli::conflict::{conflict, require};
use crate::cli::values::{self, Count};
use crate::cli::{flag, numbers};
use crate::message::Usage;
use crate::run::plan::{
    Budget, BudgetDesign, ClusterDesign, Design, Draws, Job, RecordDesign, SeekWhen, Strata, Unit,
};
use crate::run::reservoir::{ReservoirDesign, ReservoirUnit};
use crate::sampling::{Replacement, SampleSize};
use crate::write::records::OutputOrder;

pub fn sample(choices: &mut Choices<'_>) -> Result<Job, Usage> {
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
        let reason = "if records can repeat, totals estimated as value / chance would be biased";
        return Err(conflict(flag, flag::OVERSAMPLING, reason));
    }
    Ok(Job::Sample { design, output: output(choices), rest: rest(choices) })
}

pub fn budget(choices: &mut Choices<'_>, budget: &Budget) -> Result<Job, Usage> {
    choices.weights.allow();
    choices.strict.allow();
    let strata = strata(choices);
    let quotas = take_quotas(choices, strata, |text| values::group_budget(text, budget))?;
    let design = Design::Budget(BudgetDesign { budget: budget.clone(), quotas, strata });
    Ok(Job::Sample { design, output: output(choices), rest: rest(choices) })
}

pub fn windows(choices: &mut Choices<'_>, period: Duration) -> Result<Job, Usage> {
    choices.weights.allow();
    choices.origin_fields.allow();
    choices.order.allow();
    choices.seed.allow();
    let strata = strata(choices);
    let unit = match (unit(choices), strata) {
        (Unit::Record, strata) => strata.of_records(),
        (Unit::Cluster, Strata::Whole) => ReservoirUnit::Cluster,
        (Unit::Cluster, Strata::Groups { .. }) => {
            return Err(flag::WINDOW.conflict_with(flag::CLUSTERS_IN_GROUPS));
        }
    };
    let replacement = replacement(choices);
    let quotas = take_quotas(choices, strata, numbers::sample_size)?;
    let default = if quotas.is_empty() { choices.default_size() } else { SampleSize::Count(0) };
    let size = sample_size(choices).unwrap_or(default);
    let oversamples = size.exceeds_whole() || quotas.iter().any(|quota| quota.size.exceeds_whole());
    if oversamples && replacement == Replacement::Without {
        return Err(flag::WINDOW.conflict_with(flag::OVERSAMPLING));
    }
    let design = ReservoirDesign { size, replacement, unit };
    Ok(Job::Windows { design, quotas, period, output: output(choices) })
}

pub fn chances(choices: &mut Choices<'_>) -> Result<Job, Usage> {
    // `--chances` always prints in input order. So `--keep-order` is accepted, and `--shuffle` is
    // left unused, which makes it a usage error.
    choices.order.take_if(|&order| (order == OutputOrder::Input).then_some(()));
    Ok(Job::Chances { design: record_design(choices)?, output: output(choices) })
}

pub fn other_engine(choices: &mut Choices<'_>, engine: Engine) -> Result<Job, Usage> {
    // If no flag sets the size, only `--shuffle` can have made it too large for an engine.
    let size_flag = choices.size.flag().unwrap_or(flag::SHUFFLE_ALL);
    let design = match engine {
        Engine::Seek => {
            let k = choices.size.take_if(|size| match size {
                Size::Count(Count::Size(SampleSize::Count(k))) => Some(*k),
                _ => None,
            });
            let k = match (k, choices.default_size()) {
                (Some(k), _) | (None, SampleSize::Count(k)) => k,
                (None, _) => return Err(flag::SEEK.conflict_with(size_flag)),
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
            let size = match (sample_size(choices), choices.default_size(), replacement) {
                (None, SampleSize::All, Replacement::Without) => {
                    return Err(flag::RUNNING_TOTAL.conflict_with(size_flag));
                }
                (size, default, _) => size.unwrap_or(default),
            };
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
