//! Each record's chance of being in the sample, from a census of the weights.

use anyhow::{Result, anyhow, ensure};
use foldhash::HashMap;

use super::Run;
use super::census::Census;
use super::plan::{Design, Sizing, Weighting};
use super::sizes::Sizes;
use crate::filter::{Rank, SharedKeyTable};
use crate::sampling::chances::{self, Class, MAX_DISTINCT_WEIGHTS, MAX_DRAWS};
use crate::sampling::{Heaviest, Replacement, SampleSize, Scale, Weight};

pub struct Inclusion {
    pub census: Census,
    pub sizes: Sizes,
    table: ChanceTable,
}

enum ChanceTable {
    /// For successive draws. Records of weight 0 are not in it.
    ByClass(HashMap<ClassKey, f64>),
    /// For `--pps`: each stratum's scales for the two sizes around its mean size.
    Scales(Vec<[Scale; 2]>),
}

/// A stratum and the bits of a weight.
type ClassKey = (Rank, u64);

const MEMORY_PER_CLASS: usize = 160;

impl Inclusion {
    pub fn work_out(run: &mut Run<'_>, design: Design, groups: &SharedKeyTable) -> Result<Self> {
        match run.plan.weighting {
            Weighting::Draws => Self::of_draws(run, design, groups),
            Weighting::Inclusion => Self::proportional(run, design, groups),
        }
    }

    pub fn chance(&self, rank: Rank, weight: Weight) -> f64 {
        match &self.table {
            ChanceTable::ByClass(chances) => {
                chances.get(&(rank, weight.get().to_bits())).copied().unwrap_or(0.0)
            }
            ChanceTable::Scales(scales) => mix(
                self.sizes.means[rank.index()],
                scales[rank.index()].map(|scale| scale.chance(weight)),
            ),
        }
    }

    /// Under `--pps`, a stratum's scale for the size that it has been given.
    pub fn scale(&self, stratum: usize) -> Option<Scale> {
        let ChanceTable::Scales(scales) = &self.table else { return None };
        let is_rounded_up = self.sizes.total(stratum) > self.sizes.means[stratum] as u64;
        Some(scales[stratum][usize::from(is_rounded_up)])
    }

    fn of_draws(run: &mut Run<'_>, design: Design, groups: &SharedKeyTable) -> Result<Self> {
        let memory_limit = run.plan.memory_limit;
        let mut classes = HashMap::<ClassKey, Class>::default();
        let census = Census::take_and(run, groups, |rank, pick| {
            let new = Class { weight: pick.weight(), records: 0 };
            classes.entry((rank, pick.weight().get().to_bits())).or_insert(new).records += 1;
            ensure!(
                classes.len() <= MAX_DISTINCT_WEIGHTS,
                "chances can be worked out for up to {MAX_DISTINCT_WEIGHTS} distinct weights, \
                 counting each group's apart; round the weights to fewer digits"
            );
            memory_limit.require(classes.len() * MEMORY_PER_CLASS, "the table of chances")
        })?;
        let sizes = Sizes::work_out(run, design, &census.populations, groups)?;

        let mut classes: Vec<_> =
            classes.into_iter().filter(|(_, class)| class.weight > Weight::ZERO).collect();
        classes.sort_unstable_by_key(|&(key, _)| std::cmp::Reverse(key));
        let mut table = HashMap::default();
        for stratum in classes.chunk_by(|(a, _), (b, _)| a.0 == b.0) {
            let (keys, classes): (Vec<_>, Vec<_>) = stratum.iter().copied().unzip();
            let mean = sizes.means[keys[0].0.index()];
            let [fewer, more] = around(mean);
            let low = successive(&classes, fewer, design.replacement)?;
            let high = if more == fewer {
                low.clone()
            } else {
                successive(&classes, more, design.replacement)?
            };
            table.extend(
                keys.into_iter().zip(low.into_iter().zip(high).map(|pair| mix(mean, pair.into()))),
            );
        }
        Ok(Self { census, sizes, table: ChanceTable::ByClass(table) })
    }

    fn proportional(run: &mut Run<'_>, design: Design, groups: &SharedKeyTable) -> Result<Self> {
        // Only the k heaviest are kept, so any size but a plain count needs a census of its own.
        let counted = match (&run.plan.sizing, design.quota) {
            (Sizing::EachGroup, SampleSize::Count(_)) => None,
            _ => {
                let census = Census::take(run, groups)?;
                Some(Sizes::work_out(run, design, &census.populations, groups)?)
            }
        };
        let most = |rank: Rank| match &counted {
            Some(sizes) => sizes.means.get(rank.index()).map_or(0, |&mean| around(mean)[1]),
            None => design.quota.of(0),
        };
        let memory_limit = run.plan.memory_for_each_store();
        let (mut strata, mut held) = (Vec::new(), 0);
        let census = Census::take_and(run, groups, |rank, pick| {
            if rank.index() == strata.len() {
                strata.push(Heaviest::new(most(rank)));
            }
            let heaviest = &mut strata[rank.index()];
            let before = heaviest.len();
            heaviest.add(pick.weight());
            if heaviest.len() == before {
                return Ok(());
            }
            held += 1;
            memory_limit.require(2 * held * size_of::<Weight>() + size_of_val(&strata[..]), "--pps")
        })?;
        let sizes = match counted {
            Some(sizes) => sizes,
            None => Sizes::work_out(run, design, &census.populations, groups)?,
        };
        let scales = |(heaviest, &mean): (&Heaviest, _)| around(mean).map(|k| heaviest.scale(k));
        let table = ChanceTable::Scales(strata.iter().zip(&sizes.means).map(scales).collect());
        Ok(Self { census, sizes, table })
    }
}

/// The two sizes that a stratum with this mean size can get.
fn around(mean: f64) -> [u64; 2] {
    [mean.floor() as u64, mean.ceil() as u64]
}

/// The chance over all seeds, from those at the two sizes [`around`] the mean.
fn mix(mean: f64, [low, high]: [f64; 2]) -> f64 {
    low + mean.fract() * (high - low)
}

fn successive(classes: &[Class], k: u64, replacement: Replacement) -> Result<Vec<f64>> {
    match replacement {
        Replacement::With => Ok(chances::with_replacement(classes, k)),
        Replacement::Without => chances::without_replacement(classes, k).map_err(|_| {
            anyhow!(
                "with unequal weights, chances can be worked out when at most {MAX_DRAWS} records \
                 are drawn, or at most that many are left; lower -k, or use --pps"
            )
        }),
    }
}
