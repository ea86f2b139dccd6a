//! `--chances`: one pass to gather the weights, and one to print each record with its chance.

use anyhow::Result;

use super::inclusion::Inclusion;
use super::plan::Design;
use super::{Run, all_records, pass};
use crate::filter::SharedKeyTable;
use crate::filter::{Pass, Rejected};
use crate::print::Outputs;
use crate::records::{Added, Annotator};
use crate::sampling::Weight;

pub fn print(run: &mut Run<'_>, outputs: &mut Outputs<'_>, design: Design) -> Result<()> {
    let groups = SharedKeyTable::default();
    let inclusion = Inclusion::work_out(run, design, &groups)?;

    run.observer.done_reading();
    let Some(layout) = run.inputs.layout() else { return Ok(()) };
    let header = Annotator::new(layout, Added::Chance).header();
    let output = &mut outputs.sample;
    output
        .header(|replaced| run.inputs.tally().text_above_records_with_header(&header, replaced))?;
    let mut line = Vec::new();
    let selection = all_records(run.plan, &groups);
    let picking = Pass { rejected: Rejected::Delivered, ..pass(run.plan, selection) };
    picking.read(&mut run.inputs, |picks, delivery| {
        let annotator = Annotator::new(delivery.layout, Added::Chance);
        for (pick, record) in picks.iter() {
            // A bad record has no weight, and no group either.
            let chance = match pick.weight() {
                Weight::ZERO => 0.0,
                weight => inclusion.chance(inclusion.census.rank(&pick)?, weight),
            };
            output.record(annotator.with_chance(record, chance, &mut line))?;
        }
        Ok(())
    })
}
