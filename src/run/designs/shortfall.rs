//! Tells the user when fewer records or clusters are drawn than they may expect.
//!
//! Under `--strict`, it is an error if a group, or the whole input, is too small for the requested
//! sample. With or without that flag, there is a warning when nothing is drawn from it although the
//! user asked for something.

use anyhow::{Result, anyhow, bail};

use super::run::{Observer, Run, unmatched_quota};
use crate::message::{counted, quoted};
use crate::run::filter::{KeyId, SharedKeyTable, Unit};
use crate::run::plan::{Plan, Shortfall};
use crate::sampling::{Replacement, SampleSize};

/// Checks whether the requested sample sizes can be met, and produces the errors and warnings if
/// they cannot.
pub struct SizeCheck<'a> {
    pub plan: &'a Plan,
    pub observer: &'a dyn Observer,
    pub unit: Unit,
    pub replacement: Replacement,
    pub keys: &'a SharedKeyTable,
    /// False if every record of the input has weight 0.
    input_has_weight: bool,
}

impl<'a> SizeCheck<'a> {
    /// Creates the checker. The inputs must have been read at least once, and `keys` must be the
    /// table of group and cluster keys which that reading filled.
    pub fn new<'r: 'a>(run: &Run<'r>, replacement: Replacement, keys: &'a SharedKeyTable) -> Self {
        let input_has_weight = run.inputs.tally().total_weight > 0.0;
        let Run { plan, observer, .. } = *run;
        Self { plan, observer, unit: plan.grouping.unit(), replacement, keys, input_has_weight }
    }

    /// Returns the number of draws that a sample of `size` makes from `units` records or clusters, of
    /// which `drawable` have a weight above 0.
    pub fn draws(&self, size: SampleSize, units: u64, drawable: u64) -> u64 {
        match self.replacement {
            Replacement::With => size.of(units),
            Replacement::Without => size.without_replacement(units, drawable),
        }
    }

    /// Under `--strict`, fails if there are too few records or clusters for a sample of `size`.
    /// `units` counts all of them, and is the base of a percentage. `drawable` counts those whose
    /// weight is not 0. `group` gives the name of the group for the message, or `None` if the
    /// sample is drawn from the whole input.
    pub fn require(
        &self,
        size: SampleSize,
        units: u64,
        drawable: u64,
        group: impl FnOnce() -> Option<Vec<u8>>,
    ) -> Result<()> {
        let asked = size.of(units);
        // Even with replacement, a draw needs one record or cluster that can be drawn.
        let is_enough = self.draws(size, units, drawable) >= asked && drawable >= asked.min(1);
        if self.plan.shortfall == Shortfall::Accepted || size == SampleSize::All || is_enough {
            return Ok(());
        }
        let found = counted(drawable, self.unit.noun());
        Err(too_few(&format!("only {found} can be drawn"), group(), asked))
    }

    /// Handles an empty input: fails under `--strict`, unless a sample of `size` may be empty.
    pub fn require_of_empty_input(&self, size: SampleSize) -> Result<()> {
        self.require(size, 0, 0, || None)
    }

    /// Reports a `--quota` whose `key` belongs to no group. Under `--strict` this is an error if the
    /// quota asks for anything, and otherwise it is a note.
    pub fn report_unmatched_quota(&self, key: &[u8], asks_for_any: bool) -> Result<()> {
        let message = unmatched_quota(key);
        if self.plan.shortfall == Shortfall::Refused && asks_for_any {
            bail!("{message}; correct the key, or leave out --strict");
        }
        self.observer.note(message);
        Ok(())
    }

    /// Returns the name of the group that `key` belongs to, or `None` if there are no groups.
    pub fn group_name(&self, key: KeyId) -> Option<Vec<u8>> {
        let grouping = self.plan.grouping;
        grouping.has_groups().then(|| grouping.group_name(self.keys.read().key(key)).into())
    }

    /// Warns that some groups have no record with a weight above 0. `weightless` is the number of
    /// such groups, and `groups` is the number of all groups.
    pub fn note_weightless_groups(&self, weightless: u64, groups: u64) {
        // If every record of the input has weight 0, the code that reads the input has already
        // warned about that.
        if self.plan.grouping.has_groups() && weightless > 0 && self.input_has_weight {
            let groups = counted(groups, "group");
            self.observer.note(format!(
                "all weights are 0 in {weightless} of {groups}, \
                 so nothing is drawn from those groups"
            ));
        }
    }

    /// Warns that the requested percentage rounds down to 0 records in some groups. `empty` is the
    /// number of such groups, and `groups` is the number of all groups.
    pub fn note_groups_rounded_to_zero(&self, empty: u64, groups: u64) {
        if self.plan.grouping.has_groups() && empty > 0 {
            self.observer.note(format!(
                "the requested share rounds down to 0 {}s in {empty} of {}; \
                 to draw from every group, give a count such as -k 1",
                self.unit.noun(),
                counted(groups, "group")
            ));
        }
    }

    /// In a sample without groups, warns if `size` is a percentage that rounds down to 0. `units`
    /// is the number of records or clusters in the input.
    pub fn note_if_rounded_to_zero(&self, size: SampleSize, units: u64) {
        if !self.plan.grouping.has_groups() && rounds_to_zero(size, units) {
            self.observer.note(format!(
                "the requested share of {} rounds down to 0, so nothing is drawn",
                counted(units, self.unit.noun())
            ));
        }
    }
}

/// Returns true if `size` is a positive percentage of a positive number of `units`, but rounds down
/// to 0. An example is 1% of 50 records.
pub fn rounds_to_zero(size: SampleSize, units: u64) -> bool {
    size.is_positive_share() && units > 0 && size.of(units) == 0
}

/// Returns the error of `--strict`. `finding` says how many there are, and `group` is the name of
/// the group that is short, if there are groups.
pub fn too_few(finding: &str, group: Option<Vec<u8>>, asked: u64) -> anyhow::Error {
    let from = group.map_or(String::new(), |name| format!(" from the group {}", quoted(&name)));
    anyhow!("{finding}{from}, of {asked} asked for; ask for fewer, or leave out --strict")
}
