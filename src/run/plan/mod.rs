//! The description of one run, in types that can hold only the combinations that have a meaning.
//!
//! The command line builds a [`Plan`], and `designs` carries it out. The plan's [`Job`] says what kind
//! of output is produced and where it goes, and the job's design says which records are drawn. The
//! plan's other fields apply to every job.
//!
//! The methods of [`Plan`] derive the settings that the lower folders take, so that those folders
//! know nothing of jobs or designs.

mod design;
mod job;

pub use design::{
    Allocation, Budget, BudgetDesign, CountDesign, Dealing, Design, Division, Draws, ShardSize,
    Sizing, Split, StreamRule, WindowDesign,
};
use encoding_rs::Encoding;

use crate::read::bytes::Source;
use crate::read::detect::ReadOptions;
use crate::read::formats::{Added, Sortedness};
use crate::read::inputs::{InputPlan, Numbering};
use crate::read::scan::Tuning;
use crate::run::filter::{Grouping, Unit};
use crate::run::reservoir::{RecordNumbers, ReservoirDesign, StoreOptions};
use crate::sampling::{Purpose, Seed, Streams};
use crate::store::MemoryLimit;
use crate::sys::threads::Threads;
use crate::write::files::Compressors;
use crate::write::records::{OutputOrder, PrintOptions, Timing};
pub use job::{Job, SeekDesign, SeekWhen};

#[derive(Clone, Debug)]
pub struct Plan {
    pub job: Job,
    pub order: OutputOrder,
    pub shortfall: Shortfall,
    pub seed: Seed,
    pub repeatability: Repeatability,
    pub sources: Vec<Source>,
    /// The text encoding that the user stated, or `None` to detect it.
    pub encoding: Option<&'static Encoding>,
    pub read_options: ReadOptions,
    pub grouping: Grouping,
    pub tuning: Tuning,
    pub memory_limit: MemoryLimit,
}

/// What happens when the input has fewer records than were asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shortfall {
    /// The sample is smaller than requested.
    Accepted,
    /// The run fails (`--strict`).
    Refused,
}

/// Whether the same seed must give the same sample, by the method that `docs/seeds.md` defines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repeatability {
    /// The user knows the seed, from `--seed` or `--stats`, and may run the command again with it.
    Required,
    /// The user never learns the seed, so any method with the right distribution may be used.
    NotNeeded,
}

impl Plan {
    pub fn input(&self) -> InputPlan<'_> {
        InputPlan {
            sources: &self.sources,
            encoding: self.encoding,
            options: &self.read_options,
            tuning: Tuning { threads: self.threads(), ..self.tuning },
        }
    }

    pub fn prints_while_reading(&self) -> bool {
        self.job.timing(self.order) == Timing::WhileReading
    }

    pub fn threads(&self) -> Threads {
        match self.job {
            // The thresholds are reset when a period ends. A second thread, reading ahead, could
            // already have dropped records of the next period under the old, stricter thresholds.
            Job::Windows { .. } => Threads::ONE,
            _ => self.tuning.threads,
        }
    }

    /// Returns the settings for a reservoir, if a reservoir alone can draw the sample. It cannot draw
    /// `-k min` or clusters within groups, for example, which need further passes.
    pub fn reservoir_design(&self) -> Option<ReservoirDesign> {
        let Job::Sample { design: Design::Count(design), .. } = &self.job else {
            return None;
        };
        let lists_clusters = self.grouping.unit() == Unit::Cluster
            && (self.grouping.has_groups() || self.read_options.weight.is_some());
        match *design {
            _ if design.oversamples() || lists_clusters || self.adds_chance() => None,
            CountDesign { sizing: Sizing::Each(size), draws: Draws::Successive(replacement) } => {
                Some(ReservoirDesign { size, replacement })
            }
            _ => None,
        }
    }

    /// Says whether several files may be read at the same time, which mixes up the order of their
    /// records. Only a plain sample of records allows that. Groups and clusters do not, because they
    /// are printed in order of first appearance.
    pub fn numbering(&self) -> Numbering {
        let is_plain = matches!(self.job, Job::Seek { .. })
            || self.reservoir_design().is_some() && !self.grouping.has_keys();
        match self.repeatability {
            Repeatability::NotNeeded if is_plain => Numbering::Increasing,
            _ => Numbering::Consecutive,
        }
    }

    /// Returns the fields that are appended to each record printed, in order. They are those of
    /// `--add`, or just the chance under `--chances`.
    pub fn added_fields(&self) -> &[Added] {
        &self.read_options.added
    }

    pub fn adds_chance(&self) -> bool {
        self.added_fields().contains(&Added::Chance)
    }

    /// Returns how the sample has to be reordered to give the order that the user asked for.
    pub fn output_order(&self) -> OutputOrder {
        match (&self.job, self.order) {
            (_, OutputOrder::Shuffled) if self.draws_in_random_order() => OutputOrder::Drawn,
            (Job::Stream { .. } | Job::Stable { .. } | Job::Chances { .. }, OutputOrder::Drawn) => {
                OutputOrder::Input
            }
            (_, order) => order,
        }
    }

    /// Returns whether records are drawn in a uniformly random order, so that `--shuffle` has
    /// nothing to do. They are not with weights (heavy records tend to come first), with groups or
    /// clusters (their records come together), with sizes over 100% (one order repeats), or by a
    /// sampler that makes no such promise.
    fn draws_in_random_order(&self) -> bool {
        let has_random_order = match self.job {
            Job::Sample { design: Design::Count(ref design), .. } => !design.oversamples(),
            Job::Sample { design: Design::Sampler(ref kind, _), .. }
            | Job::Windows { design: WindowDesign { sampler: Some(ref kind), .. }, .. } => {
                kind.has_random_order
            }
            Job::Sample { .. } | Job::Seek { .. } | Job::Parts { .. } | Job::Windows { .. } => true,
            Job::Stream { .. }
            | Job::Stable { .. }
            | Job::Chances { .. }
            | Job::Shard { .. }
            | Job::Merge { .. } => false,
        };
        has_random_order && self.read_options.weight.is_none() && !self.grouping.has_keys()
    }

    pub fn print_options<'a>(&'a self, compressors: &'a Compressors) -> PrintOptions<'a> {
        PrintOptions {
            added: self.added_fields(),
            timing: self.job.timing(self.order),
            order: self.output_order(),
            rest_order: match self.order {
                OutputOrder::Shuffled => OutputOrder::Shuffled,
                OutputOrder::Drawn | OutputOrder::Input => OutputOrder::Input,
            },
            shuffles: Streams::new(&self.seed, Purpose::Shuffle),
            // Even if each input is sorted, the concatenation of several inputs is not.
            input_sortedness: match self.sources.len() {
                0 | 1 => Sortedness::AsInput,
                _ => Sortedness::Unsorted,
            },
            memory_limit: self.memory_for_each_store(),
            threads: self.threads(),
            compressors,
            listener: None,
        }
    }

    /// Returns the settings for the store in which a reservoir keeps its candidates.
    pub fn store_options(&self) -> StoreOptions {
        let needs_numbers = self.order == OutputOrder::Input
            || self.job.rest().is_some()
            || matches!(self.job, Job::Shard { .. });
        StoreOptions {
            memory_limit: self.memory_for_each_store(),
            threads: self.threads(),
            numbers: if needs_numbers { RecordNumbers::Kept } else { RecordNumbers::Dropped },
        }
    }

    /// Returns the memory limit for one buffer, by dividing the run's limit equally among the
    /// buffers that exist at the same time. There are up to three: the reservoir, the records that
    /// are being sorted for printing, and the numbers of the records that `--rest` must leave out.
    pub fn memory_for_each_store(&self) -> MemoryLimit {
        let may_use_router = match self.job {
            Job::Parts { .. } => true,
            Job::Stream { .. } | Job::Stable { .. } => !self.prints_while_reading(),
            Job::Sample { design: Design::Count(..), .. } => self.reservoir_design().is_none(),
            _ => false,
        };
        let sorts_again = self.order != OutputOrder::Drawn || may_use_router;
        let stores = 1 + u64::from(sorts_again) + u64::from(self.job.rest().is_some());
        self.memory_limit.divided(stores)
    }
}
