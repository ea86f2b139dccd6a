//! Bernoulli (`-p`) and systematic (`--every`) samples, which settle each record as it comes.

use anyhow::Result;

use super::plan::Streaming;
use super::{Run, pass};
use crate::filter::{FilterRule, Pass, Rejected};
use crate::filter::{Pick, SharedThreshold};
use crate::print::{Outputs, leaving_rest_incomplete};
use crate::records::Annotator;
use crate::sampling::{ArrivalTime, Purpose, Streams, below};
use crate::store::Arena;
use crate::stream::Delivery;

pub fn print(run: &mut Run<'_>, outputs: &mut Outputs<'_>, streaming: Streaming) -> Result<()> {
    let threshold = |rate| SharedThreshold::new(ArrivalTime::quantile(rate));
    let selection = match streaming {
        Streaming::Bernoulli(rate) => FilterRule::ArrivesBy(&threshold(rate)),
        Streaming::BernoulliClusters(rate) => FilterRule::ClusterArrivesBy(&threshold(rate), None),
        Streaming::Systematic(step) => {
            let mut rng = Streams::new(&run.plan.seed, Purpose::Every).get(0);
            FilterRule::Every { step, remainder: below(&mut rng, step.get()) }
        }
    };
    let others = if outputs.rest.is_some() { Rejected::Delivered } else { Rejected::Dropped };
    let chance = match streaming {
        Streaming::Bernoulli(rate) | Streaming::BernoulliClusters(rate) => rate,
        Streaming::Systematic(step) => 1.0 / step.get() as f64,
    };
    let picking = Pass { rejected: others, ..pass(run.plan, selection) };
    let result =
        picking.read(&mut run.inputs, |picks, delivery| write(outputs, picks, chance, &delivery));
    match others {
        Rejected::Delivered => result.map_err(leaving_rest_incomplete),
        Rejected::Dropped => result,
    }
}

fn write(
    outputs: &mut Outputs<'_>,
    picks: &Arena<Pick>,
    chance: f64,
    delivery: &Delivery<'_>,
) -> Result<()> {
    outputs.sample.header(|replaced| outputs.options.header(delivery.tally, replaced))?;
    outputs
        .rest
        .iter_mut()
        .try_for_each(|rest| rest.header(|replaced| delivery.tally.text_above_records(replaced)))?;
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
    // A chunk is whatever the pipe had, so this is prompt for slow input and rare for fast.
    if delivery.may_wait {
        outputs.flush()?;
    }
    Ok(())
}
