//! Tests of the sampling designs. Each test runs whole commands inside the test process.

mod amounts;
mod balanced;
mod dataset_notes;
mod datasets;
mod designs;
mod distributions;
mod invariance;
mod large_splits;
mod oversampling;
mod quotas;
mod refusals;
mod samplers;
mod seek;
mod shards;
mod shuffle;
mod side_by_side;
mod stable;

use crate::testing::{Command, assert_mentions, gzip, pipes};

fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items: Vec<_> = items.into_iter().collect();
    items.sort();
    items
}

/// Returns rows of an id, a label with seven values, a weight that is sometimes zero, and a note that
/// sometimes spans lines.
fn table(rows: usize) -> String {
    let row = |id: usize| {
        let note = if id.is_multiple_of(5) { "\"two\nlines, \"\"quoted\"\"\"" } else { "plain" };
        format!("{id},k{},{}.5,{note}\n", id * id % 13, id % 9).replace(",8.5,", ",0,")
    };
    "id,label,w,note\n".to_owned() + &(0..rows).map(row).collect::<String>()
}

/// Returns rows that each have an index, from 0, and a group. Group `i` has `sizes[i]` rows.
fn grouped(sizes: &[usize]) -> String {
    let groups = sizes.iter().enumerate().flat_map(|(group, &size)| vec![group; size]);
    groups.enumerate().map(|(number, group)| format!("{number} g{group}\n")).collect()
}

/// Runs the command. For each of its outputs, returns the numbers at the starts of the lines.
fn parts(command: &Command, seed: u64) -> Vec<Vec<usize>> {
    let outcome = command.run(seed);
    outcome.report.unwrap();
    let number = |line: &str| line.split([',', ' ']).next()?.parse().ok();
    let all = [outcome.sample].into_iter().chain(outcome.later_parts);
    all.map(|text| text.lines().filter_map(number).collect()).collect()
}
