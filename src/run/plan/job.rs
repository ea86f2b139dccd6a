//! The kinds of output that a run can produce.
//!
//! Each [`Job`] holds only the settings that it can honour. For example, [`Job::Windows`] has no
//! field for `--rest`, because `--rest` is written for a whole input, and the input of `--window`
//! may never end.

use std::time::Duration;

use super::design::{
    ChanceField, Design, Division, PartsDesign, Quota, RecordDesign, ShardDesign, Sizing,
    StableDesign, StreamRule,
};
use crate::run::reservoir::{ReservoirDesign, ReservoirUnit};
use crate::sampling::{Replacement, SampleSize};
use crate::write::files::Destination;
use crate::write::records::{Destinations, Timing};

/// What a run produces, and where that is written.
#[derive(Clone, Debug)]
pub enum Job {
    /// One sample, which is printed when the input has been read.
    Sample { design: Design, output: Destination, rest: Option<Destination> },
    /// One sample of `k` lines, which are found by probing the files at random offsets.
    Seek { k: u64, replacement: Replacement, when: SeekWhen, output: Destination },
    /// Several samples that have no record in common (`--split`, `--folds`).
    Parts { design: PartsDesign, rest: Option<Destination> },
    /// A sample in which each record is kept or dropped as soon as it is read (`-p`, `--every`).
    Stream {
        printing: StreamPrinting,
        rule: StreamRule,
        chance: ChanceField,
        output: Destination,
        rest: Option<Destination>,
    },
    /// Splits or folds in which each record's part is decided as soon as it is read (`--stable`).
    Stable {
        printing: StreamPrinting,
        design: StableDesign,
        /// One destination for each part.
        outputs: Vec<Destination>,
        rest: Option<Destination>,
    },
    /// One sample of each period of time (`--window`). In each period, a group that a `--quota`
    /// names has its own sample size, and the other groups have the size in `design`.
    Windows { design: ReservoirDesign, quotas: Vec<Quota>, period: Duration, output: Destination },
    /// Every record is printed with its probability of being drawn, and nothing is drawn
    /// (`--chances`).
    Chances { design: RecordDesign, output: Destination },
    /// A sample of one piece of the data, for `--merge` to combine with others (`--shard`). The
    /// shard's name is stored in the plan's `seed`.
    Shard { design: ShardDesign, output: Destination },
    /// One sample that is made by combining the outputs of several `--shard` runs (`--merge`).
    Merge {
        /// The size of the sample, or `None` for the size that the partial samples were drawn with.
        k: Option<u64>,
        /// The name from `--shard`, if that was given with `--merge`. The result is then written as
        /// another partial sample, which can be merged again.
        into_shard: Option<String>,
        output: Destination,
    },
}

/// When [`Job::Stream`] and [`Job::Stable`] print the records that they keep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StreamPrinting {
    WhileReading,
    /// The records are stored, and printed when the input ends. That is necessary for `--shuffle`,
    /// and if there are too many output files to keep them all open.
    AtEnd,
}

/// When [`Job::Seek`] finds lines by reading at random offsets. Otherwise it reads the whole input,
/// as [`Job::Sample`] does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SeekWhen {
    /// The user asked for `--algorithm seek`, so an input that does not allow random access is an
    /// error.
    Always,
    /// Random offsets are used only if the input allows it, and if that is likely to be faster than
    /// reading all of it.
    Cheaper,
}

impl Job {
    pub fn destinations(&self) -> Destinations<'_> {
        let mut parts = match self {
            Self::Parts { design, .. } => match &design.division {
                Division::Splits(splits) => splits.iter().map(|split| &split.output).collect(),
                Division::Folds(outputs) => outputs.iter().collect(),
            },
            Self::Stable { outputs, .. } => outputs.iter().collect(),
            Self::Sample { output, .. }
            | Self::Seek { output, .. }
            | Self::Stream { output, .. }
            | Self::Windows { output, .. }
            | Self::Chances { output, .. }
            | Self::Shard { output, .. }
            | Self::Merge { output, .. } => vec![output],
        };
        Destinations { first: parts.remove(0), later_parts: parts, rest: self.rest() }
    }

    /// Returns the destination of the records that are not drawn, if they are written anywhere.
    pub fn rest(&self) -> Option<&Destination> {
        match self {
            Self::Sample { rest, .. }
            | Self::Parts { rest, .. }
            | Self::Stream { rest, .. }
            | Self::Stable { rest, .. } => rest.as_ref(),
            _ => None,
        }
    }

    /// Returns when the job starts to write, relative to its passes over the input.
    pub fn timing(&self) -> Timing {
        match self {
            Self::Stream { printing: StreamPrinting::WhileReading, .. }
            | Self::Stable { printing: StreamPrinting::WhileReading, .. }
            | Self::Windows { .. } => Timing::WhileReading,
            Self::Chances { .. } => Timing::OnLaterPass,
            _ if self.rest().is_some() => Timing::OnLaterPass,
            _ => Timing::AfterReading,
        }
    }

    pub fn prints_while_reading(&self) -> bool {
        self.timing() == Timing::WhileReading
    }

    /// Returns whether the job may print a record several times.
    pub fn may_repeat_records(&self) -> bool {
        let replacement = match self {
            Self::Sample { design, .. } if design.oversamples() => return true,
            Self::Sample { design, .. } => match design {
                Design::Records(design, _) => design.draws.replacement(),
                Design::Clusters(design, _) => design.replacement,
                Design::RunningTotal(_, replacement) => *replacement,
                Design::Budget(..) | Design::AlgorithmR(_) => Replacement::Without,
            },
            Self::Seek { replacement, .. } => *replacement,
            Self::Windows { design, .. } => design.replacement,
            _ => Replacement::Without,
        };
        replacement == Replacement::With
    }

    /// Returns whether the job draws each of `records` records exactly once, unless its weight is
    /// 0.
    pub fn draws_all(&self, records: u64) -> bool {
        let is_all = |size: SampleSize| !size.exceeds_whole() && size.of(records) >= records;
        let are_all = |default, quotas: &[Quota]| {
            is_all(default) && quotas.iter().all(|quota| is_all(quota.size))
        };
        !self.may_repeat_records()
            && match self {
                Self::Sample { design: Design::Records(design, _), .. } => match design.sizing {
                    Sizing::Each(size) | Sizing::Total(size, _) => is_all(size),
                    Sizing::Quotas { default, ref quotas } => are_all(default, quotas),
                    Sizing::Smallest | Sizing::Largest => false,
                },
                Self::Windows { design, quotas, .. } => are_all(design.size, quotas),
                Self::Parts {
                    design: PartsDesign { division: Division::Splits(splits), .. },
                    ..
                } => {
                    let sizes: Vec<_> = splits.iter().map(|split| split.size).collect();
                    let total = SampleSize::sum_of_shares(&sizes).map(SampleSize::Share);
                    sizes.into_iter().chain(total).any(is_all)
                }
                _ => false,
            }
    }

    pub(super) fn chance_field(&self) -> ChanceField {
        match *self {
            Self::Sample { design: Design::Records(_, chance), .. }
            | Self::Sample { design: Design::Clusters(_, chance), .. }
            | Self::Stream { chance, .. } => chance,
            _ => ChanceField::Omitted,
        }
    }

    /// Returns whether several files may be read at the same time, which mixes up the order of
    /// their records. Only a plain sample of records allows that. Groups and clusters do not,
    /// because they are numbered and printed in order of first appearance.
    pub(super) fn accepts_records_in_any_order(&self) -> bool {
        match self {
            Self::Seek { .. } => true,
            Self::Sample { design, .. } => {
                design.for_reservoir().is_some_and(|design| design.unit == ReservoirUnit::Record)
            }
            _ => false,
        }
    }

    /// Returns whether the records drawn may go through a `Router`, which stores a second copy of
    /// them in order to sort them by output file and position.
    pub(super) fn routes_records(&self) -> bool {
        match self {
            Self::Parts { .. }
            | Self::Stream { printing: StreamPrinting::AtEnd, .. }
            | Self::Stable { printing: StreamPrinting::AtEnd, .. } => true,
            Self::Sample {
                design: design @ (Design::Records(..) | Design::Clusters(..)), ..
            } => design.for_reservoir().is_none(),
            _ => false,
        }
    }
}
