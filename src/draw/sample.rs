//! Samples of a fixed size by the `keys` engine: of the whole input, or of each period.

use std::time::{Duration, Instant};

use anyhow::Result;

use super::Run;
use super::plan::{Design, Unit};
use super::printer::{Printer, budget_part};
use super::reservoir::{Board, Reservoir, Standings};
use super::sieve::{Others, Rule};
use crate::sampling::{Clock, Purpose, Quota, Replacement, Streams, Time};

pub fn once(run: &mut Run<'_>, design: Design) -> Result<()> {
    let standings = standings(run, design, &Board::new())?;
    let repeats = Streams::new(&run.plan.seed, Purpose::Repeats);
    run.print_sample(design.replacement, |printer| {
        standings.draws(&repeats, &mut 0, |entry| printer.draw(entry.number, entry.record))
    })
}

/// Reads the input into a reservoir. A share takes a pass before that, to count.
pub fn standings(run: &mut Run<'_>, design: Design, board: &Board) -> Result<Standings> {
    let plan = run.plan;
    let mut populations = None;
    if let Quota::Share(_) = design.quota {
        let counts = populations.insert(census(run, design.unit, board)?);
        if !plan.hints.reads_columns() {
            // The times are known without reading, so only the winners need be copied.
            board
                .cutoff
                .set(Clock::new(&plan.seed).cutoff_for(design.quota.of(counts[0]), counts[0]));
        }
    }
    let budget = match design.replacement {
        Replacement::Without => budget_part(plan),
        // Making the draws takes about as much again as holding the records.
        Replacement::With => budget_part(plan).divided(2),
    };
    let mut reservoir = Reservoir::new(design, board, populations, budget, plan.tuning.threads);
    run.reader.read(board.rule(design.unit), Others::Dropped, |delivery| {
        reservoir.accept(delivery.picks)
    })?;
    reservoir.finish()
}

/// Makes a pass to count the entrants of each race.
pub fn census(run: &mut Run<'_>, unit: Unit, board: &Board) -> Result<Vec<u64>> {
    run.reader.expect_another_pass();
    if unit == Unit::Record {
        run.reader.read(Rule::Nothing, Others::Dropped, |_| Ok(()))?;
        return Ok(vec![run.reader.reading().good_records()]);
    }
    let (mut counts, budget) = (Vec::new(), run.plan.budget);
    run.reader.read(Rule::All(Some(&board.groups)), Others::Dropped, |delivery| {
        for entry in delivery.picks.iter() {
            counts.resize(counts.len().max(entry.group as usize + 1), 0);
            counts[entry.group as usize] += 1;
        }
        budget.require(board.groups.read().memory() + size_of_val(&counts[..]), "the table of keys")
    })?;
    Ok(if unit == Unit::Cluster { vec![counts.len() as u64] } else { counts })
}

/// The plan must allow one thread only: cut-offs rise when a period ends, and another thread could
/// have sifted ahead with the old ones.
pub fn each_period(run: &mut Run<'_>, design: Design, period: Duration) -> Result<()> {
    let (plan, board, output) = (run.plan, Board::new(), &mut run.outputs.sample);
    let fresh = || Reservoir::new(design, &board, None, budget_part(plan), plan.tuning.threads);
    let (repeats, mut next_stream) = (Streams::new(&plan.seed, Purpose::Repeats), 0);
    let mut print = |reservoir: Reservoir<'_>, header| {
        let mut printer = Printer::new(plan, design.replacement, output, header)?;
        let standings = reservoir.finish()?;
        standings
            .draws(&repeats, &mut next_stream, |entry| printer.draw(entry.number, entry.record))?;
        printer.finish()?;
        output.flush()
    };

    let (mut reservoir, start, mut periods) = (fresh(), Instant::now(), 0);
    run.reader.read(board.rule(design.unit), Others::Dropped, |delivery| {
        let now = start.elapsed().as_nanos() / period.as_nanos();
        // Waiting for the first record may have outlasted some periods, which were empty.
        let due = now > periods && !reservoir.is_empty();
        periods = now;
        reservoir.accept(delivery.picks)?;
        if due {
            print(std::mem::replace(&mut reservoir, fresh()), delivery.layout.header_bytes())?;
            board.cutoff.set(Time::NEVER);
            board.groups.clear();
        }
        Ok(())
    })?;
    run.observer.done_reading();
    print(reservoir, run.reader.header_bytes())
}
