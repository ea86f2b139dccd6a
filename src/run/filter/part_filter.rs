//! The filter for `--stable`, large splits and parts of clusters. It works out every record's part.
//!
//! These jobs keep most of the input, so copying each kept record, as `RecordFilter` does, would be
//! a large share of their work. This filter only lists a [`Place`] for each record. The caller then
//! takes the records straight from the read buffer.

use super::grouping::Rank;
use super::keys::SharedKeyTable;
use crate::read::columns::is_empty_key;
use crate::read::framing::Batch;
use crate::read::inputs::{Checker, Filter};
use crate::read::syntax::Error;
use crate::sampling::{KeyArrivalTimes, PartEnds, Percentiles, Seed, stable_part};
use crate::sys::hints;

#[derive(Clone, Copy)]
pub enum PartRule<'a> {
    /// For `--stable`: a hash of the record's text is compared with the parts' cumulative shares.
    Text(&'a [f64]),
    /// For `--stable --cluster-by`, and for an exact split of clusters whose ends are known: a hash
    /// of the record's key is compared with those shares or ends.
    Cluster(&'a [f64]),
    /// For an exact split: the percentile that follows from the record's number is compared with
    /// the ends of the parts.
    Number {
        ends: &'a PartEnds,
        /// The keys of a census. This is `None` without `-g`.
        groups: Option<&'a SharedKeyTable>,
        times: PlaceTimes,
    },
    /// For an exact split of clusters: each key has a place, which is found by the key's rank.
    Key(&'a SharedKeyTable, &'a [Place]),
}

/// Whether each [`Place`] gets its record's arrival time. Only parts that are printed in the order
/// of drawing need the times, which are costly to compute.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PlaceTimes {
    Computed,
    Omitted,
}

/// Where one record goes.
#[derive(Clone, Copy)]
pub struct Place {
    /// The index of the record's part, or the number of parts if the record is not drawn.
    pub part: u32,
    /// The rank of the record's group, or 0 without `-g`.
    pub group: Rank,
    /// Sorting the records of a part by this number puts them in order of drawing. It is the bits of
    /// an arrival time, or the position of the record's cluster among those drawn.
    pub turn: u64,
}

impl Place {
    #[inline]
    pub fn in_part(part: usize) -> Self {
        Self { part: part as u32, group: Rank(0), turn: 0 }
    }
}

pub struct PartFilter<'a> {
    rule: PartRule<'a>,
    parts: usize,
    percentiles: Percentiles,
    key_times: KeyArrivalTimes,
    /// The place of each record of the current chunk, in order. If a bad record ends the run, the
    /// list stops just before it.
    pub places: Vec<Place>,
    /// The number of records in the current chunk whose `--cluster-by` columns are all empty.
    pub empty_cluster_keys: u64,
}

impl<'a> PartFilter<'a> {
    pub fn new(seed: &Seed, rule: PartRule<'a>, parts: usize) -> Self {
        Self {
            rule,
            parts,
            percentiles: Percentiles::new(seed),
            key_times: KeyArrivalTimes::new(seed),
            places: Vec::new(),
            empty_cluster_keys: 0,
        }
    }
}

impl Filter for PartFilter<'_> {
    type Error = Error;

    fn filter(&mut self, batch: &Batch<'_>, checker: &mut Checker<'_>) -> Result<(), Error> {
        let Self { rule, parts, percentiles, key_times, places, empty_cluster_keys } = self;
        let (parts, not_drawn) = (*parts, Place::in_part(*parts));
        // All the hashes are computed in a loop of their own, so that the processor can overlap them.
        let mut place_hashes = |hashes: Vec<f64>, ends| {
            places.extend(hashes.into_iter().map(|hash| Place::in_part(stable_part(hash, ends))));
        };
        match *rule {
            PartRule::Text(ends) => {
                let (mut records, line_end) = (batch.records(), batch.dialect.line_end);
                let hashes = batch.numbers().map(|number| {
                    key_times.percentile(line_end.strip_with_blank_lines(records.get(number)))
                });
                place_hashes(hashes.collect(), ends);
                Ok(())
            }
            PartRule::Cluster(ends) => {
                let columns = checker.columns().keys.len();
                let (values, result) = checker.read(batch);
                let hashes = values.keys(batch).map(|key| {
                    *empty_cluster_keys += u64::from(is_empty_key(key, columns));
                    key_times.percentile(key)
                });
                place_hashes(values.by_place(hashes, f64::INFINITY), ends);
                result
            }
            PartRule::Number { ends, groups, times } => {
                let mut place = |number, group: Rank| {
                    let part = ends.part(group.index(), percentiles.of(number));
                    let is_timed = times == PlaceTimes::Computed && part < parts;
                    let turn = if is_timed { percentiles.time(number).to_bits() } else { 0 };
                    Place { part: part as u32, group, turn }
                };
                let Some(groups) = groups else {
                    places.extend(batch.numbers().map(|number| place(number, Rank(0))));
                    return Ok(());
                };
                let (ranks, result) = ranks_by_place(batch, checker, groups, ends.strata());
                ranks.iter().flatten().for_each(|group| ends.prefetch(group.index()));
                places.extend(
                    ranks.into_iter().zip(batch.numbers()).map(|(group, number)| {
                        group.map_or(not_drawn, |group| place(number, group))
                    }),
                );
                result
            }
            PartRule::Key(keys, by_rank) => {
                let (ranks, result) = ranks_by_place(batch, checker, keys, by_rank.len());
                ranks.iter().flatten().for_each(|rank| hints::prefetch(by_rank, rank.index()));
                places.extend(
                    ranks.iter().map(|rank| rank.map_or(not_drawn, |rank| by_rank[rank.index()])),
                );
                result
            }
        }
    }
}

/// Returns the rank of each record's key, or `None` for a bad record that is skipped. A census must
/// have put `known` keys in `table`. If there is an error, the list ends early.
fn ranks_by_place(
    batch: &Batch<'_>,
    checker: &mut Checker<'_>,
    table: &SharedKeyTable,
    known: usize,
) -> (Vec<Option<Rank>>, Result<(), Error>) {
    let (values, result) = checker.read(batch);
    let found = table.find_or_add_all(values.keys(batch));
    let mut ranks = Vec::with_capacity(found.len());
    for (id, _) in found {
        match Rank::after_census(id, known) {
            Ok(rank) => ranks.push(Some(rank)),
            Err(changed) => return (Vec::new(), Err(changed)),
        }
    }
    (values.by_place(ranks, None), result)
}
