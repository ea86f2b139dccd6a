//! A pass that sends each record to its part as soon as the record has been read.
//!
//! `--stable` and large splits both end with this pass, and differ only in their [`PartRule`]. The
//! records of the parts are written at once if their order allows that, and are stored otherwise.

use std::mem;

use anyhow::Result;

use super::run::Run;
use crate::read::inputs::Delivery;
use crate::run::filter::{OriginAnnotator, PartFilter, PartRule, Place};
use crate::write::files::Output;
use crate::write::records::{Outputs, RestWriting, Router, Slot, leaving_rest_incomplete};

/// Writes every record to its part or to `--rest`, in input order. All the outputs must be open.
pub fn write(run: &mut Run<'_>, outputs: &mut Outputs<'_>, rule: PartRule<'_>) -> Result<()> {
    let parts = outputs.parts();
    let result = make_pass(run, rule, parts, |chunk| {
        outputs.write_headers(chunk.delivery.tally)?;
        let mut by_part = outputs.all_open();
        let may_wait = chunk.delivery.may_wait;
        chunk.for_each(|place, _, record| match by_part.get_mut(place.part as usize) {
            Some(output) => output.record(record),
            None => Ok(()),
        })?;
        // Flushing only before a read that may block lets a slow pipe's records appear promptly.
        if may_wait { outputs.flush() } else { Ok(()) }
    });
    if outputs.rest.is_some() { result.map_err(leaving_rest_incomplete) } else { result }
}

/// Gives the records of the parts to `router`. With [`RestWriting::Done`], this also writes `--rest`.
pub fn store(
    run: &mut Run<'_>,
    outputs: &mut Outputs<'_>,
    rule: PartRule<'_>,
    router: &mut Router,
    rest_writing: RestWriting,
) -> Result<()> {
    let (parts, options) = (outputs.parts(), outputs.options);
    // A stored number takes eight bytes, and is needed only to leave its record out of a later pass.
    let keeps_numbers = outputs.rest.is_some() && rest_writing == RestWriting::Pending;
    let mut rest = outputs.rest.as_mut().filter(|_| rest_writing == RestWriting::Done);
    let result = make_pass(run, rule, parts, |chunk| {
        if let Some(rest) = &mut rest {
            rest.header(|replaced| options.plain_header(chunk.delivery.tally, replaced))?;
        }
        chunk.for_each(|Place { part, group, time }, number, record| {
            if part as usize == parts {
                return rest.as_mut().map_or(Ok(()), |rest| rest.record(record));
            }
            let slot = Slot { part: part as usize, turn: time.to_bits() };
            router.add_in_group(slot, group.index(), if keeps_numbers { number } else { 0 }, record)
        })
    });
    result.and_then(|()| rest.map_or(Ok(()), Output::flush)).map_err(leaving_rest_incomplete)
}

/// Reads the inputs, and calls `deliver` with each chunk in input order.
fn make_pass(
    run: &mut Run<'_>,
    rule: PartRule<'_>,
    parts: usize,
    mut deliver: impl FnMut(PlacedChunk<'_>) -> Result<()> + Send,
) -> Result<()> {
    let (seed, added) = (&run.plan.seed, run.plan.added_fields());
    run.inputs.read(
        || PartFilter::new(seed, rule, parts),
        |filter, delivery| {
            run.empty_cluster_keys += mem::take(&mut filter.empty_cluster_keys);
            let annotator = OriginAnnotator::new(delivery.layout, &added);
            deliver(PlacedChunk { delivery, places: &filter.places, parts, annotator })?;
            filter.places.clear();
            Ok(())
        },
    )
}

/// The records of one chunk, with the place of each.
struct PlacedChunk<'a> {
    delivery: Delivery<'a>,
    places: &'a [Place],
    parts: usize,
    annotator: Option<OriginAnnotator>,
}

impl PlacedChunk<'_> {
    /// Calls `visit` with the place, the number and the text of each record. The text of a record
    /// that is drawn includes the fields of `--add`.
    #[inline]
    fn for_each(mut self, mut visit: impl FnMut(Place, u64, &[u8]) -> Result<()>) -> Result<()> {
        let mut places = self.places.iter();
        for batch in self.delivery.batches.iter() {
            let (mut records, mut lines) = (batch.records(), batch.lines());
            for (number, &place) in batch.numbers().zip(&mut places) {
                let mut record = records.get(number);
                if let Some(annotator) = &mut self.annotator
                    && (place.part as usize) < self.parts
                {
                    record = annotator.annotate(record, lines.of(number));
                }
                visit(place, number, record)?;
            }
        }
        Ok(())
    }
}
