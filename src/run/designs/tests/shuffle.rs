//! Tests of `--shuffle`.

use super::{grouped, sorted, table};
use crate::testing::statistics::*;
use crate::testing::{Command, numbered_lines};

const TRIALS: u64 = 2000;

fn numbers(text: &str) -> Vec<usize> {
    text.lines().map(|line| line.split(' ').next().unwrap().parse().unwrap()).collect()
}

/// Returns each number's position among the sorted numbers.
fn ranks(numbers: Vec<usize>) -> Vec<usize> {
    numbers.iter().map(|number| numbers.iter().filter(|&other| other < number).count()).collect()
}

#[test]
fn every_order_of_a_sample_is_equally_likely() {
    let input = "0 a 1\n1 a 9\n2 b 1\n3 b 30\n";
    for (flags, size) in [
        ("-k all -g 2", 4),
        ("-k all --cluster-by 2", 4),
        ("-k 3 -w 3", 3),
        ("-k 3 -w 3 --pps", 3),
        ("-p 1", 4),
        ("-g 2 --split a=3", 3),
        ("-g 2 -k 2 --window 1h", 4),
        ("-g 2 --budget 1K", 4),
    ] {
        let test = |flags: &str| {
            let command = Command::new(flags, input);
            check(&successive(&vec![1.0; size], size), TRIALS, |seed| ranks(command.numbers(seed)))
        };
        assert_eq!(test(&format!("{flags} --shuffle")), Ok(()), "{flags}");
        assert!(test(flags).is_err(), "{flags} should not be in random order without --shuffle");
    }
}

#[test]
fn the_sample_and_the_rest_are_shuffled_independently() {
    // The sample has one record from each of two groups of two, and `--rest` has the others. That
    // makes 4 possible samples, times 2 orders of the sample and 2 of `--rest`: 16 outcomes.
    let is_stratified = |order: &Vec<usize>| order[0] / 2 != order[1] / 2;
    let orders = successive(&[1.0; 4], 4).into_keys().filter(is_stratified);
    let law: Law<_> = orders.map(|order| (order, 1.0 / 16.0)).collect();
    let test = |flags| {
        let command = Command::new(flags, grouped(&[2, 2]));
        check(&law, TRIALS, |seed| {
            let outcome = command.run(seed);
            numbers(&(outcome.sample + &outcome.rest))
        })
    };
    assert_eq!(test("-k 1 -g 2 --rest r --shuffle"), Ok(()));
    assert!(test("-k 1 -g 2 --rest r").is_err());
}

#[test]
fn a_shuffle_moves_no_record_to_another_output() {
    let outputs = |flags: &str| {
        let outcome = Command::new(flags, table(3000)).run(5);
        outcome.report.unwrap();
        [vec![outcome.sample, outcome.rest], outcome.later_parts].concat()
    };
    let lines = |outputs: &[String]| -> Vec<_> {
        outputs.iter().map(|text| sorted(text.lines().map(String::from))).collect()
    };
    for flags in [
        "-k 50 --csv --rest r",
        "-k 9 -g label -r",
        "-k 20% -w w --add line,chance --rest r",
        "-p 0.3 --cluster-by id --add chance --rest r",
        "--every 7 --csv",
        "-g label --quota k1=30",
        "-g label --split a=10% --split b=99 --rest r",
        "--folds 6 -o {} --cluster-by w",
    ] {
        let (plain, shuffled) = (outputs(flags), outputs(&format!("{flags} --shuffle")));
        assert!(plain != shuffled && lines(&plain) == lines(&shuffled), "{flags}");
        assert!(shuffled[0].starts_with("id,label,w,note"), "{flags}");
        assert!(outputs(&format!("{flags} --shuffle --max-memory 60K")) == shuffled, "{flags}");
    }
}

#[test]
fn without_a_size_everything_is_drawn() {
    let input = numbered_lines(100);
    let sample = |flags| Command::new(flags, &input).sample(3);
    assert_eq!(sample("--shuffle"), sample("-k all"));
    assert_eq!(sample("--shuffle -r"), sample("-k all -r"));
    assert_eq!(sample("--shuffle -k 7"), sample("-k 7"));
    assert_eq!(sample("--shuffle -g 1"), sample("--shuffle -g 1 -k all"));
}

#[test]
fn a_merge_is_shuffled_by_the_seeds_of_its_shards() {
    let shard = Command::new("-k 2 -g 2 --shard a", grouped(&[2, 1]));
    let test = |flags| {
        let merged = |seed| Command::new(flags, shard.sample(seed)).numbers(0);
        check(&successive(&[1.0; 3], 3), 300, merged)
    };
    assert_eq!(test("--merge --shuffle"), Ok(()));
    assert!(test("--merge").is_err());
}
