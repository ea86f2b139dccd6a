//! Applies a [`StreamRule`] (`-p` or `--every`), which keeps or drops each record as soon as the
//! record has been read.
//!
//! A [`Sieve`] gives the filters the test by which they keep records, and then appends the field of
//! `--add chance` to those records. `streaming.rs` prints or stores the result.

use anyhow::Result;

use super::run::Run;
use super::shortfall::unmatched_quota;
use crate::read::formats::{Added, Annotator};
use crate::read::inputs::Delivery;
use crate::run::filter::{FilterRule, GroupRates, Pick, SharedThreshold};
use crate::run::plan::{Plan, StreamRule, Unit};
use crate::sampling::{ArrivalTime, Purpose, Streams, below};
use crate::store::Arena;

pub struct Sieve<'a> {
    rule: &'a StreamRule,
    test: SieveTest,
}

/// The test that decides whether a record is kept. Each variant owns the data that its
/// [`FilterRule`] borrows, and knows the probability that a record passes.
enum SieveTest {
    Arrival(Unit, SharedThreshold, f64),
    ArrivalByGroup(GroupRates),
    Position(FilterRule<'static>, f64),
}

impl<'a> Sieve<'a> {
    pub fn new(rule: &'a StreamRule, plan: &Plan) -> Self {
        let test = match *rule {
            StreamRule::Bernoulli { rate, unit } => {
                SieveTest::Arrival(unit, SharedThreshold::new(ArrivalTime::quantile(rate)), rate)
            }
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
        };
        Self { rule, test }
    }

    pub fn filter_rule(&self) -> FilterRule<'_> {
        match &self.test {
            SieveTest::Arrival(Unit::Record, threshold, _) => FilterRule::ArrivesBy(threshold),
            SieveTest::Arrival(Unit::Cluster, threshold, _) => {
                FilterRule::ClusterArrivesBy(threshold, None)
            }
            SieveTest::ArrivalByGroup(rates) => FilterRule::ArrivesByGroupRate(rates),
            SieveTest::Position(rule, _) => *rule,
        }
    }

    /// Calls `visit` with each record in `picks`, and with its text including any added fields.
    pub fn for_each(
        &self,
        picks: &Arena<Pick>,
        delivery: &Delivery<'_>,
        added: &[Added],
        mut visit: impl FnMut(&Pick, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let annotator = Annotator::for_chance(delivery.layout, added);
        let mut annotated = Vec::new();
        picks.iter().try_for_each(|(pick, record)| match &annotator {
            Some(annotator) if !pick.never_arrives() => {
                visit(&pick, annotator.with_chance(record, self.chance(&pick), &mut annotated))
            }
            _ => visit(&pick, record),
        })
    }

    /// Returns the probability with which this record was kept, for `--add chance`.
    fn chance(&self, pick: &Pick) -> f64 {
        match &self.test {
            SieveTest::Arrival(.., chance) | SieveTest::Position(_, chance) => *chance,
            SieveTest::ArrivalByGroup(rates) => rates.rate(pick.key),
        }
    }

    /// Once the input has ended, warns about any `--quota` that matched no group.
    pub fn give_notes(&self, run: &Run<'_>) {
        if let (StreamRule::BernoulliByGroup { quotas, .. }, SieveTest::ArrivalByGroup(rates)) =
            (self.rule, &self.test)
        {
            let unmatched = quotas.iter().filter(|quota| !rates.has_appeared(&quota.key));
            unmatched.for_each(|quota| run.observer.note(unmatched_quota(&quota.key)));
        }
    }
}
