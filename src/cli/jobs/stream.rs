//! Builds the jobs that decide where each record goes as soon as it is read: `-p`, `--every` and
//! `--stable`.

use super::sizing::take_quotas;
use super::take::{chance_field, output, rest, strata, unit};
use crate::cli::choices::Choices;
use crate::cli::{flag, numbers};
use crate::message::Usage;
use crate::run::plan::{Job, StableDesign, StreamPrinting, StreamRule};
use crate::write::files::Destination;
use crate::write::records::{MOST_OPEN_PARTS, OutputOrder};

pub fn bernoulli(choices: &mut Choices<'_>, rate: f64) -> Result<Job, Usage> {
    let unit = unit(choices);
    // With `-p`, `-g` has an effect only together with `--quota`. Without a quota, `-g` is left
    // unused, which makes it a usage error.
    if choices.group_sizes.flag() != Some(flag::QUOTA) {
        return Ok(stream(choices, StreamRule::Bernoulli { rate, unit }));
    }
    let strata = strata(choices);
    let quotas = take_quotas(choices, strata, numbers::group_rate)?;
    let group_columns = strata.key_columns();
    Ok(stream(choices, StreamRule::BernoulliByGroup { rate, quotas, group_columns }))
}

pub fn stream(choices: &mut Choices<'_>, rule: StreamRule) -> Job {
    Job::Stream {
        printing: stream_printing(choices, 1),
        rule,
        chance: chance_field(choices),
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
    let design = StableDesign { ends, unit: unit(choices) };
    let printing = stream_printing(choices, outputs.len());
    Job::Stable { design, printing, outputs, rest }
}

fn stream_printing(choices: &Choices<'_>, parts: usize) -> StreamPrinting {
    if choices.output_order == OutputOrder::Shuffled || parts > MOST_OPEN_PARTS {
        StreamPrinting::AtEnd
    } else {
        StreamPrinting::WhileReading
    }
}
