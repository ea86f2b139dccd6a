//! Tests of `--stable`.

use std::collections::BTreeMap;

use proptest::prelude::*;

use super::{parts, sorted, table};
use crate::read::bytes::{Script, Source};
use crate::testing::statistics::*;
use crate::testing::{Command, cuts, numbered_lines, seeded, tunings};

/// Runs the command, and returns the text of each output, with that of `--rest` last.
fn outputs(command: &Command, seed: u64) -> Vec<String> {
    let outcome = command.run(seed);
    outcome.report.unwrap();
    [vec![outcome.sample], outcome.later_parts, vec![outcome.rest]].concat()
}

#[test]
fn each_key_goes_to_a_part_independently_with_the_chance_of_its_share() {
    for (flags, shares) in [
        ("--split a=20% --split b=50%", [0.2, 0.5, 0.3]),
        ("--split a=20% --split b=all --cluster-by 1", [0.2, 0.8, 0.0]),
        ("--folds 3 -o {}", [1.0; 3]),
    ] {
        let test = |flags: &str| {
            let command = Command::new(flags, numbered_lines(3));
            check(&independent(&shares, 3), 2000, |seed| {
                let parts = parts(&command, seed);
                let part_of = |key| parts.iter().position(|part| part.contains(&key)).unwrap_or(2);
                (0..3).map(part_of).collect()
            })
        };
        assert_eq!(test(&format!("{flags} --stable -s 0")), Ok(()), "{flags}");
        assert!(
            test(flags).is_err(),
            "{flags} has exact sizes, so its records are not independent"
        );
    }
}

#[test]
fn the_first_part_is_a_bernoulli_sample_of_clusters() {
    let sample = |flags| Command::new(flags, table(2000)).sample(9);
    let stable = sample("--stable -s 0 --split a=12.3% --split b=50% --cluster-by id,w");
    assert_eq!(stable, sample("-p 12.3% --cluster-by id,w"));
    assert_eq!(
        sample("--stable -s 0 --folds 4 -o {} --cluster-by id"),
        sample("-p 0.25 --cluster-by id")
    );
    let sample = |flags| Command::new(flags, numbered_lines(500)).sample(9);
    assert_eq!(sample("--stable -s 0 --split a=7%"), sample("-p 7% --cluster-by 1"));
}

#[test]
fn the_end_of_a_record_is_no_part_of_its_key() {
    let part_of = |flags: &str, input: &str| {
        let command = Command::new(&format!("--stable -s 0 --folds 16 -o {{}} {flags}"), input);
        let part = |seed| outputs(&command, seed).iter().position(|text| !text.is_empty());
        (0..8).map(part).collect::<Vec<_>>()
    };
    for (flags, input) in
        [("", "a b"), ("", "a b\r\n"), ("-z", "a b\0"), ("--format paragraphs", "a b\n \n")]
    {
        assert_eq!(part_of(flags, input), part_of("", "a b\n"), "{input:?}");
    }
    assert_ne!(part_of("", "a b \n"), part_of("", "a b\n"));
}

#[test]
fn printing_at_the_end_gives_the_same_parts() {
    let run = |flags: &str| outputs(&Command::new(flags, numbered_lines(5000)), 3);
    // Twenty folds are too many files to keep open, so their records are stored until the input
    // ends. The small memory limit lets them overflow into temporary files.
    let many = run("--stable -s 0 --folds 20 -o {} --max-memory 30K");
    let few = run("--stable -s 0 --split a=5% --split b=5% --rest r");
    assert_eq!(many[..2], few[..2]);
    let lines = |outputs: &[String]| sorted(outputs.concat().lines().map(String::from));
    assert_eq!(lines(&many[2..]), lines(&few[2..]));
    let shuffled = run("--stable -s 0 --split a=5% --split b=5% --rest r --shuffle");
    assert!((0..3).all(|part| shuffled[part] != few[part]
        && lines(&shuffled[part..=part]) == lines(&few[part..=part])));
}

fn rows() -> impl Strategy<Value = Vec<String>> {
    prop::collection::vec("[a-f]{1,2},[0-3]", 0..60)
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn the_parts_add_up_to_the_input_and_no_edit_moves_a_key(
        (kept, removed, added) in (rows(), rows(), rows()),
        division in prop::sample::select(&[
            "--split a=10% --split b=33.3% --rest r", "--folds 5 -o {}", "--folds 17 -o {}",
        ][..]),
        is_clustered: bool,
        (tuning, cuts, seed) in (tunings(), cuts(), any::<u64>()),
    ) {
        let unit = if is_clustered { "--cluster-by 1" } else { "" };
        let flags = format!("--stable -s 0 --csv --no-header {division} {unit}");
        let before = [kept.clone(), removed].concat();
        let after = sorted([added, kept].concat());
        let mut part_of_key = BTreeMap::new();
        for rows in [before, after] {
            let input: String = rows.iter().map(|row| format!("{row}\n")).collect();
            let source = Source::Scripted(Script::new(input.as_bytes()).cut(&cuts));
            let mut command = Command::new(&flags, "").reading([source]);
            command.plan.tuning = tuning;
            let outputs = outputs(&command, seed);
            let printed = outputs.concat();
            prop_assert_eq!(sorted(printed.lines()), sorted(input.lines()));
            for (part, text) in outputs.iter().enumerate() {
                for row in text.lines() {
                    let key = if is_clustered { row.split(',').next().unwrap() } else { row };
                    prop_assert_eq!(*part_of_key.entry(key.to_owned()).or_insert(part), part);
                }
            }
        }
    }
}
