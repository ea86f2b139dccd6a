//! The description of one run, in types that can hold only the combinations that have a meaning.
//!
//! The command line builds a [`Plan`], and `draw` carries it out. The plan's [`Job`] says what kind
//! of output is produced and where it goes, and the job's design says which records are drawn. The
//! plan's other fields apply to every job.
//!
//! The methods of [`Plan`] derive the settings that the lower folders take, so that those folders
//! know nothing of jobs or designs.

mod design;
mod job;

pub use design::{
    Allocation, Budget, BudgetDesign, ChanceField, ClusterDesign, Design, Division, Draws,
    PartsDesign, PartsUnit, Quota, RecordDesign, ShardDesign, ShardSize, Sizing, Split,
    StableDesign, Strata, StreamRule, Unit,
};
use encoding_rs::Encoding;
pub use job::{Job, SeekWhen, StreamPrinting};

use crate::read::bytes::Source;
use crate::read::detect::ReadOptions;
use crate::read::formats::{Added, Sortedness};
use crate::read::inputs::{InputPlan, Numbering};
use crate::read::scan::Tuning;
use crate::run::reservoir::{RecordNumbers, StoreOptions};
use crate::sampling::{Purpose, Seed, Streams};
use crate::store::MemoryLimit;
use crate::sys::threads::Threads;
use crate::write::files::Compressors;
use crate::write::records::{OutputOrder, PrintOptions};

/// Everything that one run does.
#[derive(Clone, Debug)]
pub struct Plan {
    pub job: Job,
    pub order: OutputOrder,
    pub shortfall: Shortfall,
    /// The `line` and `file` fields that `--add` appends to each record drawn, in order.
    /// `--add chance` is not listed here. Only some jobs can work it out, and those store it as a
    /// [`ChanceField`].
    pub origin_fields: Vec<OriginField>,
    pub seed: Seed,
    pub repeatability: Repeatability,
    pub sources: Vec<Source>,
    /// The text encoding that the user stated, or `None` to detect it.
    pub encoding: Option<&'static Encoding>,
    pub read_options: ReadOptions,
    /// The number of `-g` columns. They come first in a key, and those of `--cluster-by` follow.
    pub group_columns: usize,
    pub tuning: Tuning,
    /// The limit on the memory of the whole run.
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

/// A field of `--add` that says where in the input a record came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OriginField {
    Line,
    File,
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

    pub fn threads(&self) -> Threads {
        match self.job {
            // The cutoffs that filter out records are reset when a time window ends. A second
            // thread, reading ahead, could already have dropped records of the next window under
            // the old, stricter cutoffs.
            Job::Windows { .. } => Threads::ONE,
            _ => self.tuning.threads,
        }
    }

    pub fn numbering(&self) -> Numbering {
        match self.repeatability {
            Repeatability::NotNeeded if self.job.accepts_records_in_any_order() => {
                Numbering::Increasing
            }
            _ => Numbering::Consecutive,
        }
    }

    /// Returns all the fields of `--add`, in the order in which they are appended. The chance comes
    /// last, because it is known only after the draw.
    pub fn added_fields(&self) -> Vec<Added> {
        let origin = self.origin_fields.iter().map(|field| match field {
            OriginField::Line => Added::Line,
            OriginField::File => Added::File,
        });
        let chance = (self.job.chance_field() == ChanceField::Added).then_some(Added::Chance);
        origin.chain(chance).collect()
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
    /// clusters (their records come together), or with sizes over 100% (one order repeats).
    fn draws_in_random_order(&self) -> bool {
        let has_random_order = match self.job {
            Job::Sample { ref design, .. } => !design.oversamples(),
            Job::Seek { .. } | Job::Parts { .. } | Job::Windows { .. } => true,
            Job::Stream { .. }
            | Job::Stable { .. }
            | Job::Chances { .. }
            | Job::Shard { .. }
            | Job::Merge { .. } => false,
        };
        has_random_order && self.read_options.weight.is_none() && self.read_options.keys.is_empty()
    }

    /// Returns the settings for printing. `added` is the result of [`Self::added_fields`].
    pub fn print_options<'a>(
        &self,
        added: &'a [Added],
        compressors: &'a Compressors,
    ) -> PrintOptions<'a> {
        PrintOptions {
            added,
            timing: self.job.timing(),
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

    /// Returns the settings for the buffer in which a reservoir keeps the records that may be
    /// drawn.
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
        let sorts_again = self.order != OutputOrder::Drawn || self.job.routes_records();
        let stores = 1 + u64::from(sorts_again) + u64::from(self.job.rest().is_some());
        self.memory_limit.divided(stores)
    }
}
