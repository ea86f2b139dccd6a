//! `--pps`: one pass to find every record's chance, and one to draw by the pivotal method.

use anyhow::Result;

use super::inclusion::Inclusion;
use super::plan::Design;
use super::{Run, all_records};
use crate::filter::{Rank, SharedKeyTable};
use crate::print::{Sample, Slot};
use crate::sampling::{Pivot, Purpose, Streams, Weight};
use crate::store::{HeldRecord, MemoryMeter};

/// A record that may yet be drawn.
struct Undecided {
    number: u64,
    weight: Weight,
    held: HeldRecord,
}

pub fn draw(run: &mut Run<'_>, design: Design) -> Result<Box<dyn Sample>> {
    let (plan, groups) = (run.plan, SharedKeyTable::default());
    let inclusion = Inclusion::work_out(run, design, &groups)?;
    let strata = 0..inclusion.census.populations.len();
    let mut pivots: Vec<_> = strata
        .filter_map(|stratum| {
            Some((inclusion.scale(stratum)?, Pivot::new(inclusion.sizes.total(stratum))))
        })
        .collect();

    let mut router = run.router();
    // Groups are printed one after another, each in the order in which its duels were won.
    let mut route = |rank: Rank, drawn: Undecided| {
        router.add(
            Slot { part: 0, turn: rank.index() as u64 },
            drawn.number,
            drawn.held.record(),
            Some(inclusion.chance(rank, drawn.weight)),
        )
    };
    let mut rng = Streams::new(&plan.seed, Purpose::Pivotal).get(0);
    let meter = MemoryMeter::default();
    run.select(all_records(plan, &groups), |picks, _| {
        for (pick, record) in picks.iter() {
            let rank = inclusion.census.rank(&pick)?;
            let (scale, pivot) = &mut pivots[rank.index()];
            let (number, weight) = (pick.number, pick.weight());
            let hold = || Undecided { number, weight, held: meter.hold(record) };
            if let Some(drawn) = pivot.offer(scale.chance(weight), hold, &mut rng) {
                route(rank, drawn)?;
            }
        }
        plan.memory_for_each_store().require(meter.bytes() + size_of_val(&pivots[..]), "--pps")
    })?;
    for (rank, (_, pivot)) in (0..).map(Rank).zip(pivots) {
        pivot.finish().map_or(Ok(()), |drawn| route(rank, drawn))?;
    }
    router.finish()
}
