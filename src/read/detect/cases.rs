//! Runs the tables of labelled cases in the tests of detection. Every case is run even if an
//! earlier one fails, so a single test run shows all that a change has broken.

use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::verdict::RuleList;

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

/// Checks test cases of the form `(rule, label, input, expected outcome)`, and that every rule of
/// the heuristic `R` has a case. `decide` runs the heuristic on an input. It returns the rule that
/// applied, or `None` if no rule of `R` did, and the outcome.
#[track_caller]
pub fn check_rules<R: RuleList + Debug + PartialEq, I: Debug, E: Debug, O: Debug + PartialEq<E>>(
    rows: &[(R, &'static str, I, E)],
    decide: impl Fn(&I) -> (Option<R>, O),
) {
    check_cases(rows.iter().map(|row| (row.1, row)), |(rule, _, input, expected)| {
        let (found_rule, found) = decide(input);
        assert!(
            found_rule == Some(*rule) && found == *expected,
            "{input:?}: expected {expected:?} by {rule:?}, found {found:?} by {found_rule:?}"
        );
    });
    let lacks_example = |rule: &&R| rows.iter().all(|row| row.0 != **rule);
    let untested: Vec<_> = R::ALL.iter().filter(lacks_example).collect();
    assert!(untested.is_empty(), "these rules have no example: {untested:?}");
}
