//! Applies a [`StreamRule`] (`-p`, `--every` or `--stable`), which decides where each record goes
//! as soon as the record has been read.
//!
//! A [`Sieve`] gives the filters the test by which they keep records, and then says which output
//! each kept record belongs to. `streaming.rs` prints or stores the result.

use anyhow::Result;

use super::dataset_notes;
use super::run::Run;
use super::shortfall::unmatched_quota;
use crate::filter::{FilterRule, GroupRates, Pick, SharedThreshold};
use crate::formats::{Added, Annotator};
use crate::plan::{Plan, StreamRule, Unit};
use crate::sampling::{ArrivalTime, Purpose, Streams, below};
use crate::store::Arena;
use crate::stream::Delivery;

pub struct Sieve<'a> {
    rule: &'a StreamRule,
    test: SieveTest,
    /// The boundaries between the outputs of `--stable`: for each output but the last, the largest
    /// random sort key of a record that goes to it.
    part_ends: Vec<ArrivalTime>,
}

/// The test that decides whether a record is kept. Each variant owns the data that its
/// [`FilterRule`] borrows, and knows the probability that a record passes.
enum SieveTest {
    Arrival(TimeSource, SharedThreshold, f64),
    ArrivalByGroup(GroupRates),
    Position(FilterRule<'static>, f64),
}

/// What a record's random sort key is computed from, together with the seed.
enum TimeSource {
    Number,
    ClusterKey,
    Text,
}

impl<'a> Sieve<'a> {
    pub fn new(rule: &'a StreamRule, plan: &Plan) -> Self {
        let arrival = |unit, for_records, rate| {
            let source = if unit == Unit::Cluster { TimeSource::ClusterKey } else { for_records };
            SieveTest::Arrival(source, SharedThreshold::new(ArrivalTime::quantile(rate)), rate)
        };
        let mut part_ends = Vec::new();
        let test = match *rule {
            StreamRule::Bernoulli { rate, unit } => arrival(unit, TimeSource::Number, rate),
            StreamRule::BernoulliByGroup { rate, ref quotas, group_columns } => {
                let quotas = quotas.iter().map(|quota| (quota.key.clone(), quota.size));
                let key_columns = plan.read_options.keys.len();
                SieveTest::ArrivalByGroup(GroupRates::new(rate, quotas, group_columns, key_columns))
            }
            StreamRule::Systematic { step } => {
                let mut rng = Streams::new(&plan.seed, Purpose::Every).get(0);
                let remainder = below(&mut rng, step.get());
                SieveTest::Position(FilterRule::Every { step, remainder }, 1.0 / step.get() as f64)
            }
            StreamRule::Stable { ref ends, unit } => {
                let (&last, earlier) = ends.split_last().unwrap_or((&0.0, &[]));
                part_ends.extend(earlier.iter().copied().map(ArrivalTime::quantile));
                arrival(unit, TimeSource::Text, last)
            }
        };
        Self { rule, test, part_ends }
    }

    pub fn parts(&self) -> usize {
        self.part_ends.len() + 1
    }

    pub fn filter_rule(&self) -> FilterRule<'_> {
        match &self.test {
            SieveTest::Arrival(source, threshold, _) => match source {
                TimeSource::Number => FilterRule::ArrivesBy(threshold),
                TimeSource::ClusterKey => FilterRule::ClusterArrivesBy(threshold, None),
                TimeSource::Text => FilterRule::TextArrivesBy(threshold),
            },
            SieveTest::ArrivalByGroup(rates) => FilterRule::ArrivesByGroupRate(rates),
            SieveTest::Position(rule, _) => *rule,
        }
    }

    /// Assigns the records in `picks` to their outputs. Calls `visit` with each record's output
    /// index, its number, and its text with any added fields. The index is `None` for a record that
    /// belongs in `--rest`. `in_part` keeps a running count of each output's records.
    pub fn sort(
        &self,
        picks: &Arena<Pick>,
        delivery: &Delivery<'_>,
        added: &[Added],
        in_part: &mut [u64],
        mut visit: impl FnMut(Option<usize>, u64, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let annotator = Annotator::for_chance(delivery.layout, added);
        let mut annotated = Vec::new();
        picks.iter().try_for_each(|(pick, record)| {
            if pick.never_arrives() {
                return visit(None, pick.number, record);
            }
            let record = match &annotator {
                Some(annotator) => {
                    annotator.with_chance(record, self.chance(&pick), &mut annotated)
                }
                None => record,
            };
            let part = self.part_ends.partition_point(|&end| end < pick.time);
            in_part[part] += 1;
            visit(Some(part), pick.number, record)
        })
    }

    /// Returns the probability with which this record was kept, for `--add chance`.
    fn chance(&self, pick: &Pick) -> f64 {
        match &self.test {
            SieveTest::Arrival(.., chance) | SieveTest::Position(_, chance) => *chance,
            SieveTest::ArrivalByGroup(rates) => rates.rate(pick.key),
        }
    }

    /// Once the input has ended, warns about outputs that are far from their requested sizes, and
    /// about any `--quota` that matched no group. `in_part` holds each output's record count.
    pub fn give_notes(&self, run: &Run<'_>, in_part: &[u64]) {
        if let StreamRule::Stable { ends, unit: Unit::Cluster } = self.rule {
            let records = run.inputs.tally().good_records() as f64;
            let starts = [0.0].iter().chain(ends);
            let shares = starts.zip(ends).map(|(start, end)| Some((end - start) * records));
            let remedy = ", and --stable meets shares only on average";
            dataset_notes::about_uneven_parts(
                run.observer,
                in_part.iter().copied().zip(shares),
                remedy,
            );
        }
        if let (StreamRule::BernoulliByGroup { quotas, .. }, SieveTest::ArrivalByGroup(rates)) =
            (self.rule, &self.test)
        {
            let unmatched = quotas.iter().filter(|quota| !rates.has_appeared(&quota.key));
            unmatched.for_each(|quota| run.observer.note(unmatched_quota(&quota.key)));
        }
    }
}
