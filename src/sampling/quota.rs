//! How many to draw, and whether a record can be drawn twice.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Replacement {
    Without,
    With,
}

/// The size of a sample, which may depend on the size of the population.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quota {
    Count(u64),
    Share(Share),
    All,
}

/// An exact fraction, so that halves round as they would on paper.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Share {
    pub parts: u64,
    /// Never zero.
    pub whole: u64,
}

impl Quota {
    /// The number of draws from `population` records. A share rounds to nearest, halves up.
    pub fn of(self, population: u64) -> u64 {
        match self {
            Self::Count(k) => k,
            Self::All => population,
            Self::Share(Share { parts, whole }) => {
                let scaled = u128::from(population) * u128::from(parts) + u128::from(whole / 2);
                u64::try_from(scaled / u128::from(whole)).unwrap_or(u64::MAX)
            }
        }
    }
}
