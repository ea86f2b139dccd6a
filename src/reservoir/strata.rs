//! What a [`Reservoir`](super::Reservoir) knows about each stratum, and where its sample ends.

use super::candidate::Candidate;
use super::design::{ReservoirDesign, ReservoirUnit};
use super::store::{Standing, StoppingRule};
use crate::filter::{KeyId, Rank};
use crate::sampling::{KthEarliest, Replacement, Weight};

/// The words for a sample with replacement in the error that says it cannot spill.
pub const WITH_REPLACEMENT: &str = "a sample with replacement";

/// A part of the input that is sampled separately: one group, or else the whole input.
pub struct Stratum {
    /// The key of the group.
    pub key: KeyId,
    /// The number of the first record that the filters picked from this stratum.
    pub first_record: u64,
    /// How many to draw. This is `None` if the size is `all` or a share and no census has been
    /// taken. The threshold then never falls, so `picked` ends up as the size of the population.
    pub(super) k: Option<u64>,
    /// How many records, or clusters, the filters have picked.
    pub(super) picked: u64,
    /// How many of the picked records have a weight above 0. If that is fewer than `k`, the threshold
    /// has never fallen, and the stratum has no other record that can be drawn.
    pub(super) drawable: u64,
    /// Tracks the `k`th earliest arrival, which is the threshold. It is dropped if memory runs short.
    /// More candidates are then stored, but the sample is the same.
    pub(super) kth_earliest: Option<KthEarliest>,
}

impl Stratum {
    /// Returns how many draws the design asks of this stratum. Valid once the input has been read.
    pub(super) fn size(&self, design: ReservoirDesign) -> u64 {
        self.k.unwrap_or_else(|| design.size.of(self.picked))
    }

    /// Returns how many records a sample without replacement takes from this stratum.
    pub(super) fn winners(&self, design: ReservoirDesign) -> usize {
        self.size(design).min(self.drawable) as usize
    }

    /// Returns how many of the picks so far could be drawn at most.
    fn most_drawn(&self) -> u64 {
        self.k.map_or(self.picked, |k| k.min(self.picked))
    }
}

/// Ends each stratum's sample at its `k`th record or cluster.
pub struct StopAtCount<'a> {
    pub design: ReservoirDesign,
    pub strata: &'a [Stratum],
}

impl StoppingRule<Weight> for StopAtCount<'_> {
    const GROWTH_PERCENT: usize = 50;

    fn ranking(&self) -> impl FnMut(&Candidate) -> Standing {
        let unit = self.design.unit;
        let mut positions = Positions::new(unit);
        move |candidate| {
            let position = positions.next(candidate);
            match self.strata[unit.stratum(candidate.rank)].k {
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
        // Drawing repeats needs random access to the candidates.
        (self.design.replacement == Replacement::With).then_some(WITH_REPLACEMENT)
    }
}

/// Numbers the candidates of each stratum from 1, as they are visited in sorted order. All the
/// records of a cluster get the same position.
pub struct Positions {
    unit: ReservoirUnit,
    previous: Option<Rank>,
    position: u64,
}

impl Positions {
    pub fn new(unit: ReservoirUnit) -> Self {
        Self { unit, previous: None, position: 0 }
    }

    #[inline]
    pub fn next(&mut self, candidate: &Candidate) -> u64 {
        let (unit, rank) = (self.unit, candidate.rank);
        let previous = self.previous.replace(rank);
        if previous.is_none_or(|before| unit.stratum(before) != unit.stratum(rank)) {
            self.position = 0;
        }
        self.position += u64::from(unit != ReservoirUnit::Cluster || previous != Some(rank));
        self.position
    }
}
