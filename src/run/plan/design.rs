//! Sampling designs: the rules that say which records are drawn.
//!
//! A design is made of a few independent choices: the [`Unit`] that is drawn, the [`Strata`] that
//! are sampled separately, and the [`Sizing`] of each stratum's sample. Weights are not part of a
//! design. They are read with the records, and every record has weight 1 unless `-w` is given.

use std::num::NonZeroU64;

use crate::read::columns::Column;
use crate::run::reservoir::{ReservoirDesign, ReservoirUnit};
use crate::sampling::{Replacement, SampleSize};
use crate::write::files::Destination;

/// How to draw a single sample that is printed once the whole input has been read.
#[derive(Clone, Debug)]
pub enum Design {
    Records(RecordDesign, ChanceField),
    Clusters(ClusterDesign, ChanceField),
    /// `--budget`: records are drawn from each stratum until the next one would take their total
    /// cost over the budget.
    Budget(BudgetDesign),
    /// `--algorithm r`: classic unweighted reservoir sampling (Algorithm R).
    AlgorithmR(SampleSize),
    /// `--algorithm running-total`: weighted reservoir sampling that uses the running total of the
    /// weights.
    RunningTotal(SampleSize, Replacement),
}

impl Design {
    /// Returns the settings for a reservoir, if a reservoir alone can draw this sample. Returns
    /// `None` otherwise, as for `-k min` or `--add chance`, which need further steps.
    pub fn for_reservoir(&self) -> Option<ReservoirDesign> {
        match *self {
            _ if self.oversamples() => None,
            Self::Records(
                RecordDesign {
                    sizing: Sizing::Each(size),
                    strata,
                    draws: Draws::Successive(replacement),
                },
                ChanceField::Omitted,
            ) => Some(ReservoirDesign { size, replacement, unit: strata.of_records() }),
            Self::Clusters(
                ClusterDesign { sizing: Sizing::Each(size), strata: Strata::Whole, replacement },
                ChanceField::Omitted,
            ) => Some(ReservoirDesign { size, replacement, unit: ReservoirUnit::Cluster }),
            _ => None,
        }
    }

    /// Returns whether the design draws without replacement, but may ask for more records or
    /// clusters than a stratum has. For example, `-k 250%` takes each one twice, and a random half
    /// of them a third time.
    pub fn oversamples(&self) -> bool {
        let (sizing, replacement) = match self {
            Self::Records(design, _) => (&design.sizing, design.draws.replacement()),
            Self::Clusters(design, _) => (&design.sizing, design.replacement),
            Self::Budget(..) | Self::AlgorithmR(_) | Self::RunningTotal(..) => return false,
        };
        replacement == Replacement::Without && sizing.may_exceed_stratum()
    }
}

/// The settings for a sample of individual records, as opposed to whole clusters.
#[derive(Clone, Debug)]
pub struct RecordDesign {
    pub sizing: Sizing,
    pub strata: Strata,
    pub draws: Draws,
}

/// A sample of clusters (`--cluster-by`). Every cluster of a stratum is equally likely.
#[derive(Clone, Debug)]
pub struct ClusterDesign {
    pub sizing: Sizing,
    pub strata: Strata,
    pub replacement: Replacement,
}

/// Whether each record drawn gets a field with its chance of being in the sample (`--add chance`).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChanceField {
    Omitted,
    Added,
}

/// What is drawn: single records or whole clusters. Sample sizes are counted in this unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    Record,
    /// All the records that have the same key in the columns of `--cluster-by`.
    Cluster,
}

impl Unit {
    /// Returns the word for this unit in messages.
    pub fn noun(self) -> &'static str {
        match self {
            Self::Record => "record",
            Self::Cluster => "cluster",
        }
    }
}

/// The subsets of the input that are sampled separately.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strata {
    /// The whole input is the only stratum.
    Whole,
    /// Each group is a stratum (`-g`). A record's key starts with `columns` values that identify
    /// its group, and any further values identify its cluster.
    Groups { columns: usize },
}

impl Strata {
    /// Returns what a reservoir must draw in order to sample records from these strata: records of
    /// the whole input, or records within each group.
    pub fn of_records(self) -> ReservoirUnit {
        match self {
            Self::Whole => ReservoirUnit::Record,
            Self::Groups { .. } => ReservoirUnit::RecordInGroup,
        }
    }

    /// Returns the number of `-g` columns, or 0 without groups. Their values come first in a
    /// record's key.
    pub fn key_columns(self) -> usize {
        match self {
            Self::Whole => 0,
            Self::Groups { columns } => columns,
        }
    }
}

/// The rule for how many records or clusters are drawn from each stratum.
#[derive(Clone, Debug)]
pub enum Sizing {
    /// The same count or share is drawn from each stratum (`-k`).
    Each(SampleSize),
    /// Every stratum's sample is as large as the smallest stratum (`-k min`).
    Smallest,
    /// Every stratum's sample is as large as the largest stratum, so the records of smaller strata
    /// are repeated (`-k max`).
    Largest,
    /// The size is that of the whole sample, and is divided among the strata (`--allocate`).
    Total(SampleSize, Allocation),
    /// Each group that a `--quota` names has its own sample size, and all other groups have
    /// `default`.
    Quotas { default: SampleSize, quotas: Vec<Quota> },
}

impl Sizing {
    /// Returns whether to warn if most groups turn out to have a single record. There is no warning
    /// if the user asked for at most one record of each group, for all records, or for particular
    /// groups with `--quota`.
    pub fn is_spoiled_by_tiny_groups(&self) -> bool {
        !matches!(
            self,
            Self::Each(SampleSize::Count(0 | 1) | SampleSize::All) | Self::Quotas { .. }
        )
    }

    /// Returns whether a stratum's sample may have to be larger than the stratum, as with `-k max`
    /// or `-k 200%`. A plain count such as `-k 100` never requires that, because it is only an
    /// upper limit.
    pub fn may_exceed_stratum(&self) -> bool {
        match self {
            Self::Each(size) | Self::Total(size, _) => size.exceeds_whole(),
            Self::Smallest => false,
            Self::Largest => true,
            Self::Quotas { default, quotas } => {
                default.exceeds_whole() || quotas.iter().any(|quota| quota.size.exceeds_whole())
            }
        }
    }
}

/// How `--allocate` divides the total sample size among the strata.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Allocation {
    /// In proportion to the sizes of the strata.
    Proportional,
    /// Every stratum gets the same sample size. If a stratum is too small for that, the shortfall
    /// is drawn from the larger ones.
    Equal,
}

/// One `--quota`: the size of the sample from one group. `T` is the kind of size that the job takes,
/// such as a [`SampleSize`] for `-k` or a rate for `-p`.
#[derive(Clone, Debug)]
pub struct Quota<T = SampleSize> {
    /// The group's key as the user wrote it, with commas between the values of several columns.
    pub key: Vec<u8>,
    pub size: T,
}

/// The way in which a record's weight determines whether it is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Draws {
    /// Records are drawn one after another, each time with a chance proportional to weight.
    Successive(Replacement),
    /// A record's chance of being in the sample is proportional to its weight (`--pps`).
    Pps,
}

impl Draws {
    pub fn replacement(self) -> Replacement {
        match self {
            Self::Successive(replacement) => replacement,
            Self::Pps => Replacement::Without,
        }
    }
}

#[derive(Clone, Debug)]
pub struct BudgetDesign {
    /// The budget of each group that has no `--quota`, or of the whole input if there are no
    /// groups.
    pub budget: Budget,
    /// The groups that `--quota` gives their own budgets, in the same unit as `budget`. A quota of
    /// `all` is stored as infinity.
    pub quotas: Vec<Quota<f64>>,
    pub strata: Strata,
}

/// The value of `--budget`: the greatest total cost of the records drawn from a stratum.
#[derive(Clone, Debug)]
pub enum Budget {
    /// A record's cost is its length in bytes.
    Bytes(u64),
    /// A record's cost is the number in this column. The `f64` is the limit on the total cost.
    Column(Column, f64),
}

/// The settings of `--split` or `--folds`, which draw several samples that have no record in
/// common.
#[derive(Clone, Debug)]
pub struct PartsDesign {
    pub division: Division,
    pub unit: PartsUnit,
    pub strata: Strata,
}

/// Whether `--split` and `--folds` assign single records or whole clusters to their outputs, and
/// which of the two the requested sizes count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PartsUnit {
    Record,
    /// Whole clusters are drawn at random, and sizes count clusters.
    Cluster,
    /// `--balance`: whole clusters are assigned so that each output gets nearly its share of each
    /// group's records. Requested sizes count records, not clusters.
    BalancedCluster,
}

/// The outputs among which `--split` or `--folds` divides the input. There is always at least one.
#[derive(Clone, Debug)]
pub enum Division {
    /// `--split`: each output has a size, and takes that many random records or clusters from those
    /// that the earlier outputs have not taken.
    Splits(Vec<Split>),
    /// `--folds`: all the records or clusters are shuffled, and go to these outputs in rotation.
    Folds(Vec<Destination>),
}

impl Division {
    /// Returns the fraction of the input that each output should get. The entry is `None` if the
    /// output's size is an absolute count, or is whatever remains after such a count.
    pub fn shares(&self) -> Vec<Option<f64>> {
        let Self::Splits(splits) = self else {
            return vec![Some(1.0 / self.parts() as f64); self.parts()];
        };
        let sizes: Vec<_> = splits.iter().map(|split| split.size).collect();
        let share = |(index, size): (usize, &SampleSize)| match size {
            SampleSize::Count(_) => None,
            SampleSize::Share(share) => Some(share.to_rate()),
            SampleSize::All => Some(1.0 - SampleSize::sum_of_shares(&sizes[..index])?.to_rate()),
        };
        sizes.iter().enumerate().map(share).collect()
    }

    pub fn parts(&self) -> usize {
        match self {
            Self::Splits(splits) => splits.len(),
            Self::Folds(outputs) => outputs.len(),
        }
    }
}

/// One `--split` option: where that output is written, and its total size over all the strata.
#[derive(Clone, Debug)]
pub struct Split {
    pub output: Destination,
    pub size: SampleSize,
}

/// A rule that decides where each record goes as soon as the record has been read.
#[derive(Clone, Debug)]
pub enum StreamRule {
    /// Each record or cluster is kept with the probability `rate`, independently of the others
    /// (`-p`).
    Bernoulli { rate: f64, unit: Unit },
    /// `-p` with `--quota`: each group that a quota names has its own probability of keeping a
    /// record, and the others have `rate`. A record's key starts with `group_columns` values that
    /// identify its group. If the key has more values, they identify a cluster, and clusters are
    /// kept or dropped whole.
    BernoulliByGroup { rate: f64, quotas: Vec<Quota<f64>>, group_columns: usize },
    /// One record in every `step` is kept, from a random start (`--every`).
    Systematic { step: NonZeroU64 },
}

/// The settings of `--stable`, in which a hash of each record's cluster key, or else of its text,
/// selects the record's part.
#[derive(Clone, Debug)]
pub struct StableDesign {
    /// The hash is read as a number from 0 to 1. Each part owns an interval of that range, and this
    /// list holds the upper end of each interval. A record beyond the last end is not drawn.
    pub ends: Vec<f64>,
    pub unit: Unit,
}

/// The settings of `--shard`, which samples one piece of the data for `--merge` to combine later.
#[derive(Clone, Copy, Debug)]
pub struct ShardDesign {
    pub size: ShardSize,
    pub strata: Strata,
}

/// The size of the sample that `--shard` draws. It cannot be a percentage, because a shard sees
/// only its own piece of the data and does not know the total.
#[derive(Clone, Copy, Debug)]
pub enum ShardSize {
    Count(u64, Replacement),
    All,
}
