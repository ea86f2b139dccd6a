//! Bernoulli (`-p`) and systematic (`--every`) samples, and the parts of `--stable`.
//!
//! These designs place each record without regard to any other. So they normally store
//! nothing, print each chunk's records at once, and write `--rest` in the same pass. Only a shuffle,
//! or a large number of parts, makes them store the records that they keep.

use anyhow::Result;

use super::run::Run;
use crate::filter::{FilterRule, Pass, Pick, Rejected, SharedThreshold};
use crate::formats::{Added, Annotator};
use crate::plan::{StreamRule, Unit};
use crate::print::{Outputs, Sample, Slot, leaving_rest_incomplete};
use crate::sampling::{ArrivalTime, Purpose, Seed, Streams, below};
use crate::store::Arena;
use crate::stream::Delivery;

/// Prints the records while the input is being read.
pub fn print(run: &mut Run<'_>, outputs: &mut Outputs<'_>, rule: &StreamRule) -> Result<()> {
    let sieve = Sieve::new(rule, &run.plan.seed);
    let rejected = if outputs.rest.is_some() { Rejected::Delivered } else { Rejected::Dropped };
    let pass = Pass { rejected, ..run.pass(sieve.filter_rule()) };
    let result = pass.read(&mut run.inputs, |picks, delivery| {
        outputs.write_headers(delivery.tally)?;
        sieve.sort(picks, &delivery, pass.added, |part, _, record| outputs.write(part, record))?;
        // The outputs are flushed only if the next read may block. So a slow pipe's records appear
        // promptly, and a fast input is still written in large blocks.
        if delivery.may_wait { outputs.flush() } else { Ok(()) }
    });
    match rejected {
        Rejected::Delivered => result.map_err(leaving_rest_incomplete),
        Rejected::Dropped => result,
    }
}

/// Stores the same records that [`print()`] would print, and returns them as a sample.
pub fn store(run: &mut Run<'_>, rule: &StreamRule) -> Result<Box<dyn Sample>> {
    let sieve = Sieve::new(rule, &run.plan.seed);
    let mut router = run.router(run.plan.job.destinations().later_parts.len() + 1);
    let pass = run.pass(sieve.filter_rule());
    pass.read(&mut run.inputs, |picks, delivery| {
        sieve.sort(picks, &delivery, pass.added, |part, number, record| {
            part.map_or(Ok(()), |part| {
                router.add(Slot { part, turn: number }, number, record, None)
            })
        })
    })?;
    router.finish()
}

/// A [`StreamRule`], in the form that the filters apply.
struct Sieve {
    test: SieveTest,
    /// The value of the field that `--add chance` appends.
    chance: f64,
    /// For each part but the last, the latest arrival time of a record in that part.
    part_ends: Vec<ArrivalTime>,
}

enum SieveTest {
    Arrival(SharedThreshold, Unit),
    ArrivalOfText(SharedThreshold),
    Position(FilterRule<'static>),
}

impl Sieve {
    fn new(rule: &StreamRule, seed: &Seed) -> Self {
        match *rule {
            StreamRule::Bernoulli { rate, unit } => {
                let threshold = SharedThreshold::new(ArrivalTime::quantile(rate));
                Self {
                    test: SieveTest::Arrival(threshold, unit),
                    chance: rate,
                    part_ends: Vec::new(),
                }
            }
            StreamRule::Systematic { step } => {
                let remainder = below(&mut Streams::new(seed, Purpose::Every).get(0), step.get());
                let test = SieveTest::Position(FilterRule::Every { step, remainder });
                Self { test, chance: 1.0 / step.get() as f64, part_ends: Vec::new() }
            }
            StreamRule::Stable { ref ends, unit } => {
                let mut part_ends: Vec<_> =
                    ends.iter().copied().map(ArrivalTime::quantile).collect();
                let threshold = SharedThreshold::new(part_ends.pop().unwrap_or(ArrivalTime::MIN));
                let test = match unit {
                    Unit::Record => SieveTest::ArrivalOfText(threshold),
                    Unit::Cluster => SieveTest::Arrival(threshold, unit),
                };
                Self { test, chance: ends.last().copied().unwrap_or(0.0), part_ends }
            }
        }
    }

    fn filter_rule(&self) -> FilterRule<'_> {
        match &self.test {
            SieveTest::Arrival(threshold, Unit::Record) => FilterRule::ArrivesBy(threshold),
            SieveTest::Arrival(threshold, Unit::Cluster) => {
                FilterRule::ClusterArrivesBy(threshold, None)
            }
            SieveTest::ArrivalOfText(threshold) => FilterRule::TextArrivesBy(threshold),
            SieveTest::Position(rule) => *rule,
        }
    }

    /// Calls `visit` with the part, the number and the final text of each pick of one chunk. The
    /// part is `None` for a record that belongs in the rest.
    fn sort(
        &self,
        picks: &Arena<Pick>,
        delivery: &Delivery<'_>,
        added: &[Added],
        mut visit: impl FnMut(Option<usize>, u64, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let annotator = Annotator::for_chance(delivery.layout, added);
        let mut annotated = Vec::new();
        let part = |pick: &Pick| Some(self.part_ends.partition_point(|&end| end < pick.time));
        picks.iter().try_for_each(|(pick, record)| match &annotator {
            _ if pick.never_arrives() => visit(None, pick.number, record),
            Some(annotator) => {
                let record = annotator.with_chance(record, self.chance, &mut annotated);
                visit(part(&pick), pick.number, record)
            }
            None => visit(part(&pick), pick.number, record),
        })
    }
}
