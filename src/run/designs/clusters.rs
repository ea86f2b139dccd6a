//! Samples of clusters for which all the clusters must be listed first: those with `-g`, `-w`,
//! `--add chance`, `--split` or `--folds`.
//!
//! A census lists every cluster, and the clusters are drawn from that list, in memory. A second
//! pass then fetches their records. A plain sample of clusters needs no such list, and is drawn in
//! `fixed_size.rs`.

use anyhow::{Context, Result, bail};
use foldhash::HashMap;

use super::census::{Census, Population};
use super::dataset_notes::{self, RoughDivision};
use super::dealer::Dealer;
use super::run::Run;
use super::shortfall::SizeCheck;
use super::sizes::{SampleSizes, SplitSizes};
use crate::message::quoted;
use crate::read::columns::group_name;
use crate::run::filter::{FilterRule, Rank, SharedKeyTable};
use crate::run::plan::{CountDesign, Division};
use crate::sampling::{
    ArrivalTime, KeyArrivalTimes, Purpose, Repeats, Replacement, Streams, Weight,
};
use crate::write::records::{OutputPlace, Sample};

/// An estimate of the bytes that each cluster takes, in the list of clusters and in the two hash
/// tables of [`stratify`].
const MEMORY_PER_CLUSTER: usize = 128;

/// Draws a sample of clusters that goes to a single output.
pub fn draw(run: &mut Run<'_>, design: &CountDesign) -> Result<Box<dyn Sample>> {
    let keys = SharedKeyTable::default();
    let list = ClusterList::take(run, design.draws.replacement(), &keys)?;
    let SampleSizes { sizes, means } = SampleSizes::new(&list.check, &design.sizing, &list.strata)?;
    let chance = |stratum: usize| Some(means[stratum] / list.strata[stratum].units as f64);
    let draws = list.deal(&sizes, Dealer::for_one_part())?;
    list.fetch(run, draws, 1, chance)
}

pub fn draw_parts(run: &mut Run<'_>, division: &Division) -> Result<Box<dyn Sample>> {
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
    let draws = list.deal(&sizes, dealer)?;

    let records_of = |rank: Rank| list.census.populations[rank.index()].units;
    let mut in_part = vec![0; division.parts()];
    draws.iter().for_each(|draw| in_part[draw.place.part] += records_of(draw.rank));
    let records = run.inputs.tally().good_records() as f64;
    let shares = division.shares().into_iter().map(|share| Some(share? * records));
    dataset_notes::about_uneven_parts(
        run,
        RoughDivision::Clusters,
        in_part.into_iter().zip(shares),
    );
    list.fetch(run, draws, division.parts(), |_| None)
}

/// The derived ordering is the order in which clusters are drawn.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Cluster {
    stratum: usize,
    time: ArrivalTime,
    rank: Rank,
}

/// One draw of a cluster. The derived ordering brings the draws of the same cluster together.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ClusterDraw {
    rank: Rank,
    place: OutputPlace,
    stratum: usize,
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
    keys: &'a SharedKeyTable,
    check: SizeCheck<'a>,
    census: Census,
    /// The number of clusters in each group, with the groups in order of first appearance. Without
    /// `-g`, there is one entry.
    strata: Vec<Population>,
    /// The number of records in each of `strata`.
    records: Vec<u64>,
    /// The clusters whose weight is not 0, in order of drawing.
    clusters: Vec<Cluster>,
    weights: ClusterWeights,
    /// The estimated memory, in bytes, of the key table, the record counts and the list of
    /// clusters.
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
        let census = Census::take_visiting(run, keys, |rank, pick| {
            if has_weights { weights.add(rank, pick.weight()) } else { Ok(()) }
        })?;
        let memory =
            keys.read().memory() + census.memory() + census.populations.len() * MEMORY_PER_CLUSTER;
        run.plan.memory_for_each_store().require(memory, "the table of keys")?;
        run.empty_cluster_keys = census.empty_cluster_keys(&keys.read(), run.plan.grouping);
        let check = SizeCheck::new(run, replacement, keys);
        let (strata, records, clusters) = stratify(&check, &census, &weights)?;
        Ok(Self { keys, check, census, strata, records, clusters, weights, memory })
    }

    /// Reads the inputs again to collect the records of the clusters in `draws`, for a sample with
    /// `parts` outputs. `chance` gives the value of `--add chance` for the stratum with an index.
    fn fetch(
        &self,
        run: &mut Run<'_>,
        mut draws: Vec<ClusterDraw>,
        parts: usize,
        chance: impl Fn(usize) -> Option<f64> + Sync,
    ) -> Result<Box<dyn Sample>> {
        draws.sort_unstable();
        let (mut router, mut counts) =
            (run.router(parts), run.count_field(self.records.iter().copied()));
        run.read(FilterRule::All(Some(self.keys)), |picks, _| {
            for (pick, record) in picks.iter() {
                let rank = self.census.rank(&pick)?;
                let first = draws.partition_point(|draw| draw.rank < rank);
                // With replacement, the record's cluster may have been drawn several times.
                for draw in draws[first..].iter().take_while(|draw| draw.rank == rank) {
                    let record = counts.add(draw.stratum, record);
                    router.add(draw.place, pick.number, record, chance(draw.stratum))?;
                }
            }
            Ok(())
        })?;
        router.finish()
    }

    /// Draws `sizes[i]` clusters from stratum `i`, and has `dealer` assign each to a part.
    fn deal(&self, sizes: &[u64], mut dealer: Dealer) -> Result<Vec<ClusterDraw>> {
        let plan = self.check.plan;
        let repeats = Streams::new(&plan.seed, Purpose::Repeats);
        let mut draws = Vec::new();
        let by_stratum = self.clusters.chunk_by(|a, b| a.stratum == b.stratum);
        let drawn_from = by_stratum.filter(|clusters| sizes[clusters[0].stratum] > 0);
        for (stream, clusters) in (0..).zip(drawn_from) {
            let stratum = clusters[0].stratum;
            let k = sizes[stratum];
            let memory =
                (k as usize).saturating_add(draws.len()).saturating_mul(size_of::<ClusterDraw>());
            let memory = self.memory.saturating_add(memory);
            plan.memory_for_each_store().require(memory, "a sample of clusters")?;
            let add = |index: usize| {
                let (rank, place) = (clusters[index].rank, dealer.deal(stratum));
                draws.push(ClusterDraw { rank, place, stratum });
            };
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

/// Sorts the counted clusters into their `-g` groups. Returns the numbers of clusters and of
/// records in each group, in order of rank, and the clusters in order of drawing. Fails if a
/// cluster has records in two groups.
fn stratify(
    check: &SizeCheck<'_>,
    census: &Census,
    weights: &ClusterWeights,
) -> Result<(Vec<Population>, Vec<u64>, Vec<Cluster>)> {
    let (table, times) = (check.keys.read(), KeyArrivalTimes::new(&check.plan.seed));
    let grouping = check.plan.grouping;
    let (mut stratum_of_group, mut key_of_cluster) = (HashMap::default(), HashMap::default());
    let (mut strata, mut records, mut clusters) = (Vec::new(), Vec::new(), Vec::new());
    for (rank, &Population { key, units, .. }) in (0..).map(Rank).zip(&census.populations) {
        let (group, cluster) = grouping.split(table.key(key));
        if let Some(earlier) = key_of_cluster.insert(cluster, key) {
            let columns = grouping.cluster_columns;
            let name = quoted(&group_name(cluster, columns, columns));
            let [one, other] =
                [earlier, key].map(|key| quoted(&check.group_name(key).unwrap_or_default()));
            bail!(
                "the cluster {name} is in two groups, {one} and {other}; \
                 give -g columns whose values are the same in all the records of a cluster, \
                 or use --balance with --split or --folds, which allows mixed clusters"
            );
        }
        let stratum = *stratum_of_group.entry(group).or_insert(strata.len());
        if stratum == strata.len() {
            strata.push(Population::empty(key));
            records.push(0);
        }
        records[stratum] += units;
        strata[stratum].units += 1;
        if weights.of(rank) != Weight::ZERO {
            strata[stratum].drawable += 1;
            clusters.push(Cluster { stratum, time: times.time(cluster, weights.of(rank)), rank });
        }
    }
    clusters.sort_unstable();
    Ok((strata, records, clusters))
}
