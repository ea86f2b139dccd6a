//! From what a reservoir holds at the end to the records drawn.

use std::iter::repeat_n;

use anyhow::{Context, Result};

use super::strata::{Candidate, Cutoffs, Places, Stratum};
use super::{REPLACEMENT, repeating};
use crate::draw::plan::{Design, Unit};
use crate::filter::KeyId;
use crate::sampling::{Replacement, Streams};
use crate::store::{Sorted, SortedArena};

/// The candidates of every stratum in order of arrival, winners first.
pub struct SortedCandidates {
    pub(super) design: Design,
    pub(super) strata: Vec<Stratum>,
    pub(super) cutoffs: Cutoffs,
    pub(super) sorted: Sorted<Candidate>,
}

/// The strata that draw nothing, though they have records.
#[derive(Clone, Copy, Debug, Default)]
pub struct EmptyStrata {
    /// All of them, empty or not.
    pub strata: u64,
    pub rounded_away: u64,
    pub weightless: u64,
}

impl SortedCandidates {
    pub fn empty_strata(&self) -> EmptyStrata {
        let count =
            |test: &dyn Fn(&&Stratum) -> bool| self.strata.iter().filter(test).count() as u64;
        let is_share = self.design.quota.is_positive_share();
        let wants_some = |stratum: &Stratum| stratum.quota(self.design) > 0;
        EmptyStrata {
            strata: self.strata.len() as u64,
            rounded_away: count(&|stratum| is_share && !wants_some(stratum)),
            weightless: count(&|stratum| wants_some(stratum) && stratum.arrivals == 0),
        }
    }

    /// For each stratum: a key in it, how many were asked of it, and at least how many it can give.
    pub fn supplies(&self) -> impl Iterator<Item = (KeyId, u64, u64)> {
        self.strata.iter().map(|stratum| (stratum.id, stratum.quota(self.design), stratum.arrivals))
    }

    /// Visits the records of each stratum's winners, once each.
    pub fn winners(
        &mut self,
        mut visit: impl FnMut(&Stratum, Candidate, &[u8]) -> Result<()> + Send,
    ) -> Result<()> {
        let unit = self.design.unit;
        let mut places = Places::new(unit);
        let mut quota = 0;
        self.sorted.try_for_each(|entry, record| {
            let stratum = &self.strata[unit.stratum(entry.rank)];
            let place = places.next(entry);
            if place == 1 {
                quota = stratum.quota(self.design);
            }
            if place <= quota { visit(stratum, entry, record) } else { Ok(()) }
        })
    }

    /// Visits the numbers of the records drawn without replacement, in any order.
    pub fn numbers(&mut self, mut visit: impl FnMut(u64) -> Result<()> + Send) -> Result<()> {
        let Some(arranged) = only_winners(&mut self.sorted, &self.strata, self.design) else {
            return self.winners(|_, entry, _| visit(entry.number));
        };
        let is_winner = |&(entry, _): &(Candidate, _)| self.cutoffs.admit(entry, self.design.unit);
        arranged.unsorted().filter(is_winner).try_for_each(|(entry, _)| visit(entry.number))
    }

    /// Puts the records drawn in order of their parts, if that needs no copying, and returns the size
    /// of each part. `deal` gets each record's stratum in turn.
    pub fn group_by_part(
        &mut self,
        parts: usize,
        deal: impl FnMut(usize) -> usize,
    ) -> Option<Vec<u64>> {
        let arranged = only_winners(&mut self.sorted, &self.strata, self.design)?;
        let strata = self.strata.iter().enumerate();
        let strata =
            strata.flat_map(|(index, stratum)| repeat_n(index, stratum.winners(self.design)));
        Some(arranged.group_by_part(strata.map(deal), parts))
    }

    pub fn into_sorted(self) -> Sorted<Candidate> {
        self.sorted
    }

    /// Visits the records drawn. With replacement, each stratum takes the next of `repeats`, counting
    /// on from `next_stream`.
    pub fn draws(
        &mut self,
        repeats: &Streams,
        next_stream: &mut u64,
        mut visit: impl FnMut(Candidate, &[u8]) -> Result<()> + Send,
    ) -> Result<()> {
        if self.design.replacement == Replacement::Without {
            return self.winners(|_, entry, record| visit(entry, record));
        }
        let unit = self.design.unit;
        let arranged =
            &*self.sorted.in_memory().with_context(|| format!("{REPLACEMENT} has spilled"))?;
        for places in arranged.runs(|entry| unit.stratum(entry.rank)) {
            let stratum = &self.strata[unit.stratum(arranged.get(places.start).0.rank)];
            let (k, rng) = (stratum.quota(self.design), repeats.get(*next_stream));
            if unit == Unit::Cluster {
                repeating::clusters(arranged, k, rng, &mut visit)?;
            } else {
                repeating::records(arranged, places, k, rng, &mut visit)?;
            }
            *next_stream += 1;
        }
        Ok(())
    }
}

/// The candidates, if they are in memory and each is one record that is drawn just once.
fn only_winners<'a>(
    sorted: &'a mut Sorted<Candidate>,
    strata: &[Stratum],
    design: Design,
) -> Option<&'a mut SortedArena<Candidate>> {
    let winners: usize = strata.iter().map(|stratum| stratum.winners(design)).sum();
    let is_plain = design.replacement == Replacement::Without && design.unit != Unit::Cluster;
    sorted.in_memory().filter(|arranged| is_plain && arranged.len() == winners)
}
