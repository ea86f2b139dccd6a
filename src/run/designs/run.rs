//! The state of a run in progress, which every design uses to make its passes over the inputs.

use std::sync::Arc;

use anyhow::Result;

use crate::read::inputs::{Delivery, Inputs, Listener, Tally};
use crate::run::filter::{FilterRule, Measure, Pass, Pick, RecordText, Rejected, SharedKeyTable};
use crate::run::plan::Plan;
use crate::run::reservoir::Reservoir;
use crate::store::Arena;
use crate::write::files::WriteListener;
use crate::write::records::{PrintOptions, Router};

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
    print_options: PrintOptions<'a>,
}

impl<'a> Run<'a> {
    pub fn new(
        plan: &'a Plan,
        print_options: PrintOptions<'a>,
        inputs: Inputs<'a>,
        observer: &'a dyn Observer,
    ) -> Self {
        Self { plan, observer, inputs, basis: Basis::Scan, empty_cluster_keys: 0, print_options }
    }

    /// Returns the default settings for a pass over the inputs: the records that satisfy `rule` are
    /// delivered with their text, and all others are dropped.
    pub fn pass<'r>(&self, rule: FilterRule<'r>) -> Pass<'r>
    where
        'a: 'r,
    {
        Pass {
            seed: &self.plan.seed,
            rule,
            rejected: Rejected::Dropped,
            text: RecordText::Copied,
            numbering: self.plan.numbering(),
            added: self.print_options.added,
        }
    }

    /// Returns the filter rule that keeps every valid record. With `-g` or `--cluster-by`, the
    /// filter also adds each record's key to `keys`.
    pub fn every_record<'r>(&self, keys: &'r SharedKeyTable) -> FilterRule<'r> {
        FilterRule::All((!self.plan.read_options.keys.is_empty()).then_some(keys))
    }

    /// Reads the inputs once. For each chunk of input, in order, calls `deliver` with the records
    /// that satisfy `rule`.
    pub fn read<M: Measure>(
        &mut self,
        rule: FilterRule<'_>,
        deliver: impl FnMut(&Arena<Pick<M>>, Delivery<'_>) -> Result<()> + Send,
    ) -> Result<()> {
        self.make_pass(self.pass(rule), deliver)
    }

    /// Reads the inputs once with the settings in `pass`, and calls `deliver` with the records kept
    /// from each chunk. [`Self::read`] does this with the default settings.
    pub fn make_pass<M: Measure>(
        &mut self,
        pass: Pass<'_>,
        deliver: impl FnMut(&Arena<Pick<M>>, Delivery<'_>) -> Result<()> + Send,
    ) -> Result<()> {
        let counts = pass.read(&mut self.inputs, deliver)?;
        self.empty_cluster_keys = self.empty_cluster_keys.max(counts.empty_cluster_keys);
        Ok(())
    }

    /// Makes a preliminary pass, for example to count records. It works like [`Self::read`], except
    /// that records are delivered without their text, and a piped input is copied so that it can be
    /// read again.
    pub fn read_in_advance(
        &mut self,
        rule: FilterRule<'_>,
        deliver: impl FnMut(&Arena<Pick>, Delivery<'_>) -> Result<()> + Send,
    ) -> Result<()> {
        self.inputs.expect_another_pass();
        let pass = Pass { text: RecordText::Omitted, added: &[], ..self.pass(rule) };
        self.make_pass(pass, deliver)
    }

    /// Makes one pass that offers the records to `reservoir`, and returns the reservoir.
    pub fn fill<'r>(&mut self, mut reservoir: Reservoir<'r>) -> Result<Reservoir<'r>> {
        self.read(reservoir.filter_rule(), |picks, _| reservoir.accept(picks))?;
        Ok(reservoir)
    }

    /// Returns a `Router`, which sorts drawn records into `parts` outputs. It needs the input's
    /// detected format, so the input must have been read at least once.
    pub fn router(&self, parts: usize) -> Router {
        Router::new(parts, &self.print_options, self.inputs.layout())
    }

    pub fn finish(self, drawn: u64) -> Report {
        Report { tally: self.inputs.finish(), drawn, basis: self.basis }
    }
}
