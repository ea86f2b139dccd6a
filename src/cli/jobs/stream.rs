//! Builds the jobs that place each record as soon as it is read: `-p`, `--every` and `--stable`.

use super::take::{chance_field, output, rest, unit};
use crate::cli::choices::Choices;
use crate::output::Destination;
use crate::plan::{ChanceField, Job, StreamPrinting, StreamRule};
use crate::print::OutputOrder;

/// The most parts that are written at the same time. Each takes file descriptors, a buffer and
/// possibly a compressor, so a larger number of parts is written one after another.
const MOST_OPEN_PARTS: usize = 16;

pub fn stream(choices: &mut Choices<'_>, rule: StreamRule) -> Job {
    Job::Stream {
        printing: stream_printing(choices, 1),
        rule,
        chance: chance_field(choices),
        outputs: vec![output(choices)],
        rest: rest(choices),
    }
}

/// Builds the job for `--stable`. `ends` holds the running total of the parts' shares.
pub fn stable(
    choices: &mut Choices<'_>,
    outputs: Vec<Destination>,
    ends: Vec<f64>,
    rest: Option<Destination>,
) -> Job {
    let rule = StreamRule::Stable { ends, unit: unit(choices) };
    let printing = stream_printing(choices, outputs.len());
    Job::Stream { rule, printing, chance: ChanceField::Omitted, outputs, rest }
}

fn stream_printing(choices: &Choices<'_>, parts: usize) -> StreamPrinting {
    if choices.output_order == OutputOrder::Shuffled || parts > MOST_OPEN_PARTS {
        StreamPrinting::AtEnd
    } else {
        StreamPrinting::WhileReading
    }
}
