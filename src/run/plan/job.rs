//! The kinds of output that a run can produce.
//!
//! Each [`Job`] holds only the settings that it can honour. For example, [`Job::Windows`] has no
//! field for `--rest`, because `--rest` is written for a whole input, and the input of `--window`
//! may never end.

use super::design::{CountDesign, Dealing, Design, Division, ShardSize, StreamRule, WindowDesign};
use crate::sampling::{Replacement, SampleSize};
use crate::write::files::Destination;
use crate::write::records::{Destinations, MOST_OPEN_PARTS, OutputOrder, Timing};

/// What a run produces, and where that is written.
#[derive(Clone, Debug)]
pub enum Job {
    /// One sample, which is printed when the input has been read.
    Sample { design: Design, output: Destination, rest: Option<Destination> },
    /// One sample of lines, which are found by probing the files at random offsets.
    Seek { design: SeekDesign, output: Destination },
    /// Several samples that have no record in common (`--split`, `--folds`).
    Parts { division: Division, dealing: Dealing, rest: Option<Destination> },
    /// A sample in which each record is kept or dropped as soon as it is read (`-p`, `--every`).
    Stream { rule: StreamRule, output: Destination, rest: Option<Destination> },
    /// Splits or folds in which each record's part is decided as soon as it is read (`--stable`).
    Stable {
        /// A hash of each record's cluster key, or else of its text, is read as a number from 0 to 1.
        /// Each part owns an interval of that range, and this list holds the upper end of each
        /// interval. A record beyond the last end is not drawn.
        ends: Vec<f64>,
        /// One destination for each part.
        outputs: Vec<Destination>,
        rest: Option<Destination>,
    },
    /// A separate sample of each period, which is printed when that period ends (`--window`).
    Windows { design: WindowDesign, output: Destination },
    /// Every record is printed with its chance, and nothing is drawn (`--chances`).
    Chances { design: CountDesign, output: Destination },
    /// A sample of one piece of the data, for `--merge` to combine with others (`--shard`). The
    /// shard's name is stored in the plan's `seed`.
    Shard { size: ShardSize, output: Destination },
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

#[derive(Clone, Copy, Debug)]
pub struct SeekDesign {
    pub k: u64,
    pub replacement: Replacement,
    pub when: SeekWhen,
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
            Self::Parts { division, .. } => match division {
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

    pub fn rest(&self) -> Option<&Destination> {
        match self {
            Self::Sample { rest, .. }
            | Self::Parts { rest, .. }
            | Self::Stream { rest, .. }
            | Self::Stable { rest, .. } => rest.as_ref(),
            _ => None,
        }
    }

    /// Returns when the job starts to write, relative to its passes over the input. `order` is the
    /// order that the user asked for.
    pub fn timing(&self, order: OutputOrder) -> Timing {
        // The records must be stored until the input ends if they are to be shuffled, or if there
        // are too many output files to keep them all open.
        let can_stream = |parts| order != OutputOrder::Shuffled && parts <= MOST_OPEN_PARTS;
        match self {
            Self::Stream { .. } if can_stream(1) => Timing::WhileReading,
            Self::Stable { outputs, .. } if can_stream(outputs.len()) => Timing::WhileReading,
            Self::Windows { .. } => Timing::WhileReading,
            Self::Chances { .. } => Timing::OnLaterPass,
            _ if self.rest().is_some() => Timing::OnLaterPass,
            _ => Timing::AfterReading,
        }
    }

    pub fn may_repeat_records(&self) -> bool {
        let replacement = match self {
            Self::Sample { design, .. } => match design {
                Design::Count(design) if design.oversamples() => return true,
                Design::Count(design) | Design::Sampler(_, design) => design.draws.replacement(),
                Design::Budget(..) => Replacement::Without,
            },
            Self::Seek { design, .. } => design.replacement,
            Self::Windows { design, .. } => design.each.replacement,
            _ => Replacement::Without,
        };
        replacement == Replacement::With
    }

    /// Returns whether the job draws each of `records` records exactly once, unless its weight is
    /// 0.
    pub fn draws_all(&self, records: u64) -> bool {
        let is_all = |size: SampleSize| !size.exceeds_whole() && size.of(records) >= records;
        !self.may_repeat_records()
            && match self {
                Self::Sample { design: Design::Count(design), .. } => {
                    design.sizing.all_sizes(is_all)
                }
                Self::Windows {
                    design: WindowDesign { each, quotas, sampler: None, .. }, ..
                } => is_all(each.size) && quotas.iter().all(|quota| is_all(quota.size)),
                Self::Parts { division: Division::Splits(splits), .. } => {
                    let sizes: Vec<_> = splits.iter().map(|split| split.size).collect();
                    let total = SampleSize::sum_of_shares(&sizes).map(SampleSize::Share);
                    sizes.into_iter().chain(total).any(is_all)
                }
                _ => false,
            }
    }
}
