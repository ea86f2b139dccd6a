//! Sends each record to its part, or to the rest, as soon as the record has been read.
//!
//! `-p`, `--every`, `--stable`, large splits and parts of clusters all end with such a pass, and
//! differ only in how they choose a record's [`Place`]. The parts are written at once if their order
//! allows that, and are stored otherwise.

use std::mem;

use anyhow::Result;

use super::census::Population;
use super::router::Router;
use super::run::{Outcome, Run};
use crate::read::formats::CountField;
use crate::read::inputs::Delivery;
use crate::run::filter::{OriginAnnotator, PartFilter, PartRule, Place, PlaceTimes};
use crate::write::files::Output;
use crate::write::records::{
    OutputOrder, Outputs, PrintOptions, RestWriting, leaving_rest_incomplete,
};

pub struct Placer<'a, 'o> {
    outputs: &'a mut Outputs<'o>,
    /// Stores the records of the parts. Without it, all the outputs must be open.
    router: Option<Router>,
    /// With [`RestWriting::Done`], the rest is written during the pass, even if the parts are not.
    rest_writing: RestWriting,
}

/// Where the records of one chunk can go.
pub struct ChunkOutputs<'a> {
    router: Option<&'a mut Router>,
    /// The number of parts that go to the router, which is all of them or none.
    stored: usize,
    /// The outputs of the other parts, and then that of the rest if it is being written.
    written: Vec<&'a mut Output>,
    /// True if a later pass will write the rest, and so must know which records were drawn.
    /// Otherwise the router stores no record numbers, which saves eight bytes for each record.
    keeps_numbers: bool,
}

/// Makes the last pass of an exact split, in which `rule` gives every record its place. `groups`
/// has the number of records in each group, in order of rank.
pub fn place_parts(
    run: &mut Run<'_>,
    outputs: &mut Outputs<'_>,
    rule: PartRule<'_>,
    groups: &[Population],
) -> Result<Outcome> {
    let PrintOptions { order, rest_order, .. } = outputs.options;
    // A part lists its groups one after another. The turns of clusters are already in that order,
    // but arrival times are not, so records with times must be sorted by group first.
    let sorts_by_group = matches!(rule, PartRule::Number { times: PlaceTimes::Computed, .. });
    let is_stored = order != OutputOrder::Input || !outputs.try_to_open_all_parts();
    let sorted_groups = sorts_by_group.then_some(groups.len());
    let router = is_stored.then(|| Router::new(run, outputs.parts()).with_groups(sorted_groups));
    let rest_writing = match rest_order {
        OutputOrder::Shuffled => RestWriting::Pending,
        OutputOrder::Input | OutputOrder::Drawn => RestWriting::Done,
    };
    let mut placer = Placer { outputs, router, rest_writing };
    let counts = run.count_field(groups.iter().map(|group| group.units));
    let result = placer.place_by(run, rule, counts);
    placer.finish(result)
}

impl<'a, 'o> Placer<'a, 'o> {
    pub fn new(run: &Run<'_>, outputs: &'a mut Outputs<'o>) -> Self {
        let (router, rest_writing) = match run.plan.prints_while_reading() {
            true => (None, RestWriting::Done),
            false => (Some(Router::new(run, outputs.parts())), RestWriting::Pending),
        };
        Self { outputs, router, rest_writing }
    }

    pub fn writes_rest(&self) -> bool {
        self.outputs.rest.is_some() && self.rest_writing == RestWriting::Done
    }

    /// Calls `place_all`, which puts each record of the delivered chunk in its place.
    pub fn place_chunk(
        &mut self,
        delivery: &Delivery<'_>,
        place_all: impl FnOnce(&mut ChunkOutputs<'_>) -> Result<()>,
    ) -> Result<()> {
        let writes_rest = self.writes_rest();
        let Self { outputs, router, .. } = self;
        let keeps_numbers = outputs.rest.is_some() && !writes_rest;
        if router.is_none() {
            outputs.write_part_headers(delivery.tally)?;
        }
        if writes_rest {
            outputs.write_rest_header(delivery.tally)?;
        }
        let (stored, written) = if router.is_some() {
            (outputs.parts(), outputs.rest.iter_mut().filter(|_| writes_rest).collect())
        } else {
            (0, outputs.all_open())
        };
        let mut chunk = ChunkOutputs { router: router.as_mut(), stored, written, keeps_numbers };
        place_all(&mut chunk)?;
        // The outputs are flushed only if the next read may block. So a slow pipe's records appear
        // promptly, and a fast input is still written in large blocks.
        chunk.written.into_iter().filter(|_| delivery.may_wait).try_for_each(Output::flush)
    }

    /// Makes a pass in which `rule` gives every record its place.
    pub fn place_by(
        &mut self,
        run: &mut Run<'_>,
        rule: PartRule<'_>,
        mut counts: CountField,
    ) -> Result<()> {
        let (seed, added, parts) =
            (&run.plan.seed, self.outputs.options.added, self.outputs.parts());
        let mut empty_cluster_keys = 0;
        let place_chunk = |filter: &mut PartFilter<'_>, delivery: Delivery<'_>| {
            empty_cluster_keys += mem::take(&mut filter.empty_cluster_keys);
            let mut annotator = OriginAnnotator::new(delivery.layout, added);
            let mut places = filter.places.drain(..);
            self.place_chunk(&delivery, |chunk| {
                for batch in delivery.batches.iter() {
                    let (mut records, mut lines) = (batch.records(), batch.lines());
                    for (number, place) in batch.numbers().zip(&mut places) {
                        let mut record = records.get(number);
                        if !added.is_empty() && (place.part as usize) < parts {
                            if let Some(annotator) = &mut annotator {
                                record = annotator.annotate(record, lines.of(number));
                            }
                            record = counts.add(place.group.index(), record);
                        }
                        chunk.put(place, number, record)?;
                    }
                }
                Ok(())
            })
        };
        run.inputs.read(|| PartFilter::new(seed, rule, parts), place_chunk)?;
        run.empty_cluster_keys = run.empty_cluster_keys.max(empty_cluster_keys);
        Ok(())
    }

    /// Returns the number of records that each part has been given so far.
    pub fn part_sizes(&mut self) -> Vec<u64> {
        let parts = self.outputs.parts();
        match &self.router {
            Some(router) => router.part_sizes().into(),
            None => self.outputs.all_open()[..parts].iter().map(|part| part.records()).collect(),
        }
    }

    /// Ends the job. `result` is that of the pass.
    pub fn finish(self, result: Result<()>) -> Result<Outcome> {
        let writes_rest = self.writes_rest();
        let result = if writes_rest { result.map_err(leaving_rest_incomplete) } else { result };
        let Some(router) = self.router else { return Ok(Outcome::Written(result)) };
        result?;
        if let Some(rest) = self.outputs.rest.as_mut().filter(|_| writes_rest) {
            rest.flush().map_err(leaving_rest_incomplete)?;
        }
        Ok(Outcome::Drawn(router.finish()?, self.rest_writing))
    }
}

impl ChunkOutputs<'_> {
    #[inline]
    pub fn put(&mut self, place: Place, number: u64, record: &[u8]) -> Result<()> {
        let part = place.part as usize;
        if let Some(router) = self.router.as_mut().filter(|_| part < self.stored) {
            let number = if self.keeps_numbers { number } else { 0 };
            return router.store(place, number, record);
        }
        self.written.get_mut(part - self.stored).map_or(Ok(()), |output| output.record(record))
    }
}
