//! `--stable`, which chooses each record's part from a hash of its key or of its text.
//!
//! No record's part depends on any other record, so one pass is enough. The parts are normally
//! written during that pass. Only a shuffle, or a large number of parts, makes it store them.

use anyhow::Result;

use super::run::Run;
use super::{dataset_notes, placing};
use crate::filter::PartRule;
use crate::plan::{StableDesign, Unit};
use crate::print::{Outputs, RestWriting, Sample};

/// Writes the parts and `--rest` while the input is being read.
pub fn print(run: &mut Run<'_>, outputs: &mut Outputs<'_>, design: &StableDesign) -> Result<()> {
    placing::write(run, outputs, rule(design))?;
    note_uneven_parts(run, design, outputs.all_open().iter().map(|output| output.records()));
    Ok(())
}

/// Stores the same parts that [`print()`] would write, and returns them as a sample.
pub fn store(
    run: &mut Run<'_>,
    outputs: &mut Outputs<'_>,
    design: &StableDesign,
) -> Result<Box<dyn Sample>> {
    let mut router = run.router(design.ends.len());
    placing::store(run, outputs, rule(design), &mut router, RestWriting::Pending)?;
    note_uneven_parts(run, design, router.part_sizes().iter().copied());
    router.finish()
}

fn rule(design: &StableDesign) -> PartRule<'_> {
    match design.unit {
        Unit::Record => PartRule::Text(&design.ends),
        Unit::Cluster => PartRule::Cluster(&design.ends),
    }
}

/// Warns if large clusters have left the parts far from their shares. `sizes` gives the number of
/// records in each part.
fn note_uneven_parts(run: &Run<'_>, design: &StableDesign, sizes: impl Iterator<Item = u64>) {
    if design.unit == Unit::Cluster {
        let records = run.inputs.tally().good_records() as f64;
        let starts = [0.0].iter().chain(&design.ends);
        let shares = starts.zip(&design.ends).map(|(start, end)| Some((end - start) * records));
        let remedy = ", and --stable meets shares only on average";
        dataset_notes::about_uneven_parts(run.observer, sizes.zip(shares), remedy);
    }
}
