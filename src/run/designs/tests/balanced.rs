//! Tests of whole runs with `--balance`. The search itself is tested in `sampling::balance`.

use std::collections::BTreeSet;

use super::{parts, sorted};
use crate::testing::Command;
use crate::testing::statistics::*;

/// Returns the label and the user of each row. User `u` has `1 + 240 / (u + 3)` rows, so the sizes are
/// skewed, and most users have all three labels in differing proportions.
fn skewed_rows() -> Vec<(usize, usize)> {
    let label = |user: usize, row: usize| [0, 0, 0, 1, 1, 2][(user + row * (1 + user % 4)) % 6];
    (0..120)
        .flat_map(|user| (0..=240 / (user + 3)).map(move |row| (label(user, row), user)))
        .collect()
}

fn text(rows: &[(usize, usize)]) -> String {
    rows.iter().enumerate().map(|(id, (label, user))| format!("{id} l{label} u{user}\n")).collect()
}

#[test]
fn each_part_gets_whole_clusters_and_nearly_its_share_of_each_group() {
    let rows = skewed_rows();
    for (division, shares) in
        [("--folds 5 -o {}", &[0.2; 5][..]), ("--split a=10% --split b=30%", &[0.1, 0.3])]
    {
        let command =
            Command::new(&format!("{division} -g 2 --cluster-by 3 --balance"), text(&rows));
        for (part, share) in parts(&command, 1).iter().zip(shares) {
            let users: BTreeSet<_> = part.iter().map(|&id| rows[id].1).collect();
            assert_eq!(part.len(), rows.iter().filter(|row| users.contains(&row.1)).count());
            for label in 0..3 {
                let expected = share * rows.iter().filter(|row| row.0 == label).count() as f64;
                let found = part.iter().filter(|&&id| rows[id].0 == label).count() as f64;
                assert!((found - expected).abs() < 2.0, "{division}: {found} for {expected}");
            }
        }
    }
}

#[test]
fn sizes_count_records() {
    let command = Command::new("--split a=100 --cluster-by 3 --balance", text(&skewed_rows()));
    assert_eq!(parts(&command, 1)[0].len(), 100);
    assert!(
        Command::new("--split a=3 --cluster-by 1 --balance --strict", "a\na\n")
            .run(1)
            .report
            .is_err()
    );
}

#[test]
fn every_cluster_is_equally_likely_to_be_in_each_fold() {
    let input = text(&[(0, 0), (1, 0), (0, 0), (0, 1), (1, 1), (1, 2), (0, 3), (1, 4)]);
    let command = Command::new("--folds 3 -o {} -g 2 --cluster-by 3 --balance", input);
    let test = |arrange: fn(&mut Vec<Vec<usize>>)| {
        check_inclusion(&[1.0 / 3.0; 24], 600, |seed| {
            let mut folds = parts(&command, seed);
            arrange(&mut folds);
            (0..3).flat_map(|fold| folds[fold].iter().map(move |id| 8 * fold + id)).collect()
        })
    };
    assert_eq!(test(|_| {}), Ok(()));
    assert!(test(|folds| folds.sort_by_key(Vec::len)).is_err());
}

#[test]
fn other_seeds_give_other_partitions() {
    let command =
        Command::new("--folds 5 -o {} -g 2 --cluster-by 3 --balance", text(&skewed_rows()));
    let partition = |seed| sorted(parts(&command, seed).into_iter().map(sorted));
    assert_eq!((0..5).map(partition).collect::<BTreeSet<_>>().len(), 5);
}
