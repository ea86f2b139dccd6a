//! Prepares the input of the `--balance` search, which assigns clusters to parts (the outputs of
//! `--split` or `--folds`). It sorts the clusters from hardest to easiest to place, and sets how
//! much an imbalance in each group counts.

use super::{Cell, Targets};

/// In the cost that `--balance` minimizes, a part that is one record off its share of an average
/// group costs this many times as much as a part that is one record off its total size. Groups
/// count for more because balancing every group also nearly balances the sizes.
const GROUPS_OVER_SIZES: f64 = 128.0;

/// In the cost that `--balance` minimizes, being one record off in any group costs at least this
/// many times as much as being one record off in a part's total size. Without this minimum, a long
/// tail of rare groups would make the common groups count for nothing.
const LEAST_GROUP_OVER_SIZES: f64 = 4.0;

/// How many of a cluster's records are in one group, or in all groups together. `column` is the
/// group's index, or one past the last group for the total.
#[derive(Clone, Copy)]
pub struct Amount {
    pub column: u32,
    pub records: f64,
}

/// The problem that `--balance` solves: the clusters to assign, and the parts to assign them to.
/// Clusters are numbered from 0 in order of difficulty, with the hardest to place first.
pub struct Task {
    /// Every cluster's record counts, one for each of its groups and one for its total. The counts
    /// of one cluster are adjacent, in order of `column`.
    amounts: Vec<Amount>,
    /// Where each cluster starts in `amounts`, and then where the last one ends.
    starts: Vec<usize>,
    /// The position of each cluster in the caller's list.
    pub positions: Vec<u32>,
    /// The number of records in each group, and then in the whole input.
    pub totals: Vec<f64>,
    /// The number of clusters that have records in each group, and then the number of all clusters.
    pub holders: Vec<usize>,
    /// The factor by which a squared deviation from a part's share is multiplied in the cost. There
    /// is one for each group, and a last one for the parts' total sizes.
    pub weights: Vec<f64>,
    /// For each part (an output of `--split` or `--folds`), 1 divided by its target size.
    pub scales: Vec<f64>,
    /// The cumulative sums of the parts' target sizes, for choosing a part in proportion to its
    /// size.
    pub ends: Vec<u64>,
}

impl Task {
    /// Builds the problem from each cluster's record counts by group. Parts whose target size is 0
    /// are left out. There must be at least one cluster, and one part of a size above 0.
    pub fn new(clusters: &[&[Cell]], groups: usize, targets: Targets<'_>) -> Self {
        let mut totals = vec![0.0; groups + 1];
        let mut holders = vec![0; groups + 1];
        for amount in clusters.iter().flat_map(|cells| amounts_of(cells, groups)) {
            totals[amount.column as usize] += amount.records;
            holders[amount.column as usize] += 1;
        }
        // A group whose records are all in one cluster cannot be spread over the parts, so the
        // balancing ignores it.
        for (total, holders) in totals.iter_mut().zip(&mut holders).take(groups) {
            if *holders == 1 {
                (*total, *holders) = (0.0, 0);
            }
        }
        let weights = weights(&totals);

        let append = |amounts: &mut Vec<Amount>, cells| {
            let start = amounts.len();
            amounts.extend(amounts_of(cells, groups).filter(|a| holders[a.column as usize] > 0));
            amounts[start..].sort_unstable_by_key(|amount| amount.column);
        };
        let mut amounts = Vec::with_capacity(holders.iter().sum());
        let mut order = Vec::with_capacity(clusters.len());
        for (position, &cells) in (0u32..).zip(clusters) {
            append(&mut amounts, cells);
            let term = |a: Amount| weights[a.column as usize] * a.records * a.records;
            let difficulty: f64 = amounts.drain(..).map(term).sum();
            // The inverted bits of positive doubles sort from the largest number to the smallest.
            order.push((!difficulty.to_bits(), position));
        }
        order.sort_unstable();
        let positions: Vec<u32> = order.iter().map(|&(_, position)| position).collect();
        drop(order);

        let mut starts = Vec::with_capacity(clusters.len() + 1);
        starts.push(0);
        for &position in &positions {
            append(&mut amounts, clusters[position as usize]);
            starts.push(amounts.len());
        }
        let sizes: Vec<u64> = match targets {
            Targets::Folds(folds) => vec![1; folds],
            Targets::Sizes(sizes) => sizes.iter().copied().filter(|&size| size > 0).collect(),
        };
        let scales = sizes.iter().map(|&size| 1.0 / size as f64).collect();
        let running_sum = |sum: &mut u64, size: &u64| {
            *sum += size;
            Some(*sum)
        };
        let ends = sizes.iter().scan(0, running_sum).collect();
        Self { amounts, starts, positions, totals, holders, weights, scales, ends }
    }

    pub fn clusters(&self) -> usize {
        self.positions.len()
    }

    pub fn parts(&self) -> usize {
        self.ends.len()
    }

    /// Returns the number of record counts that all the clusters have together. The work of
    /// assigning the clusters to parts is proportional to this number.
    pub fn length(&self) -> u64 {
        self.amounts.len() as u64
    }

    /// Returns the sum of the parts' sizes.
    pub fn whole(&self) -> u64 {
        self.ends[self.parts() - 1]
    }

    #[inline]
    pub fn cluster(&self, cluster: usize) -> &[Amount] {
        &self.amounts[self.starts[cluster]..self.starts[cluster + 1]]
    }
}

/// Returns the factor by which each group's squared imbalance counts in the cost, and then the
/// factor for the parts' total sizes. A group's imbalance is measured relative to its number of
/// records, so that a rare group matters as much as a common one.
fn weights(totals: &[f64]) -> Vec<f64> {
    let (all, groups) = totals.split_last().expect("there is a column for all records");
    let count = groups.iter().filter(|&&total| total > 0.0).count().max(1) as f64;
    let of_sizes = count * count / (GROUPS_OVER_SIZES * all * all);
    let least = LEAST_GROUP_OVER_SIZES * of_sizes;
    let weight = |&total: &f64| if total > 0.0 { least.max(1.0 / (total * total)) } else { 0.0 };
    groups.iter().map(weight).chain([of_sizes]).collect()
}

/// Returns a cluster's number of records in each of its groups, and then its total number of
/// records.
fn amounts_of(cells: &[Cell], groups: usize) -> impl Iterator<Item = Amount> {
    let all = Cell { group: groups as u32, records: cells.iter().map(|cell| cell.records).sum() };
    let amount = |cell: Cell| Amount { column: cell.group, records: cell.records as f64 };
    cells.iter().copied().chain([all]).map(amount)
}
