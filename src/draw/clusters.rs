//! Cluster sampling after a census: within groups, into parts, or with chances.
//!
//! The census has every key, so the draw is made among those, and a second pass fetches the records.

use anyhow::{Result, bail};
use foldhash::HashMap;

use super::Run;
use super::allocated::Dealer;
use super::census::{Census, Population};
use super::plan::{Design, Plan};
use super::sizes::{Sizes, label};
use crate::filter::FilterRule;
use crate::filter::SharedKeyTable;
use crate::message::quoted;
use crate::print::{Sample, Slot};
use crate::records::{key_values, split_key};
use crate::sampling::{
    ArrivalTime, KeyArrivalTimes, Purpose, Repeats, Replacement, Streams, Weight,
};

/// Ordered as clusters are drawn.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Cluster {
    stratum: usize,
    time: ArrivalTime,
    /// Its place in the census.
    index: usize,
}

/// One draw of the cluster at `index` in the census.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ClusterDraw {
    index: usize,
    turn: u64,
    part: usize,
    stratum: usize,
}

/// A cluster's own entry, and its share of the two tables by key.
const MEMORY_PER_CLUSTER: usize = 128;

pub fn draw(run: &mut Run<'_>, design: Design) -> Result<Box<dyn Sample>> {
    let (plan, groups) = (run.plan, SharedKeyTable::default());
    let memory_limit = plan.memory_for_each_store();
    let census = Census::take(run, &groups)?;
    let tables =
        groups.read().memory() + census.memory() + census.populations.len() * MEMORY_PER_CLUSTER;
    memory_limit.require(tables, "the table of keys")?;
    let (strata, clusters) = stratify(plan, &census, &groups)?;
    let sizes = Sizes::work_out(run, design, &strata, &groups)?;

    let (mut dealer, mut draws) = (Dealer::new(plan, Some(&sizes)), Vec::new());
    let repeats = Streams::new(&plan.seed, Purpose::Repeats);
    let drawing = clusters.chunk_by(|a, b| a.stratum == b.stratum);
    for (stream, clusters) in (0..).zip(drawing.filter(|all| sizes.total(all[0].stratum) > 0)) {
        let stratum = clusters[0].stratum;
        let k = sizes.total(stratum);
        let memory =
            (k as usize).saturating_add(draws.len()).saturating_mul(size_of::<ClusterDraw>());
        memory_limit.require(tables.saturating_add(memory), "a sample of clusters")?;
        let mut add = |place: usize| {
            let Slot { part, turn } = dealer.deal(stratum);
            draws.push(ClusterDraw { index: clusters[place].index, turn, part, stratum });
        };
        match design.replacement {
            Replacement::Without => (0..k as usize).for_each(add),
            Replacement::With => {
                let firsts = clusters.iter().map(|cluster| (cluster.time, Weight::ONE));
                Repeats::new(firsts, repeats.get(stream)).draws(k).for_each(&mut add);
            }
        }
    }
    dealer.note_empty_folds(run, design.unit);
    draws.sort_unstable();

    let mut router = run.router();
    run.select(FilterRule::All(Some(&groups)), |picks, _| {
        for (pick, record) in picks.iter() {
            let index = census.rank(&pick)?.index();
            let first = draws.partition_point(|draw| draw.index < index);
            for draw in draws[first..].iter().take_while(|draw| draw.index == index) {
                let chance = sizes
                    .means
                    .get(draw.stratum)
                    .map(|mean| mean / strata[draw.stratum].units as f64);
                router.add(
                    Slot { part: draw.part, turn: draw.turn },
                    pick.number,
                    record,
                    chance,
                )?;
            }
        }
        Ok(())
    })?;
    router.finish()
}

/// The strata in order of first appearance, and the clusters in order of drawing. Each key in the
/// census is a group's followed by a cluster's.
fn stratify(
    plan: &Plan,
    census: &Census,
    groups: &SharedKeyTable,
) -> Result<(Vec<Population>, Vec<Cluster>)> {
    let (table, times) = (groups.read(), KeyArrivalTimes::new(&plan.seed));
    let (mut by_group, mut by_cluster) = (HashMap::default(), HashMap::default());
    let (mut strata, mut clusters) = (Vec::new(), Vec::new());
    for (index, &Population { id, .. }) in census.populations.iter().enumerate() {
        let (group, cluster) = split_key(table.key(id), plan.group_columns);
        if let Some(earlier) = by_cluster.insert(cluster, id) {
            let columns = plan.read_options.keys.len() - plan.group_columns;
            let name = quoted(&key_values(cluster, columns).collect::<Vec<_>>().join(&b','));
            let [one, other] = [earlier, id].map(|id| quoted(&label(plan, groups, id)));
            bail!(
                "the cluster {name} is in two groups, {one} and {other}; \
                 give -g columns that are the same throughout each cluster"
            );
        }
        let stratum = *by_group.entry(group).or_insert(strata.len());
        if stratum == strata.len() {
            strata.push(Population { id, units: 0, drawable: 0 });
        }
        strata[stratum].units += 1;
        strata[stratum].drawable += 1;
        let time = times.arrival(cluster, ArrivalTime::NEVER).unwrap_or(ArrivalTime::NEVER);
        clusters.push(Cluster { stratum, time, index });
    }
    clusters.sort_unstable();
    Ok((strata, clusters))
}
