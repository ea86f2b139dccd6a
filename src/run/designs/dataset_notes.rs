//! Warnings about splits and stratified samples that were drawn correctly, but may be poor
//! datasets, such as a test set that lacks one class. Each function gives at most one warning, and
//! only if the problem has really occurred.

use std::fmt;

use super::census::Population;
use super::run::Run;
use super::shortfall::SizeCheck;
use crate::message::{counted, quoted};
use crate::run::plan::{Division, Job};
use crate::write::records::OutputOrder;

/// The warning about groups that are too small to stratify by is given if at least this fraction of
/// the groups have a single record, and there are at least [`MANY_GROUPS`] groups.
const NEARLY_ALL: f64 = 0.8;
const MANY_GROUPS: usize = 10;
/// The warning about an output of the wrong size is given if its record count differs from its
/// target by more than this fraction of the target, and by more than [`FEW_RECORDS`].
const FAR: f64 = 0.2;
const FEW_RECORDS: f64 = 5.0;
/// The warning about records whose `--cluster-by` columns are empty is given if they are at least
/// this fraction of all records, and there are at least [`MANY_RECORDS`] of them.
const LARGE_SHARE: f64 = 0.01;
const MANY_RECORDS: u64 = 10;

/// Names a part, or the rest, in a note.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SplitOutput {
    /// The part with this index, from 0.
    Part(usize),
    Rest,
    SomeFolds,
}

impl fmt::Display for SplitOutput {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Part(index) => write!(f, "part {}", index + 1),
            Self::Rest => f.write_str("--rest"),
            Self::SomeFolds => f.write_str("some folds"),
        }
    }
}

/// Warns if nearly all the groups have a single record or cluster, and returns whether it warned.
/// `sizes` holds the size of each group.
pub fn about_tiny_groups(check: &SizeCheck<'_>, sizes: impl ExactSizeIterator<Item = u64>) -> bool {
    let (groups, tiny) = (sizes.len(), sizes.filter(|&size| size == 1).count());
    let is_due = groups >= MANY_GROUPS && tiny as f64 >= NEARLY_ALL * groups as f64;
    if is_due {
        check.observer.note(format!(
            "{tiny} of the {groups} groups have only one {}; \
             to stratify by a number, round it into a few bins first",
            check.unit.noun()
        ));
    }
    is_due
}

/// Warns if some group has no record in a part or in the rest. Given a group's index,
/// `missing_from` returns an output that lacks the group, if there is one.
pub fn about_missing_groups(
    check: &SizeCheck<'_>,
    groups: &[Population],
    missing_from: impl Fn(usize) -> Option<SplitOutput>,
) {
    // If nearly all groups have one record, they are bound to be missing from some outputs. Only
    // the warning about tiny groups is given then, since it names the cause.
    if !check.plan.grouping.has_groups()
        || about_tiny_groups(check, groups.iter().map(|group| group.units))
    {
        return;
    }
    let drawable = groups.iter().enumerate().filter(|(_, group)| group.drawable > 0);
    let mut missing = drawable.filter_map(|(index, group)| Some((group, missing_from(index)?)));
    let Some((group, output)) = missing.next() else { return };
    let name = quoted(&check.group_name(group.key).unwrap_or_default());
    let size = counted(group.drawable, check.unit.noun());
    let others = match missing.count() as u64 {
        0 => String::new(),
        count => format!("; the same happened to {}", counted(count, "other group")),
    };
    check
        .observer
        .note(format!("the group {name}, which has {size}, is missing from {output}{others}"));
}

/// Warns if a part will list its records group by group, unmixed. A machine-learning model that is
/// trained on such a file in one pass mostly learns the last group. Call this only if some part has
/// records of several groups.
pub fn about_groups_in_sequence(check: &SizeCheck<'_>) {
    if check.plan.order == OutputOrder::Drawn {
        let note = "each part lists its groups one after another; \
                    add --shuffle to mix them, or --keep-order to keep the order of the input";
        check.observer.note(note.into());
    }
}

/// Warns if `-k min`, which cuts every group to the size of the `smallest`, keeps less than half of
/// the input.
pub fn about_smallest_group(check: &SizeCheck<'_>, groups: &[Population], smallest: &Population) {
    let total: u64 = groups.iter().map(|group| group.drawable).sum();
    let kept: u64 = groups.iter().map(|group| group.drawable.min(smallest.drawable)).sum();
    if 2 * kept < total {
        check.observer.note(format!(
            "-k min keeps only {kept} of {}, because the smallest group, {}, has {}; \
             -k max would repeat the small groups instead",
            counted(total, check.unit.noun()),
            quoted(&check.group_name(smallest.key).unwrap_or_default()),
            smallest.drawable
        ));
    }
}

/// The way in which records were divided, if that meets the requested sizes only roughly.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RoughDivision {
    /// The sizes counted clusters.
    Clusters,
    Balanced,
    Stable,
}

/// Warns if an output is far from its requested size, and names the worst such output. `parts` holds
/// each part's actual number of records, and its target number if it has one.
pub fn about_uneven_parts(
    run: &Run<'_>,
    division: RoughDivision,
    parts: impl Iterator<Item = (u64, Option<f64>)>,
) {
    let mut outputs: Vec<_> = (0..)
        .map(SplitOutput::Part)
        .zip(parts)
        .map(|(output, (got, share))| (output, got, share))
        .collect();
    if run.plan.job.rest().is_some() {
        let records = run.inputs.tally().good_records();
        let in_parts: u64 = outputs.iter().map(|output| output.1).sum();
        let shares: Option<f64> = outputs.iter().map(|output| output.2).sum();
        let share = shares.map(|shares| (records as f64 - shares).round());
        outputs.push((SplitOutput::Rest, records - in_parts, share));
    }
    let uneven = outputs.into_iter().filter_map(|(output, got, share)| {
        let (share, miss) = share.map(|share| (share, (got as f64 - share).abs()))?;
        // An exact split, or any set of folds but a stable one, has its own note about empty parts.
        let has_no_other_note = match (division, &run.plan.job) {
            (RoughDivision::Clusters, _) => output == SplitOutput::Rest,
            (_, Job::Parts { division, .. }) => matches!(division, Division::Splits(_)),
            _ => true,
        };
        let is_empty = got == 0 && share > 0.0 && has_no_other_note;
        let is_far = miss > FEW_RECORDS && miss > FAR * share;
        (is_empty || is_far).then_some((output, got, share, miss / share))
    });
    let Some((output, got, share, _)) = uneven.max_by(|a, b| a.3.total_cmp(&b.3)) else { return };
    let reason = match division {
        RoughDivision::Clusters => {
            "clusters stay whole; add --balance to make the sizes count records"
        }
        RoughDivision::Balanced => "clusters stay whole",
        RoughDivision::Stable => {
            "--stable meets shares only on average, and keeps equal keys together"
        }
    };
    let share = if share < 1.0 { "under 1".into() } else { format!("{share:.0}") };
    let got = counted(got, "record");
    run.observer.note(format!("{output} has {got} where its share is {share}, because {reason}"));
}

/// Gives a note if many records have no value in the columns of `--cluster-by`.
pub fn about_empty_cluster_key(run: &Run<'_>) {
    let (empty, records) = (run.empty_cluster_keys, run.inputs.tally().good_records());
    if empty >= MANY_RECORDS && empty as f64 >= LARGE_SHARE * records as f64 {
        run.observer.note(format!(
            "{empty} of {records} records have an empty key for --cluster-by, \
             so they form one cluster and all go to the same place"
        ));
    }
}
