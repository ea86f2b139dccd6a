//! `--budget`: the longest start of each stratum's shuffle whose total cost is within a limit.
//!
//! Whenever the records in hand already cost too much by some arrival time, no record that arrives
//! then or later can be in the sample, since more records only add to the total. So that time is a
//! threshold, and memory follows the sample as it does in a reservoir.

use anyhow::Result;

use super::Run;
use super::plan::{CostLimit, Unit};
use super::reservoir::{FIRST_SWEEP, Thresholds};
use crate::filter::{Cost, Pick, Rank, Ranks};
use crate::message::counted;
use crate::sampling::{ArrivalTime, Replacement};
use crate::store::{Arena, Fields, MemoryLimit, RawFields, SortOrder, Sorted, Sorter};

pub fn print(run: &mut Run<'_>, unit: Unit, limit: CostLimit) -> Result<()> {
    let thresholds = Thresholds::new();
    let mut store = CostReservoir {
        limit: limit.amount(),
        // The other half is for finding thresholds.
        memory_limit: run.plan.memory_for_each_store().divided(2),
        sorter: Sorter::new(SortOrder::LabelThenKey, run.plan.tuning.threads),
        thresholds: Vec::new(),
        sweep_at: FIRST_SWEEP,
        compacted: 0,
    };
    let mut ranks = Ranks::default();
    run.select(thresholds.selection(unit), |picks: &Arena<Pick<Cost>>, _| {
        let table = thresholds.groups.read();
        for (pick, record) in picks.iter() {
            let id = pick.key;
            let (rank, is_new) = ranks.assign(id);
            if is_new {
                store.thresholds.push(ArrivalTime::NEVER);
            }
            let threshold = store.thresholds[rank.index()];
            thresholds.of(unit, &table, id).set(threshold);
            if pick.time <= threshold && pick.time != ArrivalTime::NEVER {
                let cost = match limit {
                    CostLimit::Bytes(_) => Cost(record.len() as f64),
                    CostLimit::Column(_) => pick.cost(),
                };
                store.sorter.push(
                    CostedCandidate { rank, time: pick.time, number: pick.number, cost },
                    record,
                )?;
            }
        }
        let tables = table.memory() + ranks.memory() + size_of_val(&store.thresholds[..]);
        store.memory_limit.require(tables, "the table of keys")?;
        store.stay_within_memory()
    })?;

    let mut sorted = store.sorter.finish(store.memory_limit)?;
    run.write_rest(|drawn| {
        within(&mut sorted, store.limit, |entry, _| drawn.add(entry.number)).map(drop)
    })?;
    let mut empty = 0;
    run.print_sample(Replacement::Without, |printer| {
        empty =
            within(&mut sorted, store.limit, |entry, record| printer.draw(entry.number, record))?;
        Ok(())
    })?;
    if empty > 0 {
        let place = if unit.has_groups() {
            format!(" in {}", counted(empty, "group"))
        } else {
            String::new()
        };
        run.observer
            .note(format!("the first record drawn is over the budget{place}, so none is taken"));
    }
    Ok(())
}

/// Visits the records that are within the limit. Returns the number of strata that have none.
fn within(
    sorted: &mut Sorted<CostedCandidate>,
    limit: f64,
    mut visit: impl FnMut(CostedCandidate, &[u8]) -> Result<()> + Send,
) -> Result<u64> {
    let mut spending = Spending::new(limit);
    let (mut previous, mut empty) = (None, 0);
    sorted.try_for_each(|entry, record| {
        let rank = entry.rank;
        let is_first = previous.replace(rank) != Some(rank);
        if spending.add(rank, entry.cost) == Fit::Within {
            return visit(entry, record);
        }
        empty += u64::from(is_first);
        Ok(())
    })?;
    Ok(empty)
}

#[derive(Clone, Copy)]
struct CostedCandidate {
    rank: Rank,
    time: ArrivalTime,
    number: u64,
    cost: Cost,
}

impl Fields for CostedCandidate {
    fn to_raw(self) -> RawFields {
        let Self { rank, time, number, cost } = self;
        RawFields { key: time.to_bits(), number, amount: cost.0, label: rank.0 }
    }

    fn from_raw(RawFields { key, number, amount, label }: RawFields) -> Self {
        Self { rank: Rank(label), time: ArrivalTime::from_bits(key), number, cost: Cost(amount) }
    }
}

struct CostReservoir {
    limit: f64,
    memory_limit: MemoryLimit,
    /// Has every record so far that arrives by its stratum's threshold.
    sorter: Sorter<CostedCandidate>,
    /// By rank. The record at a threshold is kept, since it is what ends the sample.
    thresholds: Vec<ArrivalTime>,
    sweep_at: usize,
    /// How many records the last compaction left on disk.
    compacted: u64,
}

impl CostReservoir {
    fn stay_within_memory(&mut self) -> Result<()> {
        let is_full = !self.memory_limit.allows(self.sorter.memory());
        if is_full || self.sorter.memory() >= self.sweep_at {
            self.sweep();
            self.sweep_at = FIRST_SWEEP.max(2 * self.sorter.memory());
        }
        if !is_full || self.memory_limit.allows(self.sorter.memory() / 4 * 5) {
            return Ok(());
        }
        self.sorter.spill()?;
        if self.sorter.spilled() >= 3 * self.compacted {
            let mut spending = Spending::new(self.limit);
            self.sorter.compact(self.memory_limit, |entry| {
                let fit = spending.add(entry.rank, entry.cost);
                if fit == Fit::FirstOver {
                    self.thresholds[entry.rank.index()] = entry.time;
                }
                fit != Fit::Over
            })?;
            self.compacted = self.sorter.spilled();
        }
        Ok(())
    }

    /// Lowers the thresholds by what is in memory, and drops what they pass.
    fn sweep(&mut self) {
        let mut costs: Vec<_> =
            self.sorter.unspilled().map(|entry| (entry.rank, entry.time, entry.cost)).collect();
        costs.sort_by_key(|&(rank, time, _)| (rank, time));
        let mut spending = Spending::new(self.limit);
        for (rank, time, cost) in costs {
            if spending.add(rank, cost) == Fit::FirstOver {
                self.thresholds[rank.index()] = time.min(self.thresholds[rank.index()]);
            }
        }
        self.sorter.retain(|entry| entry.time <= self.thresholds[entry.rank.index()]);
    }
}

/// Adds up costs, as records come by in sorted order.
struct Spending {
    limit: f64,
    stratum: Rank,
    total: f64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Fit {
    Within,
    FirstOver,
    Over,
}

impl Spending {
    fn new(limit: f64) -> Self {
        Self { limit, stratum: Rank(0), total: 0.0 }
    }

    fn add(&mut self, stratum: Rank, cost: Cost) -> Fit {
        let before = if stratum == self.stratum { self.total } else { 0.0 };
        self.stratum = stratum;
        self.total = before + cost.0;
        match (before > self.limit, self.total > self.limit) {
            (true, _) => Fit::Over,
            (false, true) => Fit::FirstOver,
            (false, false) => Fit::Within,
        }
    }
}
