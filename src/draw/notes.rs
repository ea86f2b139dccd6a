//! The notes about output that is valid, but may not be what the user or another tool expects.
//!
//! `run` gives these notes for every job, so no design has to know about them.

use super::run::Run;
use crate::formats::Format;
use crate::plan::Job;
use crate::print::OutputOrder;

/// Gives the notes about a sample of `drawn` records that has been written.
pub fn about_sample(run: &Run<'_>, drawn: u64) {
    let Some(layout) = run.inputs.layout() else { return };
    // A partial sample has no order yet. The merge gives this note itself.
    if !matches!(run.plan.job, Job::Shard { .. }) {
        about_order(run, layout.format, layout.header_bytes(), drawn);
    }
    let late_clashes = run.plan.read_options.late_clashes.notes().cloned();
    late_clashes.for_each(|note| run.observer.note(note));
}

/// Gives a note if records that their tools expect to be sorted were printed in order of drawing.
/// `header` is that of the input.
pub fn about_order(run: &Run<'_>, format: Option<&Format>, header: &[u8], drawn: u64) {
    if let Some(format) = format
        && format.sorting().is_some_and(|sorting| (sorting.may_be_sorted)(header))
        && run.plan.output_order() == OutputOrder::Drawn
        && drawn > 1
    {
        run.observer.note(format!(
            "the records are in the order in which they were drawn, and many tools expect {} to \
             be sorted; use --keep-order to keep the order of the input",
            format.name().to_uppercase()
        ));
    }
}
