//! Tests of the sampling designs. Each test runs whole commands inside the test process.

mod datasets;
mod designs;
mod distributions;
mod invariance;
mod refusals;
mod seek;
mod shards;
mod side_by_side;

use crate::testing::{assert_mentions, gzip, pipes};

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
