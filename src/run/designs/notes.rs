//! Warnings about output that is valid, but may not be what the user or another tool expects.
//!
//! `designs::run` gives these warnings for every job, so no sampling design has to know about them.

use super::run::{Observer, Run};
use crate::message::counted;
use crate::read::bytes::Source;
use crate::read::columns::ColumnSource;
use crate::read::formats::{Format, Layout, Mates};
use crate::run::plan::{Job, Plan};
use crate::write::files::Destination;
use crate::write::records::{Destinations, OutputOrder};

/// Warns if an output's file name is misleading. Only the first such output is reported, so that
/// `--folds` does not repeat the warning for every fold.
pub fn about_destinations(plan: &Plan, observer: &dyn Observer) {
    let Destinations { first, later_parts, rest } = plan.job.destinations();
    let mut all = [first].into_iter().chain(later_parts).chain(rest);
    all.find_map(Destination::note_about_name).into_iter().for_each(|note| observer.note(note));
}

/// Gives the warnings that are due once a sample has been written, such as those about lost sort
/// order and separated read pairs. `drawn` is the number of records in the sample.
pub fn about_sample(run: &Run<'_>, drawn: u64) {
    let Some(layout) = run.inputs.layout() else { return };
    // The output of `--shard` is not the final sample, so the warning about lost sort order is left
    // to `--merge`.
    if !matches!(run.plan.job, Job::Shard { .. }) {
        about_order(run, layout.format, layout.header_bytes(), drawn);
    }
    about_mates(run, layout, drawn);
    about_mate_files(run, layout, drawn);
    let late_clashes = run.plan.read_options.late_clashes.notes().cloned();
    late_clashes.for_each(|note| run.observer.note(note));
}

/// Warns if the weights of a shuffle have no effect on its order.
pub fn about_shuffled_weights(run: &Run<'_>, drawn: u64) {
    let Plan { job, order, read_options, .. } = run.plan;
    // Asking about `u64::MAX` records rules out a count such as `-k 10` that only happens to cover
    // the input. With several parts, the weights still decide which part a record goes to.
    if read_options.weight.is_some()
        && *order == OutputOrder::Shuffled
        && job.draws_all(u64::MAX)
        && job.destinations().later_parts.is_empty()
        && drawn > 1
    {
        let note = "the order of --shuffle ignores the weights; \
                    for a weighted order, use -k all without --shuffle";
        run.observer.note(note.into());
    }
}

/// Warns if a run that replaced an input asked for all the records, but dropped those of weight 0.
pub fn about_lost_records(run: &Run<'_>, drawn: u64) {
    let (job, tally) = (&run.plan.job, run.inputs.tally());
    let records = tally.good_records();
    if drawn < records && job.draws_all(records) && job.rest().is_none() {
        run.observer.note(format!(
            "the replaced file has lost {} of weight 0, which cannot be drawn; \
             use --rest to keep such records",
            counted(records - drawn, "record")
        ));
    }
}

/// Warns if records were printed in random order, although their format (such as SAM or VCF) is
/// usually expected to be sorted. `header` is the input's header.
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

/// Warns if the records are paired DNA sequencing reads, and the run may have separated the two
/// reads of a pair.
fn about_mates(run: &Run<'_>, layout: &Layout, drawn: u64) {
    const BY_ID_STEM: &str = r"use --fields '^@(\S+?)([/.][12])?\s' --cluster-by 1";
    let job = &run.plan.job;
    let is_whole_input = drawn == run.inputs.tally().records
        && job.destinations().later_parts.is_empty()
        && !job.may_repeat_records();
    // A cluster always stays together, but a group does so only if all of it is drawn.
    let first_key = if is_whole_input { 0 } else { run.plan.grouping.group_columns };
    let keys = layout.columns.keys.get(first_key..).unwrap_or_default();
    let is_keyed_by_name = keys.contains(&ColumnSource::Field(0));
    let is_keyed_by_pattern = run.plan.read_options.fields.is_some() && !keys.is_empty();
    // Records of eight lines would fall out of step with the pairs after a read that has no mate.
    let is_even = run.inputs.tally().records.is_multiple_of(2);
    let remedy = match layout.mates {
        None => return,
        Some(Mates::Alignments | Mates::ReadsWithSameId { .. }) if is_keyed_by_name => return,
        Some(Mates::Alignments) => "use --cluster-by QNAME",
        Some(
            Mates::ReadsWithSameId { has_singletons: false }
            | Mates::NumberedReads { has_singletons: false },
        ) if is_even => "use -L 8, without --format,",
        Some(Mates::ReadsWithSameId { .. }) => "use --cluster-by id",
        Some(Mates::NumberedReads { .. }) if is_keyed_by_pattern => return,
        Some(Mates::NumberedReads { .. }) => BY_ID_STEM,
    };
    let is_copy_of_input = is_whole_input && run.plan.output_order() == OutputOrder::Input;
    if drawn > 0 && !is_copy_of_input {
        run.observer
            .note(format!("the reads are paired, and mates were drawn separately; {remedy} to keep each pair together"));
    }
}

/// Warns if the inputs seem to be the two files of paired reads, such as `x_R1.fq` and `x_R2.fq`.
/// They are read as one stream, so the sample has a few unrelated reads from each.
fn about_mate_files(run: &Run<'_>, layout: &Layout, drawn: u64) {
    let [Source::Path(first), Source::Path(second)] = &run.plan.sources[..] else { return };
    let (first, second) = (first.to_string_lossy(), second.to_string_lossy());
    let differ_only_in = |(one, two): (&str, &str)| {
        let renamed = |(at, _)| [&first[..at], two, &first[at + one.len()..]].concat();
        first.match_indices(one).map(renamed).any(|name| name == second)
    };
    let are_mates = [("R1", "R2"), ("r1.", "r2."), ("_1.", "_2.")].into_iter().any(differ_only_in);
    if layout.format == Some(Format::FASTQ)
        && are_mates
        && layout.columns.keys.iter().all(|&key| key == ColumnSource::File)
        && (1..run.inputs.tally().records).contains(&drawn)
    {
        run.observer.note(
            "the two files seem to hold paired reads, and were sampled as one; to keep the pairs, \
             sample each file in a run of its own, with the same --seed"
                .into(),
        );
    }
}
