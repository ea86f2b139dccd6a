//! The notes about output that is valid, but may not be what the user or another tool expects.
//!
//! `run` gives these notes for every job, so no design has to know about them.

use super::run::{Observer, Run};
use crate::columns::ColumnSource;
use crate::formats::{Format, Layout, Mates};
use crate::output::Destination;
use crate::plan::{Job, Plan};
use crate::print::{Destinations, OutputOrder};

/// Gives a note about the first output whose name is misleading. One note is enough for many folds.
pub fn about_destinations(plan: &Plan, observer: &dyn Observer) {
    let Destinations { first, later_parts, rest } = plan.job.destinations();
    let mut all = [first].into_iter().chain(later_parts).chain(rest);
    all.find_map(Destination::note_about_name).into_iter().for_each(|note| observer.note(note));
}

/// Gives the notes about a sample of `drawn` records that has been written.
pub fn about_sample(run: &Run<'_>, drawn: u64) {
    let Some(layout) = run.inputs.layout() else { return };
    // A partial sample has no order yet. The merge gives this note itself.
    if !matches!(run.plan.job, Job::Shard { .. }) {
        about_order(run, layout.format, layout.header_bytes(), drawn);
    }
    about_mates(run, layout, drawn);
    let late_clashes = run.plan.read_options.late_clashes.notes().cloned();
    late_clashes.for_each(|note| run.observer.note(note));
}

/// Gives a note if records that their tools expect to be sorted were printed in order of drawing.
/// `header` is that of the input.
pub fn about_order(run: &Run<'_>, format: Option<&Format>, header: &[u8], drawn: u64) {
    if let Some(format) = format
        && format.sorting().is_some_and(|sorting| (sorting.may_be_sorted)(header))
        && [run.plan.order, run.plan.output_order()] == [OutputOrder::Drawn; 2]
        && drawn > 1
    {
        run.observer.note(format!(
            "the records are in the order in which they were drawn, and many tools expect {} to \
             be sorted; use --keep-order to keep the order of the input",
            format.name().to_uppercase()
        ));
    }
}

/// Gives a note if the records are paired reads, and the run may have separated the mates.
fn about_mates(run: &Run<'_>, layout: &Layout, drawn: u64) {
    const INTERLEAVED: &str = "use -L 8, without --format, to keep each pair together";
    let is_keyed_by_name = layout.columns.keys.contains(&ColumnSource::Field(0));
    let remedy = match layout.mates {
        None => return,
        Some(Mates::Alignments | Mates::ReadsWithSameId) if is_keyed_by_name => return,
        Some(Mates::Alignments) => "use --cluster-by QNAME to keep each pair together",
        Some(Mates::ReadsWithSameId | Mates::NumberedReads) => INTERLEAVED,
    };
    let job = &run.plan.job;
    let is_copy_of_input = drawn == run.inputs.tally().records
        && run.plan.output_order() == OutputOrder::Input
        && job.destinations().later_parts.is_empty()
        && !job.may_repeat_records();
    if drawn > 0 && !is_copy_of_input {
        run.observer
            .note(format!("the reads are paired, and mates were drawn separately; {remedy}"));
    }
}
