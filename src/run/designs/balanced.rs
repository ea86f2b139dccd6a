//! `--balance`: divides whole clusters among the parts, so that each part gets nearly its requested
//! share of the records of each group.
//!
//! A census counts the records that each cluster has in each group. `sampling::balance` then
//! assigns the clusters to parts, and a second pass fetches their records.

use anyhow::Result;
use foldhash::{HashMap, HashSet};

use super::census::{Census, Population};
use super::dataset_notes::{self, RoughDivision, SplitOutput};
use super::dealer::note_empty_folds;
use super::run::Run;
use super::shortfall::SizeCheck;
use super::sizes::part_totals;
use crate::run::filter::{FilterRule, KeyTable, SharedKeyTable, Unit};
use crate::run::plan::{Division, Plan};
use crate::sampling::balance::{self, Cell, Targets};
use crate::sampling::{KeyArrivalTimes, Purpose, Replacement, Streams, Weight};
use crate::write::records::{OutputPlace, Sample};

/// An estimate of the bytes that [`ClusterTable`] takes for each distinct pair of a group and a
/// cluster, including the hash tables that are needed to build it.
const MEMORY_PER_KEY: usize = 160;

pub fn draw_parts(run: &mut Run<'_>, division: &Division) -> Result<Box<dyn Sample>> {
    let (plan, keys) = (run.plan, SharedKeyTable::default());
    let census = Census::take(run, &keys)?;
    let (cells, parts) = (census.populations.len(), division.parts());
    let tables = keys.read().memory() + census.memory() + cells * MEMORY_PER_KEY;
    // No record is stored until the search is over, so the search may use the whole memory limit.
    plan.memory_limit.require(tables, "the table of keys")?;
    let table = ClusterTable::new(&census, &keys.read(), plan);
    run.empty_cluster_keys = census.empty_cluster_keys(&keys.read(), plan.grouping);
    let clusters = table.clusters();
    let search = balance::memory(clusters.len(), cells, table.groups.len(), parts + 1);
    plan.memory_limit.require(tables + search, "the table of --balance")?;

    let mut check = SizeCheck::new(run, Replacement::Without, &keys);
    check.unit = Unit::Record;
    let records: u64 = table.groups.iter().map(|group| group.units).sum();
    let mut sizes;
    let targets = match division {
        Division::Splits(splits) => {
            sizes = part_totals(&check, splits, &table.groups)?;
            // The records that no `--split` asks for are treated as one more part. It holds what
            // `--rest` would write.
            sizes.push(records - sizes.iter().sum::<u64>());
            Targets::Sizes(&sizes)
        }
        Division::Folds(_) => {
            note_empty_folds(run.observer, parts as u64, clusters.len() as u64, Unit::Cluster);
            Targets::Folds(parts)
        }
    };
    let mut rng = Streams::new(&plan.seed, Purpose::Balance).get(0);
    let part_of_cluster = balance::assign(&clusters, table.groups.len(), targets, &mut rng);
    give_notes(run, &check, &table.groups, &clusters, &part_of_cluster, targets);

    let mut router = run.router(parts);
    let mut counts = run.count_field(table.groups.iter().map(|group| group.units));
    run.read(FilterRule::All(Some(&keys)), |picks, _| {
        for (pick, record) in picks.iter() {
            let (cluster, group) = table.place_of_key[census.rank(&pick)?.index()];
            let part = part_of_cluster[cluster as usize] as usize;
            if part < parts {
                let place = OutputPlace { part, turn: cluster.into() };
                router.add(place, pick.number, counts.add(group as usize, record), None)?;
            }
        }
        Ok(())
    })?;
    router.finish()
}

/// Warns if a group is missing from a part, or if a part is far from its requested size.
fn give_notes(
    run: &Run<'_>,
    check: &SizeCheck<'_>,
    groups: &[Population],
    clusters: &[&[Cell]],
    part_of_cluster: &[u32],
    targets: Targets<'_>,
) {
    let records: u64 = groups.iter().map(|group| group.units).sum();
    let (shares, rest): (Vec<_>, _) = match targets {
        Targets::Folds(folds) => (vec![records as f64 / folds as f64; folds], None),
        Targets::Sizes(sizes) => {
            (sizes.iter().map(|&size| size as f64).collect(), Some(sizes.len() - 1))
        }
    };
    let (mut in_part, mut present) = (vec![0; shares.len()], HashSet::default());
    for (cells, &part) in clusters.iter().zip(part_of_cluster) {
        in_part[part as usize] += cells.iter().map(|cell| cell.records).sum::<u64>();
        present.extend(cells.iter().map(|cell| (cell.group, part)));
    }
    let is_written = |part| Some(part) != rest || check.plan.job.rest().is_some();
    let written: Vec<_> =
        (0..shares.len()).filter(|&part| in_part[part] > 0 && is_written(part)).collect();
    dataset_notes::about_missing_groups(check, groups, |group| {
        let &part =
            written.iter().find(|&&part| !present.contains(&(group as u32, part as u32)))?;
        Some(if Some(part) == rest { SplitOutput::Rest } else { SplitOutput::Part(part) })
    });
    let parts = in_part.into_iter().zip(shares.into_iter().map(Some));
    dataset_notes::about_uneven_parts(
        run,
        RoughDivision::Balanced,
        parts.take(rest.unwrap_or(usize::MAX)),
    );
}

/// The number of records that each cluster has in each group, arranged by cluster. One [`Cell`]
/// holds the count for one pair of a cluster and a group. Clusters are numbered in a random order.
struct ClusterTable {
    /// The number of records in each group, in order of rank.
    groups: Vec<Population>,
    /// The record count of each pair of a cluster and a group. All the counts of one cluster are
    /// adjacent.
    cells: Vec<Cell>,
    /// For each cluster, the number of groups that it has records in, which is its number of
    /// entries in `cells`.
    widths: Vec<u32>,
    /// The indices of the cluster and of the group of each key, indexed by the key's rank.
    place_of_key: Vec<(u32, u32)>,
}

impl ClusterTable {
    fn new(census: &Census, keys: &KeyTable, plan: &Plan) -> Self {
        let times = KeyArrivalTimes::new(&plan.seed);
        let (mut group_numbers, mut first_ranks) = (HashMap::default(), HashMap::default());
        let (mut groups, mut entries) = (Vec::new(), Vec::new());
        for (rank, &Population { key, units, .. }) in census.populations.iter().enumerate() {
            let (group, cluster) = plan.grouping.split(keys.key(key));
            let group = *group_numbers.entry(group).or_insert(groups.len());
            if group == groups.len() {
                groups.push(Population::empty(key));
            }
            groups[group].units += units;
            groups[group].drawable += units;
            // Clusters are put in random order by sorting on a seeded hash of their key. Ties are
            // broken by first appearance in the input.
            let time = times.time(cluster, Weight::ONE);
            let order = (time, *first_ranks.entry(cluster).or_insert(rank));
            entries.push((order, rank, Cell { group: group as u32, records: units }));
        }
        entries.sort_unstable_by_key(|&(order, rank, _)| (order, rank));
        let (mut widths, mut place_of_key) = (Vec::new(), vec![(0, 0); entries.len()]);
        for (cluster, entries) in (0..).zip(entries.chunk_by(|a, b| a.0 == b.0)) {
            widths.push(entries.len() as u32);
            entries.iter().for_each(|&(_, rank, cell)| place_of_key[rank] = (cluster, cell.group));
        }
        let cells = entries.into_iter().map(|(.., cell)| cell).collect();
        Self { groups, cells, widths, place_of_key }
    }

    /// Returns one slice for each cluster, with the cluster's record count in each of its groups.
    fn clusters(&self) -> Vec<&[Cell]> {
        let mut cells = &self.cells[..];
        self.widths.iter().filter_map(|&width| cells.split_off(..width as usize)).collect()
    }
}
