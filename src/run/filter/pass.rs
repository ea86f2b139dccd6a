//! One pass over the inputs, with a filter on each reading thread.

use std::mem;

use anyhow::Result;

use super::pick::{Measure, Pick};
use super::record_filter::RecordFilter;
use super::rule::{FilterRule, RecordText, Rejected};
use crate::read::formats::Added;
use crate::read::inputs::{Delivery, Inputs, Numbering};
use crate::sampling::Seed;
use crate::store::Arena;

/// The settings for one reading of all the inputs: which records to keep, and in what form to hand
/// them to the caller.
#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub seed: &'a Seed,
    pub rule: FilterRule<'a>,
    pub rejected: Rejected,
    pub text: RecordText,
    pub numbering: Numbering,
    /// The fields of `--add`. The filter appends `line` and `file` to the records that it keeps. It
    /// leaves out `chance` (the probability of being drawn), which is known only after the draw.
    pub added: &'a [Added],
}

/// What the filters counted during a pass.
#[derive(Default)]
pub struct PassCounts {
    /// The number of records whose `--cluster-by` columns are all empty. It stays 0 unless the pass
    /// samples clusters.
    pub empty_cluster_keys: u64,
}

impl Pass<'_> {
    /// Reads the inputs. For each chunk of input, in order, calls `deliver` with the records that
    /// passed the filter.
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
