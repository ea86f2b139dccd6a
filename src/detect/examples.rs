//! Runs the tables of labelled examples in the tests of detection. Every row is run even if an
//! earlier one fails, so a single test run shows all that a change has broken.

use std::fmt::Debug;

use super::rules::RuleList;

/// Checks rows of the form `(label, input, expected outcome)` against what `run` returns.
#[track_caller]
pub fn check_examples<I: Debug, E: Debug, O: Debug + PartialEq<E>>(
    rows: &[(&str, I, E)],
    run: impl Fn(&I) -> O,
) {
    let failures = rows.iter().filter_map(|(label, input, expected)| {
        let found = run(input);
        (found != *expected)
            .then(|| format!("{label}: {input:?}\n  expected {expected:?}, found {found:?}"))
    });
    report(failures.collect());
}

/// Checks rows of the form `(rule, label, input, expected outcome)`, and that each rule has a row.
/// `decide` returns the rule that decided, or `None` if no rule of this list did, and the outcome.
#[track_caller]
pub fn check_rules<R: RuleList + Debug + PartialEq, I: Debug, E: Debug, O: Debug + PartialEq<E>>(
    rows: &[(R, &str, I, E)],
    decide: impl Fn(&I) -> (Option<R>, O),
) {
    let mut failures = Vec::new();
    for (rule, label, input, expected) in rows {
        let (found_rule, found) = decide(input);
        if found_rule != Some(*rule) || found != *expected {
            let found_rule = found_rule.map_or("none of these rules".into(), |r| format!("{r:?}"));
            failures.push(format!(
                "{label}: {input:?}\n  expected {expected:?} by {rule:?}, \
                 found {found:?} by {found_rule}"
            ));
        }
    }
    let untested = R::ALL.iter().filter(|&rule| rows.iter().all(|row| row.0 != *rule));
    failures.extend(untested.map(|rule| format!("the rule {rule:?} has no example")));
    report(failures);
}

#[track_caller]
fn report(failures: Vec<String>) {
    assert!(failures.is_empty(), "{} failures:\n{}", failures.len(), failures.join("\n"));
}
