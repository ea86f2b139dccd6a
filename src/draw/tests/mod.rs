//! Whole runs, in process.

mod datasets;
mod designs;
mod detection;
mod distributions;
mod formats;
mod invariance;
mod layouts;
mod refusals;
mod seek;
mod shards;
mod side_by_side;

use std::io::Write;

use crate::input::{Script, Source};

fn pipes<T: AsRef<[u8]>>(texts: impl IntoIterator<Item = T>) -> Vec<Source> {
    texts.into_iter().map(|text| Source::Scripted(Script::new(text.as_ref()))).collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items: Vec<_> = items.into_iter().collect();
    items.sort();
    items
}

/// Rows of an id, a label with seven values, a weight that is sometimes zero, and a note that
/// sometimes spans lines.
fn table(rows: usize) -> String {
    let row = |id: usize| {
        let note = if id.is_multiple_of(5) { "\"two\nlines, \"\"quoted\"\"\"" } else { "plain" };
        format!("{id},k{},{}.5,{note}\n", id * id % 13, id % 9).replace(",8.5,", ",0,")
    };
    "id,label,w,note\n".to_owned() + &(0..rows).map(row).collect::<String>()
}

#[track_caller]
fn assert_mentions(text: &str, pieces: &[&str]) {
    for piece in pieces {
        assert!(text.contains(piece), "{text:?} does not mention {piece:?}");
    }
}
