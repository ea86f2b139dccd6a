//! Assigns each drawn record or cluster to a part.
//!
//! `--split` and `--folds` draw one sample without replacement, and then distribute its draws among
//! the parts. All the draws of one stratum come before those of the next.

use super::census::Population;
use super::dataset_notes::{self, SplitOutput};
use super::run::Observer;
use super::shortfall::SizeCheck;
use super::sizes::SplitSizes;
use crate::message::counted;
use crate::run::filter::{Place, Rank, Unit};
use crate::sampling::{Purpose, Streams, below};

pub struct Dealer {
    rule: DealingRule,
    /// The number of draws that have been assigned to a part so far.
    dealt: u64,
    /// The stratum that the most recent draw came from.
    stratum: Rank,
    /// For `--split`: the part that took the most recent draw, and how many draws it has taken from
    /// that stratum.
    filling: (usize, u64),
}

enum DealingRule {
    OnePart,
    /// For `--split`: within each stratum, the first part takes draws until it has its number, then
    /// the second part does, and so on.
    Splits(SplitSizes),
    /// Each fold takes one draw in turn, starting with the fold `first`. The rotation continues
    /// from one stratum to the next, so that the folds' sizes differ by at most one.
    Folds {
        count: u64,
        first: u64,
    },
}

impl Dealer {
    pub fn for_one_part() -> Self {
        Self::new(DealingRule::OnePart)
    }

    pub fn for_splits(sizes: SplitSizes) -> Self {
        Self::new(DealingRule::Splits(sizes))
    }

    /// Returns a `Dealer` that spreads every record or cluster of the `strata` over `count` folds.
    /// Also warns if a fold will be empty, will lack a group, or will list its groups unmixed.
    pub fn for_folds(count: usize, check: &SizeCheck<'_>, strata: &[Population]) -> Self {
        let units = strata.iter().map(|stratum| stratum.units).sum();
        note_empty_folds(check.observer, count as u64, units, check.unit);
        if units >= count as u64 {
            dataset_notes::about_missing_groups(check, strata, |stratum| {
                (strata[stratum].units < count as u64).then_some(SplitOutput::SomeFolds)
            });
        }
        if units > count as u64 && strata.iter().filter(|stratum| stratum.drawable > 0).count() > 1
        {
            dataset_notes::about_groups_in_sequence(check);
        }
        let seed = &check.plan.seed;
        // The first fold is random, so that every fold is equally likely to get an extra draw.
        let first = below(&mut Streams::new(seed, Purpose::Allocation).get(0), count as u64);
        Self::new(DealingRule::Folds { count: count as u64, first })
    }

    fn new(rule: DealingRule) -> Self {
        Self { rule, dealt: 0, stratum: Rank(0), filling: (0, 0) }
    }

    pub fn parts(&self) -> usize {
        match &self.rule {
            DealingRule::OnePart => 1,
            DealingRule::Splits(sizes) => sizes.parts,
            DealingRule::Folds { count, .. } => *count as usize,
        }
    }

    /// Assigns the next draw, which came from the stratum of this rank, to a part.
    pub fn deal(&mut self, stratum: Rank) -> Place {
        if stratum != self.stratum {
            (self.stratum, self.filling) = (stratum, (0, 0));
        }
        let part = match &self.rule {
            DealingRule::OnePart => 0,
            DealingRule::Splits(sizes) => {
                let (part, taken) = &mut self.filling;
                while sizes.of_stratum(stratum.index())[*part] == *taken {
                    (*part, *taken) = (*part + 1, 0);
                }
                *taken += 1;
                *part
            }
            DealingRule::Folds { count, first } => ((first + self.dealt) % count) as usize,
        };
        let place = Place { part: part as u32, group: stratum, turn: self.dealt };
        self.dealt += 1;
        place
    }
}

/// Gives a note if `units` records or clusters are too few to put one in each of the `folds`.
pub fn note_empty_folds(observer: &dyn Observer, folds: u64, units: u64, unit: Unit) {
    if units < folds {
        let (empty, folds) = (folds - units, counted(folds, "fold"));
        let units = counted(units, unit.noun());
        observer.note(format!("the input has only {units}, which leaves {empty} of {folds} empty"));
    }
}
