//! The strata of a sample, and the order in which they come.

use crate::draw::plan::{Design, Unit};
use crate::filter::{KeyId, Measure, Rank};
use crate::sampling::{ArrivalTime, KthEarliest, Weight};
use crate::store::{Fields, RawFields};

/// The fields of a record in a reservoir.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub rank: Rank,
    pub time: ArrivalTime,
    pub number: u64,
    pub weight: Weight,
}

impl Fields for Candidate {
    #[inline]
    fn to_raw(self) -> RawFields {
        let Self { rank, time, number, weight } = self;
        RawFields { key: time.to_bits(), number, amount: weight.get(), label: rank.0 }
    }

    #[inline]
    fn from_raw(RawFields { key, number, amount, label }: RawFields) -> Self {
        let (time, weight) = (ArrivalTime::from_bits(key), Weight::from_amount(amount));
        Self { rank: Rank(label), time, number, weight }
    }
}

/// A part of the input with a quota of its own: each group is one, or else the whole input is.
pub struct Stratum {
    pub id: KeyId,
    /// The number of its first candidate.
    pub first_record: u64,
    /// Unknown for `all`, or a share, of an uncounted population.
    /// Then all is kept, and `candidates` counts it.
    pub(super) k: Option<u64>,
    /// The records, or clusters, that the filters have let through.
    pub(super) candidates: u64,
    /// Those of them that have a weight above zero. If they are fewer than `k`, they are all there are.
    pub(super) arrivals: u64,
    /// What lowers its threshold. Without it more is kept, and the same is drawn.
    pub(super) times: Option<KthEarliest>,
}

impl Stratum {
    pub(super) fn quota(&self, design: Design) -> u64 {
        self.k.unwrap_or_else(|| design.quota.of(self.candidates))
    }

    /// How many distinct candidates it gives in the end.
    pub(super) fn winners(&self, design: Design) -> usize {
        self.quota(design).min(self.arrivals) as usize
    }

    /// How many of its candidates so far may yet be drawn.
    pub(super) fn most_drawn(&self) -> u64 {
        self.k.map_or(self.candidates, |k| k.min(self.candidates))
    }
}

/// The threshold of each stratum. It is never earlier than the `k`th arrival so far, so a later record
/// cannot be drawn, and it only falls. They are kept apart so that a sweep finds them in the cache.
#[derive(Default)]
pub struct Cutoffs(pub Vec<ArrivalTime>);

impl Cutoffs {
    /// Whether a stored record arrives by the threshold of its stratum.
    #[inline(always)]
    pub fn admit(&self, candidate: Candidate, unit: Unit) -> bool {
        candidate.time <= self.0[unit.stratum(candidate.rank)]
    }
}

/// Numbers the candidates of each stratum from 1, as their records come by in sorted order.
pub struct Places {
    unit: Unit,
    previous: Option<Rank>,
    place: u64,
}

impl Places {
    pub fn new(unit: Unit) -> Self {
        Self { unit, previous: None, place: 0 }
    }

    #[inline]
    pub fn next(&mut self, candidate: Candidate) -> u64 {
        let rank = candidate.rank;
        let previous = self.previous.replace(rank);
        if previous.is_none_or(|before| self.unit.stratum(before) != self.unit.stratum(rank)) {
            self.place = 0;
        }
        self.place += u64::from(self.unit != Unit::Cluster || previous != Some(rank));
        self.place
    }
}
