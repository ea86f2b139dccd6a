//! Divides whole clusters among parts (the outputs of `--split` or `--folds`) for `--balance`, so
//! that each part gets nearly its share of each group and of all records.
//!
//! Finding the best division is NP-hard, so this is a heuristic. It makes a greedy partition and
//! improves it by local search. It then repeats the work with the largest clusters placed at
//! random, and takes the first result that is at least as well balanced as the greedy one, so that
//! different seeds give different partitions. If there is no such result, it keeps the greedy one.
//!
//! `docs/seeds.md` defines every step. Changing a constant, the order of a sum or the use of a
//! random number anywhere in this folder would change seeded samples.

mod partition;
mod table;
mod task;

use rand::Rng;

use self::partition::Partition;
use self::table::PartCounts;
use self::task::{Amount, Task};
use super::below;

/// How many of one cluster's records belong to one group.
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub group: u32,
    pub records: u64,
}

/// The parts that the clusters are divided among.
#[derive(Clone, Copy, Debug)]
pub enum Targets<'a> {
    /// This number of parts of equal size.
    Folds(usize),
    /// The number of records wanted in each part. They add up to all the records, and may be 0.
    Sizes(&'a [u64]),
}

/// The work budget, in table look-ups, for greedily assigning all the clusters to parts. It limits
/// how many parts are compared for each cluster.
const PLACEMENT_WORK: u64 = 1 << 25;
/// The greedy assignment compares at least this many parts for each cluster, or all the parts if
/// there are fewer, even if that exceeds `PLACEMENT_WORK`.
const LEAST_WIDTH: u64 = 8;
/// The local search tries this many random moves or swaps times the square of the number of
/// clusters, unless `SEARCH_WORK` allows fewer.
const STEPS_PER_PAIR: u64 = 16;
/// The work budget of one local search. Dividing it by the mean number of record counts in a
/// cluster (one for each of its groups, and one for its total) gives the most steps allowed.
const SEARCH_WORK: u64 = 1 << 18;
/// The work budget, in table look-ups, for all the randomized attempts at a partition together. At
/// least one attempt is made, whatever it costs.
const ATTEMPTS_WORK: u64 = 1 << 24;
const MOST_ATTEMPTS: u64 = 16;
/// In a randomized attempt, the first `LEAST_RANDOM + clusters / RANDOM_ONE_IN` clusters are
/// offered a random part, and the others are assigned greedily.
const LEAST_RANDOM: usize = 32;
const RANDOM_ONE_IN: usize = 16;

/// Returns the part of each cluster, counting parts from 0.
///
/// Each cluster is given as a list of [`Cell`]s, in any order. A cell is the number of the cluster's
/// records that belong to one group. The list must not be empty, name a group twice or have a count
/// of 0. `groups` is the number of groups, which are numbered from 0.
///
/// The clusters must be in a uniformly random order, which breaks ties.
///
/// A part of size 0 gets nothing. No fold is empty unless there are fewer clusters than folds, and
/// each cluster is equally likely to be in each fold.
pub fn assign(
    clusters: &[&[Cell]],
    groups: usize,
    targets: Targets<'_>,
    rng: &mut impl Rng,
) -> Vec<u32> {
    if clusters.is_empty() {
        return Vec::new();
    }
    let task = Task::new(clusters, groups, targets);
    let parts = search(&task, rng);
    let labels = match targets {
        Targets::Folds(folds) => permutation(folds, rng),
        Targets::Sizes(sizes) => {
            (0..).zip(sizes).filter(|&(_, &size)| size > 0).map(|(part, _)| part).collect()
        }
    };
    let mut assigned = vec![0; clusters.len()];
    for (&position, part) in task.positions.iter().zip(parts) {
        assigned[position as usize] = labels[part as usize];
    }
    assigned
}

/// Returns an upper estimate of the bytes that [`assign`] allocates, including its result. `cells`
/// is the number of cells in all the clusters together.
pub fn memory(clusters: usize, cells: usize, groups: usize, parts: usize) -> usize {
    // Bytes for each cluster: its original position, and either the number that it is sorted by or,
    // later, its offset in `amounts` and its part in each of two attempts.
    const CLUSTER: usize = 24;
    // Bytes for each group: its number of records, its weight in the cost and its number of
    // clusters.
    const COLUMN: usize = 24;
    // Bytes for each part: its size, the size's reciprocal and cumulative sum, a heap entry and an
    // output number. This includes slack for the vectors that grow by doubling.
    const PART: usize = 80;
    const FIXED: usize = 1024;
    let (amounts, columns) = (cells + clusters, groups + 1);
    let lists = amounts * size_of::<Amount>() + clusters * CLUSTER + columns * COLUMN;
    FIXED + lists + parts * PART + PartCounts::memory(amounts, columns, parts)
}

/// Searches for a well-balanced partition, and returns the part that each cluster is assigned to.
/// Clusters and parts are numbered as in `task`, not as the caller of `assign` numbers them.
fn search(task: &Task, rng: &mut impl Rng) -> Vec<u32> {
    let (clusters, length) = (task.clusters() as u64, task.length());
    let width = (PLACEMENT_WORK / length).max(LEAST_WIDTH).min(task.parts() as u64);
    let steps = (STEPS_PER_PAIR * clusters).saturating_mul(clusters);
    let steps = steps.min(SEARCH_WORK * clusters / length);
    let attempts = (ATTEMPTS_WORK / (length * width)).clamp(1, MOST_ATTEMPTS);
    // Leave at least as many clusters to the greedy assignment as there are parts, so that it can
    // fill any fold that the random assignment left empty.
    let spare = task.clusters().saturating_sub(task.parts());
    let random = spare.min(LEAST_RANDOM + task.clusters() / RANDOM_ONE_IN);

    let mut attempt = |random| {
        let mut partition = Partition::place(task, random, width as usize, rng);
        partition.improve(steps, rng);
        (partition.cost(), partition.parts)
    };
    let (standard, greedy) = attempt(0);
    let good = (0..attempts).map(|_| attempt(random)).find(|&(cost, _)| cost <= standard);
    good.map_or(greedy, |(_, parts)| parts)
}

/// Returns the numbers below `length` in a uniformly random order, by the Fisher-Yates shuffle.
fn permutation(length: usize, rng: &mut impl Rng) -> Vec<u32> {
    let mut numbers: Vec<u32> = (0..length as u32).collect();
    for last in (1..length).rev() {
        numbers.swap(last, below(rng, last as u64 + 1) as usize);
    }
    numbers
}

#[cfg(test)]
mod tests;
