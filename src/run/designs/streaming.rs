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
    FilterRule, PartRule, Pass, Pick, Place, QuotaTable, Rejected, SharedThreshold, Unit,
};
use crate::run::plan::StreamRule;
use crate::sampling::{Purpose, Streams, below};
use crate::write::records::Outputs;

/// `-p` and `--every`: keeps the records that pass the test of `rule`.
pub fn sift(run: &mut Run<'_>, outputs: &mut Outputs<'_>, rule: &StreamRule) -> Result<Outcome> {
    let mut placer = Placer::new(run, outputs);
    // The filter's rule borrows one of these, so they are declared outside the `match`.
    let (threshold, rates);
    let (test, chance) = match *rule {
        StreamRule::Bernoulli { rate, ref quotas } if quotas.is_empty() => {
            threshold = SharedThreshold::new(rate.threshold);
            match run.plan.grouping.unit() {
                Unit::Record => (FilterRule::ArrivesBy(&threshold), rate.chance),
                Unit::Cluster => (FilterRule::ClusterArrivesBy(&threshold, None), rate.chance),
            }
        }
        StreamRule::Bernoulli { rate, ref quotas } => {
            rates = QuotaTable::new(quotas, rate, run.plan.grouping);
            (FilterRule::ArrivesByGroupRate(&rates), rate.chance)
        }
        StreamRule::Systematic { step } => {
            let mut rng = Streams::new(&run.plan.seed, Purpose::Every).get(0);
            let remainder = below(&mut rng, step.get());
            (FilterRule::Every { step, remainder }, 1.0 / step.get() as f64)
        }
    };
    let chance_of = |pick: &Pick| match test {
        FilterRule::ArrivesByGroupRate(rates) => rates.size(pick.key).chance,
        _ => chance,
    };

    let rejected = if placer.writes_rest() { Rejected::Delivered } else { Rejected::Dropped };
    let pass = Pass { rejected, ..run.pass(test) };
    let mut annotated = Vec::new();
    let result = run.make_pass(pass, |picks, delivery| {
        let annotator = Annotator::among(delivery.layout, pass.added, Added::Chance);
        placer.place_chunk(&delivery, |chunk| {
            picks.iter().try_for_each(|(pick, mut record)| {
                if let Some(annotator) = annotator.as_ref().filter(|_| !pick.never_arrives()) {
                    record = annotator.with_chance(record, chance_of(&pick), &mut annotated);
                }
                // The sample is part 0, and the rest follows it.
                chunk.put(Place::in_part(pick.never_arrives().into()), pick.number, record)
            })
        })
    });
    if let (Ok(()), FilterRule::ArrivesByGroupRate(rates)) = (&result, test) {
        run.note_unmatched_quotas(rates);
    }
    placer.finish(result)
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
