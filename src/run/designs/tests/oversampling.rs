//! Tests of shares over 100% without `-r`, and of `-k max`.

use super::{grouped, sorted};
use crate::testing::statistics::*;
use crate::testing::{Command, numbered_lines, weighted_rows};

const TRIALS: u64 = 2000;

/// Returns the first `size` items of `order` when it is repeated without end.
fn repeated(order: Vec<usize>, size: usize) -> Vec<usize> {
    order.into_iter().cycle().take(size).collect()
}

/// Returns how often each of the first `records` records is in the sample.
fn copies(flags: &str, input: &str, records: usize) -> Vec<usize> {
    let numbers = Command::new(flags, input).numbers(1);
    (0..records).map(|record| numbers.iter().filter(|&&number| number == record).count()).collect()
}

#[test]
fn a_share_over_the_whole_repeats_one_shuffle() {
    // In the weighted case, one of the four records has weight 0 and is never drawn. So 250% is two
    // copies of the other three, plus 50% of all four, which makes 8.
    for (flags, weights, size) in [
        ("-k 250% --lines", [1.0; 4], 10),
        ("-k 250% --cluster-by 1", [1.0; 4], 10),
        ("-k 250% -w 2", [1.0, 0.0, 2.0, 5.0], 8),
    ] {
        let law = mapped(successive(&weights, 4), |order| repeated(order, size));
        let test = |flags: &str| {
            let command = Command::new(flags, weighted_rows(&weights));
            check(&law, TRIALS, |seed| command.numbers(seed))
        };
        assert_eq!(test(flags), Ok(()), "{flags}");
        assert!(test(&format!("{flags} -r")).is_err(), "{flags}");
    }
}

#[test]
fn max_brings_every_group_up_to_the_largest() {
    let law = product(&successive(&[1.0; 2], 2), &successive(&[1.0; 3], 3));
    let law = mapped(law, |(small, large)| {
        [repeated(small, 3), large.into_iter().map(|record| record + 2).collect()].concat()
    });
    let test = |flags| {
        let command = Command::new(flags, grouped(&[2, 3]));
        check(&law, TRIALS, |seed| command.numbers(seed))
    };
    assert_eq!(test("-g 2 -k max"), Ok(()));
    assert!(test("-g 2 -k max -r").is_err());
}

#[test]
fn a_shuffle_mixes_the_copies() {
    let law = mapped(successive(&[1.0; 4], 4), |order| order.iter().map(|copy| copy / 2).collect());
    let test = |flags| {
        let command = Command::new(flags, numbered_lines(2));
        check::<Vec<_>>(&law, TRIALS, |seed| command.numbers(seed))
    };
    assert_eq!(test("-k 200% --shuffle"), Ok(()));
    assert!(test("-k 200%").is_err());
}

#[test]
fn quotas_and_allocations_may_oversample() {
    let input = grouped(&[2, 4]);
    assert_eq!(copies("-g 2 --quota g0=300% -k all", &input, 6), [3, 3, 1, 1, 1, 1]);
    assert_eq!(copies("-g 2 -k 200% --allocate equal", &input, 2), [3, 3]);
    assert_eq!(copies("-g 2 -k 200% --allocate proportional --strict", &input, 6), [2; 6]);
    // A count such as `-k 9` is an upper limit, so a group with fewer records is not repeated.
    assert_eq!(copies("-g 2 --quota g0=200% -k 9", &input, 6), [2, 2, 1, 1, 1, 1]);

    let outcome = Command::new("-g 2 --quota g0=200% --rest r --keep-order", &input).run(1);
    assert_eq!(outcome.sample, "0 g0\n0 g0\n1 g0\n1 g0\n");
    assert_eq!(outcome.rest, "2 g1\n3 g1\n4 g1\n5 g1\n");
    let chances = Command::new("-g 2 --quota g0=250% -k 1 --chances", &input).sample(1);
    let chances = chances.lines().map(|line| line.rsplit([' ', '\t']).next().unwrap());
    assert_eq!(sorted(chances), ["0.25", "0.25", "0.25", "0.25", "1", "1"]);
}

#[test]
fn copies_spill_to_disk() {
    let input = grouped(&[30, 9000]);
    let sample = |flags| Command::new(flags, &input).sample(2);
    assert!(sample("-g 2 -k max --max-memory 60K") == sample("-g 2 -k max"));
}
