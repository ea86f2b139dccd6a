//! The filter that runs on each reading thread, and tests the records of a batch against a rule.
//!
//! If no column is read, a record's number alone decides whether it is kept, and the other records
//! are never looked at. Otherwise the values of the whole batch are read first. Each later step,
//! such as looking up the keys, then has a loop of its own, in which the processor can overlap the
//! work of many records.

use std::mem;
use std::num::NonZeroU64;
use std::ops::Range;

use anyhow::Result;

use super::grouping::Unit;
use super::keys::{KeyId, SharedKeyTable, SharedThreshold, key_ids};
use super::origin::OriginAnnotator;
use super::pick::{Measure, Pick};
use super::quotas::{QuotaTable, Rate};
use crate::read::columns::{ColumnValues, KeyList, is_empty_key};
use crate::read::formats::Added;
use crate::read::framing::{Batch, RecordCursor, StartLines};
use crate::read::inputs::{Checker, Delivery, Filter, Inputs, Numbering};
use crate::read::syntax::Error;
use crate::sampling::{ArrivalTime, ArrivalTimes, KeyArrivalTimes, Seed, Weight};
use crate::store::Arena;

/// The settings for one pass: which records its filters pick, and what they add to them.
#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub seed: &'a Seed,
    pub rule: FilterRule<'a>,
    pub rejected: Rejected,
    pub numbering: Numbering,
    /// The fields of `--add`. The filter appends `line` and `file` to the records that it keeps.
    /// For `count`, it counts the records of each group that has a threshold.
    pub added: &'a [Added],
}

/// The test that decides which records a filter keeps. If a variant holds a key table, each record
/// that is kept is tagged with the id that its group or cluster key has in that table.
#[derive(Clone, Copy)]
pub enum FilterRule<'a> {
    /// Keeps no record. The inputs are read only to count and validate their records.
    Nothing,
    /// Keeps every record that is not bad, without computing arrival times.
    All(Option<&'a SharedKeyTable>),
    /// Keeps the records that arrive by the threshold.
    ArrivesBy(&'a SharedThreshold),
    /// Keeps the records that arrive by their own group's threshold, which is in the key table.
    ArrivesByGroupThreshold(&'a SharedKeyTable),
    /// Keeps every record of the clusters that arrive by the threshold.
    ClusterArrivesBy(&'a SharedThreshold, Option<&'a SharedKeyTable>),
    /// For `-p` with `--quota`: keeps each record, or each whole cluster, at its group's rate. Each
    /// pick is tagged with its group's id in the table of rates.
    ArrivesByGroupRate(&'a QuotaTable<'a, Rate>),
    /// Keeps the records whose number leaves `remainder` when it is divided by `step`.
    Every { step: NonZeroU64, remainder: u64 },
}

/// What a filter does with the records that fail its test, and with bad records.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rejected {
    Dropped,
    /// Rejected records are passed on along with the accepted ones. They are marked by a weight of
    /// 0 and the time `ArrivalTime::NEVER`.
    Delivered,
}

/// Receives the picks of a chunk. It is a trait object so that the designs share one copy of the
/// read loop, which is large.
type Deliver<'a, M> = dyn FnMut(&Arena<Pick<M>>, Delivery<'_>) -> Result<()> + Send + 'a;

impl Pass<'_> {
    /// Reads the inputs. For each chunk of input, in order, calls `deliver` with its picks. Returns
    /// the number of records whose `--cluster-by` columns are all empty, which is counted only if
    /// the rule draws clusters.
    pub fn read<M: Measure>(
        self,
        inputs: &mut Inputs<'_>,
        deliver: &mut Deliver<'_, M>,
    ) -> Result<u64> {
        let mut empty_cluster_keys = 0;
        let new_filter = || RecordFilter {
            test: Test {
                pass: self,
                times: ArrivalTimes::new(self.seed),
                key_times: KeyArrivalTimes::new(self.seed),
                empty_cluster_keys: 0,
            },
            picks: Arena::default(),
            origin: None,
        };
        let deliver = |filter: &mut RecordFilter<'_, M>, delivery: Delivery<'_>| {
            deliver(&filter.picks, delivery)?;
            filter.picks.clear();
            empty_cluster_keys += mem::take(&mut filter.test.empty_cluster_keys);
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
    test: Test<'a>,
    /// The picks that have not been handed to the caller yet.
    picks: Arena<Pick<M>>,
    /// Appends the fields of `--add line,file`. It is created at the first batch, because it needs
    /// the input's layout.
    origin: Option<OriginAnnotator>,
}

impl<M: Measure> Filter for RecordFilter<'_, M> {
    type Error = Error;

    fn filter(&mut self, batch: &Batch<'_>, checker: &mut Checker<'_>) -> Result<(), Error> {
        let (Self { test, picks, origin }, numbers) = (self, batch.numbers());
        let Pass { rejected, added, .. } = test.pass;
        if origin.is_none() {
            *origin = OriginAnnotator::new(checker.layout(), added);
        }
        let mut picker = Picker {
            picks,
            records: batch.records(),
            origin: origin.as_mut().map(|origin| (origin, batch.lines())),
            next: if rejected == Rejected::Delivered { numbers.start } else { u64::MAX },
        };
        let columns = checker.columns();
        if !columns.any() {
            let measure = M::of_record(Weight::ONE, None);
            test.by_number(numbers.clone(), |number, time| {
                picker.keep(Pick { time, number, key: KeyId::NO_KEY, measure })
            });
            picker.reject_before(numbers.end);
            return Ok(());
        }
        let (values, result) = checker.read(batch);
        test.by_values(
            batch,
            values,
            columns.keys.len(),
            // Inlining this saves a call for every record of a pass that picks them all.
            #[inline(always)]
            |place, time, key| {
                let measure =
                    M::of_record(values.weights.get(place), values.costs.get(place).copied());
                picker.keep(Pick { time, number: numbers.start + place as u64, key, measure })
            },
        );
        picker.reject_before(numbers.start + values.weights.values().len() as u64);
        result
    }
}

/// Copies the picks of one batch, which it must be given in input order.
struct Picker<'a, M> {
    picks: &'a mut Arena<Pick<M>>,
    records: RecordCursor<'a>,
    origin: Option<(&'a mut OriginAnnotator, StartLines<'a>)>,
    /// The number of the first record that has been neither picked nor handed over as rejected.
    /// Under [`Rejected::Dropped`] it is `u64::MAX`, which leaves no rejected records to hand over.
    next: u64,
}

impl<M: Measure> Picker<'_, M> {
    // This runs for every pick, so it is inlined to save a function call each time.
    #[inline(always)]
    fn keep(&mut self, pick: Pick<M>) {
        if self.next <= pick.number {
            self.reject_before(pick.number);
            self.next = pick.number + 1;
        }
        let mut record = self.records.get(pick.number);
        if let Some((origin, lines)) = &mut self.origin {
            record = origin.annotate(record, lines.of(pick.number));
        }
        self.picks.push(pick, record);
    }

    /// Hands over the rejected records between the last pick and the record numbered `end`. They
    /// are not annotated, since `--rest` gets no added fields.
    fn reject_before(&mut self, end: u64) {
        let (time, measure) = (ArrivalTime::NEVER, M::of_record(Weight::ZERO, None));
        for number in self.next..end {
            let record = self.records.get(number);
            self.picks.push(Pick { time, number, key: KeyId::NO_KEY, measure }, record);
        }
    }
}

/// Applies the rule of a pass on one thread.
struct Test<'a> {
    pass: Pass<'a>,
    times: ArrivalTimes,
    key_times: KeyArrivalTimes,
    /// The number of records, kept or not, whose `--cluster-by` columns are all empty. It is reset
    /// after each chunk, and stays 0 unless the rule samples clusters.
    empty_cluster_keys: u64,
}

impl Test<'_> {
    /// Calls `keep` with the number and the arrival time of each record that passes, in a run that
    /// reads no column.
    fn by_number(&mut self, numbers: Range<u64>, mut keep: impl FnMut(u64, ArrivalTime)) {
        match self.pass.rule {
            FilterRule::Nothing => {}
            FilterRule::All(_) => numbers.for_each(|number| keep(number, ArrivalTime::MIN)),
            FilterRule::ArrivesBy(threshold) => self.times.arrivals(numbers, threshold.get(), keep),
            FilterRule::Every { step, remainder } => {
                let past = numbers.start % step;
                let wait = if past <= remainder {
                    remainder - past
                } else {
                    step.get() - (past - remainder)
                };
                let picked = numbers.start.saturating_add(wait)..numbers.end;
                let step = usize::try_from(step.get()).unwrap_or(usize::MAX);
                picked.step_by(step).for_each(|number| keep(number, ArrivalTime::MIN));
            }
            FilterRule::ArrivesByGroupThreshold(_)
            | FilterRule::ClusterArrivesBy(..)
            | FilterRule::ArrivesByGroupRate(_) => unreachable!("keys are read from columns"),
        }
    }

    /// Calls `keep` with the place, the arrival time and the key's id of each good record that
    /// passes. Each key has `key_columns` values.
    fn by_values(
        &mut self,
        batch: &Batch<'_>,
        values: &ColumnValues,
        key_columns: usize,
        mut keep: impl FnMut(usize, ArrivalTime, KeyId),
    ) {
        let (first, keys, weights) =
            (batch.numbers().start, values.keys(batch), values.weights.values());
        let mut keep_if_good = |place, time, key| {
            if values.is_good(place) {
                keep(place, time, key);
            }
        };
        let mut by_group = |times: &mut ArrivalTimes, groups| {
            let groups = values.by_place(groups, (KeyId::NO_KEY, ArrivalTime::MIN));
            let keep = |place: usize, time| keep_if_good(place, time, groups[place].0);
            times.weighted_arrivals(first, weights, |place| groups[place].1, keep);
        };
        match self.pass.rule {
            FilterRule::Nothing => {}
            FilterRule::All(table) => {
                let ids = values.by_place(key_ids(table, keys), KeyId::NO_KEY);
                (0..).zip(ids).for_each(|(place, id)| keep_if_good(place, ArrivalTime::MIN, id));
            }
            FilterRule::Every { .. } => self
                .by_number(first..first + weights.len() as u64, |number, time| {
                    keep_if_good((number - first) as usize, time, KeyId::NO_KEY)
                }),
            FilterRule::ArrivesBy(threshold) => {
                let keep = |place, time| keep_if_good(place, time, KeyId::NO_KEY);
                let threshold = threshold.get();
                self.times.weighted_arrivals(first, weights, |_| threshold, keep);
            }
            FilterRule::ArrivesByGroupThreshold(table) => {
                let groups = table.find_or_add_all(keys);
                if self.pass.added.contains(&Added::Count) {
                    table.count(groups.iter().map(|&(id, _)| id));
                }
                by_group(&mut self.times, groups);
            }
            FilterRule::ArrivesByGroupRate(rates) if rates.grouping.unit() == Unit::Record => {
                let groups = keys.map(|key| rates.find(key));
                by_group(
                    &mut self.times,
                    groups.iter().map(|(id, rate)| (*id, rate.threshold)).collect(),
                );
            }
            FilterRule::ArrivesByGroupRate(rates) => {
                for (index, place) in values.good_places().enumerate() {
                    let key = keys.get(index);
                    let ((id, rate), (_, cluster)) = (rates.find(key), rates.grouping.split(key));
                    self.empty_cluster_keys += u64::from(rates.grouping.is_empty_cluster(cluster));
                    if let Some(time) = self.key_times.arrival(cluster, rate.threshold) {
                        keep(place, time, id);
                    }
                }
            }
            FilterRule::ClusterArrivesBy(threshold, table) => {
                // Only the keys of the picks are added to the table.
                let (threshold, mut picked, mut spans) = (threshold.get(), Vec::new(), Vec::new());
                for (index, place) in values.good_places().enumerate() {
                    let key = keys.get(index);
                    self.empty_cluster_keys += u64::from(is_empty_key(key, key_columns));
                    if let Some(time) = self.key_times.arrival(key, threshold) {
                        picked.push((place, time));
                        spans.push(keys.spans[index].clone());
                    }
                }
                let ids = key_ids(table, KeyList { spans: &spans, ..keys });
                picked.into_iter().zip(ids).for_each(|((place, time), id)| keep(place, time, id));
            }
        }
    }
}
