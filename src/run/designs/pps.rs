//! `--pps`: a sample in which each record's chance of inclusion is proportional to its weight.
//!
//! A first pass finds every record's chance. The next pass draws by the pivotal method, which holds
//! one undecided record for each stratum; see `sampling/pivotal.rs`.

use anyhow::Result;

use super::inclusion::Inclusion;
use super::router::Router;
use super::run::Run;
use crate::run::filter::{Place, Rank, SharedKeyTable};
use crate::run::plan::CountDesign;
use crate::sampling::{Pivot, Purpose, Streams, Weight};
use crate::sys::meter::{HeldRecord, MemoryMeter};
use crate::write::records::Sample;

/// A record that is being held until the pivotal method draws it or drops it.
struct Undecided {
    number: u64,
    weight: Weight,
    held: HeldRecord,
}

pub fn draw(run: &mut Run<'_>, design: &CountDesign) -> Result<Box<dyn Sample>> {
    let (plan, keys) = (run.plan, SharedKeyTable::default());
    let inclusion = Inclusion::work_out(run, design, &keys)?;
    let sizes = inclusion.sizes.sizes.iter().enumerate();
    let mut pivots: Vec<_> = sizes
        .filter_map(|(stratum, &k)| Some((inclusion.scale(stratum)?, Pivot::new(k))))
        .collect();

    let mut router = Router::new(run, 1);
    let mut counts = run.count_field(inclusion.census.populations.iter().map(|group| group.units));
    // The output is sorted by `turn`. Setting it to the group's index prints the groups one after
    // another, and within a group, records stay in the order in which they were drawn.
    let mut route = |rank: Rank, drawn: Undecided| {
        let place = Place { part: 0, group: rank, turn: rank.index() as u64 };
        let chance = inclusion.chance(rank, drawn.weight);
        router.add(place, drawn.number, counts.add(rank.index(), drawn.held.record()), Some(chance))
    };
    let mut rng = Streams::new(&plan.seed, Purpose::Pivotal).get(0);
    let meter = MemoryMeter::default();
    run.read(run.every_record(&keys), |picks, _| {
        for (pick, record) in picks.iter() {
            let rank = inclusion.census.rank(pick.key)?;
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
