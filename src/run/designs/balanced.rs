//! `--balance`: divides whole clusters among the parts, so that each part gets nearly its requested
//! share of the records of each group.
//!
//! A census counts the records that each cluster has in each group. `sampling::balance` then
//! assigns the clusters to parts, and a second pass sends each record to its part.

use anyhow::Result;
use foldhash::HashSet;

use super::census::{NO_VISITS, Population, count_by_key};
use super::cluster_keys::{ClusterKey, ClusterKeys};
use super::dataset_notes::{self, RoughDivision, SplitOutput};
use super::dealer::note_empty_folds;
use super::placing::place_parts;
use super::run::{Outcome, Run};
use super::shortfall::SizeCheck;
use super::sizes::part_totals;
use crate::run::filter::{PartRule, Place, SharedKeyTable, Unit};
use crate::run::plan::Division;
use crate::sampling::balance::{self, Cell, Targets};
use crate::sampling::{Purpose, Replacement, Streams};
use crate::write::records::Outputs;

/// An estimate of the bytes that each key takes, apart from the key table and the search.
const MEMORY_PER_KEY: usize =
    ClusterKeys::MEMORY + size_of::<Cell>() + size_of::<&[Cell]>() + size_of::<Place>();

pub fn draw_parts(
    run: &mut Run<'_>,
    outputs: &mut Outputs<'_>,
    division: &Division,
) -> Result<Outcome> {
    let (plan, keys) = (run.plan, SharedKeyTable::default());
    let records_of = count_by_key(run, &keys, 0, NO_VISITS)?;
    let (count, parts) = (records_of.len(), division.parts());
    let tables = keys.read().memory() + count * MEMORY_PER_KEY;
    // No record is stored until the search is over, so the search may use the whole memory limit.
    plan.memory_limit.require(tables, "the table of keys")?;
    let ClusterKeys { groups, group_of, sorted } = ClusterKeys::new(run, &records_of, &keys);
    let keys_by_cluster = || sorted.chunk_by(|a, b| a.cluster == b.cluster);
    let cell = |key: &ClusterKey| Cell {
        group: group_of[key.rank.index()].0,
        records: records_of[key.rank.index()],
    };
    let cells: Vec<_> = sorted.iter().map(cell).collect();
    let mut later = &cells[..];
    let clusters: Vec<_> =
        keys_by_cluster().filter_map(|keys| later.split_off(..keys.len())).collect();
    let search = balance::memory(clusters.len(), count, groups.len(), parts + 1);
    plan.memory_limit.require(tables + search, "the table of --balance")?;

    let mut check = SizeCheck::new(run, Replacement::Without, &keys);
    check.unit = Unit::Record;
    let records: u64 = groups.iter().map(|group| group.units).sum();
    let mut sizes;
    let targets = match division {
        Division::Splits(splits) => {
            sizes = part_totals(&check, splits, &groups)?;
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
    let part_of_cluster = balance::assign(&clusters, groups.len(), targets, &mut rng);
    give_notes(run, &check, &groups, &clusters, &part_of_cluster, targets);

    let mut places = vec![Place::in_part(parts); count];
    for (turn, (keys, &part)) in (0..).zip(keys_by_cluster().zip(&part_of_cluster)) {
        for index in keys.iter().map(|key| key.rank.index()) {
            places[index] = Place { part, group: group_of[index], turn };
        }
    }
    place_parts(run, outputs, PartRule::Key(&keys, &places), &groups)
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
