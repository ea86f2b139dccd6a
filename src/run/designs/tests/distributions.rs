//! Tests the distribution of each design's samples against exact probabilities.

use super::sorted;
use crate::testing::statistics::*;
use crate::testing::{Command, numbered_lines, weighted_rows};

const TRIALS: u64 = 4000;

#[track_caller]
fn assert_law(flags: &str, input: &str, law: &Law<Vec<usize>>) {
    let command = Command::new(flags, input);
    assert_eq!(check(law, TRIALS, |seed| command.numbers(seed)), Ok(()), "{flags}");
}

/// Returns the distribution of samples that include each of `n` records independently, with the
/// chance `p`.
fn coin_tosses(n: usize, p: f64) -> Law<Vec<usize>> {
    mapped(independent(&[1.0 - p, p], n), |tosses| {
        (0..n).filter(|&item| tosses[item] == 1).collect()
    })
}

#[test]
fn counts_shares_and_shuffles() {
    for (flags, k) in [
        ("-k 3", 3),
        ("-k 3 --algorithm r", 3),
        ("-k 50%", 2),
        ("-k all", 4),
        ("-k 2 --window 1h", 2),
    ] {
        assert_law(flags, &numbered_lines(4), &successive(&[1.0; 4], k));
    }
    assert_law("-k 2 --keep-order", &numbered_lines(5), &mapped(successive(&[1.0; 5], 2), sorted));
}

#[test]
fn weighted_draws_and_shuffles() {
    let weights = [1e-300, 0.0, 2e-300, 5e-300];
    for (flags, k) in [
        ("-w 2 -k 2", 2),
        ("-w 2 -k all", 3),
        ("-w 2 -k 50%", 2),
        ("-w 2 --algorithm running-total", 1),
    ] {
        assert_law(flags, &weighted_rows(&weights), &successive(&weights, k));
    }
}

#[test]
fn replacement_and_the_bootstrap() {
    assert_law("-r -k all", &numbered_lines(3), &independent(&[1.0; 3], 3));
    assert_law("-r -k 2", &numbered_lines(6), &independent(&[1.0; 6], 2));
    assert_law(
        "-r -k 3 --keep-order",
        &numbered_lines(3),
        &mapped(independent(&[1.0; 3], 3), sorted),
    );
    let weights = [1.0, 2.0, 0.0, 5.0];
    for flags in ["-r -k 3 -w 2", "-r -k 3 -w 2 --algorithm running-total"] {
        assert_law(flags, &weighted_rows(&weights), &independent(&weights, 3));
    }
}

#[test]
fn positions_across_chunk_and_block_edges() {
    let mut command = Command::new("-k 3", numbered_lines(300));
    command.plan.tuning.chunk_size = 200;
    command.plan.tuning.threads = crate::sys::threads::Threads::Exactly(1);
    assert_follows(&successive(&[1.0; 300], 1), 6000, |seed| command.numbers(seed)[2..].to_vec());
}

#[test]
fn rates_and_strides() {
    assert_law("-p 0.3", &numbered_lines(5), &coin_tosses(5, 0.3));
    assert_law("-p 0", &numbered_lines(5), &Law::from([(vec![], 1.0)]));
    assert_law("-p 1", &numbered_lines(2), &Law::from([(vec![0, 1], 1.0)]));
    let starts = [vec![0, 3, 6], vec![1, 4], vec![2, 5]];
    assert_law("--every 3", &numbered_lines(7), &starts.map(|sample| (sample, 1.0 / 3.0)).into());

    let command = Command::new("-p 0.02", numbered_lines(600));
    assert_eq!(check_inclusion(&[0.02; 600], TRIALS, |seed| command.numbers(seed)), Ok(()));
}

#[test]
fn groups_with_identical_contents_draw_independently() {
    let input = "0,a,1\n0,b,1\n1,a,2\n1,b,2\n2,b,5\n2,a,5\n";
    let (even, weights) = ([1.0; 3], [1.0, 2.0, 5.0]);
    let cases = [
        ("-k 2", successive(&even, 2)),
        ("-k 67%", successive(&even, 2)),
        ("-k 2 -w 3", successive(&weights, 2)),
        ("-k 2 -w 3 -r", independent(&weights, 2)),
    ];
    for (flags, law) in cases {
        let both = mapped(product(&law, &law), |(a, b)| [a, b].concat());
        assert_law(&format!("-g 2 --no-header {flags}"), input, &both);
    }
}

#[test]
fn clusters_are_drawn_whole_and_evenly_whatever_their_size() {
    let input = "0,a\n1,b\n2,a\n3,c\n4,a\n5,b\n";
    let members = [vec![0, 2, 4], vec![1, 5], vec![3]];
    let expand = |law| {
        mapped(law, |keys: Vec<usize>| {
            keys.iter().flat_map(|&key| members[key].clone()).collect::<Vec<_>>()
        })
    };
    let cases = [
        ("-k 2", expand(successive(&[1.0; 3], 2))),
        ("-k 34%", expand(successive(&[1.0; 3], 1))),
        ("-k all -r", expand(independent(&[1.0; 3], 3))),
        ("-p 0.4", mapped(expand(coin_tosses(3, 0.4)), sorted)),
    ];
    for (flags, law) in cases {
        assert_law(&format!("--cluster-by 2 --no-header {flags}"), input, &law);
    }
}

#[test]
fn clusters_are_drawn_in_proportion_to_their_total_weight() {
    // Each row has the number of its cluster, a weight and a group.
    let input = "0,1,a\n1,5,a\n0,2,a\n2,0,a\n3,0,a\n3,0.5,a\n0,0,a\n";
    let (totals, rows) = ([3.0, 5.0, 0.0, 0.5], [3, 1, 1, 2]);
    let whole = |law| {
        mapped(law, |keys: Vec<usize>| keys.iter().flat_map(|&key| vec![key; rows[key]]).collect())
    };
    let flags = "--cluster-by 1 -w 2 --no-header";
    assert_law(&format!("{flags} -k 2"), input, &whole(successive(&totals, 2)));
    assert_law(&format!("{flags} -k 50%"), input, &whole(successive(&totals, 2)));
    assert_law(&format!("{flags} -k all"), input, &whole(successive(&totals, 3)));
    assert_law(&format!("{flags} -k 3 -r"), input, &whole(independent(&totals, 3)));

    let second = mapped(successive(&[1.0, 4.0], 1), |keys| vec![keys[0] + 4]);
    let both = product(&whole(successive(&totals, 1)), &second);
    let two_groups = format!("{input}4,1,b\n5,4,b\n");
    assert_law(&format!("{flags} -g 3"), &two_groups, &mapped(both, |(a, b)| [a, b].concat()));

    // The test must reject a sampler that weighs a cluster by its first, largest or mean weight.
    for wrong in [[1.0, 5.0, 0.0, 0.0], [2.0, 5.0, 0.0, 0.5], [1.0, 5.0, 0.0, 0.25]] {
        let biased = Command::new("-k 2 -w 2", weighted_rows(&wrong));
        assert!(check(&successive(&totals, 2), TRIALS, |seed| biased.numbers(seed)).is_err());
    }
}

#[test]
fn a_cluster_whose_weights_overflow_is_an_error() {
    let error = Command::new("--cluster-by 1 -w 2", "a,1e308\na,1e308\n").error();
    assert!(error.contains("add up to more than 1.7e308"), "{error}");
}
