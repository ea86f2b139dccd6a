//! `--stable`, which chooses each record's part from a hash of its key or of its text.
//!
//! No record's part depends on any other record, so one pass is enough. The parts are normally
//! written during that pass. Only a shuffle, or a large number of parts, makes it store them.

use anyhow::Result;

use super::dataset_notes::{self, RoughDivision};
use super::placing;
use super::run::Run;
use crate::run::filter::PartRule;
use crate::run::plan::{StableDesign, Unit};
use crate::write::records::{Outputs, RestWriting, Sample};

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

/// Warns if a part is far from its share. `sizes` gives the number of records in each part.
fn note_uneven_parts(run: &Run<'_>, design: &StableDesign, sizes: impl Iterator<Item = u64>) {
    let records = run.inputs.tally().good_records() as f64;
    let starts = [0.0].iter().chain(&design.ends);
    let shares = starts.zip(&design.ends).map(|(start, end)| Some((end - start) * records));
    dataset_notes::about_uneven_parts(run, RoughDivision::Stable, sizes.zip(shares));
}
