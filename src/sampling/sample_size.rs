//! How many records to draw, and whether a record can be drawn twice.
//!
//! A [`SampleSize`] is the value of `-k`, or the size in `--split` or `--quota`. It becomes a number
//! of draws once the size of the population is known.

/// Whether a record can be drawn more than once (`-r`).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Replacement {
    Without,
    With,
}

/// The size of a sample, which may depend on the size of the population.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SampleSize {
    Count(u64),
    Share(Share),
    All,
}

/// A share of the population, such as 20%. It is kept as an exact fraction, so that a result such
/// as 2.5 records always rounds up, with no floating-point error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Share {
    pub numerator: u64,
    /// A power of ten, since shares are written in decimal.
    pub denominator: u64,
}

impl Share {
    /// Returns true if the share is more than 100%.
    pub fn exceeds_whole(self) -> bool {
        self.numerator > self.denominator
    }

    /// Returns the `f64` nearest to the share. It is parsed from decimal text, so that 10% gives
    /// exactly the same number as `-p 0.1`.
    pub fn to_rate(self) -> f64 {
        let text = format!("{}e-{}", self.numerator, self.denominator.ilog10());
        text.parse().expect("the text is a number")
    }
}

impl SampleSize {
    /// Returns the size if it does not depend on the population.
    pub fn count(self) -> Option<u64> {
        if let Self::Count(k) = self { Some(k) } else { None }
    }

    pub fn is_positive_share(self) -> bool {
        matches!(self, Self::Share(share) if share.numerator > 0)
    }

    /// Returns true for a share over 100%. Without replacement, such a size asks for *oversampling*:
    /// every record is taken a whole number of times, and only the remainder is drawn at random.
    pub fn exceeds_whole(self) -> bool {
        matches!(self, Self::Share(share) if share.exceeds_whole())
    }

    /// Returns the number of records in a sample without replacement, if only `drawable` records of
    /// the `population` have a weight above 0. A share over 100% repeats records: 250% takes every
    /// drawable record twice, and then draws 50% of the population.
    pub fn without_replacement(self, population: u64, drawable: u64) -> u64 {
        match self {
            Self::Share(Share { numerator, denominator }) if numerator > denominator => {
                let remainder =
                    Self::Share(Share { numerator: numerator % denominator, denominator });
                let copies = (numerator / denominator).saturating_mul(drawable);
                copies.saturating_add(remainder.of(population).min(drawable))
            }
            _ => self.of(population).min(drawable),
        }
    }

    /// Returns false only for a count or a share of 0.
    pub fn asks_for_any(self) -> bool {
        !matches!(self, Self::Count(0) | Self::Share(Share { numerator: 0, .. }))
    }

    /// Adds up `sizes` if all of them are shares, and otherwise returns `None`.
    pub fn sum_of_shares(sizes: &[Self]) -> Option<Share> {
        sizes.iter().try_fold(Share { numerator: 0, denominator: 1 }, |sum, size| {
            let Self::Share(share) = *size else { return None };
            // Of two powers of ten, the larger is a multiple of the smaller.
            let denominator = sum.denominator.max(share.denominator);
            let [first, second] = [sum, share]
                .map(|term| term.numerator.saturating_mul(denominator / term.denominator));
            Some(Share { numerator: first.saturating_add(second), denominator })
        })
    }

    /// Returns the number of draws from `population` records. A share is rounded to the nearest
    /// whole number, and halves are rounded up.
    pub fn of(self, population: u64) -> u64 {
        match self {
            Self::Count(k) => k,
            Self::All => population,
            Self::Share(Share { numerator, denominator }) => {
                let scaled =
                    u128::from(population) * u128::from(numerator) + u128::from(denominator / 2);
                u64::try_from(scaled / u128::from(denominator)).unwrap_or(u64::MAX)
            }
        }
    }
}
