//! Works out each record's *chance*, which is its probability of being in the sample, from a census
//! that collects the weights.
//!
//! `--chances` and `--add chance` print these chances, and `--pps` draws with them. Where
//! `--allocate` rounds a stratum's sample size up or down at random, the chance is the weighted
//! average over both sizes, so it holds over all seeds.

use anyhow::{Result, anyhow, ensure};
use foldhash::HashMap;

use super::census::Census;
use super::run::Run;
use super::sizes::SampleSizes;
use crate::read::formats::{Added, Annotator};
use crate::run::filter::{Pass, Rank, Rejected, SharedKeyTable};
use crate::run::plan::{CountDesign, Draws, Sizing};
use crate::sampling::chances::{self, Class, MAX_DISTINCT_WEIGHTS, MAX_DRAWS};
use crate::sampling::{Heaviest, Replacement, SampleSize, Scale, Weight};
use crate::write::records::Outputs;

/// An estimate of the bytes that each distinct pair of a stratum and a weight takes while the
/// chances are worked out.
const MEMORY_PER_CLASS: usize = 160;

/// Each record's chance, with the counts and sample sizes from which it was worked out.
pub struct Inclusion {
    pub census: Census,
    pub sizes: SampleSizes,
    table: ChanceTable,
}

enum ChanceTable {
    /// For ordinary weighted draws (not `--pps`): the chance of a record, by its stratum and
    /// weight. Weight 0 has no entry.
    ByClass(HashMap<ClassKey, f64>),
    /// For `--pps`: each stratum's two conversions from a weight to a chance. The first applies if
    /// the stratum's sample size is rounded down, and the second if it is rounded up.
    Scales(Vec<[Scale; 2]>),
}

/// Identifies a class: the records of one stratum that have the same weight, and therefore the same
/// chance. The second value is the bit pattern of the weight.
type ClassKey = (Rank, u64);

impl Inclusion {
    /// Reads the inputs to count their records and weights. From those, works out each stratum's
    /// sample size and each record's chance.
    pub fn work_out(
        run: &mut Run<'_>,
        design: &CountDesign,
        keys: &SharedKeyTable,
    ) -> Result<Self> {
        match design.draws {
            Draws::Successive(_) => Self::of_draws(run, design, keys),
            Draws::Pps => Self::of_pps(run, design, keys),
        }
    }

    /// Returns the chance of a record that has `weight`, in the stratum of this `rank`.
    pub fn chance(&self, rank: Rank, weight: Weight) -> f64 {
        match &self.table {
            ChanceTable::ByClass(chances) => {
                chances.get(&(rank, weight.get().to_bits())).copied().unwrap_or(0.0)
            }
            ChanceTable::Scales(scales) => mean_chance(
                self.sizes.means[rank.index()],
                scales[rank.index()].map(|scale| scale.chance(weight)),
            ),
        }
    }

    /// Returns a stratum's conversion from weights to chances, for the sample size that the stratum
    /// got in this run. Returns `None` without `--pps`.
    pub fn scale(&self, stratum: usize) -> Option<Scale> {
        let ChanceTable::Scales(scales) = &self.table else { return None };
        let is_rounded_up = self.sizes.sizes[stratum] > self.sizes.means[stratum] as u64;
        Some(scales[stratum][usize::from(is_rounded_up)])
    }

    fn of_draws(run: &mut Run<'_>, design: &CountDesign, keys: &SharedKeyTable) -> Result<Self> {
        let (memory_limit, replacement) = (run.plan.memory_limit, design.draws.replacement());
        let mut classes = HashMap::<ClassKey, Class>::default();
        let census = Census::take_visiting(run, keys, |rank, weight| {
            let new = Class { weight, records: 0 };
            classes.entry((rank, weight.get().to_bits())).or_insert(new).records += 1;
            ensure!(
                classes.len() <= MAX_DISTINCT_WEIGHTS,
                "chances can be worked out for up to {MAX_DISTINCT_WEIGHTS} distinct weights, \
                 where a weight counts once for each group that has it; \
                 round the weights to fewer digits"
            );
            memory_limit.require(classes.len() * MEMORY_PER_CLASS, "the table of chances")
        })?;
        let sizes = SampleSizes::new(run, design, &census.populations, keys)?;

        let mut classes: Vec<_> =
            classes.into_iter().filter(|(_, class)| class.weight > Weight::ZERO).collect();
        // Sorts the (stratum, weight) pairs so that each stratum's are adjacent, with the largest
        // weight first.
        classes.sort_unstable_by_key(|&(key, _)| std::cmp::Reverse(key));
        let mut table = HashMap::default();
        for stratum in classes.chunk_by(|(a, _), (b, _)| a.0 == b.0) {
            let (class_keys, classes): (Vec<_>, Vec<_>) = stratum.iter().copied().unzip();
            let mean = sizes.means[class_keys[0].0.index()];
            let [fewer, more] = nearest_sizes(mean);
            let low = class_chances(&classes, fewer, replacement)?;
            let high = if more == fewer {
                low.clone()
            } else {
                class_chances(&classes, more, replacement)?
            };
            let chances = low.into_iter().zip(high).map(|pair| mean_chance(mean, pair.into()));
            table.extend(class_keys.into_iter().zip(chances));
        }
        Ok(Self { census, sizes, table: ChanceTable::ByClass(table) })
    }

    fn of_pps(run: &mut Run<'_>, design: &CountDesign, keys: &SharedKeyTable) -> Result<Self> {
        // To turn weights into probabilities for a sample of k, the pass over the weights must keep
        // the k largest of each stratum. So k has to be known beforehand. Unless `-k` is a plain
        // count, that takes an earlier pass to count the records.
        let (plain_count, counted) = match design.sizing {
            Sizing::Each(SampleSize::Count(k)) => (k, None),
            _ => {
                let census = Census::take(run, keys)?;
                (0, Some(SampleSizes::new(run, design, &census.populations, keys)?))
            }
        };
        let largest_size = |rank: Rank| match &counted {
            Some(sizes) => sizes.means.get(rank.index()).map_or(0, |&mean| nearest_sizes(mean)[1]),
            None => plain_count,
        };
        let memory_limit = run.plan.memory_for_each_store();
        let (mut strata, mut weights_kept) = (Vec::new(), 0);
        let census = Census::take_visiting(run, keys, |rank, weight| {
            if rank.index() == strata.len() {
                strata.push(Heaviest::new(largest_size(rank)));
            }
            let heaviest = &mut strata[rank.index()];
            let before = heaviest.len();
            heaviest.add(weight);
            if heaviest.len() == before {
                return Ok(());
            }
            weights_kept += 1;
            let memory = 2 * weights_kept * size_of::<Weight>() + size_of_val(&strata[..]);
            memory_limit.require(memory, "--pps")
        })?;
        let sizes = match counted {
            Some(sizes) => sizes,
            None => SampleSizes::new(run, design, &census.populations, keys)?,
        };
        let scales =
            |(heaviest, &mean): (&Heaviest, _)| nearest_sizes(mean).map(|k| heaviest.scale(k));
        let table = ChanceTable::Scales(strata.iter().zip(&sizes.means).map(scales).collect());
        Ok(Self { census, sizes, table })
    }
}

/// Returns the two sizes that a stratum's sample can have if its mean size is `mean`. They are equal
/// if the mean is a whole number.
fn nearest_sizes(mean: f64) -> [u64; 2] {
    [mean.floor() as u64, mean.ceil() as u64]
}

/// Returns a record's chance when the sample size is `mean_size` rounded up or down at random.
/// `low` and `high` are its chances at the smaller and the larger size.
fn mean_chance(mean_size: f64, [low, high]: [f64; 2]) -> f64 {
    low + mean_size.fract() * (high - low)
}

/// Returns, for each class of equally weighted records, the probability that a given record of the
/// class is among `k` weighted draws.
fn class_chances(classes: &[Class], k: u64, replacement: Replacement) -> Result<Vec<f64>> {
    match replacement {
        Replacement::With => Ok(chances::with_replacement(classes, k)),
        Replacement::Without => chances::without_replacement(classes, k).map_err(|_| {
            anyhow!(
                "with unequal weights, chances can be worked out only if at most {MAX_DRAWS} \
                 records are drawn, or at most {MAX_DRAWS} are left undrawn; lower -k, or use --pps"
            )
        }),
    }
}

/// `--chances`: makes a second pass, which prints every record with its chance and draws nothing.
pub fn print_chances(
    run: &mut Run<'_>,
    outputs: &mut Outputs<'_>,
    design: &CountDesign,
) -> Result<()> {
    let keys = SharedKeyTable::default();
    let inclusion = Inclusion::work_out(run, design, &keys)?;

    let Outputs { options, sample: output, .. } = outputs;
    output.header(|replaced| options.header(run.inputs.tally(), replaced))?;
    let mut annotated = Vec::new();
    let pass = Pass { rejected: Rejected::Delivered, ..run.pass(run.every_record(&keys)) };
    run.make_pass(pass, |picks, delivery| {
        let annotator = Annotator::new(delivery.layout, Added::Chance);
        for (pick, record) in picks.iter() {
            // A bad record comes with weight 0 and without a key, so it is given the chance 0
            // without looking up its group.
            let chance = match pick.weight() {
                Weight::ZERO => 0.0,
                weight => inclusion.chance(inclusion.census.rank(pick.key)?, weight),
            };
            output.record(annotator.with_chance(record, chance, &mut annotated))?;
        }
        Ok(())
    })
}
