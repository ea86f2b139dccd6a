//! Tests that each warning about a poor split or stratified sample is given when its problem
//! occurs, and not otherwise.

use super::{assert_mentions, grouped};
use crate::testing::Command;

/// Runs the command with `flags`, and checks that it gives exactly one warning, which contains
/// `expected`. If `expected` is empty, checks that it gives no warning.
#[track_caller]
fn assert_note(flags: &str, input: &str, expected: &str) {
    let outcome = Command::new(flags, input).run(1);
    outcome.report.unwrap();
    assert_mentions(&outcome.notes, &[expected]);
    let count = usize::from(!expected.is_empty());
    assert_eq!(outcome.notes.lines().count(), count, "{flags}: {}", outcome.notes);
}

#[test]
fn groups_that_follow_one_another() {
    let input = grouped(&[10, 10]);
    for division in ["--split a=50%", "--folds 2 -o {}", "--split a=50% --cluster-by 1"] {
        assert_note(&format!("-g 2 {division}"), &input, "add --shuffle");
        assert_note(&format!("-g 2 {division} --shuffle"), &input, "");
        assert_note(&format!("-g 2 {division} --keep-order"), &input, "");
        assert_note(&format!("-g 2 {division}"), &grouped(&[20]), "");
        assert_note(division, &input, "");
    }
    for one_record_each in ["--split a=1", "--folds 20 -o {}"] {
        assert_note(&format!("-g 2 {one_record_each}"), &input, "is missing from");
    }
}

#[test]
fn a_group_that_is_missing_from_a_part() {
    let input = grouped(&[40, 1, 1]);
    for (flags, output) in [
        ("--split a=50% --split b=50%", "part "),
        ("--split a=41 --rest r", "--rest"),
        ("--folds 2 -o {}", "some folds"),
        ("--folds 2 -o {} --cluster-by 1", "some folds"),
        ("--folds 2 -o {} --cluster-by 1 --balance", "part "),
    ] {
        let note = format!("is missing from {output}");
        assert_note(&format!("-g 2 --shuffle {flags}"), &input, &note);
        assert_note(&format!("-g 2 --shuffle {flags}"), &input, "group \"g1\", which has 1 ");
        assert_note(&format!("-g 2 --shuffle {flags}"), &input, "1 other group");
        assert_note(&format!("-g 2 --shuffle {flags}"), &grouped(&[40, 20, 20]), "");
    }
}

#[test]
fn groups_that_nearly_all_have_one_record() {
    let input = grouped(&[1, 1, 1, 1, 1, 1, 1, 1, 1, 3]);
    for flags in
        ["-k 2", "-k 60%", "-k max", "--split a=50% --shuffle", "--folds 2 -o {} --shuffle"]
    {
        assert_note(&format!("-g 2 {flags}"), &input, "9 of the 10 groups have only one record");
        assert_note(&format!("-g 2 {flags}"), &grouped(&[2; 10]), "");
    }
    for flags in ["-k 1", "-k all", "--quota g0=1"] {
        assert_note(&format!("-g 2 {flags}"), &input, "");
    }
}

#[test]
fn a_smallest_group_that_discards_most_records() {
    assert_note(
        "-k min -g 2",
        &grouped(&[76, 25]),
        "only 50 of 101 records, because the smallest group, \"g1\", has 25",
    );
    assert_note("-k min -g 2", &grouped(&[75, 25]), "");
}

#[test]
fn parts_of_clusters_that_are_far_from_their_shares() {
    let skewed = grouped(&[[50].as_slice(), &[1; 59]].concat());
    for division in ["--folds 2 -o {}", "--split a=50% --split b=all"] {
        let flags = format!("--cluster-by 2 {division}");
        assert_note(&flags, &skewed, "add --balance");
        assert_note(&format!("{flags} --balance"), &skewed, "");
        assert_note(&flags, &grouped(&[5; 20]), "");
        for method in ["--balance", "--stable -s 1"] {
            assert_note(
                &format!("{flags} {method}"),
                &grouped(&[90, 5, 5]),
                "where its share is 50",
            );
            assert_note(&format!("{flags} {method}"), &grouped(&[2; 500]), "");
        }
    }
    assert_note("--cluster-by 2 --split a=30", &skewed, "");
}

#[test]
fn a_large_cluster_with_an_empty_key() {
    let input = |empty: usize| {
        let row =
            |id: usize| if id < empty { format!("{id},x,,\n") } else { format!("{id},x,,u{id}\n") };
        "id,label,site,user\n".to_owned() + &(0..900).map(row).collect::<String>()
    };
    for flags in [
        "-k 3",
        "-k 10%",
        "-k 3 -g label",
        "-p 0.5",
        "-p 0.5 -g label --quota x=all",
        "--split a=50%",
        "--split a=50% --stable -s 1",
        "--split a=50% --balance",
    ] {
        for columns in ["user", "site,user"] {
            let flags = format!("{flags} --cluster-by {columns}");
            assert_note(&flags, &input(12), "12 of 900 records have an empty key");
            assert_note(&flags, &input(3), "");
        }
    }
}

#[test]
fn a_rest_that_is_far_from_its_share() {
    let input = grouped(&[100; 10]);
    for method in ["", "--balance"] {
        let flags = format!("--cluster-by 2 --split a=93% {method}");
        assert_note(
            &format!("{flags} --rest r"),
            &input,
            "--rest has 100 records where its share is 70",
        );
        assert_note(&flags, &input, "");
    }
}

#[test]
fn a_part_that_is_empty_or_full_of_duplicates() {
    let input = grouped(&[50, 50]);
    assert_note("--stable -s 1 --split a=0.001%", &input, "0 records where its share is under 1");
    assert_note("--balance --cluster-by 2 --split a=2", &input, "0 records where its share is 2");
    assert_note("--stable -s 1 --split a=50%", &"same\n".repeat(100), "keeps equal keys together");
    assert_note("--stable -s 1 --split a=50%", "", "");
}
