//! Sampling designs: the rules that say which records are drawn.
//!
//! A design is made of a few independent choices: the [`Unit`] that is drawn, the [`Strata`] that
//! are sampled separately, and the [`Sizing`] of each stratum's sample. Weights are not part of a
//! design. They are read with the records, and every record has weight 1 unless `-w` is given.

use std::num::NonZeroU64;

use crate::columns::Column;
use crate::output::Destination;
use crate::reservoir::{ReservoirDesign, ReservoirUnit};
use crate::sampling::{Replacement, SampleSize};

/// The design of a single sample that is printed when the input has been read.
#[derive(Clone, Debug)]
pub enum Design {
    Records(RecordDesign, ChanceField),
    Clusters(ClusterDesign, ChanceField),
    /// Records are drawn from each stratum until the next one would exceed the budget.
    Budget(BudgetDesign),
    /// `--algorithm r`.
    AlgorithmR(SampleSize),
    /// `--algorithm running-total`.
    RunningTotal(SampleSize, Replacement),
}

impl Design {
    /// Returns the equivalent design of a reservoir, if a reservoir can draw this sample by itself.
    /// The other samples of records or clusters need a census of the strata first.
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

    /// Returns whether the design draws without replacement, but may ask for more units than a
    /// stratum has. It then takes every unit a whole number of times, and draws the remainder.
    pub fn oversamples(&self) -> bool {
        let (sizing, replacement) = match self {
            Self::Records(design, _) => (&design.sizing, design.draws.replacement()),
            Self::Clusters(design, _) => (&design.sizing, design.replacement),
            Self::Budget(..) | Self::AlgorithmR(_) | Self::RunningTotal(..) => return false,
        };
        replacement == Replacement::Without && sizing.may_exceed_stratum()
    }
}

/// A sample of records.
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

/// The kind of thing that is drawn, and that sizes count.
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
    /// Returns the unit of a reservoir that draws records from these strata.
    pub fn of_records(self) -> ReservoirUnit {
        match self {
            Self::Whole => ReservoirUnit::Record,
            Self::Groups { .. } => ReservoirUnit::RecordInGroup,
        }
    }

    /// Returns the number of values at the start of a key that identify the stratum.
    pub fn key_columns(self) -> usize {
        match self {
            Self::Whole => 0,
            Self::Groups { columns } => columns,
        }
    }
}

/// The rule for how many units are drawn from each stratum.
#[derive(Clone, Debug)]
pub enum Sizing {
    /// The same count or share is drawn from each stratum (`-k`).
    Each(SampleSize),
    /// Each stratum gives as many units as the smallest stratum has (`-k min`).
    Smallest,
    /// Each stratum gives as many units as the largest stratum has (`-k max`).
    Largest,
    /// The size is that of the whole sample, and is divided among the strata (`--allocate`).
    Total(SampleSize, Allocation),
    /// The groups that a quota names have their own sizes, and all others have the default.
    Quotas { default: SampleSize, quotas: Vec<Quota> },
}

impl Sizing {
    /// Returns whether it is probably a mistake if most groups have a single record. It is not if
    /// the user asks for one record of each group, for all records, or for particular groups.
    pub fn is_spoiled_by_tiny_groups(&self) -> bool {
        !matches!(
            self,
            Self::Each(SampleSize::Count(0 | 1) | SampleSize::All) | Self::Quotas { .. }
        )
    }

    /// Returns whether a stratum may be asked for more than all its units. A count does not ask for
    /// that, because a count is only an upper limit.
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

/// How a total is divided among the strata.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Allocation {
    /// In proportion to the sizes of the strata.
    Proportional,
    /// Equally, except that the larger strata make up for any that are too small.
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
    /// The budget of each stratum that no quota names.
    pub budget: Budget,
    /// The groups that have their own budgets, in the same unit. Infinity stands for `all`.
    pub quotas: Vec<Quota<f64>>,
    pub strata: Strata,
}

/// The value of `--budget`: the greatest total cost of the records drawn from a stratum.
#[derive(Clone, Debug)]
pub enum Budget {
    /// A record's cost is its length in bytes.
    Bytes(u64),
    /// A record's cost is the number in this column.
    Column(Column, f64),
}

/// The design of several samples that have no record in common.
#[derive(Clone, Debug)]
pub struct PartsDesign {
    pub division: Division,
    pub unit: PartsUnit,
    pub strata: Strata,
}

/// What is assigned to the parts, and what their sizes count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PartsUnit {
    Record,
    /// Whole clusters are drawn at random, and sizes count clusters.
    Cluster,
    /// Whole clusters are arranged so that each part has nearly its share of each group's records.
    /// Sizes count records (`--balance`).
    BalancedCluster,
}

/// The parts that the input is divided into. There is always at least one.
#[derive(Clone, Debug)]
pub enum Division {
    /// Each part has a size, and takes that many of the draws that the earlier parts have left.
    Splits(Vec<Split>),
    /// Every unit is drawn, and the draws go to these outputs in rotation.
    Folds(Vec<Destination>),
}

impl Division {
    /// Returns each part's share of the input, or `None` for a part whose size depends on a count.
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

/// One `--split`: a part's output, and its total size over all the strata.
#[derive(Clone, Debug)]
pub struct Split {
    pub output: Destination,
    pub size: SampleSize,
}

/// A rule that decides where each record goes as soon as the record has been read.
#[derive(Clone, Debug)]
pub enum StreamRule {
    /// Each unit is kept with the chance `rate`, independently of the others (`-p`).
    Bernoulli { rate: f64, unit: Unit },
    /// As `Bernoulli`, except that each group that a quota names has its own rate. A record's key
    /// starts with `group_columns` values that identify its group. If the key has more values, they
    /// identify a cluster, and clusters are kept or dropped whole.
    BernoulliByGroup { rate: f64, quotas: Vec<Quota<f64>>, group_columns: usize },
    /// One record in every `step` is kept, from a random start (`--every`).
    Systematic { step: NonZeroU64 },
    /// Each record goes to the part that a hash of its key selects (`--stable`). The key is that of
    /// the record's cluster, or else the record's own text. The parts divide the range from 0 to 1
    /// into intervals, and `ends` holds the upper end of each. Any remainder is the rest.
    Stable { ends: Vec<f64>, unit: Unit },
}

/// The design of a partial sample.
#[derive(Clone, Copy, Debug)]
pub struct ShardDesign {
    pub size: ShardSize,
    pub strata: Strata,
}

/// The size of a partial sample. It cannot depend on the size of the whole input, as a share does,
/// because a shard sees only its own piece of the input.
#[derive(Clone, Copy, Debug)]
pub enum ShardSize {
    Count(u64, Replacement),
    All,
}
