//! Bernoulli (`-p`) and systematic (`--every`) samples.
//!
//! These designs keep or drop each record without regard to any other, so they store nothing and
//! print each chunk's records at once. `--rest` is written in the same pass.

use anyhow::Result;

use super::run::Run;
use crate::filter::{FilterRule, Pass, Pick, Rejected, SharedThreshold};
use crate::formats::Annotator;
use crate::plan::{StreamRule, Unit};
use crate::print::{Outputs, leaving_rest_incomplete};
use crate::sampling::{ArrivalTime, Purpose, Streams, below};
use crate::store::Arena;
use crate::stream::Delivery;

pub fn print(run: &mut Run<'_>, outputs: &mut Outputs<'_>, rule: StreamRule) -> Result<()> {
    let threshold;
    let (rule, chance) = match rule {
        StreamRule::Bernoulli { rate, unit } => {
            threshold = SharedThreshold::new(ArrivalTime::quantile(rate));
            match unit {
                Unit::Record => (FilterRule::ArrivesBy(&threshold), rate),
                Unit::Cluster => (FilterRule::ClusterArrivesBy(&threshold, None), rate),
            }
        }
        StreamRule::Systematic { step } => {
            let mut rng = Streams::new(&run.plan.seed, Purpose::Every).get(0);
            let remainder = below(&mut rng, step.get());
            (FilterRule::Every { step, remainder }, 1.0 / step.get() as f64)
        }
    };
    let rejected = if outputs.rest.is_some() { Rejected::Delivered } else { Rejected::Dropped };
    let result = Pass { rejected, ..run.pass(rule) }
        .read(&mut run.inputs, |picks, delivery| write_chunk(outputs, picks, chance, &delivery));
    match rejected {
        Rejected::Delivered => result.map_err(leaving_rest_incomplete),
        Rejected::Dropped => result,
    }
}

/// Writes the picks of one chunk. `chance` is the value of the field that `--add chance` appends.
fn write_chunk(
    outputs: &mut Outputs<'_>,
    picks: &Arena<Pick>,
    chance: f64,
    delivery: &Delivery<'_>,
) -> Result<()> {
    outputs.sample.header(|replaced| outputs.options.header(delivery.tally, replaced))?;
    if let Some(rest) = &mut outputs.rest {
        rest.header(|replaced| outputs.options.plain_header(delivery.tally, replaced))?;
    }
    let annotator = Annotator::for_chance(delivery.layout, outputs.options.added);
    let mut annotated = Vec::new();
    for (pick, record) in picks.iter() {
        match (&mut outputs.rest, &annotator) {
            (Some(rest), _) if pick.never_arrives() => rest.record(record)?,
            (_, Some(annotator)) => {
                outputs.sample.record(annotator.with_chance(record, chance, &mut annotated))?
            }
            (_, None) => outputs.sample.record(record)?,
        }
    }
    // The outputs are flushed only if the next read may block. So a slow pipe's records appear
    // promptly, and a fast input is still written in large blocks.
    if delivery.may_wait {
        outputs.flush()?;
    }
    Ok(())
}
