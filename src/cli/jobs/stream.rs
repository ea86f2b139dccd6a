//! Builds the jobs of `-p` and `--every`, which keep or drop each record as soon as it is read.

use super::take::{output, rest, take_quotas};
use crate::cli::choices::Choices;
use crate::cli::{flag, numbers};
use crate::message::Usage;
use crate::run::filter::Rate;
use crate::run::plan::{Job, StreamRule};

pub fn bernoulli(choices: &mut Choices<'_>, rate: f64) -> Result<Job, Usage> {
    choices.allow(flag::CLUSTER_BY);
    // With `-p`, `-g` has an effect only together with `--quota`. Without a quota, `-g` is left
    // unused, which makes it a usage error.
    let quotas = match choices.group_sizes.flag() {
        Some(flag::QUOTA) => take_quotas(choices, |text| numbers::group_rate(text).map(Rate::new))?,
        _ => Vec::new(),
    };
    Ok(stream(choices, StreamRule::Bernoulli { rate: Rate::new(rate), quotas }))
}

pub fn stream(choices: &mut Choices<'_>, rule: StreamRule) -> Job {
    choices.allow(flag::ADD_CHANCE);
    Job::Stream { rule, output: output(choices), rest: rest(choices) }
}
