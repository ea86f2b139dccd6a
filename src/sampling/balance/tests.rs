//! Tests that balanced partitions are even, fair to each cluster, varied and repeatable.

use std::collections::BTreeSet;

use super::*;
use crate::sampling::{Purpose, Seed, Streams};
use crate::testing::statistics::{Law, check};

fn rng(seed: u64) -> impl Rng {
    Streams::new(&Seed::from(seed), Purpose::Allocation).get(0)
}

/// Makes one cluster from each row. A row lists how many records the cluster has in each group.
fn from_rows<const GROUPS: usize>(rows: &[[u64; GROUPS]]) -> Vec<Vec<Cell>> {
    let cells = |row: &[u64; GROUPS]| {
        let all = (0..).zip(row).map(|(group, &records)| Cell { group, records });
        all.filter(|cell| cell.records > 0).collect()
    };
    rows.iter().map(cells).collect()
}

/// Makes clusters of very unequal sizes, each with up to three of the groups.
fn skewed(clusters: usize, groups: u64, seed: u64) -> Vec<Vec<Cell>> {
    let mut rng = rng(!seed);
    let cluster = |_| {
        let most = 1 << below(&mut rng, 8);
        let present: BTreeSet<u64> = (0..3).map(|_| below(&mut rng, groups)).collect();
        let cell = |group| Cell { group: group as u32, records: 1 + below(&mut rng, most) };
        present.into_iter().map(cell).collect()
    };
    (0..clusters).map(cluster).collect()
}

fn slices(clusters: &[Vec<Cell>]) -> Vec<&[Cell]> {
    clusters.iter().map(Vec::as_slice).collect()
}

fn run(clusters: &[Vec<Cell>], targets: Targets<'_>, seed: u64) -> Vec<u32> {
    let groups = clusters.iter().flatten().map(|cell| cell.group as usize + 1).max();
    assign(&slices(clusters), groups.unwrap_or(0), targets, &mut rng(seed))
}

/// Returns how many records each part was assigned: those of `group`, or all if that is `None`.
fn counts(clusters: &[Vec<Cell>], assigned: &[u32], parts: usize, group: Option<u32>) -> Vec<u64> {
    let mut counts = vec![0; parts];
    for (cells, &part) in clusters.iter().zip(assigned) {
        let wanted = cells.iter().filter(|cell| group.is_none_or(|group| group == cell.group));
        counts[part as usize] += wanted.map(|cell| cell.records).sum::<u64>();
    }
    counts
}

fn spread(counts: &[u64]) -> u64 {
    counts.iter().max().unwrap() - counts.iter().min().unwrap()
}

#[test]
fn each_numbering_of_the_folds_is_equally_likely() {
    // The most even partition has the first two clusters alone, and the other two together.
    let clusters = from_rows(&[[9], [7], [5], [3]]);
    let orders = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
    let law: Law<_> = orders.iter().map(|&[a, b, c]| (vec![a, b, c, c], 1.0 / 6.0)).collect();
    assert_eq!(check(&law, 3000, |seed| run(&clusters, Targets::Folds(3), seed)), Ok(()));
}

#[test]
fn a_huge_cluster_is_equally_likely_in_each_fold_only_after_relabelling() {
    // The cluster of 20 records is larger than a fold's share, so the search always puts it in the
    // first fold. Only the random renumbering of the folds afterwards makes its fold uniform.
    let clusters = from_rows(&[[20], [3], [3], [2], [2], [1], [1]]);
    let law: Law<u32> = (0..3).map(|fold| (fold, 1.0 / 3.0)).collect();
    assert_eq!(check(&law, 600, |seed| run(&clusters, Targets::Folds(3), seed)[0]), Ok(()));
    let task = Task::new(&slices(&clusters), 1, Targets::Folds(3));
    assert!(check(&law, 600, |seed| search(&task, &mut rng(seed))[0]).is_err());
}

#[test]
fn a_seed_gives_the_partition_that_the_seed_scheme_defines() {
    // The expected parts were computed by a separate implementation of the steps in
    // `docs/seeds.md`.
    let rows: Vec<_> = (0..24).map(|i| [1 + i * i % 23, i % 5, u64::from(i % 7 == 0)]).collect();
    let digits = |targets| -> String {
        run(&from_rows(&rows), targets, 42).iter().map(u32::to_string).collect()
    };
    assert_eq!(digits(Targets::Folds(4)), "331001002310211323121233");
    assert_eq!(digits(Targets::Sizes(&[168, 0, 60, 30])), "202002300023200020320020");
}

#[test]
fn the_search_corrects_a_greedy_mistake() {
    // Greedily placing the largest clusters first gives folds of 7 and 5 records. The local search
    // must improve that to 6 and 6.
    let clusters = from_rows(&[[3], [3], [2], [2], [2]]);
    for seed in 0..50 {
        assert_eq!(counts(&clusters, &run(&clusters, Targets::Folds(2), seed), 2, None), [6, 6]);
    }
}

#[test]
fn many_clusters_give_even_groups_and_sizes() {
    let clusters = skewed(600, 4, 1);
    let assigned = run(&clusters, Targets::Folds(5), 1);
    for group in [None, Some(0), Some(1), Some(2), Some(3)] {
        let counts = counts(&clusters, &assigned, 5, group);
        assert!(spread(&counts) <= 2, "{group:?}: {counts:?}");
    }
}

#[test]
fn a_rare_group_reaches_every_fold() {
    let mut clusters = skewed(30, 2, 2);
    clusters[..5].iter_mut().for_each(|cells| cells.push(Cell { group: 2, records: 1 }));
    for seed in 0..10 {
        let assigned = run(&clusters, Targets::Folds(5), seed);
        assert_eq!(counts(&clusters, &assigned, 5, Some(2)), [1; 5]);
    }
}

#[test]
fn no_fold_is_empty_while_another_has_two_clusters() {
    for seed in 0..200 {
        let (clusters, folds) = (1 + seed as usize % 9, 1 + seed as usize % 7);
        let assigned = run(&skewed(clusters, 3, seed), Targets::Folds(folds), seed);
        assert_eq!(BTreeSet::from_iter(assigned).len(), clusters.min(folds), "seed {seed}");
    }
    assert!(run(&[], Targets::Folds(3), 0).is_empty());
    assert!(run(&[], Targets::Sizes(&[0, 0]), 0).is_empty());
}

#[test]
fn sizes_are_met_and_a_part_of_size_zero_gets_nothing() {
    let clusters = from_rows(&(1..=20).map(|records| [records]).collect::<Vec<_>>());
    let sizes = [0, 150, 0, 40, 20, 0];
    for seed in 0..20 {
        assert_eq!(
            counts(&clusters, &run(&clusters, Targets::Sizes(&sizes), seed), 6, None),
            sizes
        );
    }
}

#[test]
fn tiny_groups_do_not_starve_a_small_part() {
    // The small part's share of each group is a fifth of one or two records, which rounds to 0. The
    // part must still get about its 1,000 records.
    for per_group in [1, 2] {
        let cell = |record: u32| vec![Cell { group: record / per_group, records: 1 }];
        let clusters: Vec<_> = (0..5000).map(cell).collect();
        let assigned = run(&clusters, Targets::Sizes(&[4000, 1000]), 0);
        let small = counts(&clusters, &assigned, 2, None)[1];
        assert!(small.abs_diff(1000) <= 20, "{per_group}: {small}");
    }
}

#[test]
fn a_common_group_keeps_its_share_among_many_rare_ones() {
    let cell = |group| vec![Cell { group, records: 1 }];
    let rare = (2..2002).map(|record| record / 2);
    let clusters: Vec<_> = rare.chain([0; 1000]).map(cell).collect();
    let assigned = run(&clusters, Targets::Sizes(&[2400, 600]), 0);
    let common = counts(&clusters, &assigned, 2, Some(0))[1];
    assert!(common.abs_diff(200) <= 10, "{common}");
}

#[test]
fn a_large_cluster_that_fits_gets_its_turn_in_a_small_part() {
    let clusters = from_rows(&[&[[12]][..], &[[4]; 17], &[[1]; 20]].concat());
    let law = Law::from([(0, 0.8), (1, 0.2)]);
    assert_eq!(check(&law, 200, |seed| run(&clusters, Targets::Sizes(&[80, 20]), seed)[0]), Ok(()));
}

#[test]
fn other_seeds_put_other_clusters_together() {
    let clusters = skewed(40, 2, 3);
    let companions_of_first = |seed| {
        let assigned = run(&clusters, Targets::Folds(4), seed);
        assigned.iter().map(|&fold| fold == assigned[0]).collect::<Vec<_>>()
    };
    assert_eq!((0..10).map(companions_of_first).collect::<BTreeSet<_>>().len(), 10);
}

#[test]
fn the_order_of_a_clusters_cells_does_not_matter() {
    let mut clusters = skewed(20, 5, 4);
    let before = run(&clusters, Targets::Folds(3), 0);
    clusters.iter_mut().for_each(|cells| cells.reverse());
    assert_eq!(run(&clusters, Targets::Folds(3), 0), before);
}

#[test]
fn many_groups_and_folds_need_no_full_table() {
    assert!(memory(30_000, 90_000, 10_000, 10_000) < 16 << 20);
    let clusters = skewed(600, 300, 5);
    let assigned = run(&clusters, Targets::Folds(100), 0);
    // Each group occurs in about six clusters and there are 100 folds, so no fold should get two
    // clusters that contain the same group.
    let cells = clusters.iter().zip(&assigned);
    let places: Vec<_> =
        cells.flat_map(|(cells, fold)| cells.iter().map(move |cell| (cell.group, fold))).collect();
    assert_eq!(BTreeSet::from_iter(&places).len(), places.len());
}

#[test]
fn a_narrow_placement_still_finds_the_emptiest_fold() {
    let clusters = from_rows(&[[1]; 300]);
    let task = Task::new(&slices(&clusters), 1, Targets::Folds(100));
    let partition = Partition::place(&task, 50, 2, &mut rng(0));
    assert_eq!(counts(&clusters, &partition.parts, 100, None), [3; 100]);
}
