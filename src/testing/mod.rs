//! Helpers for the unit tests: generators of inputs, a way to run the command inside the test
//! process, and statistical tests.

#[cfg(feature = "cli")]
mod command;
pub mod statistics;

use std::io::Write;

#[cfg(feature = "cli")]
pub use command::{Capture, Command};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tempfile::NamedTempFile;

use crate::read::bytes::{Script, Source};
use crate::read::framing::Isa;
use crate::read::scan::Tuning;
use crate::sys::threads::Threads;

/// Returns a proptest configuration that generates the same cases on every run.
pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

/// Generates combinations of chunk size, thread count and instruction set.
pub fn tunings() -> impl Strategy<Value = Tuning> {
    let isas = prop::sample::select(Isa::available().collect::<Vec<_>>());
    (prop_oneof![1..20usize, 20..700usize], 1..5usize, isas).prop_map(
        |(chunk_size, threads, isa)| Tuning { chunk_size, threads: Threads::Exactly(threads), isa },
    )
}

/// Generates the sizes of the successive reads in which a pipe delivers its bytes.
pub fn cuts() -> impl Strategy<Value = Vec<usize>> {
    prop::collection::vec(prop_oneof![0..4usize, 4..500usize], 0..6)
}

pub fn file_with(bytes: &[u8]) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    file
}

/// Returns the lines `0` to `n - 1`.
pub fn numbered_lines(n: usize) -> String {
    (0..n).map(|number| format!("{number}\n")).collect()
}

/// Returns CSV rows without a header. Each has its index, from 0, and then its weight.
pub fn weighted_rows(weights: &[f64]) -> String {
    weights.iter().enumerate().map(|(number, weight)| format!("{number},{weight:e}\n")).collect()
}

pub fn pipes<T: AsRef<[u8]>>(texts: impl IntoIterator<Item = T>) -> Vec<Source> {
    texts.into_iter().map(|text| Source::Scripted(Script::new(text.as_ref()))).collect()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[track_caller]
pub fn assert_mentions(text: &str, pieces: &[&str]) {
    for piece in pieces {
        assert!(text.contains(piece), "{text:?} does not mention {piece:?}");
    }
}
