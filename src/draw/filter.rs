//! The part of sampling that runs in parallel: copying out the few records that can matter.

use std::mem;
use std::num::NonZeroU64;

use anyhow::Result;

use super::groups::{GroupId, Groups, SharedThreshold};
use super::plan::Plan;
use super::trace::Tracer;
use crate::records::{Added, Batch, Error, Weights};
use crate::sampling::{ArrivalTime, ArrivalTimes, KeyArrivalTimes, Seed, Weight};
use crate::store::{Arena, Entry};
use crate::stream::{Checker, Delivery, Inputs, Numbering, Picker, RowValues};

const UNGROUPED: GroupId = GroupId(0);

/// Which records to pick.
#[derive(Clone, Copy)]
pub enum Selection<'a> {
    /// None. They are only counted and checked.
    Nothing,
    /// All, without times, and with their groups if there is a table of them.
    All(Option<&'a Groups>),
    /// Those that arrive by the threshold.
    Before(&'a SharedThreshold),
    /// Those that arrive by the threshold of their group.
    BeforeInGroup(&'a Groups),
    /// Those whose key arrives by the threshold, with their groups if there is a table of them.
    KeyBefore(&'a SharedThreshold, Option<&'a Groups>),
    /// Those whose number leaves this remainder.
    Every { step: NonZeroU64, remainder: u64 },
}

/// What becomes of the records that are not picked, bad ones included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Others {
    Dropped,
    /// They come along with no weight and the time [`ArrivalTime::NEVER`].
    Passed,
}

/// Whether picks come with their text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Records {
    Copied,
    /// A pass that only counts or weighs need not pay for the copying.
    Omitted,
}

impl Records {
    #[inline(always)]
    fn take<'a>(self, record: impl FnOnce() -> &'a [u8]) -> &'a [u8] {
        if self == Self::Copied { record() } else { b"" }
    }
}

impl<'a> Selection<'a> {
    /// All records, with their groups if the plan reads keys.
    pub fn all(plan: &Plan, groups: &'a Groups) -> Self {
        Self::All((!plan.read_options.keys.is_empty()).then_some(groups))
    }
}

/// What one pass is to pick. A pick's weight is its cost instead, if there is a column of costs.
#[derive(Clone, Copy)]
pub struct Picking<'a> {
    pub seed: &'a Seed,
    pub selection: Selection<'a>,
    pub others: Others,
    pub records: Records,
    pub numbering: Numbering,
    /// Picks get those of these fields that say where they are from.
    pub added: &'a [Added],
}

impl<'a> Picking<'a> {
    pub fn new(plan: &'a Plan, selection: Selection<'a>) -> Self {
        Self {
            seed: &plan.seed,
            selection,
            others: Others::Dropped,
            records: Records::Copied,
            numbering: plan.numbering,
            added: &plan.added,
        }
    }

    /// Makes the pass, giving `deliver` the picks of each chunk in input order.
    pub fn read(
        self,
        inputs: &mut Inputs<'_>,
        mut deliver: impl FnMut(&Arena, Delivery<'_>) -> Result<()> + Send,
    ) -> Result<()> {
        let new_filter = || RecordFilter {
            selection: self.selection,
            others: self.others,
            records: self.records,
            added: self.added,
            times: ArrivalTimes::new(self.seed),
            key_times: KeyArrivalTimes::new(self.seed),
            picks: Arena::default(),
            tracer: None,
        };
        let deliver = |filter: &mut RecordFilter<'_>, delivery: Delivery<'_>| {
            deliver(&filter.picks, delivery)?;
            filter.picks.clear();
            Ok(())
        };
        match self.numbering {
            Numbering::Consecutive => inputs.read(new_filter, deliver),
            Numbering::Rising => inputs.read_in_any_order(new_filter, deliver),
        }
    }
}

/// One thread's picker, for one input.
struct RecordFilter<'a> {
    selection: Selection<'a>,
    others: Others,
    records: Records,
    added: &'a [Added],
    times: ArrivalTimes,
    key_times: KeyArrivalTimes,
    picks: Arena,
    tracer: Option<Tracer>,
}

impl Picker for RecordFilter<'_> {
    type Error = Error;

    fn filter(&mut self, batch: &Batch<'_>, checker: &mut Checker<'_>) -> Result<(), Error> {
        if matches!(self.added, [] | [Added::Chance]) {
            return self.filter(batch, checker);
        }
        let mut tracer =
            self.tracer.take().unwrap_or_else(|| Tracer::new(checker.layout(), self.added));
        mem::swap(&mut self.picks, &mut tracer.untraced);
        let result = self.filter(batch, checker);
        mem::swap(&mut self.picks, &mut tracer.untraced);
        self.tracer.insert(tracer).trace(batch, &mut self.picks);
        result
    }
}

impl RecordFilter<'_> {
    fn filter(&mut self, batch: &Batch<'_>, checker: &mut Checker<'_>) -> Result<(), Error> {
        let is_plain = !checker.columns().any() && self.others == Others::Dropped;
        if is_plain && self.filter_by_number(batch) {
            return Ok(());
        }
        self.filter_each(batch, checker)
    }

    /// Goes straight to the winners, if the selection needs only their numbers to tell which they are.
    fn filter_by_number(&mut self, batch: &Batch<'_>) -> bool {
        let (numbers, mut records) = (batch.numbers(), batch.records());
        let mut pick = |number, time| {
            let record = self.records.take(|| records.get(number));
            self.picks.push(Entry { time, ..Entry::plain(number, record) })
        };
        match self.selection {
            Selection::Nothing => {}
            Selection::All(_) => numbers.for_each(|number| pick(number, ArrivalTime::MIN)),
            Selection::Before(threshold) => self.times.arrivals(numbers, threshold.get(), pick),
            Selection::Every { step, remainder } => {
                let past = numbers.start % step;
                let wait = if past <= remainder {
                    remainder - past
                } else {
                    step.get() - (past - remainder)
                };
                let winners = numbers.start.saturating_add(wait)..numbers.end;
                let step = usize::try_from(step.get()).unwrap_or(usize::MAX);
                winners.step_by(step).for_each(|number| pick(number, ArrivalTime::MIN));
            }
            Selection::BeforeInGroup(_) | Selection::KeyBefore(..) => return false,
        }
        true
    }

    fn filter_each(&mut self, batch: &Batch<'_>, checker: &mut Checker<'_>) -> Result<(), Error> {
        // Each selection gets loops of its own from the compiler, with no choice left inside them.
        match self.selection {
            Selection::Nothing => self.test(batch, checker, |_| (), |_, _, _, ()| None),
            Selection::All(groups) => {
                self.test(batch, checker, group_of(groups), |_, _, _, group| {
                    Some((ArrivalTime::MIN, group))
                })
            }
            Selection::Before(threshold) => {
                let threshold = threshold.get();
                self.test(
                    batch,
                    checker,
                    |_| (),
                    #[inline(always)]
                    move |times, number, weight, ()| {
                        Some((times.arrival(number, weight, threshold)?, UNGROUPED))
                    },
                )
            }
            Selection::BeforeInGroup(groups) => {
                let mut session = groups.session();
                self.test(
                    batch,
                    checker,
                    #[inline(always)]
                    move |key| session.group(key),
                    #[inline(always)]
                    |times, number, weight, (group, threshold)| {
                        Some((times.arrival(number, weight, threshold)?, group))
                    },
                )
            }
            Selection::KeyBefore(threshold, groups) => {
                let (threshold, key_times) = (threshold.get(), self.key_times.clone());
                let mut group_of = group_of(groups);
                let look_up =
                    |key: &[u8]| Some((key_times.arrival(key, threshold)?, group_of(key)));
                self.test(batch, checker, look_up, |_, _, _, picked| picked)
            }
            Selection::Every { step, remainder } => self.test(
                batch,
                checker,
                |_| (),
                |_, number, _, ()| {
                    (number % step == remainder).then_some((ArrivalTime::MIN, UNGROUPED))
                },
            ),
        }
    }

    /// `look_up` gets each record's key, and `test` what that gave.
    fn test<T>(
        &mut self,
        batch: &Batch<'_>,
        checker: &mut Checker<'_>,
        look_up: impl FnMut(&[u8]) -> T,
        test: impl Test<T>,
    ) -> Result<(), Error> {
        if self.others == Others::Dropped
            && let Some(values) = checker.read_all(batch)
        {
            // In a loop that does nothing else, the cache misses of many lookups overlap.
            let found = values.map_keys(batch, look_up);
            self.test_columns(batch, &values.weights, found, test);
            return Ok(());
        }
        self.test_rows(batch, checker, look_up, test)
    }

    /// For a batch with no bad record, once it has been weighed.
    #[inline(never)]
    fn test_columns<T>(
        &mut self,
        batch: &Batch<'_>,
        weights: &Weights,
        found: Vec<T>,
        mut test: impl Test<T>,
    ) {
        let Self { times, picks, .. } = self;
        let mut records = batch.records();
        for (number, (weight, found)) in (batch.numbers().start..).zip(weights.iter().zip(found)) {
            if let Some((time, GroupId(group))) = test(times, number, weight, found) {
                let record = self.records.take(|| records.get(number));
                picks.push(Entry { time, number, weight, group, record });
            }
        }
    }

    /// The reference implementation of the two faster ways, which takes any batch.
    fn test_rows<T>(
        &mut self,
        batch: &Batch<'_>,
        checker: &mut Checker<'_>,
        mut look_up: impl FnMut(&[u8]) -> T,
        mut test: impl Test<T>,
    ) -> Result<(), Error> {
        let Self { others, records, times, picks, .. } = self;
        let passed =
            (*others == Others::Passed).then_some(((ArrivalTime::NEVER, UNGROUPED), Weight::ZERO));
        checker.for_each(
            batch,
            #[inline(always)]
            |number, row, values| {
                let picked = values.and_then(|RowValues { weight, key, cost }| {
                    Some((test(times, number, weight, look_up(key))?, cost.unwrap_or(weight)))
                });
                if let Some(((time, GroupId(group)), weight)) = picked.or(passed) {
                    let record = records.take(|| row.bytes());
                    picks.push(Entry { time, number, weight, group, record });
                }
            },
        )
    }
}

fn group_of(groups: Option<&Groups>) -> impl FnMut(&[u8]) -> GroupId {
    let mut session = groups.map(Groups::session);
    #[inline(always)]
    move |key| match &mut session {
        Some(session) => session.group(key).0,
        None => UNGROUPED,
    }
}

/// From a record's number, its weight and what its key gave to its time and group, if it is picked.
trait Test<T>: FnMut(&mut ArrivalTimes, u64, Weight, T) -> Option<(ArrivalTime, GroupId)> {}

impl<T, F: FnMut(&mut ArrivalTimes, u64, Weight, T) -> Option<(ArrivalTime, GroupId)>> Test<T>
    for F
{
}
