//! Samples whose sizes follow from a census, and samples in several parts.

use anyhow::Result;

use super::census::Census;
use super::inclusion::Inclusion;
use super::plan::{Design, Plan, Sizing, Unit, Weighting};
use super::sizes::Sizes;
use super::{Run, clusters, pps, sample};
use crate::message::counted;
use crate::print::{Parts, Router, Sequence};
use crate::records::Added;
use crate::reservoir::{FilterThresholds, Reservoir};
use crate::sampling::{Purpose, Streams, below};

pub fn print(run: &mut Run<'_>, design: Design) -> Result<()> {
    let parts = match (design.unit, run.plan.weighting) {
        (Unit::Cluster | Unit::ClusterInGroup, _) => routed(run, design, clusters::draw)?,
        (_, Weighting::Inclusion) => routed(run, design, pps::draw)?,
        (_, Weighting::Draws) => draw_records(run, design)?,
    };
    let empty = parts.counts.iter().filter(|&&count| count == 0).count();
    if run.plan.sizing == Sizing::Folds && empty > 0 {
        let folds = counted(1 + run.plan.later_parts.len() as u64, "fold");
        run.observer
            .note(format!("there are too few {}s for {empty} of {folds}", design.unit.noun()));
    }
    run.observer.done_reading();
    run.outputs.print_parts(run.inputs.tally(), parts)
}

/// Makes the draw and writes the rest, as does [`draw_records`].
fn routed(
    run: &mut Run<'_>,
    design: Design,
    draw: fn(&mut Run<'_>, Design) -> Result<Router>,
) -> Result<Parts> {
    let mut parts = draw(run, design)?.finish()?;
    run.write_rest(|drawn| parts.records.try_for_each(|number, _| drawn.add(number.0)))?;
    Ok(parts)
}

fn draw_records(run: &mut Run<'_>, design: Design) -> Result<Parts> {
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
    run.write_rest(|drawn| candidates.winning_numbers(|number| drawn.add(number)))?;

    let mut dealer = Dealer::new(plan, counted.map(|(_, sizes)| sizes));
    if plan.sequence == Sequence::Drawn
        && !wants_chances
        && let Some(counts) =
            candidates.group_by_part(1 + plan.later_parts.len(), |stratum| dealer.deal(stratum).0)
    {
        return Ok(Parts { records: candidates.into_sorted().into_numbered(), counts });
    }
    let mut router = run.outputs.router(run.inputs.layout());
    candidates.draws(&Streams::new(&plan.seed, Purpose::Repeats), &mut 0, |drawn, record| {
        let (rank, number, weight) = (drawn.rank, drawn.number, drawn.weight());
        let (part, turn) = dealer.deal(rank.index());
        let chance = inclusion.as_ref().map(|inclusion| inclusion.chance(rank, weight));
        router.add(part, turn, number, record, chance)
    })?;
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
    pub fn deal(&mut self, stratum: usize) -> (usize, u64) {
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
        (part, self.turn - 1)
    }
}
