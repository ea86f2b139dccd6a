//! What a [`Reservoir`](super::Reservoir) knows about each stratum, and where its sample ends.

use super::store::{Candidate, Standing, StoppingRule};
use crate::run::filter::{Grouping, KeyId, Rank, Unit};
use crate::sampling::{KthEarliest, Replacement, SampleSize, Weight};

/// How error messages name a `-r` sample when they say that it cannot be moved to disk.
pub const WITH_REPLACEMENT: &str = "a sample with replacement";

/// A sample in which the same `size`, such as 100 records or 10%, applies to every stratum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReservoirDesign {
    pub size: SampleSize,
    pub replacement: Replacement,
}

pub struct Stratum {
    pub key: KeyId,
    /// The position in the input of this stratum's first record to pass the filter.
    pub first_record: u64,
    /// The sample size for this stratum. This is `None` if the size is `all` or a percentage and
    /// the records were not counted in an earlier pass. No record is then filtered out, so `picked`
    /// ends up as the size of the population.
    pub(super) k: Option<u64>,
    /// How many of this stratum's records, or clusters, have passed the filter and reached the
    /// reservoir.
    pub(super) picked: u64,
    /// How many of the records counted in `picked` have a weight above 0. If that is fewer than
    /// `k`, the threshold has never been lowered, so these are all the stratum's records that can
    /// be drawn.
    pub(super) drawable: u64,
    /// Tracks the `k`th earliest time so far, which is the threshold. This is set to `None` if
    /// memory runs short. More records are then stored, but the sample is the same.
    pub(super) kth_earliest: Option<KthEarliest>,
}

impl Stratum {
    /// Returns the sample size requested from this stratum. A percentage depends on the number of
    /// records, so the result is valid only once the whole input has been read.
    pub(super) fn size(&self, design: ReservoirDesign) -> u64 {
        self.k.unwrap_or_else(|| design.size.of(self.picked))
    }

    /// Returns how many records a sample without replacement takes from this stratum.
    pub(super) fn winners(&self, design: ReservoirDesign) -> usize {
        self.size(design).min(self.drawable) as usize
    }

    /// Returns an upper bound on how many of the records or clusters received so far can be in the
    /// sample.
    fn most_drawn(&self) -> u64 {
        self.k.map_or(self.picked, |k| k.min(self.picked))
    }
}

/// Ends each stratum's sample at its `k`th record or cluster.
pub struct StopAtCount<'a> {
    pub replacement: Replacement,
    pub grouping: Grouping,
    pub strata: &'a [Stratum],
}

impl StoppingRule<Weight> for StopAtCount<'_> {
    const GROWTH_PERCENT: usize = 50;

    fn ranking(&self) -> impl FnMut(&Candidate) -> Standing {
        let mut positions = Positions::new(self.grouping);
        move |candidate| {
            let position = positions.next(candidate);
            match self.strata[candidate.stratum(self.grouping)].k {
                Some(k) if position > k => Standing::After,
                Some(k) if position == k => Standing::AtEnd,
                _ => Standing::Before,
            }
        }
    }

    fn fewest_kept(&self) -> Option<u64> {
        let has_losers = self.strata.iter().any(|stratum| stratum.picked > stratum.most_drawn());
        has_losers.then(|| self.strata.iter().map(Stratum::most_drawn).sum())
    }

    fn cannot_spill(&self) -> Option<&'static str> {
        // Drawing with replacement needs random access to the records, so they must stay in memory.
        (self.replacement == Replacement::With).then_some(WITH_REPLACEMENT)
    }
}

/// Numbers the candidates of each stratum from 1, as they are visited in sorted order. All the
/// records of a cluster get the same position.
pub struct Positions {
    grouping: Grouping,
    previous: Option<Rank>,
    position: u64,
}

impl Positions {
    pub fn new(grouping: Grouping) -> Self {
        Self { grouping, previous: None, position: 0 }
    }

    #[inline]
    pub fn next(&mut self, candidate: &Candidate) -> u64 {
        let is_new_key = self.previous.replace(candidate.rank) != Some(candidate.rank);
        if is_new_key && self.grouping.has_groups() {
            self.position = 0;
        }
        self.position += u64::from(is_new_key || self.grouping.unit() == Unit::Record);
        self.position
    }
}
