//! Samples whose sizes follow from a census, and samples in several parts.

use anyhow::Result;

use super::census::Census;
use super::inclusion::Inclusion;
use super::plan::{Design, Plan, Sizing, Unit, Weighting};
use super::sizes::Sizes;
use super::{Run, clusters, pps, sample};
use crate::message::counted;
use crate::print::{Arrangement, DrawnNumbers, OutputOrder, Printer, Sample, Slot};
use crate::records::Added;
use crate::reservoir::{FilterThresholds, Reservoir, SortedCandidates};
use crate::sampling::{Purpose, Streams, below};

pub fn draw(run: &mut Run<'_>, design: Design) -> Result<Box<dyn Sample>> {
    match (design.unit, run.plan.weighting) {
        (Unit::Cluster | Unit::ClusterInGroup, _) => clusters::draw(run, design),
        (_, Weighting::Inclusion) => pps::draw(run, design),
        (_, Weighting::Draws) => draw_records(run, design),
    }
}

/// A sample whose parts were made by reordering the reservoir's own candidates.
struct DealtInPlace {
    candidates: SortedCandidates,
    part_sizes: Vec<u64>,
}

impl Sample for DealtInPlace {
    fn arrangement(&self) -> Arrangement {
        Arrangement::Final
    }

    fn list_numbers(&mut self, drawn: &mut DrawnNumbers) -> Result<()> {
        self.candidates.winning_numbers(|number| drawn.add(number))
    }

    fn print_part(&mut self, part: usize, printer: &mut Printer<'_>) -> Result<()> {
        self.candidates
            .next_records(self.part_sizes[part], |drawn, record| printer.add(drawn.number, record))
    }
}

fn draw_records(run: &mut Run<'_>, design: Design) -> Result<Box<dyn Sample>> {
    let (plan, thresholds) = (run.plan, FilterThresholds::new());
    let groups = &thresholds.keys;
    let wants_chances = plan.added.contains(&Added::Chance);
    let inclusion = wants_chances.then(|| Inclusion::work_out(run, design, groups)).transpose()?;
    let own_census;
    let counted = match (&inclusion, &plan.sizing) {
        (Some(inclusion), _) => Some((&inclusion.census, &inclusion.sizes)),
        (None, Sizing::Folds) => None,
        (None, _) => {
            let census = Census::take(run, groups)?;
            own_census = (Sizes::work_out(run, design, &census.populations, groups)?, census);
            Some((&own_census.1, &own_census.0))
        }
    };
    let mut candidates = match counted {
        Some((Census { populations, .. }, sizes)) => {
            sample::counted_candidates(run, design, &thresholds, populations, &sizes.totals())?
        }
        None => run
            .fill(Reservoir::new(design.for_reservoir(), plan.store_options(), &thresholds))?
            .finish()?,
    };

    let mut dealer = Dealer::new(plan, counted.map(|(_, sizes)| sizes));
    if plan.sequence == OutputOrder::Drawn
        && !wants_chances
        && let Some(counts) = candidates
            .group_by_part(1 + plan.later_parts.len(), |stratum| dealer.deal(stratum).part)
    {
        dealer.note_empty_folds(run, design.unit);
        return Ok(Box::new(DealtInPlace { candidates, part_sizes: counts }));
    }
    let mut router = run.router();
    candidates.draws(&Streams::new(&plan.seed, Purpose::Repeats), &mut 0, |drawn, record| {
        let (rank, number, weight) = (drawn.rank, drawn.number, drawn.weight());
        let slot = dealer.deal(rank.index());
        let chance = inclusion.as_ref().map(|inclusion| inclusion.chance(rank, weight));
        router.add(slot, number, record, chance)
    })?;
    dealer.note_empty_folds(run, design.unit);
    router.finish()
}

/// Says which part each draw goes to, as they come stratum by stratum.
pub struct Dealer<'a> {
    rule: DealingRule<'a>,
    /// The draws so far.
    turn: u64,
    stratum: usize,
    /// The draws so far from that stratum.
    place: u64,
}

enum DealingRule<'a> {
    /// Each part takes its size from a stratum before the next takes any.
    Runs(&'a Sizes),
    /// One to each fold in turn, going on from one stratum to the next.
    Folds { count: u64, first: u64 },
}

impl<'a> Dealer<'a> {
    pub fn new(plan: &Plan, sizes: Option<&'a Sizes>) -> Self {
        let rule = match sizes.filter(|_| plan.sizing != Sizing::Folds) {
            Some(sizes) => DealingRule::Runs(sizes),
            None => {
                let count = 1 + plan.later_parts.len() as u64;
                let mut rng = Streams::new(&plan.seed, Purpose::Allocation).get(0);
                DealingRule::Folds { count, first: below(&mut rng, count) }
            }
        };
        Self { rule, turn: 0, stratum: 0, place: 0 }
    }

    /// The part for the next draw, and the number of draws before it.
    pub fn deal(&mut self, stratum: usize) -> Slot {
        if stratum != self.stratum {
            (self.stratum, self.place) = (stratum, 0);
        }
        let part = match self.rule {
            DealingRule::Folds { count, first } => ((first + self.turn) % count) as usize,
            DealingRule::Runs(sizes) => {
                let ends = sizes.parts(stratum).iter().scan(0, |end, size| {
                    *end += size;
                    Some(*end)
                });
                ends.take_while(|&end| end <= self.place).count()
            }
        };
        self.place += 1;
        self.turn += 1;
        Slot { part, turn: self.turn - 1 }
    }

    pub fn note_empty_folds(&self, run: &Run<'_>, unit: Unit) {
        if let DealingRule::Folds { count, .. } = self.rule
            && self.turn < count
        {
            let (empty, folds) = (count - self.turn, counted(count, "fold"));
            run.observer.note(format!("there are too few {}s for {empty} of {folds}", unit.noun()));
        }
    }
}
