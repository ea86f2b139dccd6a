//! One pass over the inputs, with a filter on each reading thread.

use std::mem;

use anyhow::Result;

use super::pick::{Measure, Pick};
use super::record_filter::RecordFilter;
use super::rule::{FilterRule, RecordText, Rejected};
use crate::formats::Added;
use crate::sampling::Seed;
use crate::store::Arena;
use crate::stream::{Delivery, Inputs, Numbering};

/// The description of a pass: which records to pick, and in what form to deliver them.
#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub seed: &'a Seed,
    pub rule: FilterRule<'a>,
    pub rejected: Rejected,
    pub text: RecordText,
    pub numbering: Numbering,
    /// The fields of `--add`. The filter appends `line` and `file` to its picks. It leaves out
    /// `chance`, which is known only after the draw.
    pub added: &'a [Added],
}

/// What the filters counted during a pass.
#[derive(Default)]
pub struct PassCounts {
    /// The number of records whose `--cluster-by` columns are all empty, if the rule picks clusters.
    pub empty_cluster_keys: u64,
}

impl Pass<'_> {
    /// Reads the inputs, and calls `deliver` with the picks of each chunk in input order.
    pub fn read<M: Measure>(
        self,
        inputs: &mut Inputs<'_>,
        mut deliver: impl FnMut(&Arena<Pick<M>>, Delivery<'_>) -> Result<()> + Send,
    ) -> Result<PassCounts> {
        let mut counts = PassCounts::default();
        let Self { seed, rule, rejected, text, numbering, added } = self;
        let new_filter = || RecordFilter::new(seed, rule, rejected, text, added);
        let deliver = |filter: &mut RecordFilter<'_, M>, delivery: Delivery<'_>| {
            deliver(&filter.picks, delivery)?;
            filter.picks.clear();
            counts.empty_cluster_keys += mem::take(&mut filter.empty_cluster_keys);
            anyhow::Ok(())
        };
        match numbering {
            Numbering::Consecutive => inputs.read(new_filter, deliver)?,
            Numbering::Increasing => inputs.read_in_any_order(new_filter, deliver)?,
        }
        Ok(counts)
    }
}
