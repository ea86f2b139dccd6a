//! Builds the jobs that decide where each record goes as soon as it is read: `-p`, `--every` and
//! `--stable`.

use super::take::{output, rest, take_quotas};
use crate::cli::choices::Choices;
use crate::cli::{flag, numbers};
use crate::message::Usage;
use crate::run::filter::Rate;
use crate::run::plan::{Job, StreamPrinting, StreamRule};
use crate::write::files::Destination;
use crate::write::records::{MOST_OPEN_PARTS, OutputOrder};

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
    Job::Stream {
        printing: stream_printing(choices, 1),
        rule,
        output: output(choices),
        rest: rest(choices),
    }
}

/// Builds the job for `--stable`. `ends` holds the outputs' cumulative shares, such as 0.8 and 1
/// for a split of 80% and 20%.
pub fn stable(
    choices: &mut Choices<'_>,
    outputs: Vec<Destination>,
    ends: Vec<f64>,
    rest: Option<Destination>,
) -> Job {
    choices.allow(flag::CLUSTER_BY);
    let printing = stream_printing(choices, outputs.len());
    Job::Stable { ends, printing, outputs, rest }
}

fn stream_printing(choices: &Choices<'_>, parts: usize) -> StreamPrinting {
    if choices.output_order == OutputOrder::Shuffled || parts > MOST_OPEN_PARTS {
        StreamPrinting::AtEnd
    } else {
        StreamPrinting::WhileReading
    }
}
