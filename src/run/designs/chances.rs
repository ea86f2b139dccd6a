//! `--chances`: prints every record with its chance of being in the sample, and draws nothing.
//!
//! A first pass gathers the weights, and a second pass prints the records.

use anyhow::Result;

use super::inclusion::Inclusion;
use super::run::Run;
use crate::read::formats::{Added, Annotator};
use crate::run::filter::{Pass, Rejected, SharedKeyTable};
use crate::run::plan::RecordDesign;
use crate::sampling::Weight;
use crate::write::records::{Outputs, PrintOptions};

pub fn print(run: &mut Run<'_>, outputs: &mut Outputs<'_>, design: &RecordDesign) -> Result<()> {
    let keys = SharedKeyTable::default();
    let inclusion = Inclusion::work_out(run, design, &keys)?;

    let options = PrintOptions { added: &[Added::Chance], ..outputs.options };
    let output = &mut outputs.sample;
    output.header(|replaced| options.header(run.inputs.tally(), replaced))?;
    let mut annotated = Vec::new();
    let pass = Pass { rejected: Rejected::Delivered, ..run.pass(run.every_record(&keys)) };
    run.make_pass(pass, |picks, delivery| {
        let annotator = Annotator::new(delivery.layout, Added::Chance);
        for (pick, record) in picks.iter() {
            // A malformed record comes with weight 0 and without a group key, so it is given the
            // probability 0 without looking up its group.
            let chance = match pick.weight() {
                Weight::ZERO => 0.0,
                weight => inclusion.chance(inclusion.census.rank(&pick)?, weight),
            };
            output.record(annotator.with_chance(record, chance, &mut annotated))?;
        }
        Ok(())
    })
}
