//! `-p`, `--every` and `--stable`, which place each record without regard to any other.
//!
//! One pass is therefore enough. These designs normally store nothing, and write the rest in the
//! same pass. Only a shuffle, or a large number of parts, makes them store the records that they
//! keep.

use anyhow::Result;

use super::dataset_notes::{self, RoughDivision};
use super::placing::Placer;
use super::run::{Outcome, Run};
use crate::read::formats::{Added, Annotator};
use crate::run::filter::{
    FilterRule, PartRule, Pass, Pick, Place, QuotaTable, Rate, Rejected, SharedThreshold, Unit,
};
use crate::run::plan::{Plan, StreamRule};
use crate::sampling::{Purpose, Streams, below};
use crate::write::records::Outputs;

/// `-p` and `--every`: keeps the records that pass the test of `rule`.
pub fn sift(run: &mut Run<'_>, outputs: &mut Outputs<'_>, rule: &StreamRule) -> Result<Outcome> {
    let mut placer = Placer::new(run, outputs);
    let sieve = Sieve::new(rule, run.plan);
    let rejected = if placer.writes_rest() { Rejected::Delivered } else { Rejected::Dropped };
    let pass = Pass { rejected, ..run.pass(sieve.filter_rule()) };
    let mut annotated = Vec::new();
    let result = run.make_pass(pass, |picks, delivery| {
        let annotator = Annotator::among(delivery.layout, pass.added, Added::Chance);
        placer.place_chunk(&delivery, |chunk| {
            picks.iter().try_for_each(|(pick, mut record)| {
                if let Some(annotator) = annotator.as_ref().filter(|_| !pick.never_arrives()) {
                    record = annotator.with_chance(record, sieve.chance(&pick), &mut annotated);
                }
                // The sample is part 0, and the rest follows it.
                chunk.put(Place::in_part(pick.never_arrives().into()), pick.number, record)
            })
        })
    });
    if let (Ok(()), Sieve::ArrivalByGroup(rates)) = (&result, &sieve) {
        run.note_unmatched_quotas(rates);
    }
    placer.finish(result)
}

/// The test that decides whether a record is kept. Each variant owns the data that its
/// [`FilterRule`] borrows, and knows the chance that a record passes.
enum Sieve<'a> {
    Arrival(Unit, SharedThreshold, f64),
    ArrivalByGroup(QuotaTable<'a, Rate>),
    Position(FilterRule<'static>, f64),
}

impl<'a> Sieve<'a> {
    fn new(rule: &'a StreamRule, plan: &Plan) -> Self {
        match *rule {
            StreamRule::Bernoulli { rate, ref quotas } if quotas.is_empty() => Self::Arrival(
                plan.grouping.unit(),
                SharedThreshold::new(rate.threshold),
                rate.chance,
            ),
            StreamRule::Bernoulli { rate, ref quotas } => {
                Self::ArrivalByGroup(QuotaTable::new(quotas, rate, plan.grouping))
            }
            StreamRule::Systematic { step } => {
                let mut rng = Streams::new(&plan.seed, Purpose::Every).get(0);
                let remainder = below(&mut rng, step.get());
                Self::Position(FilterRule::Every { step, remainder }, 1.0 / step.get() as f64)
            }
        }
    }

    fn filter_rule(&self) -> FilterRule<'_> {
        match self {
            Self::Arrival(Unit::Record, threshold, _) => FilterRule::ArrivesBy(threshold),
            Self::Arrival(Unit::Cluster, threshold, _) => {
                FilterRule::ClusterArrivesBy(threshold, None)
            }
            Self::ArrivalByGroup(rates) => FilterRule::ArrivesByGroupRate(rates),
            Self::Position(rule, _) => *rule,
        }
    }

    /// Returns the chance with which this record was kept, for `--add chance`.
    fn chance(&self, pick: &Pick) -> f64 {
        match self {
            Self::Arrival(.., chance) | Self::Position(_, chance) => *chance,
            Self::ArrivalByGroup(rates) => rates.size(pick.key).chance,
        }
    }
}

/// `--stable`: chooses each record's part from a hash of its key or of its text.
pub fn place_by_hash(
    run: &mut Run<'_>,
    outputs: &mut Outputs<'_>,
    ends: &[f64],
) -> Result<Outcome> {
    let mut placer = Placer::new(run, outputs);
    let rule = match run.plan.grouping.unit() {
        Unit::Record => PartRule::Text(ends),
        Unit::Cluster => PartRule::Cluster(ends),
    };
    let result = placer.place_by(run, rule, run.count_field([])).inspect(|()| {
        let records = run.inputs.tally().good_records() as f64;
        let starts = [0.0].iter().chain(ends);
        let shares = starts.zip(ends).map(|(start, end)| Some((end - start) * records));
        let parts = placer.part_sizes().into_iter().zip(shares);
        dataset_notes::about_uneven_parts(run, RoughDivision::Stable, parts);
    });
    placer.finish(result)
}
