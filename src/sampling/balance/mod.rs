//! Divides whole clusters among parts for `--balance`, so that each part gets nearly its share of
//! each group and of all records.
//!
//! Finding the best division is NP-hard, so this is a heuristic. It makes a greedy partition and
//! improves it by local search. That partition sets the standard. It then repeats the work with the
//! largest clusters placed at random, and takes the first result that meets the standard, so that
//! different seeds give different partitions.
//!
//! `docs/seeds.md` defines every step. Changing a constant, the order of a sum or the use of a
//! random number anywhere in this folder would change seeded samples.

mod instance;
mod partition;
mod table;

use rand::Rng;

use self::instance::{Amount, Instance};
use self::partition::Partition;
use self::table::PartCounts;
use super::below;

/// The records that one cluster has in one group.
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

/// A greedy placement compares as many parts as it can in about this many table look-ups.
const PLACEMENT_WORK: u64 = 1 << 25;
/// A greedy placement compares at least this many parts for each cluster, if they exist.
const LEAST_WIDTH: u64 = 8;
/// A local search tries this many steps for each pair of clusters, unless `SEARCH_WORK` is reached.
const STEPS_PER_PAIR: u64 = 16;
/// The limit on a local search's steps, multiplied by the mean number of columns in a cluster.
const SEARCH_WORK: u64 = 1 << 18;
/// The limit on the table look-ups of all the random placements. One is always made.
const ATTEMPTS_WORK: u64 = 1 << 24;
const MOST_ATTEMPTS: u64 = 16;
/// A random placement draws parts for this many clusters, and for one in `RANDOM_ONE_IN` of all.
const LEAST_RANDOM: usize = 32;
const RANDOM_ONE_IN: usize = 16;

/// Returns the part of each cluster, counting parts from 0.
///
/// The clusters must be in a uniformly random order, which breaks ties. Each has at least one cell,
/// and its cells have at least one record and distinct groups below `groups`, in any order.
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
    let instance = Instance::new(clusters, groups, targets);
    let parts = search(&instance, rng);
    let labels = match targets {
        Targets::Folds(folds) => permutation(folds, rng),
        Targets::Sizes(sizes) => {
            (0..).zip(sizes).filter(|&(_, &size)| size > 0).map(|(part, _)| part).collect()
        }
    };
    let mut assigned = vec![0; clusters.len()];
    for (&position, part) in instance.positions.iter().zip(parts) {
        assigned[position as usize] = labels[part as usize];
    }
    assigned
}

/// Returns an upper estimate of the bytes that [`assign`] allocates, including its result. `cells`
/// is the number of cells in all the clusters together.
pub fn memory(clusters: usize, cells: usize, groups: usize, parts: usize) -> usize {
    // A cluster has a position, and either a sort key or a start and two parts.
    const CLUSTER: usize = 24;
    // A column has a total, a weight and a number of clusters.
    const COLUMN: usize = 24;
    // A part has a size, a scale, a running sum, a heap entry and a label. Some of those lists grow
    // by doubling.
    const PART: usize = 80;
    const FIXED: usize = 1024;
    let (amounts, columns) = (cells + clusters, groups + 1);
    let lists = amounts * size_of::<Amount>() + clusters * CLUSTER + columns * COLUMN;
    FIXED + lists + parts * PART + PartCounts::memory(amounts, columns, parts)
}

/// Returns the part of each cluster, with both numbered as in `instance`.
fn search(instance: &Instance, rng: &mut impl Rng) -> Vec<u32> {
    let (clusters, length) = (instance.clusters() as u64, instance.length());
    let width = (PLACEMENT_WORK / length).max(LEAST_WIDTH).min(instance.parts() as u64);
    let steps = (STEPS_PER_PAIR * clusters).saturating_mul(clusters);
    let steps = steps.min(SEARCH_WORK * clusters / length);
    let attempts = (ATTEMPTS_WORK / (length * width)).clamp(1, MOST_ATTEMPTS);
    // At least one cluster for each part is placed greedily, which fills any fold that is empty.
    let spare = instance.clusters().saturating_sub(instance.parts());
    let random = spare.min(LEAST_RANDOM + instance.clusters() / RANDOM_ONE_IN);

    let mut attempt = |random| {
        let mut partition = Partition::place(instance, random, width as usize, rng);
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
