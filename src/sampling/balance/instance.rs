//! Restates the input of `--balance` in the form that the search uses: clusters in order of
//! difficulty, weighted columns, and the sizes of the parts.

use super::{Cell, Targets};

/// An error of one record in a group of average size costs this many times as much as an error of
/// one record in a part's size. Even groups imply nearly even sizes, so the groups come first.
const GROUPS_OVER_SIZES: f64 = 128.0;

/// An error in any group costs at least this many times as much as one in a part's size. Otherwise
/// a long tail of rare groups would make the common groups count for nothing.
const LEAST_GROUP_OVER_SIZES: f64 = 4.0;

/// The records that a cluster has in one column. There is a column for each group, and a last
/// column that counts all records.
#[derive(Clone, Copy)]
pub struct Amount {
    pub column: u32,
    pub records: f64,
}

/// The clusters and parts to be matched. Clusters are numbered from the hardest to place.
pub struct Instance {
    /// The amounts of all the clusters. Those of one cluster are adjacent, in order of column.
    amounts: Vec<Amount>,
    /// Where each cluster starts in `amounts`, and then where the last one ends.
    starts: Vec<usize>,
    /// The position of each cluster in the caller's list.
    pub positions: Vec<u32>,
    /// The number of records in each column.
    pub totals: Vec<f64>,
    /// The number of clusters that have records in each column.
    pub holders: Vec<usize>,
    /// What a squared error of one record costs in each column.
    pub weights: Vec<f64>,
    /// The reciprocal of each part's size.
    pub scales: Vec<f64>,
    /// The running sums of the parts' sizes.
    pub ends: Vec<u64>,
}

impl Instance {
    /// Leaves out the parts of size 0. At least one cluster and one part must remain.
    pub fn new(clusters: &[&[Cell]], groups: usize, targets: Targets<'_>) -> Self {
        let mut totals = vec![0.0; groups + 1];
        let mut holders = vec![0; groups + 1];
        for amount in clusters.iter().flat_map(|cells| amounts_of(cells, groups)) {
            totals[amount.column as usize] += amount.records;
            holders[amount.column as usize] += 1;
        }
        // A group that only one cluster has cannot be divided, so it is left out.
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

    /// Returns the number of amounts in all the clusters, which measures the work of placing them.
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

/// Returns the weight of each column. A group's weight makes its error relative to its total, so
/// that a rare group matters as much as a common one.
fn weights(totals: &[f64]) -> Vec<f64> {
    let (all, groups) = totals.split_last().expect("there is a column for all records");
    let count = groups.iter().filter(|&&total| total > 0.0).count().max(1) as f64;
    let of_sizes = count * count / (GROUPS_OVER_SIZES * all * all);
    let least = LEAST_GROUP_OVER_SIZES * of_sizes;
    let weight = |&total: &f64| if total > 0.0 { least.max(1.0 / (total * total)) } else { 0.0 };
    groups.iter().map(weight).chain([of_sizes]).collect()
}

/// Returns a cluster's amount in each of its groups, and then in the column of all records.
fn amounts_of(cells: &[Cell], groups: usize) -> impl Iterator<Item = Amount> {
    let all = Cell { group: groups as u32, records: cells.iter().map(|cell| cell.records).sum() };
    let amount = |cell: Cell| Amount { column: cell.group, records: cell.records as f64 };
    cells.iter().copied().chain([all]).map(amount)
}
