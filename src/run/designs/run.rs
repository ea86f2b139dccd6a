//! The state of a run in progress, which every design uses to make its passes over the inputs.

use std::sync::Arc;

use anyhow::Result;

use crate::message::quoted;
use crate::read::formats::CountField;
use crate::read::inputs::{Delivery, Inputs, Listener, Tally};
use crate::run::filter::{FilterRule, Measure, Pass, Pick, QuotaTable, Rejected, SharedKeyTable};
use crate::run::plan::Plan;
use crate::run::reservoir::Reservoir;
use crate::store::Arena;
use crate::write::files::WriteListener;
use crate::write::records::{RestWriting, Sample};

/// Receives what a run has to tell the user. The command line implements this for the terminal.
pub trait Observer: Listener {
    /// Reports something about the draw that may surprise the user, but is not an error.
    fn note(&self, note: String);

    /// Returns the listener that is told about every write to an output, if there is one.
    fn write_listener(&self) -> Option<Arc<dyn WriteListener>> {
        None
    }
}

/// The facts about a finished run, for `--stats` and the exit status.
pub struct Report {
    pub tally: Tally,
    /// The number of records that were printed, not counting `--rest`.
    pub drawn: u64,
    pub basis: Basis,
}

/// The method by which the records of the sample were found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    /// The inputs were read to the end.
    Scan,
    /// Lines were found by reading at random byte offsets. `probes` is the number of offsets tried.
    Seek { probes: u64 },
    /// The outputs of several `--shard` runs were merged. `records` is the total number of input
    /// records that those runs had read.
    Merge { shards: u64, records: u64 },
}

pub(super) struct Run<'a> {
    pub plan: &'a Plan,
    pub observer: &'a dyn Observer,
    pub inputs: Inputs<'a>,
    pub basis: Basis,
    /// The number of records whose `--cluster-by` columns are all empty, once a pass has counted them.
    pub empty_cluster_keys: u64,
}

impl<'a> Run<'a> {
    pub fn new(plan: &'a Plan, inputs: Inputs<'a>, observer: &'a dyn Observer) -> Self {
        Self { plan, observer, inputs, basis: Basis::Scan, empty_cluster_keys: 0 }
    }

    /// Returns the usual settings for a pass: the picks of `rule` are delivered, and all other
    /// records are dropped.
    pub fn pass<'r>(&self, rule: FilterRule<'r>) -> Pass<'r>
    where
        'a: 'r,
    {
        Pass {
            seed: &self.plan.seed,
            rule,
            rejected: Rejected::Dropped,
            numbering: self.plan.numbering(),
            added: self.plan.added_fields(),
        }
    }

    /// Returns the rule that picks every record that is not bad. The filter also adds each record's
    /// key, if it has one, to `keys`.
    pub fn every_record<'r>(&self, keys: &'r SharedKeyTable) -> FilterRule<'r> {
        FilterRule::All(self.plan.grouping.has_keys().then_some(keys))
    }

    /// Makes a pass with the usual settings, and calls `deliver` with the picks of each chunk, in
    /// order.
    pub fn read<M: Measure>(
        &mut self,
        rule: FilterRule<'_>,
        deliver: impl FnMut(&Arena<Pick<M>>, Delivery<'_>) -> Result<()> + Send,
    ) -> Result<()> {
        self.make_pass(self.pass(rule), deliver)
    }

    /// Works like [`Self::read`], but with the settings in `pass`.
    pub fn make_pass<M: Measure>(
        &mut self,
        pass: Pass<'_>,
        mut deliver: impl FnMut(&Arena<Pick<M>>, Delivery<'_>) -> Result<()> + Send,
    ) -> Result<()> {
        let empty = pass.read(&mut self.inputs, &mut deliver)?;
        self.empty_cluster_keys = self.empty_cluster_keys.max(empty);
        Ok(())
    }

    pub fn fill<'r>(&mut self, mut reservoir: Reservoir<'r>) -> Result<Reservoir<'r>> {
        self.read(reservoir.filter_rule(), |picks, _| reservoir.accept(picks))?;
        Ok(reservoir)
    }

    /// Prepares `--add count`, after the input has been read. `groups` has the number of records in
    /// each group, in order of rank.
    pub fn count_field(&self, groups: impl IntoIterator<Item = u64>) -> CountField {
        CountField::new(self.inputs.layout(), self.plan.added_fields(), || {
            match self.plan.grouping.has_groups() {
                true => groups.into_iter().collect(),
                false => vec![self.inputs.tally().good_records()],
            }
        })
    }

    pub fn note_unmatched_quotas<T: Copy>(&self, table: &QuotaTable<'_, T>) {
        table.unmatched().for_each(|quota| self.observer.note(unmatched_quota(&quota.key)));
    }

    pub fn finish(self, drawn: u64) -> Report {
        Report { tally: self.inputs.finish(), drawn, basis: self.basis }
    }
}

/// The state in which a job leaves its output.
pub enum Outcome {
    /// The sample has been drawn, and has not been written yet.
    Drawn(Box<dyn Sample>, RestWriting),
    /// The job has written its records to the outputs itself, and this is the outcome. The outputs
    /// must be finished even after an error: if the sample's pipe was closed, the file of `--rest`
    /// still has to be moved to its final path.
    Written(Result<()>),
}

impl Outcome {
    /// Returns the usual outcome, in which nothing has been written yet.
    pub fn drawn(sample: Box<dyn Sample>) -> Self {
        Self::Drawn(sample, RestWriting::Pending)
    }
}

/// Returns the message about a `--quota` whose `key` belongs to no group.
pub fn unmatched_quota(key: &[u8]) -> String {
    format!("--quota names the group {}, which is not in the input", quoted(key))
}
