//! The filter that runs on each reading thread, and tests the records of a batch against a rule.
//!
//! There are three ways to do that, and each batch takes the fastest one that applies:
//!
//! 1. By number, when no column is read. A record's position in the input decides whether it is
//!    kept, so the other records are never looked at.
//! 2. By column, when the weights and keys of the whole batch can be parsed in one go and no record
//!    is malformed.
//! 3. By row. This handles every batch, and is the reference implementation of the other two.

use std::mem;

use anyhow::Result;

use super::grouping::Unit;
use super::keys::{KeyId, SharedKeyTable};
use super::origin::OriginAnnotator;
use super::pass::{FilterRule, Pass, Rejected};
use super::pick::{Measure, Pick};
use crate::read::columns::{KeyList, Weights, is_empty_key};
use crate::read::formats::Added;
use crate::read::framing::Batch;
use crate::read::inputs::{Checker, Delivery, Filter, Inputs, Numbering, RowValues};
use crate::read::syntax::Error;
use crate::sampling::{ArrivalTime, ArrivalTimes, KeyArrivalTimes, Weight};
use crate::store::Arena;

impl Pass<'_> {
    /// Reads the inputs. For each chunk of input, in order, calls `deliver` with its picks. Returns
    /// the number of records whose `--cluster-by` columns are all empty, which is counted only if
    /// the rule draws clusters.
    pub fn read<M: Measure>(
        self,
        inputs: &mut Inputs<'_>,
        mut deliver: impl FnMut(&Arena<Pick<M>>, Delivery<'_>) -> Result<()> + Send,
    ) -> Result<u64> {
        let mut empty_cluster_keys = 0;
        let new_filter = || RecordFilter::new(self);
        let deliver = |filter: &mut RecordFilter<'_, M>, delivery: Delivery<'_>| {
            deliver(&filter.picks, delivery)?;
            filter.picks.clear();
            empty_cluster_keys += mem::take(&mut filter.empty_cluster_keys);
            anyhow::Ok(())
        };
        match self.numbering {
            Numbering::Consecutive => inputs.read(new_filter, deliver)?,
            Numbering::Increasing => inputs.read_in_any_order(new_filter, deliver)?,
        }
        Ok(empty_cluster_keys)
    }
}

struct RecordFilter<'a, M> {
    pass: Pass<'a>,
    times: ArrivalTimes,
    key_times: KeyArrivalTimes,
    /// The picks that have not been handed to the caller yet.
    picks: Arena<Pick<M>>,
    /// The number of records, kept or not, whose `--cluster-by` columns are all empty. It is reset
    /// each time `picks` is handed over, and stays 0 unless the rule samples clusters.
    empty_cluster_keys: u64,
    /// Appends the fields of `--add line,file`. It is created at the first batch, because it needs
    /// the input's layout.
    origin: Option<OriginAnnotator>,
    /// The records that were kept from the current batch, before `origin` appends its fields.
    plain_picks: Arena<Pick<M>>,
}

impl<M: Measure> Filter for RecordFilter<'_, M> {
    type Error = Error;

    fn filter(&mut self, batch: &Batch<'_>, checker: &mut Checker<'_>) -> Result<(), Error> {
        if self.origin.is_none() {
            self.origin = OriginAnnotator::new(checker.layout(), self.pass.added);
        }
        let Some(mut origin) = self.origin.take() else { return self.pick_from(batch, checker) };
        // The two arenas are swapped so that the newly kept records go to `plain_picks`.
        mem::swap(&mut self.picks, &mut self.plain_picks);
        let result = self.pick_from(batch, checker);
        mem::swap(&mut self.picks, &mut self.plain_picks);
        origin.annotate_all(batch, &self.plain_picks, &mut self.picks);
        self.plain_picks.clear();
        self.origin = Some(origin);
        result
    }
}

impl<'a, M: Measure> RecordFilter<'a, M> {
    fn new(pass: Pass<'a>) -> Self {
        Self {
            pass,
            times: ArrivalTimes::new(pass.seed),
            key_times: KeyArrivalTimes::new(pass.seed),
            picks: Arena::default(),
            empty_cluster_keys: 0,
            origin: None,
            plain_picks: Arena::default(),
        }
    }

    fn pick_from(&mut self, batch: &Batch<'_>, checker: &mut Checker<'_>) -> Result<(), Error> {
        let needs_only_numbers =
            !checker.columns().any() && self.pass.rejected == Rejected::Dropped;
        if needs_only_numbers && self.pick_by_number(batch) {
            return Ok(());
        }
        self.test_each_record(batch, checker)
    }

    /// Selects records by their position in the input, without parsing them. Returns false, having
    /// done nothing, if the rule needs a record's key or text.
    fn pick_by_number(&mut self, batch: &Batch<'_>) -> bool {
        let (numbers, mut records) = (batch.numbers(), batch.records());
        let mut pick = |number, time| {
            let record = self.pass.text.of(|| records.get(number));
            let measure = M::of_record(Weight::ONE, None);
            self.picks.push(Pick { time, number, key: KeyId::NO_KEY, measure }, record)
        };
        match self.pass.rule {
            FilterRule::Nothing => {}
            FilterRule::All(_) => numbers.for_each(|number| pick(number, ArrivalTime::MIN)),
            FilterRule::ArrivesBy(threshold) => self.times.arrivals(numbers, threshold.get(), pick),
            FilterRule::Every { step, remainder } => {
                let past = numbers.start % step;
                let wait = if past <= remainder {
                    remainder - past
                } else {
                    step.get() - (past - remainder)
                };
                let picked = numbers.start.saturating_add(wait)..numbers.end;
                let step = usize::try_from(step.get()).unwrap_or(usize::MAX);
                picked.step_by(step).for_each(|number| pick(number, ArrivalTime::MIN));
            }
            FilterRule::ArrivesByGroupThreshold(_)
            | FilterRule::ClusterArrivesBy(..)
            | FilterRule::ArrivesByGroupRate(_) => return false,
        }
        true
    }

    fn test_each_record(
        &mut self,
        batch: &Batch<'_>,
        checker: &mut Checker<'_>,
    ) -> Result<(), Error> {
        // Each arm passes its own closures, so the compiler builds a separate loop for each rule and
        // no loop has to check which rule applies.
        match self.pass.rule {
            FilterRule::Nothing => self.test(batch, checker, |_| (), |_, _, _, ()| None),
            FilterRule::All(keys) => {
                self.test(batch, checker, key_id_lookup(keys), |_, _, _, key| {
                    Some((ArrivalTime::MIN, key))
                })
            }
            FilterRule::ArrivesBy(threshold) => {
                let found = (KeyId::NO_KEY, threshold.get());
                self.test_times(batch, checker, |_| found, |_| move |_| found)
            }
            FilterRule::ArrivesByGroupThreshold(table)
                if self.pass.added.contains(&Added::Count) =>
            {
                let (mut lookup, mut ids) = (table.lookup(), Vec::new());
                let look_up = |key: &[u8]| {
                    let found = lookup.find_or_add(key);
                    ids.push(found.0);
                    found
                };
                self.test(batch, checker, look_up, test_time)?;
                table.count(&ids);
                Ok(())
            }
            FilterRule::ArrivesByGroupThreshold(table) => {
                let mut lookup = table.lookup();
                self.test_times(
                    batch,
                    checker,
                    // This closure runs for every record, and inlining it makes `-g` faster.
                    #[inline(always)]
                    move |key| lookup.find_or_add(key),
                    |keys| by_place(table.find_or_add_all(keys)),
                )
            }
            FilterRule::ClusterArrivesBy(threshold, keys) => {
                let (threshold, key_times) = (threshold.get(), self.key_times.clone());
                let mut id_of = key_id_lookup(keys);
                let (columns, mut empty) = (checker.columns().keys.len(), 0);
                let look_up = |key: &[u8]| {
                    empty += u64::from(is_empty_key(key, columns));
                    Some((key_times.arrival(key, threshold)?, id_of(key)))
                };
                self.test(batch, checker, look_up, |_, _, _, picked| picked)?;
                self.empty_cluster_keys += empty;
                Ok(())
            }
            FilterRule::ArrivesByGroupRate(rates) if rates.grouping.unit() == Unit::Cluster => {
                let (key_times, mut empty) = (self.key_times.clone(), 0);
                let look_up = |key: &[u8]| {
                    let ((id, rate), (_, cluster)) = (rates.find(key), rates.grouping.split(key));
                    empty += u64::from(rates.grouping.is_empty_cluster(cluster));
                    Some((key_times.arrival(cluster, rate.threshold)?, id))
                };
                self.test(batch, checker, look_up, |_, _, _, picked| picked)?;
                self.empty_cluster_keys += empty;
                Ok(())
            }
            FilterRule::ArrivesByGroupRate(rates) => {
                let look_up = |key: &[u8]| {
                    let (id, rate) = rates.find(key);
                    (id, rate.threshold)
                };
                self.test_times(batch, checker, look_up, |keys| by_place(keys.map(look_up)))
            }
            FilterRule::Every { step, remainder } => self.test(
                batch,
                checker,
                |_| (),
                |_, number, _, ()| {
                    (number % step == remainder).then_some((ArrivalTime::MIN, KeyId::NO_KEY))
                },
            ),
        }
    }

    /// Keeps each record that arrives by the threshold of its group. `look_up` returns the id and
    /// the threshold for one key. If the columns of the whole batch can be parsed at once,
    /// `look_up_all` is used instead, and returns them as a function of a record's position.
    fn test_times<F: Fn(usize) -> (KeyId, ArrivalTime)>(
        &mut self,
        batch: &Batch<'_>,
        checker: &mut Checker<'_>,
        look_up: impl FnMut(&[u8]) -> (KeyId, ArrivalTime),
        look_up_all: impl FnOnce(KeyList<'_>) -> F,
    ) -> Result<(), Error> {
        if self.pass.rejected == Rejected::Dropped
            && let Some(values) = checker.read_all(batch)
        {
            self.test_column_times(batch, &values.weights, look_up_all(values.keys(batch)));
            return Ok(());
        }
        self.test_rows(batch, checker, look_up, test_time)
    }

    /// Does the work of [`test_times`](Self::test_times) for a batch whose columns have been parsed.
    #[inline(never)]
    fn test_column_times(
        &mut self,
        batch: &Batch<'_>,
        weights: &Weights,
        found: impl Fn(usize) -> (KeyId, ArrivalTime),
    ) {
        let (first, mut records) = (batch.numbers().start, batch.records());
        let pick = |place: usize, time| {
            let (number, key) = (first + place as u64, found(place).0);
            let measure = M::of_record(weights.get(place), None);
            let record = self.pass.text.of(|| records.get(number));
            self.picks.push(Pick { time, number, key, measure }, record);
        };
        self.times.weighted_arrivals(first, weights.values(), |place| found(place).1, pick);
    }

    /// Tests every record of a batch. The weight and key columns are parsed for the whole batch at
    /// once if possible, and otherwise row by row. For each record, `look_up` is called with the
    /// record's key, and its result is the last argument of `test`.
    fn test<T>(
        &mut self,
        batch: &Batch<'_>,
        checker: &mut Checker<'_>,
        look_up: impl FnMut(&[u8]) -> T,
        test: impl RecordTest<T>,
    ) -> Result<(), Error> {
        if self.pass.rejected == Rejected::Dropped
            && let Some(values) = checker.read_all(batch)
        {
            // All the keys are looked up in a loop of their own, so that their cache misses overlap.
            let found = values.keys(batch).map(look_up);
            self.test_columns(batch, &values.weights, found, test);
            return Ok(());
        }
        self.test_rows(batch, checker, look_up, test)
    }

    /// Tests a batch whose columns have already been parsed. For each record, `weights` holds its
    /// weight and `found` holds the result of looking up its key.
    #[inline(never)]
    fn test_columns<T>(
        &mut self,
        batch: &Batch<'_>,
        weights: &Weights,
        found: Vec<T>,
        mut test: impl RecordTest<T>,
    ) {
        let Self { times, picks, .. } = self;
        let mut records = batch.records();
        for (number, (weight, found)) in (batch.numbers().start..).zip(weights.iter().zip(found)) {
            if let Some((time, key)) = test(times, number, weight, found) {
                let record = self.pass.text.of(|| records.get(number));
                picks.push(Pick { time, number, key, measure: M::of_record(weight, None) }, record);
            }
        }
    }

    /// Parses and tests the records one by one. This is the slow path, which works for every batch.
    fn test_rows<T>(
        &mut self,
        batch: &Batch<'_>,
        checker: &mut Checker<'_>,
        mut look_up: impl FnMut(&[u8]) -> T,
        mut test: impl RecordTest<T>,
    ) -> Result<(), Error> {
        let Self { pass: Pass { rejected, text, .. }, times, picks, .. } = self;
        let if_rejected = (*rejected == Rejected::Delivered)
            .then_some(((ArrivalTime::NEVER, KeyId::NO_KEY), M::of_record(Weight::ZERO, None)));
        checker.for_each(
            batch,
            // This is inlined into the loop of `for_each`, to save a call per row.
            #[inline(always)]
            |number, row, values| {
                let picked = values.and_then(|RowValues { weight, key, cost }| {
                    Some((test(times, number, weight, look_up(key))?, M::of_record(weight, cost)))
                });
                if let Some(((time, key), measure)) = picked.or(if_rejected) {
                    picks.push(Pick { time, number, key, measure }, text.of(|| row.bytes()));
                }
            },
        )
    }
}

/// The [`RecordTest`] that keeps a record if it arrives by the threshold of its group.
#[inline(always)]
fn test_time(
    times: &mut ArrivalTimes,
    number: u64,
    weight: Weight,
    (key, threshold): (KeyId, ArrivalTime),
) -> Option<(ArrivalTime, KeyId)> {
    Some((times.arrival(number, weight, threshold)?, key))
}

fn by_place<T: Copy>(items: Vec<T>) -> impl Fn(usize) -> T {
    move |place| items[place]
}

/// Returns a function that gives the id of a key in `keys`, or [`KeyId::NO_KEY`] if there is no table.
fn key_id_lookup(keys: Option<&SharedKeyTable>) -> impl FnMut(&[u8]) -> KeyId {
    let mut lookup = keys.map(SharedKeyTable::lookup);
    // This closure runs for every record, and inlining it makes the key lookups faster.
    #[inline(always)]
    move |key| match &mut lookup {
        Some(lookup) => lookup.find_or_add(key).0,
        None => KeyId::NO_KEY,
    }
}

/// A function that decides whether to keep one record. It is given the record's number, its weight
/// and the result of looking up its key. For a record to keep, it returns the record's arrival time
/// and the id of its key.
trait RecordTest<T>: FnMut(&mut ArrivalTimes, u64, Weight, T) -> Option<(ArrivalTime, KeyId)> {}

impl<T, F: FnMut(&mut ArrivalTimes, u64, Weight, T) -> Option<(ArrivalTime, KeyId)>> RecordTest<T>
    for F
{
}
