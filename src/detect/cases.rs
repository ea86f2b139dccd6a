//! Runs a test's assertions on each row of a table of labelled cases.

use std::panic::{AssertUnwindSafe, catch_unwind};

/// Calls `check` on every case, even after one has panicked, and then fails with the labels of all
/// the cases that did. Each of their own panic messages is in the test's output, with its label.
#[track_caller]
pub fn check_cases<T>(cases: impl IntoIterator<Item = (&'static str, T)>, check: impl Fn(T)) {
    let mut failed = Vec::new();
    for (label, case) in cases {
        if catch_unwind(AssertUnwindSafe(|| check(case))).is_err() {
            eprintln!("the failure above is in the case {label:?}");
            failed.push(label);
        }
    }
    assert!(failed.is_empty(), "these cases failed: {failed:#?}");
}
