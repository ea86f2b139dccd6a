//! Samples of clusters for which all the clusters must be listed first: those with `-g`, `-w`,
//! `--add chance`, `--split` or `--folds`.
//!
//! A census lists every cluster, and the clusters are drawn from that list, in memory. A second
//! pass then finds their records. A plain sample of clusters needs no such list, and is drawn in
//! `fixed_size.rs`.

use anyhow::{Context, Result, bail};
use foldhash::HashMap;

use super::census::{Population, count_by_key};
use super::cluster_keys::{ClusterKey, ClusterKeys};
use super::dataset_notes::{self, RoughDivision};
use super::dealer::Dealer;
use super::placing::place_parts;
use super::router::Router;
use super::run::{Outcome, Run};
use super::shortfall::SizeCheck;
use super::sizes::{SampleSizes, SplitSizes};
use crate::message::quoted;
use crate::read::columns::group_name;
use crate::run::filter::{FilterRule, KeyId, PartRule, Place, Rank, SharedKeyTable};
use crate::run::plan::{CountDesign, Division};
use crate::sampling::{
    ArrivalTime, KeyArrivalTimes, Purpose, Repeats, Replacement, Streams, Weight,
};
use crate::write::records::{OutputOrder, Outputs, Sample};

/// An estimate of the bytes that each cluster takes, apart from the key table.
const MEMORY_PER_CLUSTER: usize = ClusterKeys::MEMORY + size_of::<Weight>() + size_of::<Place>();

/// Draws a sample of clusters that goes to a single output.
pub fn draw(run: &mut Run<'_>, design: &CountDesign) -> Result<Box<dyn Sample>> {
    let keys = SharedKeyTable::default();
    let list = ClusterList::take(run, design.draws.replacement(), &keys)?;
    let SampleSizes { sizes, means } = SampleSizes::new(run, design, &list.strata, &keys)?;
    let mut draws = list.deal(&sizes, Dealer::for_one_part())?;
    // With replacement, a cluster may have been drawn several times.
    draws.sort_unstable_by_key(|&(rank, place)| (rank, place.turn));
    let draws_of: HashMap<_, _> =
        draws.chunk_by(|a, b| a.0 == b.0).map(|draws| (draws[0].0, draws)).collect();
    // These thresholds let the filters pick only the records of the clusters that were drawn.
    let table = keys.read();
    let ranks = (0..list.records.len() as u32).map(Rank);
    for rank in ranks.filter(|rank| !draws_of.contains_key(rank)) {
        table.threshold(KeyId::of_rank(rank)).set(ArrivalTime::MIN);
    }
    drop(table);
    let mut router = Router::new(run, 1);
    let mut counts = run.count_field(list.groups.iter().map(|group| group.units));
    run.read::<Weight>(FilterRule::ArrivesByGroupThreshold(&keys), |picks, _| {
        for (pick, record) in picks.iter() {
            let rank = Rank::after_census(pick.key, list.records.len())?;
            let draws = draws_of.get(&rank).copied().unwrap_or_default();
            for &(_, place) in draws {
                let group = place.group.index();
                let chance = means[group] / list.strata[group].units as f64;
                router.add(place, pick.number, counts.add(group, record), Some(chance))?;
            }
        }
        Ok(())
    })?;
    router.finish()
}

pub fn draw_parts(
    run: &mut Run<'_>,
    outputs: &mut Outputs<'_>,
    division: &Division,
) -> Result<Outcome> {
    let keys = SharedKeyTable::default();
    let list = ClusterList::take(run, Replacement::Without, &keys)?;
    let (sizes, dealer) = match division {
        Division::Splits(splits) => {
            let sizes = SplitSizes::new(&list.check, splits, &list.strata)?;
            (sizes.stratum_totals(), Dealer::for_splits(sizes))
        }
        Division::Folds(folds) => {
            let everything = list.strata.iter().map(|stratum| stratum.units).collect();
            (everything, Dealer::for_folds(folds.len(), &list.check, &list.strata))
        }
    };
    let mut in_part = vec![0; division.parts()];
    let mut places = vec![Place::in_part(division.parts()); list.records.len()];
    for (rank, place) in list.deal(&sizes, dealer)? {
        places[rank.index()] = place;
        in_part[place.part as usize] += list.records[rank.index()];
    }
    let records = run.inputs.tally().good_records() as f64;
    let shares = division.shares().into_iter().map(|share| Some(share? * records));
    dataset_notes::about_uneven_parts(
        run,
        RoughDivision::Clusters,
        in_part.into_iter().zip(shares),
    );
    // The hashes do not give the order of drawing, so they serve only under `--keep-order`.
    let ends = (run.plan.order == OutputOrder::Input)
        .then(|| list.hashes_at_ends(&places, division.parts()))
        .flatten();
    let rule = ends.as_deref().map_or(PartRule::Key(&keys, &places), PartRule::Cluster);
    place_parts(run, outputs, rule, &list.groups)
}

/// The derived ordering is the order in which clusters are drawn.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Cluster {
    group: Rank,
    time: ArrivalTime,
    rank: Rank,
}

/// The sum of the weights of each cluster's records, by rank. It is empty without `-w`.
#[derive(Default)]
struct ClusterWeights(Vec<Weight>);

impl ClusterWeights {
    fn add(&mut self, rank: Rank, weight: Weight) -> Result<()> {
        self.0.resize(self.0.len().max(rank.index() + 1), Weight::ZERO);
        self.0[rank.index()] = Weight::new(self.0[rank.index()].get() + weight.get())
            .ok()
            .context("the weights of a cluster add up to more than 1.7e308; scale them down")?;
        Ok(())
    }

    fn of(&self, rank: Rank) -> Weight {
        self.0.get(rank.index()).copied().unwrap_or(Weight::ONE)
    }
}

struct ClusterList<'a> {
    check: SizeCheck<'a>,
    /// The number of records in each cluster, by rank.
    records: Vec<u64>,
    /// The number of records in each group, in order of rank.
    groups: Vec<Population>,
    /// The number of clusters in each of the `groups`.
    strata: Vec<Population>,
    /// The clusters whose weight is not 0, in order of drawing.
    clusters: Vec<Cluster>,
    weights: ClusterWeights,
    /// The estimated memory, in bytes, of the key table and of this list.
    memory: usize,
}

impl<'a> ClusterList<'a> {
    fn take<'r: 'a>(
        run: &mut Run<'r>,
        replacement: Replacement,
        keys: &'a SharedKeyTable,
    ) -> Result<Self> {
        let (mut weights, has_weights) =
            (ClusterWeights::default(), run.plan.read_options.weight.is_some());
        let add_weight = |rank, weight| weights.add(rank, weight);
        let records = count_by_key(run, keys, 0, has_weights.then_some(add_weight))?;
        let memory = keys.read().memory() + records.len() * MEMORY_PER_CLUSTER;
        run.plan.memory_for_each_store().require(memory, "the table of keys")?;
        let check = SizeCheck::new(run, replacement, keys);
        let ClusterKeys { groups, group_of, sorted } = ClusterKeys::new(run, &records, keys);
        require_unmixed(&check, &sorted)?;

        let mut strata: Vec<_> = groups.iter().map(|group| Population::empty(group.key)).collect();
        for (rank, group) in (0..).map(Rank).zip(&group_of) {
            strata[group.index()].units += 1;
            strata[group.index()].drawable += u64::from(weights.of(rank) != Weight::ZERO);
        }
        let (table, times) = (keys.read(), KeyArrivalTimes::new(&run.plan.seed));
        let cluster = |ClusterKey { mut time, rank, .. }| {
            if has_weights {
                let key = table.key(KeyId::of_rank(rank));
                time = times.time(run.plan.grouping.split(key).1, weights.of(rank));
            }
            Cluster { group: group_of[rank.index()], time, rank }
        };
        let mut clusters: Vec<_> = sorted.into_iter().map(cluster).collect();
        clusters.retain(|cluster| cluster.time != ArrivalTime::NEVER);
        clusters.sort_unstable();
        Ok(Self { check, records, groups, strata, clusters, weights, memory })
    }

    /// Returns the hash of the last cluster in each part, if a cluster's hash alone shows which of
    /// the `parts` it is in. That is so in a plain split, and a hash is much faster than a lookup in
    /// a large table. `places` has the place of each cluster, by rank.
    fn hashes_at_ends(&self, places: &[Place], parts: usize) -> Option<Vec<f64>> {
        let plan = self.check.plan;
        (!plan.grouping.has_groups() && plan.read_options.weight.is_none()).then_some(())?;
        let part = |cluster: &Cluster| places[cluster.rank.index()].part as usize;
        let are_in_order =
            |a: &Cluster, b: &Cluster| part(a) == part(b) || (part(a) < part(b) && a.time < b.time);
        self.clusters.is_sorted_by(are_in_order).then_some(())?;
        let (table, times) = (self.check.keys.read(), KeyArrivalTimes::new(&plan.seed));
        let end = |index| {
            let last =
                self.clusters[..self.clusters.partition_point(|each| part(each) <= index)].last();
            last.map_or(0.0, |last| times.percentile(table.key(KeyId::of_rank(last.rank))))
        };
        Some((0..parts).map(end).collect())
    }

    /// Draws `sizes[i]` clusters from stratum `i`, and has `dealer` assign each to a part. Returns
    /// the rank and the place of each cluster drawn.
    fn deal(&self, sizes: &[u64], mut dealer: Dealer) -> Result<Vec<(Rank, Place)>> {
        let plan = self.check.plan;
        let repeats = Streams::new(&plan.seed, Purpose::Repeats);
        let mut draws = Vec::new();
        let by_stratum = self.clusters.chunk_by(|a, b| a.group == b.group);
        let drawn_from = by_stratum.filter(|clusters| sizes[clusters[0].group.index()] > 0);
        for (stream, clusters) in (0..).zip(drawn_from) {
            let group = clusters[0].group;
            let k = sizes[group.index()];
            let memory =
                (k as usize).saturating_add(draws.len()).saturating_mul(size_of::<(Rank, Place)>());
            let memory = self.memory.saturating_add(memory);
            plan.memory_for_each_store().require(memory, "a sample of clusters")?;
            let add = |index: usize| draws.push((clusters[index].rank, dealer.deal(group)));
            match self.check.replacement {
                // With a size such as `-k 250%`, `k` exceeds the number of clusters. The same
                // shuffled list of clusters is then repeated until there are `k` draws.
                Replacement::Without => (0..clusters.len()).cycle().take(k as usize).for_each(add),
                Replacement::With => {
                    let arrivals =
                        clusters.iter().map(|each| (each.time, self.weights.of(each.rank)));
                    Repeats::new(arrivals, repeats.get(stream)).draws(k).for_each(add);
                }
            }
        }
        Ok(draws)
    }
}

/// Fails if a cluster has records in two groups, and names the first such cluster in the input.
fn require_unmixed(check: &SizeCheck<'_>, keys: &[ClusterKey]) -> Result<()> {
    let later_keys = keys.iter().filter(|key| key.rank != key.cluster);
    let Some(mixed) = later_keys.min_by_key(|key| key.rank) else { return Ok(()) };
    let ids = [mixed.cluster, mixed.rank].map(KeyId::of_rank);
    let [one, other] = ids.map(|id| quoted(&check.group_name(id).unwrap_or_default()));
    let (table, grouping) = (check.keys.read(), check.plan.grouping);
    let columns = grouping.cluster_columns;
    let name = quoted(&group_name(grouping.split(table.key(ids[0])).1, columns, columns));
    bail!(
        "the cluster {name} is in two groups, {one} and {other}; \
         give -g columns whose values are the same in all the records of a cluster, \
         or use --balance with --split or --folds, which allows mixed clusters"
    )
}
