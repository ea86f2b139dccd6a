//! Sampling designs: the rules that say which records are drawn.
//!
//! Weights and keys are not part of a design, because they are read with the records. Every record
//! has weight 1 unless `-w` is given, and the plan's `Grouping` says what is drawn and from which
//! strata.

use std::num::NonZeroU64;
use std::time::Duration;

use crate::read::columns::Column;
use crate::read::syntax::NumberUnit;
use crate::run::engines::SamplerKind;
use crate::run::filter::{Quota, Rate};
use crate::run::reservoir::ReservoirDesign;
use crate::sampling::{Replacement, SampleSize};
use crate::write::files::Destination;

/// How to draw a single sample that is printed once the whole input has been read.
#[derive(Clone, Debug)]
pub enum Design {
    /// `-k`: a number of records or clusters is drawn from each stratum.
    Count(CountDesign),
    /// `--budget`: records are drawn from each stratum until the next one would take their total
    /// cost over the budget.
    Budget(BudgetDesign),
    /// `-k` under an `--algorithm` that is a `Sampler`. The draws are successive, and no size asks
    /// for oversampling.
    Sampler(SamplerKind, CountDesign),
}

#[derive(Clone, Debug)]
pub struct CountDesign {
    pub sizing: Sizing,
    pub draws: Draws,
}

impl CountDesign {
    /// Returns whether the design draws without replacement, but may ask for more records or
    /// clusters than a stratum has. For example, `-k 250%` takes each one twice, and a random half
    /// of them a third time.
    pub fn oversamples(&self) -> bool {
        self.draws.replacement() == Replacement::Without && self.sizing.may_exceed_stratum()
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
            Self::Smallest => false,
            Self::Largest => true,
            _ => !self.all_sizes(|size| !size.exceeds_whole()),
        }
    }

    /// Returns whether every size passes `test`. That is false for `-k min` and `-k max`, whose sizes
    /// are not known yet.
    pub fn all_sizes(&self, test: impl Fn(SampleSize) -> bool) -> bool {
        match self {
            Self::Each(size) | Self::Total(size, _) => test(*size),
            Self::Quotas { default, quotas } => {
                test(*default) && quotas.iter().all(|quota| test(quota.size))
            }
            Self::Smallest | Self::Largest => false,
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
}

/// The value of `--budget`: the greatest total cost of the records drawn from a stratum.
#[derive(Clone, Debug)]
pub enum Budget {
    /// A record's cost is its length in bytes.
    Bytes(u64),
    /// A record's cost is the number in this column. The `f64` is the limit on the total cost, and
    /// was written in the unit that follows it.
    Column(Column, f64, NumberUnit),
}

/// How `--split` and `--folds` choose what goes to each part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dealing {
    /// Records or whole clusters are drawn at random, and sizes count what is drawn.
    Random,
    /// `--balance`: whole clusters are assigned so that each part gets nearly its share of each
    /// group's records. Sizes count records, not clusters.
    Balanced,
}

/// The parts among which the input is divided. There is always at least one.
#[derive(Clone, Debug)]
pub enum Division {
    /// `--split`: each part has a size, and takes that many random records or clusters from those
    /// that the earlier parts have not taken.
    Splits(Vec<Split>),
    /// `--folds`: all the records or clusters are shuffled, and go to these outputs in rotation.
    Folds(Vec<Destination>),
}

impl Division {
    /// Returns the fraction of the input that each part should get. The entry is `None` if the
    /// part's size is an absolute count, or is whatever remains after such a count.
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
    /// `-p`: each record or cluster is kept independently of the others, at its group's rate if a
    /// quota names that group, and otherwise at `rate`.
    Bernoulli { rate: Rate, quotas: Vec<Quota<Rate>> },
    /// One record in every `step` is kept, from a random start (`--every`).
    Systematic { step: NonZeroU64 },
}

#[derive(Clone, Debug)]
pub struct WindowDesign {
    pub period: Duration,
    /// The sample of each stratum that has no quota.
    pub each: ReservoirDesign,
    pub quotas: Vec<Quota>,
    /// The `Sampler` that draws in place of a reservoir. With one, every size is a count.
    pub sampler: Option<SamplerKind>,
}

/// The size of the sample that `--shard` draws. It cannot be a percentage, because a shard sees
/// only its own piece of the data and does not know the total.
#[derive(Clone, Copy, Debug)]
pub enum ShardSize {
    Count(u64, Replacement),
    All,
}
