//! A checked description of one run.

use std::num::NonZeroU64;
use std::time::Duration;

use encoding_rs::Encoding;

use crate::input::Source;
use crate::output::Destination;
use crate::print::{Destinations, OutputOrder, PrintOptions, Timing};
use crate::records::scan::Tuning;
use crate::records::{Added, ReadOptions};
use crate::reservoir::{RecordNumbers, ReservoirDesign, ReservoirUnit, StoreOptions};
use crate::sampling::{Replacement, SampleSize, Seed};
use crate::store::MemoryLimit;
use crate::stream::{InputPlan, Numbering};

#[derive(Clone, Debug)]
pub struct Plan {
    pub job: Job,
    pub sizing: Sizing,
    pub weighting: Weighting,
    pub shortfall: Shortfall,
    /// How many of the key columns, from the first, are those of `-g`.
    pub group_columns: usize,
    /// If it has the chance, that is last.
    pub added: Vec<Added>,
    pub seed: Seed,
    pub sources: Vec<Source>,
    pub numbering: Numbering,
    pub encoding: Option<&'static Encoding>,
    pub read_options: ReadOptions,
    pub output: Destination,
    /// If the sample has several parts, `output` is for the first.
    pub later_parts: Vec<Destination>,
    pub rest: Option<Destination>,
    pub sequence: OutputOrder,
    pub tuning: Tuning,
    pub memory_limit: MemoryLimit,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Job {
    Sample(Design, Engine),
    /// A sample that needs a census, or has several parts.
    Allocated(Design),
    /// As much of a shuffle as is within a limit.
    Limited(Unit, CostLimit),
    /// A sample of each period.
    Windows(Design, Duration),
    /// A partial sample, under the name in the seed.
    Shard(Design),
    Chances(Design),
    Stream(Streaming),
    Merge {
        k: Option<u64>,
        into_shard: Option<String>,
    },
}

/// What a sample of fixed size consists of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Design {
    pub quota: SampleSize,
    pub replacement: Replacement,
    pub unit: Unit,
}

impl Design {
    pub fn for_reservoir(self) -> ReservoirDesign {
        ReservoirDesign {
            size: self.quota,
            replacement: self.replacement,
            unit: self.unit.for_reservoir(),
        }
    }
}

/// What is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    Record,
    /// Records, from each key apart.
    RecordInGroup,
    /// Keys, with all their records.
    Cluster,
    /// Clusters, from each group apart. Only [`Job::Allocated`] has this.
    ClusterInGroup,
}

impl Unit {
    pub fn for_reservoir(self) -> ReservoirUnit {
        match self {
            Self::Record => ReservoirUnit::Record,
            Self::RecordInGroup => ReservoirUnit::RecordInGroup,
            Self::Cluster | Self::ClusterInGroup => ReservoirUnit::Cluster,
        }
    }

    pub fn has_groups(self) -> bool {
        matches!(self, Self::RecordInGroup | Self::ClusterInGroup)
    }

    pub fn noun(self) -> &'static str {
        if matches!(self, Self::Record | Self::RecordInGroup) { "record" } else { "cluster" }
    }
}

/// How the sizes of the strata's samples follow from a design's quota.
#[derive(Clone, Debug, PartialEq)]
pub enum Sizing {
    /// Each stratum gets the quota.
    EachGroup,
    /// These two share the quota out as a total.
    Proportional,
    Equal,
    /// Each gets as many as the smallest has.
    Smallest,
    /// The groups with these keys have quotas of their own.
    Quotas(Vec<(Vec<u8>, SampleSize)>),
    /// The total of each part, which is shared out in proportion.
    Splits(Vec<SampleSize>),
    /// All are drawn, and dealt to the parts in turn.
    Folds,
}

/// What is in proportion to weight.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Weighting {
    /// The chance at each draw.
    Draws,
    /// The chance of being in the sample.
    Inclusion,
}

/// What to make of fewer records than were asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shortfall {
    Accepted,
    Refused,
}

/// The most that the records of a stratum's sample may add up to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CostLimit {
    Bytes(u64),
    Column(f64),
}

impl CostLimit {
    pub fn amount(self) -> f64 {
        match self {
            Self::Bytes(bytes) => bytes as f64,
            Self::Column(total) => total,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Engine {
    Keys,
    SeekIfCheaper,
    Seek,
    AlgorithmR,
    RunningTotal,
}

/// A selection that settles each record as it comes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Streaming {
    /// Each record is kept with this chance.
    Bernoulli(f64),
    /// Each key is kept with this chance, with all its records.
    BernoulliClusters(f64),
    /// Every so many records are kept, from a random start.
    Systematic(NonZeroU64),
}

impl Plan {
    pub fn input(&self) -> InputPlan<'_> {
        InputPlan {
            sources: &self.sources,
            encoding: self.encoding,
            options: &self.read_options,
            tuning: self.tuning,
        }
    }

    pub fn destinations(&self) -> Destinations<'_> {
        Destinations {
            first: &self.output,
            later_parts: self.later_parts.iter().collect(),
            rest: self.rest.as_ref(),
        }
    }

    pub fn print_options(&self) -> PrintOptions<'_> {
        let timing = match self.job {
            _ if self.job.prints_as_it_goes() => Timing::WhileReading,
            Job::Chances(_) => Timing::OnLaterPass,
            _ if self.rest.is_some() => Timing::OnLaterPass,
            _ => Timing::AfterReading,
        };
        PrintOptions {
            added: &self.added,
            timing,
            order: self.sequence,
            memory_limit: self.memory_for_each_store(),
            threads: self.tuning.threads,
        }
    }

    pub fn store_options(&self) -> StoreOptions {
        let numbers =
            if self.needs_numbers() { RecordNumbers::Kept } else { RecordNumbers::Dropped };
        StoreOptions {
            memory_limit: self.memory_for_each_store(),
            threads: self.tuning.threads,
            numbers,
        }
    }

    /// Whether anything rests on where in the input the records drawn were.
    pub fn needs_numbers(&self) -> bool {
        self.sequence == OutputOrder::Input
            || self.rest.is_some()
            || matches!(self.job, Job::Shard(_))
    }

    /// Up to three stores exist at once: the reservoir, the records waiting to be printed, and
    /// their numbers for `--rest`.
    pub fn memory_for_each_store(&self) -> MemoryLimit {
        let waits = self.sequence == OutputOrder::Input || matches!(self.job, Job::Allocated(_));
        self.memory_limit.divided(1 + u64::from(waits) + u64::from(self.rest.is_some()))
    }
}

impl Job {
    pub fn prints_as_it_goes(&self) -> bool {
        matches!(self, Self::Stream(_) | Self::Windows(..))
    }
}
