//! One attempt at dividing the clusters among the parts: a greedy placement, and a local search
//! that improves it. The parent module makes several attempts and chooses one.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use rand::Rng;

use super::table::PartCounts;
use super::task::{Amount, Task};
use crate::sampling::below;

/// An assignment of every cluster to a part, with the number of records of each group that each
/// part then holds.
pub struct Partition<'a> {
    task: &'a Task,
    table: PartCounts,
    /// The part of each cluster, in the order of `task`.
    pub parts: Vec<u32>,
}

impl<'a> Partition<'a> {
    /// Assigns the clusters to parts, one by one. Each of the first `random` clusters goes to a
    /// random part if it fits there. Every other cluster goes to the part where it adds the least
    /// imbalance, among the emptiest part and `width` others.
    pub fn place(task: &'a Task, random: usize, width: usize, rng: &mut impl Rng) -> Self {
        let table = PartCounts::new(&task.holders, task.parts());
        let mut this = Self { task, table, parts: Vec::with_capacity(task.clusters()) };
        // A min-heap of the parts by how full they are, for finding the emptiest. It is updated
        // lazily: an entry may understate how full its part is, and is corrected when it reaches
        // the top.
        let mut heap = (0..task.parts() as u32).map(|part| Reverse((0, part))).collect();
        for cluster in 0..task.clusters() {
            let amounts = task.cluster(cluster);
            let drawn = (cluster < random).then(|| this.random_part(rng));
            let part = drawn
                .filter(|&part| this.fits(amounts, part))
                .unwrap_or_else(|| this.cheapest(amounts, this.emptiest(&mut heap), width, rng));
            this.add(amounts, part, 1.0);
            this.parts.push(part);
        }
        this
    }

    /// Draws a part in proportion to its size.
    fn random_part(&self, rng: &mut impl Rng) -> u32 {
        let point = below(rng, self.task.whole());
        self.task.ends.partition_point(|&end| end <= point) as u32
    }

    /// Returns true if `part` can take a cluster with the record counts `amounts` without exceeding
    /// its share, rounded up, of any group or of all records.
    fn fits(&self, amounts: &[Amount], part: u32) -> bool {
        let (scale, whole) = (self.task.scales[part as usize], self.task.whole() as f64);
        amounts.iter().all(|&Amount { column, records }| {
            (self.table.get(column, part) + records - 1.0) * scale
                < self.task.totals[column as usize] / whole
        })
    }

    /// Returns the part that has the fewest records relative to its target size. A tie goes to the
    /// part with the lowest number.
    fn emptiest(&self, heap: &mut BinaryHeap<Reverse<(u64, u32)>>) -> u32 {
        let all = self.task.totals.len() as u32 - 1;
        loop {
            let mut top = heap.peek_mut().expect("there is at least one part");
            let Reverse((listed, part)) = *top;
            let fill = (self.table.get(all, part) * self.task.scales[part as usize]).to_bits();
            if fill == listed {
                return part;
            }
            *top = Reverse((fill, part));
        }
    }

    /// Returns the part where a cluster with the record counts `amounts` adds the least imbalance,
    /// among `emptiest` and `width` others. A tie goes to `emptiest`, so no fold gets a second
    /// cluster from this function while another fold is empty.
    fn cheapest(&self, amounts: &[Amount], emptiest: u32, width: usize, rng: &mut impl Rng) -> u32 {
        let price = |part: u32| {
            let term = |&Amount { column, records }: &Amount| {
                self.task.weights[column as usize] * records * self.slope(column, part, records)
            };
            amounts.iter().map(term).sum::<f64>()
        };
        let parts = self.task.parts() as u32;
        let first = if width < parts as usize { below(rng, parts.into()) as u32 } else { 0 };
        let mut best = (price(emptiest), emptiest);
        for part in (first..parts).chain(0..first).take(width) {
            let price = price(part);
            if price < best.0 {
                best = (price, part);
            }
        }
        best.1
    }

    /// Returns how much `count² / size` grows, per record added, when `records` are added to the
    /// count that `part` has in `column`. The cost of a partition is a weighted sum of such terms.
    #[inline]
    fn slope(&self, column: u32, part: u32, records: f64) -> f64 {
        (2.0 * self.table.get(column, part) + records) * self.task.scales[part as usize]
    }

    fn add(&mut self, amounts: &[Amount], part: u32, sign: f64) {
        for amount in amounts {
            self.table.add(amount.column, part, sign * amount.records);
        }
    }

    /// Makes `steps` random tries at moving a cluster to another part or swapping two clusters.
    /// Keeps each change that does not make the balance worse.
    pub fn improve(&mut self, steps: u64, rng: &mut impl Rng) {
        let task = self.task;
        let clusters = task.clusters() as u64;
        for _ in 0..steps {
            let one = below(rng, clusters) as usize;
            let other = below(rng, clusters + clusters / 2) as usize;
            let (to, returned) = match self.parts.get(other) {
                Some(&part) => (part, task.cluster(other)),
                None => (below(rng, task.parts() as u64) as u32, &[][..]),
            };
            let (from, sent) = (self.parts[one], task.cluster(one));
            if from == to || self.change(sent, returned, from, to) > 0.0 {
                continue;
            }
            self.add(sent, from, -1.0);
            self.add(returned, to, -1.0);
            self.add(sent, to, 1.0);
            self.add(returned, from, 1.0);
            self.parts[one] = to;
            if let Some(part) = self.parts.get_mut(other) {
                *part = from;
            }
        }
    }

    /// Returns the change in cost if the cluster with the record counts `sent` moves from part
    /// `from` to part `to`, and the cluster with the counts `returned` moves the opposite way.
    fn change(&self, sent: &[Amount], returned: &[Amount], from: u32, to: u32) -> f64 {
        let term = |Amount { column, records }| {
            let slopes = self.slope(column, to, records) - self.slope(column, from, -records);
            self.task.weights[column as usize] * records * slopes
        };
        difference(sent, returned).map(term).sum()
    }

    /// Returns how far the parts are from their shares, as a weighted sum of squared errors.
    pub fn cost(&self) -> f64 {
        let Task { totals, weights, scales, .. } = self.task;
        let whole = self.task.whole() as f64;
        let term = |column: usize| {
            let square = |&(part, count): &(u32, f64)| count * count * scales[part as usize];
            let squares: f64 = self.table.column(column).iter().map(square).sum();
            weights[column] * (squares - totals[column] * totals[column] / whole)
        };
        (0..totals.len()).map(term).sum()
    }
}

/// Subtracts the record counts of one cluster, `right`, from those of another, `left`, group by
/// group. Both inputs and the result are sorted by `column`.
fn difference(mut left: &[Amount], mut right: &[Amount]) -> impl Iterator<Item = Amount> {
    std::iter::from_fn(move || {
        let order = match (left.first(), right.first()) {
            (Some(left), Some(right)) => left.column.cmp(&right.column),
            (Some(_), None) => Ordering::Less,
            (None, _) => Ordering::Greater,
        };
        let mut amount = Amount { column: 0, records: 0.0 };
        if order.is_le() {
            amount = *left.split_off_first()?;
        }
        if order.is_ge() {
            let Amount { column, records } = *right.split_off_first()?;
            amount = Amount { column, records: amount.records - records };
        }
        Some(amount)
    })
}
